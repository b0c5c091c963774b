//! Linux's answers about queueing disciplines, interfaces, rules and routes.
#![no_main]

use inetcast_core::fuzzing::shaping;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if shaping::token_bucket(bytes).is_some() {
        assert!(bytes.windows(4).any(|window| window == b"tbf\0"));
    }
    if let Some(interface) = shaping::interface(bytes) {
        assert_ne!(interface.beneath, shaping::Beneath::Parent(interface.index));
    }
    if let Some(interfaces) = shaping::route_interfaces(bytes) {
        assert!((1..=bytes.len() / 8).contains(&interfaces.len()));
    }
    shaping::rule_needs_mark(bytes);
    shaping::is_local(bytes);
});
