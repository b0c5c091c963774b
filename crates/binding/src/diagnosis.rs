//! The facts behind `connection.diagnose()`, as in the core. A missing field is unknown.

use std::net::IpAddr;

use inetcast_core::diagnosis;
use napi_derive::napi;

use crate::convert::ip;

#[napi(object)]
pub struct HostFacts {
    pub reverse_path_drops: Option<f64>,
    pub reassembly_failures: Option<f64>,
}

#[napi(object)]
pub struct InterfaceFacts {
    pub reverse_path_filter: Option<u32>,
    pub igmp_version: Option<u32>,
    pub forced_mld_version: Option<u32>,
    pub ipv6_disabled: Option<bool>,
    pub master: Option<u32>,
    pub device_drops: Option<f64>,
}

#[napi(object)]
pub struct SourcePath {
    pub refused: bool,
    pub way_back: Option<u32>,
}

#[napi(catch_unwind)]
pub fn host_facts() -> HostFacts {
    let facts = diagnosis::host_facts();
    HostFacts {
        reverse_path_drops: facts.reverse_path_drops.map(|count| count as f64),
        reassembly_failures: facts.reassembly_failures.map(|count| count as f64),
    }
}

#[napi(catch_unwind)]
pub fn interface_facts(index: u32, name: String) -> InterfaceFacts {
    let facts = diagnosis::interface_facts(index, &name);
    InterfaceFacts {
        reverse_path_filter: facts.reverse_path_filter,
        igmp_version: facts.igmp_version,
        forced_mld_version: facts.forced_mld_version,
        ipv6_disabled: facts.ipv6_disabled,
        master: facts.master,
        device_drops: facts.device_drops.map(|count| count as f64),
    }
}

#[napi(catch_unwind)]
pub fn source_path(
    source: &[u8],
    group: &[u8],
    interface: u32,
) -> napi::Result<Option<SourcePath>> {
    let (IpAddr::V4(source), IpAddr::V4(group)) = (ip(source)?, ip(group)?) else {
        return Ok(None);
    };
    let path = diagnosis::source_path(source, group, interface);
    Ok(path.map(|path| SourcePath { refused: path.refused, way_back: path.way_back }))
}
