//! The queues, neighbour tables and routes, as rtnetlink tells of them.

use std::io::Read;
use std::net::IpAddr;

use socket2::{Domain, Socket, Type};

use super::{Queue, Route};
use crate::sys::bytes::field;
use crate::sys::netlink::{attributes, frame, messages};
use crate::sys::probe::Path;

/// The sizes of `tcmsg`, `ndtmsg` and `rtmsg`.
const QUEUE_HEADER: usize = 20;
const TABLE_HEADER: usize = 4;
const ROUTE_HEADER: usize = 12;
/// The most that the kernel puts in one part of a dump.
const PART: usize = 32_768;

/// The root queueing discipline of each interface, which counts for those below it.
pub fn queues() -> Option<Vec<Queue>> {
    let mut queues = Vec::new();
    ask(libc::RTM_GETQDISC, libc::NLM_F_DUMP, &[0; QUEUE_HEADER], |kind, body| {
        if kind != libc::RTM_NEWQDISC {
            return Some(kind == libc::NLMSG_DONE as u16);
        }
        queues.extend(read_queue(body));
        None
    })?
    .then_some(queues)
}

fn read_queue(body: &[u8]) -> Option<Queue> {
    const ROOT: u32 = u32::MAX;
    let number = |bytes, at| field(bytes, at).map(u32::from_ne_bytes);
    number(body, 12).filter(|&parent| parent == ROOT)?;
    // A `tc_stats`.
    let stats = attribute(body.get(QUEUE_HEADER..)?, libc::TCA_STATS)?;
    Some(Queue {
        interface: number(body, 4)?,
        sent_bytes: u64::from_ne_bytes(field(stats, 0)?),
        drops: number(stats, 12)?,
        waiting_bytes: number(stats, 32)?,
    })
}

/// All network namespaces share the table, and this count.
pub fn table_fulls(ipv6: bool) -> Option<u64> {
    const NDTA_STATS: u16 = 7;
    /// Where `ndts_table_fulls` is in `ndt_stats`.
    const TABLE_FULLS: usize = 80;
    // The table itself comes first, and then its settings for each interface.
    ask(libc::RTM_GETNEIGHTBL, libc::NLM_F_DUMP, &[family(ipv6), 0, 0, 0], |kind, body| {
        let table = body.get(TABLE_HEADER..).filter(|_| kind == libc::RTM_NEWNEIGHTBL);
        Some(table.and_then(|table| field(attribute(table, NDTA_STATS)?, TABLE_FULLS)))
    })?
    .map(u64::from_ne_bytes)
}

pub fn route(path: &Path) -> Option<Route> {
    const RTA_VIA: u16 = 18;
    let target = match path.target.ip() {
        IpAddr::V4(address) => address.octets().to_vec(),
        IpAddr::V6(address) => address.octets().to_vec(),
    };
    let mut request = vec![0; ROUTE_HEADER];
    request[..2].copy_from_slice(&[family(path.target.is_ipv6()), 8 * target.len() as u8]);
    for (kind, value) in
        [(libc::RTA_DST, &target[..]), (libc::RTA_OIF, &path.interface.to_ne_bytes())]
    {
        request.extend([4 + value.len() as u16, kind].map(u16::to_ne_bytes).as_flattened());
        request.extend(value);
    }
    ask(libc::RTM_GETROUTE, 0, &request, |kind, body| {
        Some(body.get(ROUTE_HEADER..).filter(|_| kind == libc::RTM_NEWROUTE).and_then(|route| {
            let interface = u32::from_ne_bytes(field(attribute(route, libc::RTA_OIF)?, 0)?);
            let router = attribute(route, libc::RTA_GATEWAY).or(attribute(route, RTA_VIA));
            Some(Route { interface, on_link: router.is_none() })
        }))
    })?
}

/// Gives `read` the kind and body of each message of the answer, until it returns something.
fn ask<T>(
    kind: u16,
    flags: libc::c_int,
    body: &[u8],
    mut read: impl FnMut(u16, &[u8]) -> Option<T>,
) -> Option<T> {
    // Each read makes the next part, so there is never anything to wait for.
    let mut socket =
        Socket::new(Domain::from(libc::AF_NETLINK), Type::DGRAM.nonblocking(), None).ok()?;
    socket.send(&frame(kind, (libc::NLM_F_REQUEST | flags) as u16, body)).ok()?;
    let mut part = vec![0; PART];
    loop {
        let size = socket.read(&mut part).ok().filter(|&size| size > 0)?;
        if let Some(found) = messages(&part[..size]).find_map(|(kind, _, body)| read(kind, body)) {
            return Some(found);
        }
    }
}

fn attribute(bytes: &[u8], wanted: u16) -> Option<&[u8]> {
    attributes(bytes).find_map(|(kind, value)| (kind == wanted).then_some(value))
}

fn family(ipv6: bool) -> u8 {
    (if ipv6 { libc::AF_INET6 } else { libc::AF_INET }) as u8
}
