//! What macOS says of its interfaces.
#![no_main]

use inetcast_core::interfaces::darwin;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    assert!(darwin::route_events(bytes).len() <= bytes.len());
    assert!(darwin::kernel_events(bytes).len() <= bytes.len());
    darwin::link_address(bytes);
});
