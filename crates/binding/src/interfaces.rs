//! Network interfaces, packed for `src/interface/links.ts`.

use std::net::IpAddr;

use inetcast_core::interfaces::{self, Flags, Link, Watcher};
use napi::bindgen_prelude::{BufferSlice, Env};
use napi_derive::napi;

use crate::errors::OrThrow;
use crate::packer::Packer;
use crate::runtime::{NativeReactor, NativeSignal};

/// Every link, packed.
#[napi(catch_unwind)]
pub fn list_links(env: &Env) -> napi::Result<BufferSlice<'_>> {
    packed(env, &interfaces::list().or_throw(env)?)
}

/// One link, perhaps without its addresses, or nothing if it has gone.
#[napi(catch_unwind)]
pub fn read_link(env: &Env, index: u32) -> napi::Result<BufferSlice<'_>> {
    packed(env, interfaces::link(index).or_throw(env)?.as_slice())
}

/// Follows the links from the moment that it is made. Its signal is raised when there may be changes.
#[napi]
pub struct NativeLinkWatcher(Option<Watcher>);

#[napi]
impl NativeLinkWatcher {
    #[napi(constructor, catch_unwind)]
    pub fn new(env: &Env, reactor: &NativeReactor, signal: &NativeSignal) -> napi::Result<Self> {
        Watcher::start(&reactor.reactor, signal.signal.clone()).map(Some).map(Self).or_throw(env)
    }

    /// The changes so far, packed: each is its kind in one byte, then the link.
    #[napi(catch_unwind)]
    pub fn take<'env>(&mut self, env: &'env Env) -> napi::Result<BufferSlice<'env>> {
        let mut out = Packer::default();
        for change in self.0.iter_mut().flat_map(Watcher::take) {
            put_link(out.byte(change.kind as u8), &change.link);
        }
        out.finish(env)
    }

    #[napi(catch_unwind)]
    pub fn close(&mut self) {
        self.0 = None;
    }
}

fn packed<'env>(env: &'env Env, links: &[Link]) -> napi::Result<BufferSlice<'env>> {
    let mut out = Packer::default();
    for link in links {
        put_link(&mut out, link);
    }
    out.finish(env)
}

fn put_link(out: &mut Packer, link: &Link) {
    let Flags { enabled, running, loopback, point_to_point, multicast } = link.flags;
    out.number(link.index).text(&link.name).text(&link.description);
    for flag in [enabled, running, loopback, point_to_point, multicast] {
        out.byte(flag.into());
    }
    out.number(link.mtu).bytes(&link.hardware).number(link.addresses.len() as u32);
    for address in &link.addresses {
        out.ip(Some(address.ip)).byte(address.prefix).ip(address.broadcast.map(IpAddr::V4));
        out.text(address.alias.as_deref().unwrap_or_default());
    }
}
