//! Linux's listings of interfaces and addresses, and its notices of changes.
#![no_main]

use inetcast_core::interfaces::{netlink, procfs};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // A header has 16 bytes, and yields a message and a warning at most.
    assert!(netlink::parse(bytes).count() <= bytes.len() / 8);
    std::hint::black_box((procfs::names(bytes).count(), procfs::ipv6_addresses(bytes).count()));
});
