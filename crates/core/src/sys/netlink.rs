//! The framing that all of Linux's netlink messages share, over plain bytes. Any input is safe.

use std::iter::from_fn;

use super::bytes::field;

/// The sizes of `nlmsghdr` and `ifinfomsg`.
pub const HEADER: usize = 16;
pub const LINK_HEADER: usize = 16;

/// A request.
pub fn frame(kind: u16, flags: u16, body: &[u8]) -> Vec<u8> {
    let length = ((HEADER + body.len()) as u32).to_ne_bytes();
    [&length[..], &kind.to_ne_bytes(), &flags.to_ne_bytes(), &[0; 8], body].concat()
}

/// The kind, flags and body of each message in a datagram, up to one that is cut short.
pub fn messages(datagram: &[u8]) -> impl Iterator<Item = (u16, u16, &[u8])> {
    let length = |bytes: &[u8]| field(bytes, 0).map(|length| u32::from_ne_bytes(length) as usize);
    records(datagram, HEADER, length).map(|record| {
        let word = |at: usize| u16::from_ne_bytes([record[at], record[at + 1]]);
        (word(4), word(6), &record[HEADER..])
    })
}

/// The kind and value of each attribute, likewise.
pub fn attributes(bytes: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    let length = |bytes: &[u8]| field(bytes, 0).map(|length| u16::from_ne_bytes(length).into());
    records(bytes, 4, length)
        .map(|record| (u16::from_ne_bytes([record[2], record[3]]), &record[4..]))
}

/// Splits `bytes` into records of at least `header` bytes, each starting on a multiple of four.
fn records(
    mut bytes: &[u8],
    header: usize,
    length: impl Fn(&[u8]) -> Option<usize>,
) -> impl Iterator<Item = &[u8]> {
    from_fn(move || {
        let record = bytes.get(..length(bytes).filter(|&length| length >= header)?)?;
        bytes = bytes.get(record.len().next_multiple_of(4)..).unwrap_or_default();
        Some(record)
    })
}
