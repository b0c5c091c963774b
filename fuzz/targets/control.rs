//! The control messages that come with a datagram.
#![no_main]

use inetcast_core::fuzzing::{Arrival, read_control};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut arrival = Arrival::default();
    read_control(bytes, &mut arrival);
    // The sender comes from the socket address, which no message may overrule.
    assert_eq!((arrival.source, arrival.port), (0, 0));
});
