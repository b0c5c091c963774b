//! Network interfaces, packed for `src/host/interfaces.ts`.

use std::net::IpAddr;

use inetcast_core::interfaces::{self, Flags, Interface, Watcher};
use napi::bindgen_prelude::{BufferSlice, Env};
use napi_derive::napi;

use crate::errors::OrThrow;
use crate::packer::Packer;
use crate::runtime::{NativeReactor, NativeSignal};

/// Every interface, packed.
#[napi(catch_unwind)]
pub fn list_interfaces(env: &Env) -> napi::Result<BufferSlice<'_>> {
    packed(env, &interfaces::list().or_throw(env)?)
}

/// One interface, perhaps without its addresses, or nothing if it has gone.
#[napi(catch_unwind)]
pub fn read_interface(env: &Env, index: u32) -> napi::Result<BufferSlice<'_>> {
    packed(env, interfaces::by_index(index).or_throw(env)?.as_slice())
}

/// The index of the interface that has this alternative name, if any has.
#[napi(catch_unwind)]
pub fn interface_index(env: &Env, name: String) -> napi::Result<Option<u32>> {
    interfaces::index_of(&name).or_throw(env)
}

/// Follows the interfaces from the moment that it is made. Its signal is raised when there may be
/// changes.
#[napi]
pub struct NativeInterfaceWatcher(Option<Watcher>);

#[napi]
impl NativeInterfaceWatcher {
    #[napi(constructor, catch_unwind)]
    pub fn new(env: &Env, reactor: &NativeReactor, signal: &NativeSignal) -> napi::Result<Self> {
        Watcher::start(&reactor.reactor, signal.signal.clone()).map(Some).map(Self).or_throw(env)
    }

    /// The changes so far, packed: each is its kind in one byte, then the interface.
    #[napi(catch_unwind)]
    pub fn take<'env>(&mut self, env: &'env Env) -> napi::Result<BufferSlice<'env>> {
        let mut out = Packer::default();
        for change in self.0.iter_mut().flat_map(Watcher::take) {
            put_interface(out.byte(change.kind as u8), &change.interface);
        }
        out.finish(env)
    }

    /// Why the watcher polls, if it does.
    #[napi(catch_unwind)]
    pub fn refusal(&self) -> Option<String> {
        self.0.as_ref()?.refusal()
    }

    /// Makes the next `take` complete, even between two polls.
    #[napi(catch_unwind)]
    pub fn refresh(&mut self) {
        self.0.iter_mut().for_each(Watcher::refresh);
    }

    #[napi(catch_unwind)]
    pub fn close(&mut self) {
        self.0 = None;
    }
}

fn packed<'env>(env: &'env Env, interfaces: &[Interface]) -> napi::Result<BufferSlice<'env>> {
    let mut out = Packer::default();
    for interface in interfaces {
        put_interface(&mut out, interface);
    }
    out.finish(env)
}

fn put_interface(out: &mut Packer, interface: &Interface) {
    let Flags { enabled, running, loopback, point_to_point, multicast } = interface.flags;
    out.number(interface.index).text(&interface.name).text(&interface.description);
    for flag in [enabled, running, loopback, point_to_point, multicast] {
        out.byte(flag.into());
    }
    out.number(interface.mtu).bytes(&interface.hardware).number(interface.addresses.len() as u32);
    for address in &interface.addresses {
        out.ip(Some(address.ip)).byte(address.prefix).ip(address.broadcast.map(IpAddr::V4));
        out.text(address.alias.as_deref().unwrap_or_default());
    }
}
