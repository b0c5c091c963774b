//! The C structures that differ between systems only in their alignment, as plain bytes.

use std::ffi::c_int;
use std::net::{IpAddr, SocketAddr};

use socket2::{SockAddr, SockAddrStorage};

use super::backend::{CONTROL_WORD, GROUP_OFFSET};
use crate::sys::bytes::field;

/// The size of a `cmsghdr`: a length, a level and a type.
pub const HEADER: usize = CONTROL_WORD + 2 * size_of::<c_int>();
const STORAGE: usize = size_of::<SockAddrStorage>();
pub const GROUP_REQ: usize = GROUP_OFFSET + STORAGE;
pub const GROUP_SOURCE_REQ: usize = GROUP_REQ + STORAGE;

/// Each whole control message, as its (level, type) and its data.
#[inline]
pub fn messages(mut bytes: &[u8]) -> impl Iterator<Item = ((c_int, c_int), &[u8])> {
    std::iter::from_fn(move || {
        let length = u32::from_ne_bytes(field(bytes, 0)?) as usize;
        let level = c_int::from_ne_bytes(field(bytes, CONTROL_WORD)?);
        let kind = c_int::from_ne_bytes(field(bytes, CONTROL_WORD + 4)?);
        let data = bytes.get(HEADER..length)?;
        bytes = bytes.get(length.next_multiple_of(CONTROL_WORD)..).unwrap_or_default();
        Some(((level, kind), data))
    })
}

/// A `group_req` of RFC 3678.
pub fn group_request(index: u32, group: IpAddr) -> [u8; GROUP_REQ] {
    let mut request = [0; GROUP_REQ];
    request[..4].copy_from_slice(&index.to_ne_bytes());
    write_address(&mut request[GROUP_OFFSET..], group);
    request
}

/// A `group_source_req` of RFC 3678.
pub fn source_request(index: u32, group: IpAddr, source: IpAddr) -> [u8; GROUP_SOURCE_REQ] {
    let mut request = [0; GROUP_SOURCE_REQ];
    request[..GROUP_REQ].copy_from_slice(&group_request(index, group));
    write_address(&mut request[GROUP_REQ..], source);
    request
}

fn write_address(target: &mut [u8], address: IpAddr) {
    let address = SockAddr::from(SocketAddr::new(address, 0));
    // SAFETY: a `SockAddr` is initialised for the length that it states.
    let bytes = unsafe {
        std::slice::from_raw_parts(address.as_ptr().cast::<u8>(), address.len() as usize)
    };
    target[..bytes.len()].copy_from_slice(bytes);
}
