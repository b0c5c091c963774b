use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::sys::udp::address_bits;

const FOUR: [[u8; 4]; 2] = [[10, 1, 0, 2], [239, 1, 2, 3]];
const SIX: [[u8; 16]; 2] = [[0xfd; 16], [0xff; 16]];
const START: Duration = Duration::ZERO;

/// RFC 1071, written apart from the code under test.
fn checksum(bytes: &[u8]) -> [u8; 2] {
    let word = |pair: &[u8]| u64::from(pair[0]) << 8 | u64::from(*pair.get(1).unwrap_or(&0));
    (0xffff - (bytes.chunks(2).map(word).sum::<u64>() % 0xffff) as u16).to_be_bytes()
}

fn datagram(ipv6: bool, payload: &[u8]) -> Vec<u8> {
    let length = (8 + payload.len() as u16).to_be_bytes();
    let mut bytes = [&[0, 7, 0, 9], &length[..], &[0, 0], payload].concat();
    let addresses = if ipv6 { SIX.concat() } else { FOUR.concat() };
    let sum = checksum(&[&addresses, &[0, 17][..], &length, &bytes].concat());
    bytes[6..8].copy_from_slice(&sum);
    bytes
}

/// IPv4 has options, and IPv6 has a hop-by-hop header and always a fragment header.
fn packet(ipv6: bool, id: u16, offset: usize, more: bool, data: &[u8]) -> Vec<u8> {
    let id = id.to_be_bytes();
    if ipv6 {
        let length = (16 + data.len() as u16).to_be_bytes();
        let place = (offset as u16 | u16::from(more)).to_be_bytes();
        let fixed = [&[0x60, 0, 0, 0], &length[..], &[0, 1], &SIX.concat()].concat();
        return [&fixed, &[44, 0, 1, 4, 0, 0, 0, 0, 17, 0][..], &place, &[0, 0], &id, data]
            .concat();
    }
    let length = (24 + data.len() as u16).to_be_bytes();
    let place = ((offset / 8) as u16 | u16::from(more) << 13).to_be_bytes();
    let mut header =
        [&[0x46, 0], &length[..], &id, &place, &[1, 17, 0, 0], &FOUR.concat(), &[1; 4]].concat();
    let sum = checksum(&header);
    header[10..12].copy_from_slice(&sum);
    [&header, data].concat()
}

fn checked(packet: &IpPacket) -> Option<Vec<u8>> {
    let udp = Udp::parse(packet)?;
    (packet.header_is_intact && udp.checksum_holds(packet)).then_some(udp.payload?.to_vec())
}

/// Returns the payload that `bytes` complete, and the ports of the datagrams that were given up.
fn add(into: &mut Reassembler, bytes: &[u8], now: Duration) -> (Option<Vec<u8>>, Vec<u16>) {
    let mut lost = Vec::new();
    let note = |start: &IpPacket| lost.extend(Udp::parse(start).map(|udp| udp.destination_port));
    let whole = IpPacket::parse(bytes).and_then(|packet| into.add(&packet, 1, now, note));
    (whole.as_ref().and_then(checked), lost)
}

proptest! {
    #![proptest_config(Config { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_datagram_is_found_whatever_trails_it_and_not_once_cut_or_damaged(
        ipv6: bool, payload: Vec<u8>, trailer: Vec<u8>, place: prop::sample::Index, bit in 0..8u8,
    ) {
        let mut bytes = packet(ipv6, 1, 0, false, &datagram(ipv6, &payload));
        let padded = [&bytes[..], &trailer].concat();
        let found = IpPacket::parse(&padded).unwrap();
        let addresses = if ipv6 { SIX.map(address_bits) } else { FOUR.map(address_bits) };
        prop_assert_eq!([found.source, found.destination], addresses);
        prop_assert_eq!(Udp::parse(&found), Some(Udp { source_port: 7, destination_port: 9, payload: Some(&payload) }));
        prop_assert_eq!(checked(&found), Some(payload.clone()));
        prop_assert_eq!(IpPacket::parse(&bytes[..place.index(bytes.len())]).as_ref().and_then(checked), None);
        // No checksum covers the rest of an IPv6 header.
        let from = if ipv6 { 56 } else { 0 };
        let at = from + place.index(bytes.len() - from);
        bytes[at] ^= 1 << bit;
        prop_assert_eq!(IpPacket::parse(&bytes).as_ref().and_then(checked), None);
    }

    #[test]
    fn fragments_in_any_order_and_repeated_make_the_datagram_once(
        ipv6: bool, size in 2000..65_000usize, units in 60..200usize, order: [u8; 32],
    ) {
        let payload: Vec<u8> = (0..size).map(|at| (at % 251) as u8).collect();
        let whole = datagram(ipv6, &payload);
        let mut pieces: Vec<_> = whole.chunks(units * 8).enumerate().collect();
        let last = pieces.len() - 1;
        pieces.sort_by_key(|(number, _)| order[number % 32]);
        let mut reassembler = Reassembler::default();
        for (count, (number, data)) in pieces.into_iter().enumerate() {
            let bytes = packet(ipv6, 1, number * units * 8, number < last, data);
            for _ in 0..if count < last { 2 } else { 1 } {
                prop_assert_eq!(add(&mut reassembler, &bytes, START), ((count == last).then(|| payload.clone()), vec![]));
            }
        }
        prop_assert_eq!((reassembler.waiting(), reassembler.bytes()), (0, 0));
    }

    #[test]
    fn any_fragments_stay_within_the_bounds(
        pieces in prop::collection::vec((any::<bool>(), 0..400u16, 0..8192usize, any::<bool>(), 0..4usize), 0..600),
    ) {
        let mut reassembler = Reassembler::default();
        for (ipv6, id, unit, more, size) in pieces {
            add(&mut reassembler, &packet(ipv6, id, unit * 8, more, &vec![1; size * 4]), START);
            prop_assert!(reassembler.waiting() <= MAX_DATAGRAMS && reassembler.bytes() <= MAX_BYTES);
        }
    }
}

#[test]
fn a_datagram_is_given_up_for_age_for_room_and_for_an_overlap() {
    let whole = datagram(false, &[5; 24]);
    let head = |id| packet(false, id, 0, true, &whole[..16]);
    let tail = |id, from: usize| packet(false, id, from, false, &whole[from..]);
    let reassembler = &mut Reassembler::default();
    add(reassembler, &head(1), START);
    assert_eq!(add(reassembler, &tail(1, 16), MAX_AGE / 2), (Some(vec![5; 24]), vec![]));
    add(reassembler, &head(2), START);
    assert_eq!(add(reassembler, &tail(2, 8), START), (None, vec![9]));
    add(reassembler, &tail(3, 8), START);
    assert_eq!(add(reassembler, &head(3), START), (None, vec![9]));
    add(reassembler, &head(4), START);
    assert_eq!(add(reassembler, &tail(4, 16), MAX_AGE), (None, vec![9]));

    let reassembler = &mut Reassembler::default();
    let lost = (0..=MAX_DATAGRAMS as u16).flat_map(|id| add(reassembler, &head(id), START).1);
    assert_eq!(lost.count(), 1);
    assert!(add(reassembler, &tail(1, 16), START).0.is_some());
    assert!(add(reassembler, &tail(0, 16), START).0.is_none());
}

#[test]
fn only_ipv4_may_go_without_a_checksum() {
    for ipv6 in [false, true] {
        let mut bytes = datagram(ipv6, b"x");
        bytes[6..8].fill(0);
        let bytes = packet(ipv6, 1, 0, false, &bytes);
        assert_eq!(checked(&IpPacket::parse(&bytes).unwrap()).is_some(), !ipv6);
    }
}

#[test]
fn link_headers_and_vlan_tags_are_passed_over() {
    let headers: [(u16, Vec<u8>); 7] = [
        (1, [&[0; 12][..], &[8, 0]].concat()),
        (1, [&[0; 12][..], &[0x88, 0xa8, 0, 5, 0x81, 0, 0, 6, 0x86, 0xdd]].concat()),
        (113, [&[0; 14][..], &[8, 0]].concat()),
        (276, [&[8, 0][..], &[0; 18]].concat()),
        (0, vec![30, 0, 0, 0]),
        (108, vec![0, 0, 0, 2]),
        (101, vec![]),
    ];
    for (kind, header) in headers {
        assert!(link::is_known(kind));
        assert_eq!(link::ip_packet(kind, &[&header[..], b"ip"].concat()), Some(&b"ip"[..]));
        assert!((0..header.len()).all(|cut| link::ip_packet(kind, &header[..cut]).is_none()));
    }
    assert_eq!(link::ip_packet(1, &[&[0; 12][..], &[8, 6, 0]].concat()), None);
    assert!(!link::is_known(105));
}
