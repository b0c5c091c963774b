//! The frames of a `TPACKET_V3` block.

use std::mem::offset_of;

use libc::{sockaddr_ll, tpacket_block_desc, tpacket_hdr_v1, tpacket3_hdr};

use super::Frame;
use crate::sys::bytes::field;

const HEADER: usize = offset_of!(tpacket_block_desc, hdr);
pub const STATUS: usize = HEADER + offset_of!(tpacket_hdr_v1, block_status);
pub const COUNT: usize = HEADER + offset_of!(tpacket_hdr_v1, num_pkts);
const FIRST: usize = HEADER + offset_of!(tpacket_hdr_v1, offset_to_first_pkt);

/// A frame starts with a `tpacket3_hdr` and a `sockaddr_ll`.
const ADDRESS: usize = size_of::<tpacket3_hdr>().next_multiple_of(libc::TPACKET_ALIGNMENT);
const FRAME_HEADER: usize = ADDRESS + size_of::<sockaddr_ll>();

/// A `virtio_net_hdr` stands just before the link header: flags (1), the kind of merging (1), the
/// length of the headers (2), the size of a segment (2) and the place of the checksum (4).
const VNET_HEADER: usize = 10;
const NEEDS_CHECKSUM: u8 = 1;
const DATA_VALID: u8 = 2;
const MERGED_UDP: u8 = 5;

#[inline(always)]
fn word(bytes: &[u8], at: usize) -> u32 {
    field(bytes, at).map_or(0, u32::from_ne_bytes)
}

/// One item for each frame that the block counts.
#[inline]
pub fn frames(block: &[u8]) -> impl Iterator<Item = Frame<'_>> {
    const GIVEN_UP: Frame = Frame {
        packet: &[],
        timestamp: 0,
        segment: 0,
        checksum_is_trusted: false,
        outgoing: false,
    };
    let mut at = word(block, FIRST) as usize;
    (0..word(block, COUNT)).map(move |_| {
        let bytes = block.get(at..).unwrap_or_default();
        at += word(bytes, offset_of!(tpacket3_hdr, tp_next_offset)) as usize;
        frame(bytes).unwrap_or(GIVEN_UP)
    })
}

#[inline(always)]
fn frame(bytes: &[u8]) -> Option<Frame<'_>> {
    let header = bytes.first_chunk::<FRAME_HEADER>()?;
    // A kernel that cannot describe a merged frame has taken its place, and left old bytes there.
    if word(header, offset_of!(tpacket3_hdr, tp_status)) & libc::TP_STATUS_USER == 0 {
        return None;
    }
    let offset = |at| field(header, at).map(u16::from_ne_bytes).map(usize::from);
    let link = offset(offset_of!(tpacket3_hdr, tp_mac))?;
    let network = offset(offset_of!(tpacket3_hdr, tp_net))?;
    let end = link + word(header, offset_of!(tpacket3_hdr, tp_snaplen)) as usize;
    let [flags, merging, _, _, size @ .., _, _, _, _] =
        field::<VNET_HEADER>(bytes, link.checked_sub(VNET_HEADER)?)?;
    let merged = merging == MERGED_UDP;
    Some(Frame {
        packet: bytes.get(network..end)?,
        timestamp: u64::from(word(header, offset_of!(tpacket3_hdr, tp_sec))) * 1_000_000_000
            + u64::from(word(header, offset_of!(tpacket3_hdr, tp_nsec))),
        segment: if merged { u16::from_ne_bytes(size).into() } else { 0 },
        // `TP_STATUS_CSUM_VALID` would not do: older kernels also set it where a card has only summed.
        checksum_is_trusted: merged || flags & (NEEDS_CHECKSUM | DATA_VALID) != 0,
        outgoing: header[ADDRESS + offset_of!(sockaddr_ll, sll_pkttype)] == libc::PACKET_OUTGOING,
    })
}
