//! Linux's rtnetinterface messages, as pure functions over bytes. Any input is safe.

use std::net::{IpAddr, Ipv4Addr};

use super::{Address, Event, Flags, Interface, text};
use crate::sys::bytes::field;
use crate::sys::netlink::{LINK_HEADER, attributes, frame, messages};

const ADDRESS_HEADER: usize = 8;

const NLMSG_ERROR: u16 = 2;
const NLMSG_DONE: u16 = 3;
const RTM_NEWLINK: u16 = 16;
const RTM_DELLINK: u16 = 17;
const RTM_GETLINK: u16 = 18;
const RTM_NEWADDR: u16 = 20;
const RTM_DELADDR: u16 = 21;
const RTM_GETADDR: u16 = 22;

const NLM_F_REQUEST: u16 = 0x1;
const NLM_F_DUMP_INTR: u16 = 0x10;
const NLM_F_DUMP: u16 = 0x300;

const IFLA_ADDRESS: u16 = 1;
const IFLA_IFNAME: u16 = 3;
const IFLA_MTU: u16 = 4;
const IFLA_EXT_MASK: u16 = 29;
const IFLA_ALT_IFNAME: u16 = 53;
const RTEXT_FILTER_SKIP_STATS: u32 = 1 << 3;
const IFA_ADDRESS: u16 = 1;
const IFA_LOCAL: u16 = 2;
const IFA_LABEL: u16 = 3;
const IFA_BROADCAST: u16 = 4;

const AF_UNSPEC: u8 = 0;
const AF_INET: u8 = 2;
const AF_INET6: u8 = 10;
pub(super) const IFF_MULTICAST: u32 = 0x1000;

#[derive(PartialEq, Eq, Debug)]
pub enum Message {
    Event(Event),
    /// The tables changed during this dump, which may therefore have skipped an entry.
    Interrupted,
    /// The end of an answer, with its `errno` or 0.
    End(i32),
}

/// Asks for one interface, or for all.
pub fn interface_request(index: Option<u32>) -> Vec<u8> {
    let mut body = vec![0; LINK_HEADER];
    body[4..8].copy_from_slice(&index.unwrap_or(0).to_ne_bytes());
    body.extend([8, IFLA_EXT_MASK].map(u16::to_ne_bytes).as_flattened());
    body.extend(RTEXT_FILTER_SKIP_STATS.to_ne_bytes());
    frame(RTM_GETLINK, NLM_F_REQUEST | if index.is_some() { 0 } else { NLM_F_DUMP }, &body)
}

/// Asks for the interface with this name or alternative name, which must fit an attribute.
pub fn name_request(name: &str) -> Vec<u8> {
    let mut body = vec![0; LINK_HEADER];
    body.extend([5 + name.len() as u16, IFLA_ALT_IFNAME].map(u16::to_ne_bytes).as_flattened());
    body.extend(name.as_bytes());
    body.resize((body.len() + 1).next_multiple_of(4), 0);
    frame(RTM_GETLINK, NLM_F_REQUEST, &body)
}

/// Asks for the addresses of every interface.
pub fn address_request() -> Vec<u8> {
    frame(RTM_GETADDR, NLM_F_REQUEST | NLM_F_DUMP, &[0; ADDRESS_HEADER])
}

/// The messages of one datagram. Skips what is of no interest, and stops at what is cut short.
pub fn parse(datagram: &[u8]) -> impl Iterator<Item = Message> {
    messages(datagram).flat_map(|(kind, flags, body)| {
        let interrupted = (flags & NLM_F_DUMP_INTR != 0).then_some(Message::Interrupted);
        interrupted.into_iter().chain(message(kind, body))
    })
}

fn message(kind: u16, body: &[u8]) -> Option<Message> {
    let index = || field(body, 4).map(u32::from_ne_bytes);
    Some(Message::Event(match kind {
        NLMSG_ERROR | NLMSG_DONE => {
            return Some(Message::End(field(body, 0).map_or(0, i32::from_ne_bytes).wrapping_neg()));
        }
        // A bridge speaks of its ports in the same messages, under a family of its own.
        RTM_NEWLINK | RTM_DELLINK if *body.first()? != AF_UNSPEC => return None,
        RTM_NEWLINK => Event::Interface(interface(index()?, body)?),
        RTM_DELLINK => Event::InterfaceGone(index()?),
        RTM_NEWADDR => Event::Address(index()?, address(body)?),
        RTM_DELADDR => Event::AddressGone(index()?, address(body)?),
        _ => return None,
    }))
}

fn interface(index: u32, body: &[u8]) -> Option<Interface> {
    let flags = Flags::from_bits(u32::from_ne_bytes(field(body, 8)?), IFF_MULTICAST);
    let (mut name, mut mtu, mut hardware) = (None, None, Vec::new());
    for (kind, value) in attributes(body.get(LINK_HEADER..)?) {
        match kind {
            IFLA_IFNAME => name = Some(text(value)),
            IFLA_MTU => mtu = field(value, 0).map(u32::from_ne_bytes),
            IFLA_ADDRESS => hardware = value.to_vec(),
            _ => {}
        }
    }
    // Wireless drivers report scans as interface messages, which have no MTU.
    Some(Interface { index, name: name?, flags, mtu: mtu?, hardware, ..Interface::default() })
}

fn address(body: &[u8]) -> Option<Address> {
    let [family, prefix] = field(body, 0)?;
    let ip = |value: &[u8]| match family {
        AF_INET => field::<4>(value, 0).map(IpAddr::from),
        AF_INET6 => field::<16>(value, 0).map(IpAddr::from),
        _ => None,
    };
    let (mut local, mut far, mut broadcast, mut alias) = (None, None, None, None);
    for (kind, value) in attributes(body.get(ADDRESS_HEADER..)?) {
        match kind {
            IFA_LOCAL => local = ip(value),
            IFA_ADDRESS => far = ip(value),
            IFA_BROADCAST => broadcast = field::<4>(value, 0).map(Ipv4Addr::from),
            IFA_LABEL if value.contains(&b':') => alias = Some(text(value)),
            _ => {}
        }
    }
    let ip = local.or(far)?;
    Some(Address { ip, prefix, peer: far.filter(|&far| far != ip), broadcast, alias })
}

#[cfg(test)]
mod tests;
