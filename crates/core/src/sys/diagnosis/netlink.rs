//! Questions to rtnetlink that have one answer each.

use std::io::Read;
use std::net::Ipv4Addr;

use libc::{
    IFLA_INFO_SLAVE_KIND, IFLA_LINKINFO, IFLA_MASTER, IFLA_STATS64, RTA_DST, RTA_IIF, RTA_OIF,
    RTA_SRC,
};
use socket2::{Domain, Socket, Type};

use crate::sys::bytes::field;
use crate::sys::netlink::{HEADER, LINK_HEADER, attributes, frame};

const ROUTE_HEADER: usize = 12;
/// The places of `rx_errors` and `rx_missed_errors` in `rtnl_link_stats64`. `rx_dropped` is left
/// out, since it also counts frames of protocols that nobody here speaks.
const DROP_COUNTERS: [usize; 2] = [4, 15];

pub enum Answer<T> {
    Found(T),
    /// With this `errno`.
    Refused(i32),
}

#[derive(Default)]
pub struct Interface {
    pub master: Option<u32>,
    pub drops: Option<u64>,
}

pub fn interface(index: u32) -> Option<Interface> {
    let mut request = [0; LINK_HEADER];
    request[4..8].copy_from_slice(&index.to_ne_bytes());
    let Answer::Found(body) = ask(libc::RTM_GETLINK, &request)? else { return None };
    Some(read_interface(&body))
}

pub fn read_interface(body: &[u8]) -> Interface {
    let find = |kind| attribute(body.get(LINK_HEADER..)?, kind);
    // A VRF is a master too, but leaves its interfaces their own traffic.
    let gives_way = find(IFLA_LINKINFO)
        .and_then(|info| attribute(info, IFLA_INFO_SLAVE_KIND))
        .is_some_and(|kind| kind != b"vrf\0");
    let count = |place: usize| {
        Some(u64::from_ne_bytes(*find(IFLA_STATS64)?.get(place * 8..)?.first_chunk()?))
    };
    Interface {
        master: find(IFLA_MASTER).filter(|_| gives_way).and_then(number),
        drops: DROP_COUNTERS
            .into_iter()
            .try_fold(0u64, |sum, place| Some(sum.saturating_add(count(place)?))),
    }
}

/// The interface by which a datagram for `to` would leave: one of our own, or one that came `from`
/// a source by an interface.
pub fn route(to: Ipv4Addr, from: Option<(Ipv4Addr, u32)>) -> Option<Answer<Option<u32>>> {
    let mut request = vec![0; ROUTE_HEADER];
    request[..3].copy_from_slice(&[libc::AF_INET as u8, 32, if from.is_some() { 32 } else { 0 }]);
    let mut add = |kind: u16, value: [u8; 4]| {
        request.extend([8, kind].map(u16::to_ne_bytes).as_flattened());
        request.extend(value);
    };
    add(RTA_DST, to.octets());
    if let Some((source, interface)) = from {
        add(RTA_SRC, source.octets());
        add(RTA_IIF, interface.to_ne_bytes());
    }
    Some(match ask(libc::RTM_GETROUTE, &request)? {
        Answer::Found(body) => Answer::Found(read_route(&body)),
        Answer::Refused(errno) => Answer::Refused(errno),
    })
}

pub fn read_route(body: &[u8]) -> Option<u32> {
    attribute(body.get(ROUTE_HEADER..)?, RTA_OIF).and_then(number)
}

/// The kernel has answered by the time that `send` returns, so nothing waits.
fn ask(kind: u16, body: &[u8]) -> Option<Answer<Vec<u8>>> {
    let socket =
        Socket::new(Domain::from(libc::AF_NETLINK), Type::DGRAM.nonblocking(), None).ok()?;
    socket.send(&frame(kind, libc::NLM_F_REQUEST as u16, body)).ok()?;
    let mut reply = vec![0; 32 * 1024];
    let size = (&socket).read(&mut reply).ok()?;
    read_reply(&reply[..size])
}

pub fn read_reply(reply: &[u8]) -> Option<Answer<Vec<u8>>> {
    let (header, body) = reply.split_at_checked(HEADER)?;
    Some(if header[4..6] == (libc::NLMSG_ERROR as u16).to_ne_bytes() {
        Answer::Refused((number(body)? as i32).wrapping_neg())
    } else {
        Answer::Found(body.to_vec())
    })
}

fn attribute(bytes: &[u8], wanted: u16) -> Option<&[u8]> {
    let is_wanted = |kind| kind & libc::NLA_TYPE_MASK as u16 == wanted;
    attributes(bytes).find_map(|(kind, value)| is_wanted(kind).then_some(value))
}

fn number(bytes: &[u8]) -> Option<u32> {
    field(bytes, 0).map(u32::from_ne_bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drops(errors: u64, missed: u64) -> Option<u64> {
        let mut counters = [1; 24];
        (counters[4], counters[15]) = (errors, missed);
        let header = [4 + size_of_val(&counters) as u16, IFLA_STATS64].map(u16::to_ne_bytes);
        let value = counters.map(u64::to_ne_bytes);
        read_interface(&[&[0; LINK_HEADER], header.as_flattened(), value.as_flattened()].concat())
            .drops
    }

    #[test]
    fn an_interfaces_drops_are_added_up_without_overflow() {
        assert_eq!(drops(20, 3), Some(23));
        assert_eq!(drops(u64::MAX, 3), Some(u64::MAX));
    }
}
