//! Asks rtnetlink where the shapers are, and which way a flow takes. Whatever it does not say is
//! taken to be shaped.

use std::collections::{HashMap, HashSet};
use std::io::{self, Read};
use std::net::IpAddr;
use std::sync::OnceLock;

use parking_lot::Mutex;
use socket2::{Domain, Socket, Type};

use super::Flow;
use super::replies::{self, Beneath, DISCIPLINE_HEADER, Interface, ROUTE_HEADER, encode};
use crate::sys::bytes::field;
use crate::sys::netlink::{LINK_HEADER, frame, messages};

/// The most that the kernel puts in one part of a dump.
const PART: usize = 32_768;
/// The kernel's `MAX_NEST_DEV`: how many interfaces can lie on top of each other.
const MAX_DEPTH: u32 = 8;
const RTA_IP_PROTO: u16 = 27;
const RTA_SPORT: u16 = 28;
const RTA_DPORT: u16 = 29;
/// Asks for the table's entry with all its next hops, in place of the one that was chosen.
const RTM_F_FIB_MATCH: u32 = 0x2000;

/// The shapers of the network namespace at one moment.
pub struct Shapers {
    /// The interfaces that have one. `None` if the system does not say.
    interfaces: Option<HashSet<u32>>,
    /// The answers of [`Self::may_be_on`], at most one for each interface that was sent by.
    answers: Mutex<HashMap<u32, bool>>,
    /// For IPv4 and IPv6, whether the firewall has a say in the route.
    routes_by_mark: [OnceLock<bool>; 2],
}

impl Shapers {
    pub fn find() -> Self {
        let found = dump(libc::RTM_GETQDISC, &[0; DISCIPLINE_HEADER], replies::token_bucket);
        let interfaces = found.ok().map(HashSet::from_iter);
        Self { interfaces, answers: Mutex::default(), routes_by_mark: Default::default() }
    }

    pub fn may_exist(&self) -> bool {
        self.interfaces.as_ref().is_none_or(|interfaces| !interfaces.is_empty())
    }

    /// Whether one may be on this interface, or on one beneath it.
    pub fn may_be_on(&self, index: u32) -> bool {
        let Some(shaped) = &self.interfaces else { return true };
        let look = || interface(index).is_none_or(|top| is_over(&top, shaped, MAX_DEPTH));
        shaped.contains(&index) || *self.answers.lock().entry(index).or_insert_with(look)
    }

    /// Whether one may be on the way that the routing tables give this flow.
    pub fn may_meet(&self, flow: &Flow) -> bool {
        let is_clear = |route: &[u8]| {
            replies::route_interfaces(route)
                .is_some_and(|all| !all.into_iter().any(|index| self.may_be_on(index)))
        };
        if self.interfaces.is_none() || self.routes_by_mark(flow.to.ip()) {
            return true;
        }
        let Some(chosen) = route(flow, 0).ok().filter(|chosen| is_clear(chosen)) else {
            return true;
        };
        // Of several next hops, the socket may be given another one than this question was.
        !replies::is_local(&chosen)
            && match route(flow, RTM_F_FIB_MATCH) {
                Ok(entry) => !is_clear(&entry),
                // The way was found without a table, as it is for multicast from a bound address.
                Err(error) => error.raw_os_error() != Some(libc::EHOSTUNREACH),
            }
    }

    fn routes_by_mark(&self, to: IpAddr) -> bool {
        *self.routes_by_mark[usize::from(to.is_ipv6())].get_or_init(|| {
            let mut request = [0; ROUTE_HEADER];
            request[0] = family(to);
            let marked = |rule: &[u8]| replies::rule_needs_mark(rule).then_some(());
            !dump(libc::RTM_GETRULE, &request, marked).is_ok_and(|rules| rules.is_empty())
        })
    }
}

/// Whether `top`, or an interface at most `depth` beneath it, may be one of `shaped`.
fn is_over(top: &Interface, shaped: &HashSet<u32>, depth: u32) -> bool {
    let is_shaped = |lower: &Interface| depth == 0 || is_over(lower, shaped, depth - 1);
    shaped.contains(&top.index)
        || match top.beneath {
            Beneath::Nothing => false,
            Beneath::Parent(index) => interface(index).is_none_or(|parent| is_shaped(&parent)),
            Beneath::Ports => ports(top.index).is_none_or(|ports| ports.iter().any(is_shaped)),
            Beneath::Unknown => true,
        }
}

fn interface(index: u32) -> Option<Interface> {
    let mut request = [0; LINK_HEADER];
    request[4..8].copy_from_slice(&index.to_ne_bytes());
    ask(libc::RTM_GETLINK, 0, &request, replies::interface).ok()?.pop()
}

fn ports(master: u32) -> Option<Vec<Interface>> {
    let request = [vec![0; LINK_HEADER], encode(libc::IFLA_MASTER, &master.to_ne_bytes())].concat();
    let port = |body: &[u8]| replies::interface(body).filter(|each| each.master == Some(master));
    ask(libc::RTM_GETLINK, libc::NLM_F_DUMP, &request, port).ok()
}

fn route(flow: &Flow, flags: u32) -> io::Result<Vec<u8>> {
    let octets = |address| match address {
        IpAddr::V4(four) => four.octets().to_vec(),
        IpAddr::V6(six) => six.octets().to_vec(),
    };
    let bits = if flow.to.is_ipv6() { 128 } else { 32 };
    let request = [
        vec![family(flow.to.ip()), bits, bits, flow.tos, 0, 0, 0, 0],
        flags.to_ne_bytes().to_vec(),
        encode(libc::RTA_DST, &octets(flow.to.ip())),
        encode(libc::RTA_SRC, &octets(flow.from.ip())),
        encode(libc::RTA_OIF, &flow.interface.to_ne_bytes()),
        encode(RTA_IP_PROTO, &[libc::IPPROTO_UDP as u8]),
        encode(RTA_SPORT, &flow.from.port().to_be_bytes()),
        encode(RTA_DPORT, &flow.to.port().to_be_bytes()),
    ];
    let mut routes = ask(libc::RTM_GETROUTE, 0, &request.concat(), |body| Some(body.to_vec()))?;
    routes.pop().ok_or(io::ErrorKind::InvalidData.into())
}

fn family(address: IpAddr) -> u8 {
    (if address.is_ipv6() { libc::AF_INET6 } else { libc::AF_INET }) as u8
}

/// Lists things of which a kernel that was built without them has none.
fn dump<T>(kind: u16, body: &[u8], read: impl Fn(&[u8]) -> Option<T>) -> io::Result<Vec<T>> {
    match ask(kind, libc::NLM_F_DUMP, body, read) {
        Err(error) if error.raw_os_error() == Some(libc::EOPNOTSUPP) => Ok(Vec::new()),
        result => result,
    }
}

/// Sends one request, and collects what `read` makes of each message of the answer.
fn ask<T>(
    kind: u16,
    flags: i32,
    body: &[u8],
    read: impl Fn(&[u8]) -> Option<T>,
) -> io::Result<Vec<T>> {
    let protocol = Some(libc::NETLINK_ROUTE.into());
    // Each read makes the next part, so there is never anything to wait for.
    let mut socket =
        Socket::new(Domain::from(libc::AF_NETLINK), Type::RAW.nonblocking(), protocol)?;
    socket.send(&frame(kind, (libc::NLM_F_REQUEST | flags) as u16, body))?;
    let mut part = vec![0; PART];
    let mut found = Vec::new();
    loop {
        let size = socket.read(&mut part)?;
        if size == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        for (kind, _, body) in messages(&part[..size]) {
            if matches!(kind.into(), libc::NLMSG_DONE | libc::NLMSG_ERROR) {
                return match field(body, 0).map_or(0, i32::from_ne_bytes) {
                    0.. => Ok(found),
                    errno => Err(io::Error::from_raw_os_error(errno.wrapping_neg())),
                };
            }
            found.extend(read(body));
            if flags == 0 {
                return Ok(found);
            }
        }
    }
}
