use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::sys::netlink::HEADER;

fn attribute(kind: u16, value: &[u8]) -> Vec<u8> {
    let mut bytes = [&(4 + value.len() as u16).to_ne_bytes(), &kind.to_ne_bytes(), value].concat();
    bytes.resize(bytes.len().next_multiple_of(4), 0);
    bytes
}

fn interface_message(kind: u16, family: u8, attributes: &[Vec<u8>]) -> Vec<u8> {
    let numbers = [7u32, 0x1043, 0].map(u32::to_ne_bytes);
    frame(kind, 0, &[&[family, 0, 0, 0], numbers.as_flattened(), &attributes.concat()].concat())
}

fn named() -> [Vec<u8>; 2] {
    [attribute(IFLA_IFNAME, b"eth0\0"), attribute(IFLA_MTU, &1400u32.to_ne_bytes())]
}

/// An interface, its address with a peer, and the end of an interrupted dump.
fn sample() -> Vec<u8> {
    let address = [
        vec![AF_INET, 32, 0, 0],
        7u32.to_ne_bytes().to_vec(),
        attribute(IFA_ADDRESS, &[10, 0, 0, 2]),
        attribute(IFA_LOCAL, &[10, 0, 0, 1]),
        attribute(IFA_LABEL, b"eth0:1\0"),
    ];
    let end = frame(NLMSG_DONE, NLM_F_DUMP_INTR, &[0; 4]);
    [
        interface_message(RTM_NEWLINK, AF_UNSPEC, &named()),
        frame(RTM_NEWADDR, 0, &address.concat()),
        end,
    ]
    .concat()
}

fn all(datagram: &[u8]) -> Vec<Message> {
    parse(datagram).collect()
}

#[test]
fn reads_interfaces_addresses_and_the_end() {
    let flags = Flags { enabled: true, running: true, multicast: true, ..Flags::default() };
    let interface =
        Interface { index: 7, name: "eth0".into(), flags, mtu: 1400, ..Interface::default() };
    let (ip, peer) = ([10, 0, 0, 1].into(), Some([10, 0, 0, 2].into()));
    let address = Address { ip, prefix: 32, peer, broadcast: None, alias: Some("eth0:1".into()) };
    let events = [Event::Interface(interface), Event::Address(7, address)].map(Message::Event);
    let expected: Vec<_> =
        events.into_iter().chain([Message::Interrupted, Message::End(0)]).collect();
    assert_eq!(all(&sample()), expected);
    assert_eq!(all(&frame(NLMSG_ERROR, 0, &(-19i32).to_ne_bytes())), [Message::End(19)]);
}

#[test]
fn bridge_ports_and_wireless_scans_are_not_interfaces() {
    const AF_BRIDGE: u8 = 7;
    assert_eq!(
        all(&interface_message(RTM_DELLINK, AF_UNSPEC, &named())),
        [Message::Event(Event::InterfaceGone(7))]
    );
    assert_eq!(all(&interface_message(RTM_DELLINK, AF_BRIDGE, &named())), []);
    assert_eq!(all(&interface_message(RTM_NEWLINK, AF_UNSPEC, &named()[..1])), []);
}

#[test]
fn a_datagram_cut_short_gives_only_its_whole_messages() {
    let whole = sample();
    for length in 0..whole.len() {
        assert!(all(&whole).starts_with(&all(&whole[..length])), "cut at {length}");
    }
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(3549), failure_persistence: None, ..Config::with_cases(2000) })]

    #[test]
    fn damage_never_panics_or_loops(damage in vec((0..sample().len(), any::<u8>()), 1..6)) {
        let mut datagram = sample();
        for (place, byte) in damage {
            datagram[place] = byte;
        }
        prop_assert!(parse(&datagram).take(1000).count() <= 2 * datagram.len() / HEADER);
    }
}
