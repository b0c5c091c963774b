//! Links cross as packed bytes, which `src/interface/links.ts` reads: building their objects
//! through Node-API would cost more than asking the kernel.

use std::net::IpAddr;

use inetcast_core::interfaces::{self, Flags, Link};
use napi::bindgen_prelude::{BufferSlice, Env};
use napi_derive::napi;

use crate::convert::thrown;

/// Every link, packed.
#[napi(catch_unwind)]
pub fn list_links(env: &Env) -> napi::Result<BufferSlice<'_>> {
    packed(env, &interfaces::list().map_err(thrown)?)
}

/// One link, perhaps without its addresses, or nothing if it has gone.
#[napi(catch_unwind)]
pub fn read_link(env: &Env, index: u32) -> napi::Result<BufferSlice<'_>> {
    packed(env, interfaces::link(index).map_err(thrown)?.as_slice())
}

fn packed<'env>(env: &'env Env, links: &[Link]) -> napi::Result<BufferSlice<'env>> {
    let mut out = Vec::new();
    for link in links {
        put_link(&mut out, link);
    }
    BufferSlice::copy_from(env, out)
}

fn put_link(out: &mut Vec<u8>, link: &Link) {
    let Flags { enabled, running, loopback, point_to_point, multicast } = link.flags;
    out.extend(link.index.to_le_bytes());
    put_bytes(out, link.name.as_bytes());
    put_bytes(out, link.description.as_bytes());
    out.extend([enabled, running, loopback, point_to_point, multicast].map(u8::from));
    out.extend(link.mtu.to_le_bytes());
    put_bytes(out, &link.hardware);
    out.extend((link.addresses.len() as u32).to_le_bytes());
    for address in &link.addresses {
        match address.ip {
            IpAddr::V4(ip) => put_bytes(out, &ip.octets()),
            IpAddr::V6(ip) => put_bytes(out, &ip.octets()),
        }
        out.push(address.prefix);
        put_bytes(out, address.broadcast.map(|ip| ip.octets()).as_slice().as_flattened());
        put_bytes(out, address.alias.as_deref().unwrap_or_default().as_bytes());
    }
}

fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    out.extend((bytes.len() as u32).to_le_bytes());
    out.extend(bytes);
}
