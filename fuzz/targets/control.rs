//! The control messages that come with a datagram.
#![no_main]

use inetcast_core::fuzzing::{RecvMeta, read_control};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut meta = RecvMeta::default();
    read_control(bytes, &mut meta);
    // The sender comes from the socket address, which no message may overrule.
    assert_eq!((meta.source, meta.port), (0, 0));
});
