//! Interfaces through `getifaddrs`.

use std::ffi::CStr;
use std::iter::successors;
use std::net::IpAddr;

use super::system::{address_bytes, broadcast_of, describe};
use super::{Address, Flags, Interface, text};
use crate::Result;
use crate::error::During;
use crate::sys::unix::check;

struct List(*mut libc::ifaddrs);

impl Drop for List {
    fn drop(&mut self) {
        // SAFETY: the list came from `getifaddrs`, and nothing borrows from it any more.
        unsafe { libc::freeifaddrs(self.0) }
    }
}

/// Every interface, in order of index.
pub fn list() -> Result<Vec<Interface>> {
    let mut head = std::ptr::null_mut();
    // SAFETY: the call only writes the pointer.
    check(unsafe { libc::getifaddrs(&raw mut head) }).during("getifaddrs")?;
    let list = List(head);
    let mut interfaces: Vec<Interface> = Vec::new();
    // SAFETY: each pointer is null or leads to an entry that lives as long as `list`.
    let entries = unsafe { successors(list.0.as_ref(), |entry| entry.ifa_next.as_ref()) };
    // An interface's own entry comes before those of its addresses.
    for entry in entries {
        // SAFETY: the entry is part of `list`, and its name is a C string.
        let (name, interface, address) = unsafe {
            (text(CStr::from_ptr(entry.ifa_name).to_bytes()), describe(entry), address(entry))
        };
        if let Some(interface) = interface {
            let flags = Flags::from_bits(entry.ifa_flags, libc::IFF_MULTICAST as u32);
            interfaces.push(Interface { name, flags, ..interface });
        } else if let Some(address) = address {
            let parent = name.split(':').next().unwrap_or_default();
            if let Some(interface) =
                interfaces.iter_mut().rev().find(|interface| interface.name == parent)
            {
                interface
                    .addresses
                    .push(Address { alias: (parent != name).then_some(name), ..address });
            }
        }
    }
    interfaces.sort_by_key(|interface| interface.index);
    Ok(interfaces)
}

/// One interface as it is now.
pub fn by_index(index: u32) -> Result<Option<Interface>> {
    Ok(list()?.into_iter().find(|interface| interface.index == index))
}

/// # Safety
/// `entry` must be part of a live list.
unsafe fn address(entry: &libc::ifaddrs) -> Option<Address> {
    // SAFETY: the address is null or starts with a family.
    let family = unsafe { entry.ifa_addr.as_ref() }?.sa_family.into();
    let read = |address: *const libc::sockaddr| {
        // SAFETY: the pointer is one of the entry's, and is not null.
        let bytes = (!address.is_null()).then(|| unsafe { address_bytes(address, family) })?;
        match family {
            libc::AF_INET => Some(IpAddr::from(padded::<4>(bytes, 4))),
            libc::AF_INET6 => Some(IpAddr::from(padded::<16>(bytes, 8))),
            _ => None,
        }
    };
    let ip = without_embedded_scope(read(entry.ifa_addr)?);
    let prefix = read(entry.ifa_netmask).map_or(0, |mask| match mask {
        IpAddr::V4(mask) => mask.to_bits().leading_ones(),
        IpAddr::V6(mask) => mask.to_bits().leading_ones(),
    });
    let broadcasts = entry.ifa_flags & libc::IFF_BROADCAST as u32 != 0;
    let broadcast = match read(broadcast_of(entry)) {
        Some(IpAddr::V4(other)) if broadcasts && other != ip && !other.is_unspecified() => {
            Some(other)
        }
        _ => None,
    };
    Some(Address { ip, prefix: prefix as u8, peer: None, broadcast, alias: None })
}

/// The `N` bytes at `offset`. The BSDs cut the trailing zeros off a mask.
fn padded<const N: usize>(bytes: &[u8], offset: usize) -> [u8; N] {
    std::array::from_fn(|index| bytes.get(offset + index).copied().unwrap_or(0))
}

/// The BSD kernels keep the interface's index in the second group of a link-local address.
fn without_embedded_scope(ip: IpAddr) -> IpAddr {
    match ip {
        IpAddr::V6(ip) if cfg!(target_vendor = "apple") && ip.is_unicast_link_local() => {
            let mut groups = ip.segments();
            groups[1] = 0;
            groups.into()
        }
        _ => ip,
    }
}
