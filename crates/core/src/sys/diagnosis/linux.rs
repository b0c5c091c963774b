//! Linux: `/proc`, and the kernel's own routing decision.

use std::net::Ipv4Addr;

use super::netlink::{self, Answer};
use super::{HostFacts, InterfaceFacts, SourcePath};

pub fn host_facts() -> HostFacts {
    let read = |file, table, name| counter(&read(file)?, table, name);
    HostFacts {
        reverse_path_drops: read("self/net/netstat", "TcpExt:", "IPReversePathFilter"),
        reassembly_failures: read("self/net/snmp", "Ip:", "ReasmFails"),
    }
}

pub fn interface_facts(index: u32, name: &str) -> InterfaceFacts {
    let setting = |family: &str, interface: &str, key: &str| -> Option<u32> {
        read(&format!("sys/net/{family}/conf/{interface}/{key}"))?.trim().parse().ok()
    };
    let both = |family, key| setting(family, "all", key).zip(setting(family, name, key));
    let interface = netlink::interface(index).unwrap_or_default();
    InterfaceFacts {
        reverse_path_filter: both("ipv4", "rp_filter").map(|(all, own)| all.max(own)),
        igmp_version: read("self/net/igmp").and_then(|text| igmp_version(&text, index)),
        forced_mld_version: both("ipv6", "force_mld_version")
            .map(|(all, own)| if all == 0 { own } else { all })
            .filter(|&version| version != 0),
        ipv6_disabled: setting("ipv6", name, "disable_ipv6").map(|value| value != 0),
        master: interface.master,
        device_drops: interface.drops,
    }
}

/// The kernel routes an imagined datagram, so policy rules and multipath routes count as they do
/// for a real one. The host must be a member of `group` on `interface`, for `source`.
pub fn source_path(source: Ipv4Addr, group: Ipv4Addr, interface: u32) -> Option<SourcePath> {
    let refused = match netlink::route(group, Some((source, interface)))? {
        Answer::Found(_) => false,
        Answer::Refused(libc::EXDEV | libc::EINVAL) => true,
        Answer::Refused(_) => return None,
    };
    let way_back = match netlink::route(source, None)? {
        Answer::Found(interface) => interface,
        Answer::Refused(_) => None,
    };
    Some(SourcePath { refused, way_back })
}

fn read(path: &str) -> Option<String> {
    let bytes = std::fs::read(format!("/proc/{path}")).ok()?;
    Some(String::from_utf8_lossy(&bytes).into_owned())
}

/// Each table is a line of names and then a line of values.
fn counter(text: &str, table: &str, name: &str) -> Option<u64> {
    let mut lines = text.lines().filter(|line| line.starts_with(table)).map(str::split_whitespace);
    lines.next()?.zip(lines.next()?).find(|(each, _)| *each == name)?.1.parse().ok()
}

/// An interface's line starts with its index and ends with the version. Its groups' lines are
/// indented.
fn igmp_version(text: &str, index: u32) -> Option<u32> {
    let start = format!("{index}\t");
    text.lines().find(|line| line.starts_with(&start))?.rsplit_once('V')?.1.trim().parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_a_counter_by_table_and_name() {
        let text = "IpExt: A B\nIpExt: 1 2\nIp: B A\nIp: 3 4\n";
        assert_eq!(counter(text, "Ip:", "A"), Some(4));
        assert_eq!(counter(text, "Ip:", "C"), None);
        assert_eq!(counter("Ip: A\n", "Ip:", "A"), None);
    }

    #[test]
    fn finds_the_igmp_version_of_one_interface() {
        let text = "Idx\tDevice\n12\tV1        :     1      V3\n\t\t010000E0 1\n1\tlo :  1   V2\n";
        assert_eq!([1, 12, 2].map(|index| igmp_version(text, index)), [Some(2), Some(3), None]);
    }
}
