//! Systems that are asked nothing.

use std::net::Ipv4Addr;

use super::{HostFacts, InterfaceFacts, SourcePath};

pub fn host_facts() -> HostFacts {
    HostFacts::default()
}

pub fn interface_facts(_index: u32, _name: &str) -> InterfaceFacts {
    InterfaceFacts::default()
}

pub fn source_path(_source: Ipv4Addr, _group: Ipv4Addr, _interface: u32) -> Option<SourcePath> {
    None
}
