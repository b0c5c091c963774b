//! Reads control messages, as plain bytes.

use std::mem::offset_of;

use libc::{c_int, in_pktinfo, in6_pktinfo};

use super::os;
use crate::sys::bytes::field;
use crate::sys::udp::layout::{HEADER, messages};
use crate::sys::udp::{RecvMeta, address_bits};

const _: () = assert!(HEADER == size_of::<libc::cmsghdr>());
const _: () = assert!(cfg!(target_endian = "little") && size_of::<libc::timeval>() == 16);

/// A `timeval` or `timespec` in nanoseconds, given how many of them its fraction counts.
#[inline]
pub fn time(data: &[u8], unit: u64) -> Option<u64> {
    let seconds = u64::from_ne_bytes(field(data, 0)?);
    let fraction = u64::from(u32::from_ne_bytes(field(data, 8)?));
    Some(seconds.wrapping_mul(1_000_000_000).wrapping_add(fraction * unit))
}

/// Adds to `meta` what the messages say. Whatever is unknown or cut short is passed over.
#[inline]
pub fn read(bytes: &[u8], meta: &mut RecvMeta) {
    for (kind, data) in messages(bytes) {
        read_one(kind, data, meta);
    }
}

#[inline]
fn read_one(kind: (c_int, c_int), data: &[u8], meta: &mut RecvMeta) -> Option<()> {
    match kind {
        (libc::IPPROTO_IP, libc::IP_PKTINFO) => {
            meta.destination = address_bits(field::<4>(data, offset_of!(in_pktinfo, ipi_addr))?);
            meta.interface = u32::from_ne_bytes(field(data, offset_of!(in_pktinfo, ipi_ifindex))?);
        }
        (libc::IPPROTO_IPV6, libc::IPV6_PKTINFO) => {
            meta.destination = address_bits(field::<16>(data, offset_of!(in6_pktinfo, ipi6_addr))?);
            meta.interface =
                u32::from_ne_bytes(field(data, offset_of!(in6_pktinfo, ipi6_ifindex))?);
        }
        (libc::SOL_SOCKET, libc::SCM_TIMESTAMP) => meta.timestamp = time(data, 1000)?,
        _ => os::read_control(kind, data, meta)?,
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::os::CONTROL_WORD;
    use super::*;

    fn message(level: c_int, kind: c_int, data: &[u8]) -> Vec<u8> {
        let mut bytes = (HEADER + data.len()).to_ne_bytes()[..CONTROL_WORD].to_vec();
        bytes.extend([level.to_ne_bytes(), kind.to_ne_bytes()].as_flattened());
        bytes.extend(data);
        bytes.resize(bytes.len().next_multiple_of(CONTROL_WORD), 0);
        bytes
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn finds_packet_info_among_other_messages_and_ignores_a_cut_one(
            other in prop::collection::vec(any::<u8>(), 0..40),
            destination: u128,
            interface: u32,
            cut in 0..HEADER + 20,
        ) {
            let info = [&destination.to_le_bytes()[..], &interface.to_ne_bytes()].concat();
            let info = message(libc::IPPROTO_IPV6, libc::IPV6_PKTINFO, &info);
            let before = message(9999, 1, &other);
            let mut meta = RecvMeta::default();
            read(&[&before, &info[..cut]].concat(), &mut meta);
            prop_assert_eq!(meta, RecvMeta::default());
            read(&[before, info].concat(), &mut meta);
            prop_assert_eq!(meta, RecvMeta { destination, interface, ..RecvMeta::default() });
        }
    }
}
