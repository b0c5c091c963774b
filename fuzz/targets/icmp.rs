//! ICMP packets, which any host on the path can forge.
#![no_main]

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use inetcast_core::probe::icmp::{Kind, parse};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for sender in [IpAddr::from(Ipv4Addr::LOCALHOST), Ipv6Addr::LOCALHOST.into()] {
        let Some(answer) = parse(bytes, sender) else { continue };
        assert_eq!(answer.responder, Some(sender));
        assert_eq!(answer.target.is_ipv6(), sender.is_ipv6());
        // Only the host itself can say that it is there, and only with a token.
        assert!(answer.kind != Kind::Reply || (answer.target == sender && answer.token.is_some()));
    }
});
