//! Linux's listings of links and addresses, and its word of changes.
#![no_main]

use inetcast_core::interfaces::netlink;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // A header has 16 bytes, and yields a message and a warning at most.
    assert!(netlink::parse(bytes).count() <= bytes.len() / 8);
});
