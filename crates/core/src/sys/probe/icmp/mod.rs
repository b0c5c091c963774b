//! The ICMP and ICMPv6 messages of an echo exchange, as pure functions over bytes.

use std::net::IpAddr;

/// The random payload of a request, which only a host that saw the request can know.
pub type Token = [u8; 16];

const HEADER: usize = 8;
pub const REQUEST_SIZE: usize = HEADER + size_of::<Token>();

/// What a message says of a request.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Kind {
    Reply,
    TtlExceeded,
    Unreachable,
}

/// A well-formed message about an echo request, which may be anyone's.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Answer {
    pub kind: Kind,
    /// Where the request was going.
    pub target: IpAddr,
    /// Who sent this message, unless the local system gave up by itself.
    pub responder: Option<IpAddr>,
    pub identifier: u16,
    pub sequence: u16,
    /// Absent only from an error, since a router need not quote more than the header.
    pub token: Option<Token>,
}

/// The numbers that differ between the two protocols.
struct Numbers {
    request: u8,
    reply: u8,
    unreachable: u8,
    time_exceeded: u8,
}

const fn numbers(ipv6: bool) -> Numbers {
    if ipv6 {
        Numbers { request: 128, reply: 129, unreachable: 1, time_exceeded: 3 }
    } else {
        Numbers { request: 8, reply: 0, unreachable: 3, time_exceeded: 11 }
    }
}

/// An echo request. The ICMPv6 checksum covers the source address, so it is left to the kernel.
pub fn request(ipv6: bool, identifier: u16, sequence: u16, token: &Token) -> [u8; REQUEST_SIZE] {
    let mut message = [0; REQUEST_SIZE];
    message[0] = numbers(ipv6).request;
    message[4..6].copy_from_slice(&identifier.to_be_bytes());
    message[6..8].copy_from_slice(&sequence.to_be_bytes());
    message[HEADER..].copy_from_slice(token);
    if !ipv6 {
        let sum = checksum(&message);
        message[2..4].copy_from_slice(&sum.to_be_bytes());
    }
    message
}

/// Reads a packet that came from `sender`, with or without an IPv4 header in front.
pub fn parse(packet: &[u8], sender: IpAddr) -> Option<Answer> {
    let ipv6 = sender.is_ipv6();
    // No ICMP type looks like the first byte of an IPv4 header.
    let message = if !ipv6 && packet.first()? >> 4 == 4 { open_ipv4(packet)?.1 } else { packet };
    let (&[kind, code, ..], body) = message.split_first_chunk::<HEADER>()?;
    if kind != numbers(ipv6).reply {
        // macOS edits the quoted header before passing it on, so this checksum cannot be checked.
        let (target, quoted) = if ipv6 { open_ipv6(body) } else { open_ipv4(body) }?;
        return parse_quote(error_kind(ipv6, kind, code)?, quoted, target, Some(sender));
    }
    if code != 0 || message.len() != REQUEST_SIZE || (!ipv6 && checksum(message) != 0) {
        return None;
    }
    read_echo(Kind::Reply, message, sender, Some(sender))
}

/// What an ICMP error means for the packet it quotes. `None` for advice, such as a redirect.
pub fn error_kind(ipv6: bool, kind: u8, code: u8) -> Option<Kind> {
    const FRAGMENTATION_NEEDED: u8 = 4;
    let numbers = numbers(ipv6);
    if kind == numbers.time_exceeded && code == 0 {
        Some(Kind::TtlExceeded)
    } else if kind == numbers.unreachable && (ipv6 || code != FRAGMENTATION_NEEDED) {
        Some(Kind::Unreachable)
    } else {
        None
    }
}

/// Reads the part of an error that follows the quoted IP header.
pub fn parse_quote(
    kind: Kind,
    quoted: &[u8],
    target: IpAddr,
    responder: Option<IpAddr>,
) -> Option<Answer> {
    let is_request = quoted.starts_with(&[numbers(target.is_ipv6()).request, 0]);
    read_echo(kind, quoted, target, responder).filter(|_| is_request)
}

fn read_echo(kind: Kind, echo: &[u8], target: IpAddr, responder: Option<IpAddr>) -> Option<Answer> {
    let (header, payload) = echo.split_first_chunk::<HEADER>()?;
    Some(Answer {
        kind,
        target,
        responder,
        identifier: u16::from_be_bytes([header[4], header[5]]),
        sequence: u16::from_be_bytes([header[6], header[7]]),
        token: payload.first_chunk().copied(),
    })
}

/// The destination and payload of an IPv4 packet that carries ICMP. The length field is not read:
/// macOS rewrites it, and a quote is cut short.
fn open_ipv4(packet: &[u8]) -> Option<(IpAddr, &[u8])> {
    let header = packet.first_chunk::<20>()?;
    let length = usize::from(header[0] & 0xf) * 4;
    let valid = header[0] >> 4 == 4 && length >= header.len() && header[9] == 1;
    valid.then_some((IpAddr::from(*header.last_chunk::<4>()?), packet.get(length..)?))
}

/// As [`open_ipv4`]. Our requests have no extension headers.
fn open_ipv6(packet: &[u8]) -> Option<(IpAddr, &[u8])> {
    let (header, payload) = packet.split_first_chunk::<40>()?;
    let valid = header[0] >> 4 == 6 && header[6] == 58;
    valid.then_some((IpAddr::from(*header.last_chunk::<16>()?), payload))
}

/// The Internet checksum of a message of the size of a request.
fn checksum(message: &[u8]) -> u16 {
    let words = message.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair));
    !words.fold(0u16, |sum, word| {
        let (sum, carry) = sum.overflowing_add(word);
        sum + u16::from(carry)
    })
}

#[cfg(test)]
mod tests;
