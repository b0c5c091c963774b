//! Reads rtnetlink's answers about queueing disciplines, interfaces, rules and routes. Any input is safe.

use libc::{IFLA_INFO_KIND, IFLA_LINK, IFLA_LINK_NETNSID, IFLA_LINKINFO, IFLA_MASTER};

use crate::sys::bytes::field;
use crate::sys::netlink::{LINK_HEADER, attributes};

/// The size of `tcmsg`.
pub const DISCIPLINE_HEADER: usize = 20;
/// The size of `rtmsg`, and of `fib_rule_hdr`.
pub const ROUTE_HEADER: usize = 12;
/// The size of `rtnexthop`.
const HOP_HEADER: usize = 8;
const FRA_FWMARK: u16 = 10;
const RTA_ENCAP: u16 = 22;

/// Where an interface puts what it is given to send.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Beneath {
    /// It has left, as far as the sender is ever told.
    Nothing,
    /// On the interface with this index, as a VLAN does.
    Parent(u32),
    /// On the interfaces whose master it is, as a bridge does.
    Ports,
    /// A tunnel, for one, routes it anew.
    Unknown,
}

pub struct Interface {
    pub index: u32,
    pub master: Option<u32>,
    pub beneath: Beneath,
}

/// The interface of a queueing discipline, if that is a `tbf`, be it the root or a child.
pub fn token_bucket(body: &[u8]) -> Option<u32> {
    let kind = attribute(body.get(DISCIPLINE_HEADER..)?, libc::TCA_KIND)?;
    number(&body[4..]).filter(|_| kind == b"tbf\0")
}

pub fn interface(body: &[u8]) -> Option<Interface> {
    let rest = body.get(LINK_HEADER..)?;
    let find = |kind| attribute(rest, kind);
    let index = number(&body[4..])?;
    let parent = find(IFLA_LINK).and_then(number).filter(|&parent| parent != index);
    let kind = find(IFLA_LINKINFO).and_then(|info| attribute(info, IFLA_INFO_KIND));
    let beneath = match (kind.and_then(|kind| kind.strip_suffix(b"\0")), parent) {
        // What these two name as their parent is their peer, whose queue is for the other direction.
        (Some(b"veth" | b"netkit"), _) => Beneath::Nothing,
        (Some(b"bridge" | b"bond" | b"team"), _) => Beneath::Ports,
        // The index of a parent in another namespace means nothing in this one.
        _ if find(IFLA_LINK_NETNSID).is_some() => Beneath::Unknown,
        (None | Some(b"dummy" | b"tun"), None) => Beneath::Nothing,
        (
            None | Some(b"vlan" | b"macvlan" | b"macvtap" | b"ipvlan" | b"ipvtap" | b"dsa"),
            Some(parent),
        ) => Beneath::Parent(parent),
        _ => Beneath::Unknown,
    };
    Some(Interface { index, master: find(IFLA_MASTER).and_then(number), beneath })
}

/// Whether a routing rule looks at the firewall's mark.
pub fn rule_needs_mark(body: &[u8]) -> bool {
    body.get(ROUTE_HEADER..).and_then(|rest| attribute(rest, FRA_FWMARK)).is_some()
}

/// Whether a route leads to this host.
pub fn is_local(body: &[u8]) -> bool {
    body.get(7) == Some(&libc::RTN_LOCAL)
}

/// The interfaces that a route may use. `None` if it names none, or leads into a tunnel.
pub fn route_interfaces(body: &[u8]) -> Option<Vec<u32>> {
    let find = |kind| attribute(body.get(ROUTE_HEADER..)?, kind);
    if find(RTA_ENCAP).is_some() {
        return None;
    }
    let Some(mut hops) = find(libc::RTA_MULTIPATH) else {
        return Some(vec![number(find(libc::RTA_OIF)?)?]);
    };
    let mut interfaces = Vec::new();
    while interfaces.is_empty() || !hops.is_empty() {
        let length = usize::from(u16::from_ne_bytes(field(hops, 0)?));
        if attribute(hops.get(HOP_HEADER..length)?, RTA_ENCAP).is_some() {
            return None;
        }
        interfaces.push(number(&hops[4..])?);
        hops = hops.get(length.next_multiple_of(4)..)?;
    }
    Some(interfaces)
}

fn attribute(bytes: &[u8], wanted: u16) -> Option<&[u8]> {
    let is_wanted = |kind| kind & libc::NLA_TYPE_MASK as u16 == wanted;
    attributes(bytes).find_map(|(kind, value)| is_wanted(kind).then_some(value))
}

fn number(bytes: &[u8]) -> Option<u32> {
    field(bytes, 0).map(u32::from_ne_bytes)
}

/// An attribute for a request.
pub fn encode(kind: u16, value: &[u8]) -> Vec<u8> {
    let mut bytes = [&(4 + value.len() as u16).to_ne_bytes(), &kind.to_ne_bytes(), value].concat();
    bytes.resize(bytes.len().next_multiple_of(4), 0);
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    fn beneath(kind: &str, numbers: &[(u16, u32)]) -> Beneath {
        let mut body = vec![0; LINK_HEADER];
        body.extend(encode(IFLA_LINKINFO, &encode(IFLA_INFO_KIND, format!("{kind}\0").as_bytes())));
        body.extend(numbers.iter().flat_map(|(kind, value)| encode(*kind, &value.to_ne_bytes())));
        interface(&body).unwrap().beneath
    }

    #[test]
    fn an_interfaces_kind_says_what_is_beneath_it() {
        assert_eq!(beneath("vlan", &[(IFLA_LINK, 7)]), Beneath::Parent(7));
        assert_eq!(beneath("vlan", &[(IFLA_LINK, 7), (IFLA_LINK_NETNSID, 0)]), Beneath::Unknown);
        assert_eq!(beneath("veth", &[(IFLA_LINK, 7)]), Beneath::Nothing);
        assert_eq!(beneath("bond", &[]), Beneath::Ports);
        assert_eq!(beneath("gre", &[(IFLA_LINK, 7)]), Beneath::Unknown);
        assert_eq!(beneath("wireguard", &[]), Beneath::Unknown);
    }

    #[test]
    fn a_next_hop_that_is_cut_short_leaves_the_route_unknown() {
        let route =
            |hops: &[u8]| [vec![0; ROUTE_HEADER], encode(libc::RTA_MULTIPATH, hops)].concat();
        let hop = |length: u16| [&length.to_ne_bytes()[..], &[0; 2], &5u32.to_ne_bytes()].concat();
        assert_eq!(route_interfaces(&route(&[hop(8), hop(8)].concat())), Some(vec![5, 5]));
        for hops in [vec![], hop(0), hop(12)] {
            assert_eq!(route_interfaces(&route(&hops)), None);
        }
    }
}
