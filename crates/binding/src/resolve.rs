//! Name lookups.

use inetcast_core::resolve::{Answer, Host, Lookups, Question, Wanted};
use napi::bindgen_prelude::{BufferSlice, Env};
use napi_derive::napi;

use crate::convert::ip;
use crate::errors::OrThrow;
use crate::packer::Packer;
use crate::runtime::NativeSignal;

/// Its signal is raised when there are answers to take.
#[napi]
pub struct NativeLookups(Lookups);

#[napi]
impl NativeLookups {
    #[napi(constructor, catch_unwind)]
    pub fn new(signal: &NativeSignal) -> Self {
        Self(Lookups::new(signal.signal.clone()))
    }

    /// `family` is 4, 6, or 0 for both.
    #[napi(catch_unwind)]
    pub fn forward(
        &self,
        env: &Env,
        id: u32,
        name: String,
        family: u32,
        v4_mapped: bool,
    ) -> napi::Result<()> {
        let wanted = match (family, v4_mapped) {
            (4, _) => Wanted::V4,
            (6, false) => Wanted::V6,
            (6, true) => Wanted::V6OrMapped,
            _ => Wanted::Both,
        };
        self.0.ask(id, Question::Addresses(name, wanted)).or_throw(env)
    }

    #[napi(catch_unwind)]
    pub fn reverse(&self, env: &Env, id: u32, address: &[u8], scope: u32) -> napi::Result<()> {
        self.0.ask(id, Question::Name(Host { ip: ip(address)?, scope })).or_throw(env)
    }

    /// The answers so far, packed for `src/resolver/system.ts`: each is its id, its kind, and its
    /// addresses or its text.
    #[napi(catch_unwind)]
    pub fn take<'env>(&self, env: &'env Env) -> napi::Result<BufferSlice<'env>> {
        let mut out = Packer::default();
        for (id, answer) in self.0.take() {
            out.number(id);
            match answer {
                Answer::Addresses(hosts) => {
                    out.byte(0).number(hosts.len() as u32);
                    for host in hosts {
                        out.ip(Some(host.ip)).number(host.scope);
                    }
                }
                Answer::Name(name) => _ = out.byte(1).text(&name),
                Answer::Failed(code) => _ = out.byte(2).text(code),
            }
        }
        out.finish(env)
    }
}
