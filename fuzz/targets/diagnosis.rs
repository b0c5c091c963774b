//! The kernel's answers about one interface and one route.
#![no_main]

use inetcast_core::fuzzing::{read_interface, read_reply, read_route};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    std::hint::black_box((read_reply(bytes), read_interface(bytes), read_route(bytes)));
});
