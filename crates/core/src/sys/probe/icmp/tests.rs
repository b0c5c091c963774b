use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

#[derive(Clone, Debug)]
struct Exchange {
    target: IpAddr,
    router: IpAddr,
    identifier: u16,
    sequence: u16,
    token: Token,
    /// The words of options in each IPv4 header.
    options: u8,
    /// The socket delivers the outer IPv4 header.
    raw: bool,
}

fn exchange() -> impl Strategy<Value = Exchange> {
    let addresses = prop_oneof![
        any::<[[u8; 4]; 2]>().prop_map(|pair| pair.map(IpAddr::from)),
        any::<[[u8; 16]; 2]>().prop_map(|pair| pair.map(IpAddr::from)),
    ];
    (addresses, any::<(u16, u16, Token, bool)>(), 0..=10u8).prop_map(
        |([target, router], (identifier, sequence, token, raw), options)| Exchange {
            target,
            router,
            identifier,
            sequence,
            token,
            options,
            raw,
        },
    )
}

impl Exchange {
    fn ipv6(&self) -> bool {
        self.target.is_ipv6()
    }

    fn request(&self) -> Vec<u8> {
        request(self.ipv6(), self.identifier, self.sequence, &self.token).to_vec()
    }

    fn ip_header(&self) -> Vec<u8> {
        match self.target {
            IpAddr::V4(target) => {
                let start = [0x45 + self.options, 0, 0, 0, 0, 0, 0, 0, 64, 1, 0, 0, 10, 0, 0, 1];
                [&start[..], &target.octets(), &vec![1; usize::from(self.options) * 4]].concat()
            }
            IpAddr::V6(target) => {
                [&[0x60, 0, 0, 0, 0, 24, 58, 64][..], &[7; 16], &target.octets()].concat()
            }
        }
    }

    fn delivered(&self, message: Vec<u8>) -> Vec<u8> {
        if self.raw && !self.ipv6() { [self.ip_header(), message].concat() } else { message }
    }

    fn reply(&self) -> Vec<u8> {
        let mut message = self.request();
        message[..4].copy_from_slice(&[if self.ipv6() { 129 } else { 0 }, 0, 0, 0]);
        let sum = checksum(&message);
        message[2..4].copy_from_slice(&sum.to_be_bytes());
        self.delivered(message)
    }

    fn error(&self, kind: u8, code: u8, quoted: &[u8]) -> Vec<u8> {
        self.delivered([&[kind, code, 0, 0, 0, 0, 0, 0][..], &self.ip_header(), quoted].concat())
    }

    fn expired(&self, quoted: &[u8]) -> Vec<u8> {
        self.error(if self.ipv6() { 3 } else { 11 }, 0, quoted)
    }

    fn answer(&self, kind: Kind, responder: IpAddr) -> Answer {
        let Self { target, identifier, sequence, token, .. } = *self;
        Answer {
            kind,
            target,
            responder: Some(responder),
            identifier,
            sequence,
            token: Some(token),
        }
    }
}

#[test]
fn the_checksum_folds_its_carries() {
    assert_eq!(checksum(&[0x00, 0x01, 0xf2, 0x03, 0xf4, 0xf5, 0xf6, 0xf7]), !0xddf2);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(792),
        failure_persistence: None,
        cases: 1024,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_reply_is_read_back_and_a_request_is_not(e in exchange()) {
        prop_assert_eq!(parse(&e.reply(), e.target), Some(e.answer(Kind::Reply, e.target)));
        prop_assert_eq!(parse(&e.delivered(e.request()), e.target), None);
    }

    #[test]
    fn a_reply_of_another_length_is_ignored(e in exchange(), length in 0..128usize) {
        let mut packet = e.reply();
        prop_assume!(length != packet.len());
        packet.resize(length, 0);
        prop_assert_eq!(parse(&packet, e.target), None);
    }

    #[test]
    fn a_damaged_reply_is_not_the_reply(e in exchange(), at in 0..REQUEST_SIZE, bit in 0..8u8) {
        // The kernel checks the checksum of ICMPv6.
        prop_assume!(!(e.ipv6() && (2..4).contains(&at)));
        let mut packet = e.reply();
        let start = packet.len() - REQUEST_SIZE;
        packet[start + at] ^= 1 << bit;
        let parsed = parse(&packet, e.target);
        prop_assert_ne!(parsed, Some(e.answer(Kind::Reply, e.target)));
        prop_assert!(e.ipv6() || parsed.is_none());
    }

    #[test]
    fn an_error_needs_the_quoted_header_and_no_more(e in exchange(), length in 0..=REQUEST_SIZE) {
        let token = (length == REQUEST_SIZE).then_some(e.token);
        let expected = Answer { token, ..e.answer(Kind::TtlExceeded, e.router) };
        let parsed = parse(&e.expired(&e.request()[..length]), e.router);
        prop_assert_eq!(parsed, (length >= 8).then_some(expected));
    }

    #[test]
    fn only_errors_that_end_a_request_count(e in exchange(), kind in 0..16u8, code in 0..6u8) {
        let expected = match (e.ipv6(), kind, code) {
            (false, 11, 0) | (true, 3, 0) => Some(Kind::TtlExceeded),
            (false, 3, 4) => None,
            (false, 3, _) | (true, 1, _) => Some(Kind::Unreachable),
            _ => None,
        };
        let parsed = parse(&e.error(kind, code, &e.request()), e.router);
        prop_assert_eq!(parsed, expected.map(|kind| e.answer(kind, e.router)));
    }

    #[test]
    fn an_error_about_other_traffic_is_ignored(e in exchange(), change in 1..=255u8) {
        let mut other_message = e.request();
        other_message[0] ^= change;
        prop_assert_eq!(parse(&e.expired(&other_message), e.router), None);
        let mut other_protocol = e.expired(&e.request());
        let header = other_protocol.len() - REQUEST_SIZE - e.ip_header().len();
        other_protocol[header + if e.ipv6() { 6 } else { 9 }] ^= change;
        prop_assert_eq!(parse(&other_protocol, e.router), None);
    }

    #[test]
    fn no_bytes_make_it_panic_or_invent_a_token(
        e in exchange(),
        edits in vec(any::<(usize, u8)>(), 0..12),
        noise in vec(any::<u8>(), 0..160),
        length in 0..200usize,
    ) {
        let mut edited = e.expired(&e.request());
        for (at, byte) in edits {
            let at = at % edited.len();
            edited[at] = byte;
        }
        edited.truncate(length);
        for packet in [edited, noise] {
            if let Some(Answer { token: Some(token), .. }) = parse(&packet, e.router) {
                prop_assert!(packet.windows(token.len()).any(|window| window == token));
            }
        }
    }
}
