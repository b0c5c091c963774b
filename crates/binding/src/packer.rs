//! Lists cross the binding as packed bytes: building their objects through Node-API would cost
//! more than asking the kernel for them.

use std::net::IpAddr;

use napi::bindgen_prelude::{BufferSlice, Env};

/// Writes what `src/native/unpacker.ts` reads.
#[derive(Default)]
pub struct Packer(Vec<u8>);

impl Packer {
    pub fn byte(&mut self, byte: u8) -> &mut Self {
        self.0.push(byte);
        self
    }

    pub fn number(&mut self, number: u32) -> &mut Self {
        self.0.extend(number.to_le_bytes());
        self
    }

    pub fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.number(bytes.len() as u32).0.extend(bytes);
        self
    }

    pub fn text(&mut self, text: &str) -> &mut Self {
        self.bytes(text.as_bytes())
    }

    pub fn ip(&mut self, ip: Option<IpAddr>) -> &mut Self {
        match ip {
            Some(IpAddr::V4(ip)) => self.bytes(&ip.octets()),
            Some(IpAddr::V6(ip)) => self.bytes(&ip.octets()),
            None => self.bytes(&[]),
        }
    }

    pub fn finish(self, env: &Env) -> napi::Result<BufferSlice<'_>> {
        BufferSlice::copy_from(env, self.0)
    }
}
