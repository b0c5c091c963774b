//! Linux's interfaces without netlink: through `ioctl`, and `/proc` where that can be read.

use std::collections::{BTreeMap, BTreeSet};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddrV6};
use std::os::fd::AsRawFd;

use libc::{IFNAMSIZ, c_ulong};
use socket2::{Domain, Socket, Type};

use super::netlink::IFF_MULTICAST;
use super::{Address, Flags, Interface, is_refusal, procfs, text};
use crate::Result;
use crate::error::During;
use crate::sys::unix::check;

/// Without `/proc`, the search for interfaces ends after this many unused indexes in a row.
const LONGEST_GAP: u32 = 1024;

/// An `ifreq`: a name, and then the value that a request takes or gives.
#[derive(Clone, Copy)]
#[repr(C, align(8))]
struct Request([u8; size_of::<libc::ifreq>()]);

impl Request {
    const EMPTY: Self = Self([0; size_of::<libc::ifreq>()]);

    /// `None` if the name is too long, since the kernel would answer for its first bytes.
    fn named(name: &[u8]) -> Option<Self> {
        let mut request = Self::EMPTY;
        request.0[..IFNAMSIZ - 1].get_mut(..name.len())?.copy_from_slice(name);
        Some(request)
    }

    fn value<const N: usize>(&self, offset: usize) -> [u8; N] {
        std::array::from_fn(|at| self.0[IFNAMSIZ + offset + at])
    }

    fn number(&self) -> u32 {
        u32::from_ne_bytes(self.value(0))
    }

    fn ipv4(&self) -> Ipv4Addr {
        self.value::<4>(4).into()
    }

    /// The kernel's answer, or `None` if there is no such interface or address.
    fn ask(mut self, socket: &Socket, code: c_ulong) -> Result<Option<Self>> {
        // SAFETY: each request of this file reads and writes one `ifreq`, with no pointer in it.
        let result = unsafe { libc::ioctl(socket.as_raw_fd(), code as _, &raw mut self) };
        match check(result).during("ioctl") {
            Err(error) if matches!(error.code(), "ENODEV" | "EADDRNOTAVAIL") => Ok(None),
            other => other.map(|_| Some(self)),
        }
    }
}

/// Every interface, in order of index.
pub fn list() -> Result<Vec<Interface>> {
    let socket = open()?;
    let mut addresses = ipv4_addresses(&socket)?;
    let mut indexes: BTreeSet<u32> = addresses.iter().map(|&(index, _)| index).collect();
    match read_table("dev")? {
        Some(table) => {
            for name in procfs::names(&table) {
                indexes.extend(index(&socket, name)?);
            }
        }
        None => search(&socket, &mut indexes)?,
    }
    match read_table("if_inet6")? {
        Some(table) => addresses.extend(procfs::ipv6_addresses(&table)),
        None => addresses.extend(indexes.iter().filter_map(|&at| Some((at, link_local(at)?)))),
    }
    let mut interfaces = BTreeMap::new();
    for index in indexes {
        interfaces.extend(describe(&socket, index)?.map(|interface| (index, interface)));
    }
    for (index, address) in addresses {
        interfaces.entry(index).and_modify(|interface| interface.addresses.push(address));
    }
    Ok(interfaces.into_values().collect())
}

/// One interface as it is now, without its addresses.
pub fn by_index(index: u32) -> Result<Option<Interface>> {
    describe(&open()?, index)
}

/// The index of the interface that has this name, or this alternative name of up to 15 bytes.
pub fn index_of(name: &str) -> Result<Option<u32>> {
    // The kernel would ignore a colon and all after it.
    if name.contains(':') { Ok(None) } else { index(&open()?, name.as_bytes()) }
}

/// What `getifaddrs` does not tell of an interface.
pub fn index_and_mtu(name: &[u8]) -> Option<(u32, u32)> {
    let (socket, request) = (open().ok()?, Request::named(name)?);
    let ask = |code| Some(request.ask(&socket, code).ok()??.number());
    ask(libc::SIOCGIFINDEX).zip(ask(libc::SIOCGIFMTU))
}

/// A socket of any family takes the requests, except those about IPv4 addresses.
fn open() -> Result<Socket> {
    let open = |domain| Socket::new(domain, Type::DGRAM, None);
    open(Domain::IPV4).or_else(|error| open(Domain::IPV6).or(Err(error))).during("socket")
}

/// `None` if the table is hidden. `ProcSubset=pid` hides `/proc/net`, but not this way to it.
fn read_table(name: &str) -> Result<Option<Vec<u8>>> {
    match std::fs::read(format!("/proc/self/net/{name}")).during("open") {
        Err(error) if is_refusal(&error) => Ok(None),
        other => other.map(Some),
    }
}

fn index(socket: &Socket, name: &[u8]) -> Result<Option<u32>> {
    let Some(request) = Request::named(name) else { return Ok(None) };
    Ok(request.ask(socket, libc::SIOCGIFINDEX)?.map(|answer| answer.number()))
}

/// A request that holds the name of the interface.
fn name(socket: &Socket, index: u32) -> Result<Option<Request>> {
    let mut request = Request::EMPTY;
    request.0[IFNAMSIZ..][..4].copy_from_slice(&index.to_ne_bytes());
    request.ask(socket, libc::SIOCGIFNAME)
}

/// Adds the indexes in use that closely follow 0, or one that is known.
fn search(socket: &Socket, indexes: &mut BTreeSet<u32>) -> Result<()> {
    let mut next = 1;
    for known in [0].into_iter().chain(indexes.clone()) {
        let mut last = known;
        next = next.max(known + 1);
        while next <= last + LONGEST_GAP {
            if name(socket, next)?.is_some() {
                indexes.insert(next);
                last = next;
            }
            next += 1;
        }
    }
    Ok(())
}

fn describe(socket: &Socket, index: u32) -> Result<Option<Interface>> {
    let Some(named) = name(socket, index)? else { return Ok(None) };
    let ask = |code| named.ask(socket, code);
    let (Some(flags), Some(mtu)) = (ask(libc::SIOCGIFFLAGS)?, ask(libc::SIOCGIFMTU)?) else {
        return Ok(None);
    };
    // The answer has no length, so only Ethernet's is certain. Some sandboxes hide even that.
    let hardware = ask(libc::SIOCGIFHWADDR).ok().flatten();
    let ethernet = hardware.filter(|it| u16::from_ne_bytes(it.value(0)) == libc::ARPHRD_ETHER);
    Ok(Some(Interface {
        index,
        name: text(&named.0[..IFNAMSIZ]),
        flags: Flags::from_bits(u16::from_ne_bytes(flags.value(0)).into(), IFF_MULTICAST),
        mtu: mtu.number(),
        hardware: ethernet.map_or_else(Vec::new, |answer| answer.value::<6>(2).to_vec()),
        ..Interface::default()
    }))
}

/// Each with the index of its interface, which only the address's label tells.
fn ipv4_addresses(socket: &Socket) -> Result<Vec<(u32, Address)>> {
    let mut addresses = Vec::new();
    if !socket.local_addr().during("getsockname")?.is_ipv4() {
        return Ok(addresses);
    }
    for entry in labelled_addresses(socket)? {
        // The entry holds the address, by which the kernel tells those of one label apart.
        let ask = |code| entry.ask(socket, code);
        let (Some(index), Some(mask)) = (ask(libc::SIOCGIFINDEX)?, ask(libc::SIOCGIFNETMASK)?)
        else {
            continue;
        };
        let broadcast = ask(libc::SIOCGIFBRDADDR).ok().flatten().map(|answer| answer.ipv4());
        let address = Address {
            broadcast: broadcast.filter(|address| !address.is_unspecified()),
            alias: Some(text(&entry.0[..IFNAMSIZ])).filter(|label| label.contains(':')),
            ..Address::new(entry.ipv4().into(), mask.ipv4().to_bits().leading_ones() as u8)
        };
        addresses.push((index.number(), address));
    }
    Ok(addresses)
}

fn labelled_addresses(socket: &Socket) -> Result<Vec<Request>> {
    let mut entries = vec![Request::EMPTY; 64];
    loop {
        let mut list = libc::ifconf {
            ifc_len: size_of_val(&entries[..]) as _,
            ifc_ifcu: libc::__c_anonymous_ifc_ifcu { ifcu_buf: entries.as_mut_ptr().cast() },
        };
        // SAFETY: the pointer and length describe `entries`, in which any bytes are valid.
        check(unsafe { libc::ioctl(socket.as_raw_fd(), libc::SIOCGIFCONF as _, &raw mut list) })
            .during("ioctl")?;
        let count = list.ifc_len as usize / size_of::<Request>();
        // A full buffer may have been too small.
        if count < entries.len() {
            entries.truncate(count);
            return Ok(entries);
        }
        entries.resize(2 * count, Request::EMPTY);
    }
}

/// Connecting a socket sends nothing, and makes the kernel choose an address of the interface.
fn link_local(index: u32) -> Option<Address> {
    const ALL_NODES: Ipv6Addr = Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 1);
    let socket = Socket::new(Domain::IPV6, Type::DGRAM, None).ok()?;
    socket.connect(&SocketAddrV6::new(ALL_NODES, 9, 0, index).into()).ok()?;
    let ip = *socket.local_addr().ok()?.as_socket_ipv6()?.ip();
    ip.is_unicast_link_local().then(|| Address::new(ip.into(), 64))
}
