//! The classic BPF program that keeps other traffic out of a ring.

use libc::{
    BPF_ABS, BPF_B, BPF_H, BPF_IND, BPF_JA, BPF_JEQ, BPF_JGE, BPF_JGT, BPF_JMP, BPF_JSET, BPF_LD,
    BPF_LDX, BPF_MSH, BPF_RET, BPF_W,
};

use super::Wanted;

/// The most ranges in each of the three lists. Two such programs fit in the 20 KiB that
/// `net.core.optmem_max` usually allows a socket, as they must while one replaces the other.
pub const MAX_RANGES: usize = 48;

const ETHERNET_HEADER: u32 = 14;
const UDP: u32 = libc::IPPROTO_UDP as u32;
/// Hop-by-hop options, routing, fragment and destination options.
const IPV6_EXTENSIONS: [u32; 4] = [0, 43, 44, 60];

/// The fields of a `sock_filter`: an operation, how far to jump if true and if false, and an operand.
pub type Instruction = (u32, u8, u8, u32);

const ACCEPT: Instruction = (BPF_RET, 0, 0, u32::MAX);
pub const REJECT: Instruction = (BPF_RET, 0, 0, 0);

fn load(size: u32, at: u32) -> Instruction {
    (BPF_LD | size | BPF_ABS, 0, 0, at)
}

fn load_metadata(which: i32) -> Instruction {
    load(BPF_W, (libc::SKF_AD_OFF + which) as u32)
}

fn when(test: u32, value: u32, then: Instruction) -> [Instruction; 2] {
    [(BPF_JMP | test, 0, 1, value), then]
}

fn unless(test: u32, value: u32, then: Instruction) -> [Instruction; 2] {
    [(BPF_JMP | test, 1, 0, value), then]
}

fn skip(instructions: usize) -> Instruction {
    (BPF_JMP | BPF_JA, 0, 0, instructions as u32)
}

/// `hardware` is the interface's `ARPHRD_` type.
pub fn program(wanted: &Wanted, hardware: u16, max_ranges: usize) -> Vec<Instruction> {
    let ip = match hardware {
        libc::ARPHRD_ETHER | libc::ARPHRD_LOOPBACK => ETHERNET_HEADER,
        // This finds the IP header behind any link header, but more slowly.
        _ => libc::SKF_NET_OFF as u32,
    };
    let among = |values: &[u32]| reject_outside(&ranges(values, max_ranges));

    // Only a first fragment has a port, and only a whole datagram leaves the reassembler promptly.
    let mut six = vec![load(BPF_B, ip + 24)];
    six.extend(unless(BPF_JEQ, 0xff, REJECT));
    six.push(load(BPF_W, ip + 36));
    six.extend(among(&wanted.ipv6_groups));
    six.push(load(BPF_B, ip + 6));
    six.extend(IPV6_EXTENSIONS.into_iter().flat_map(|header| when(BPF_JEQ, header, ACCEPT)));
    six.extend(unless(BPF_JEQ, UDP, REJECT));
    six.push(load(BPF_H, ip + 42));

    let mut four = vec![load(BPF_W, ip + 16)];
    four.extend(among(&wanted.ipv4_groups));
    four.push(load(BPF_B, ip + 9));
    four.extend(unless(BPF_JEQ, UDP, REJECT));
    four.push(load(BPF_H, ip + 6));
    four.extend(when(BPF_JSET, 0x3fff, ACCEPT));
    four.extend([(BPF_LDX | BPF_B | BPF_MSH, 0, 0, ip), (BPF_LD | BPF_H | BPF_IND, 0, 0, ip + 2)]);
    four.push(skip(six.len()));

    let mut all = vec![load_metadata(libc::SKF_AD_PKTTYPE)];
    all.extend(when(BPF_JEQ, libc::PACKET_OTHERHOST.into(), REJECT));
    if hardware == libc::ARPHRD_LOOPBACK {
        // Each frame comes back in.
        all.extend(when(BPF_JEQ, libc::PACKET_OUTGOING.into(), REJECT));
    }
    // A tagged frame belongs to the VLAN's own interface, unless the tag has only a priority.
    all.extend([load_metadata(libc::SKF_AD_VLAN_TAG_PRESENT), (BPF_JMP | BPF_JEQ, 3, 0, 0)]);
    all.push(load_metadata(libc::SKF_AD_VLAN_TAG));
    all.extend(when(BPF_JSET, 0xfff, REJECT));
    all.push(load_metadata(libc::SKF_AD_PROTOCOL));
    all.extend(when(BPF_JEQ, libc::ETH_P_IPV6 as u32, skip(2 + four.len())));
    all.extend(unless(BPF_JEQ, libc::ETH_P_IP as u32, REJECT));
    [all, four, six, among(&wanted.ports), vec![ACCEPT]].concat()
}

/// Goes on to the next instruction if the accumulator is in one of the sorted `ranges`.
fn reject_outside(ranges: &[(u32, u32)]) -> Vec<Instruction> {
    let tests = ranges.iter().enumerate().flat_map(|(index, &(low, high))| {
        let later = 2 * (ranges.len() - 1 - index) as u8;
        [(BPF_JMP | BPF_JGE, 0, later + 1, low), (BPF_JMP | BPF_JGT, 0, later + 1, high)]
    });
    tests.chain([REJECT]).collect()
}

/// Covers the sorted `values` with at most `most` ranges, which leave out the widest gaps.
fn ranges(values: &[u32], most: usize) -> Vec<(u32, u32)> {
    let (Some(&first), Some(&last)) = (values.first(), values.last()) else { return Vec::new() };
    let mut gaps: Vec<_> = values.windows(2).filter(|pair| pair[1] - pair[0] > 1).collect();
    if gaps.len() >= most {
        gaps.select_nth_unstable_by_key(most - 1, |pair| (!(pair[1] - pair[0]), pair[0]));
        gaps.truncate(most - 1);
        gaps.sort_unstable();
    }
    let lows = [first].into_iter().chain(gaps.iter().map(|pair| pair[1]));
    lows.zip(gaps.iter().map(|pair| pair[0]).chain([last])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_are_exact_while_they_are_few_and_then_close_the_narrowest_gaps() {
        let values = [1, 2, 2, 3, 10, 12, 500, u32::MAX];
        let top = (u32::MAX, u32::MAX);
        assert_eq!(ranges(&values, 5), [(1, 3), (10, 10), (12, 12), (500, 500), top]);
        assert_eq!(ranges(&values, 4), [(1, 3), (10, 12), (500, 500), top]);
        assert_eq!(ranges(&values, 1), [(1, u32::MAX)]);
        assert_eq!(ranges(&[], 1), []);
    }
}
