//! Linux's listing of queueing disciplines.
#![no_main]

use inetcast_core::fuzzing::names_discipline;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if names_discipline(bytes, b"tbf\0") == Some(true) {
        assert!(bytes.windows(4).any(|window| window == b"tbf\0"));
    }
});
