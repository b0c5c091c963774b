//! Systems that are asked nothing.

use std::net::Ipv4Addr;

use super::{HostFacts, LinkFacts, SourcePath};

pub fn host_facts() -> HostFacts {
    HostFacts::default()
}

pub fn link_facts(_index: u32, _name: &str) -> LinkFacts {
    LinkFacts::default()
}

pub fn source_path(_source: Ipv4Addr, _group: Ipv4Addr, _link: u32) -> Option<SourcePath> {
    None
}
