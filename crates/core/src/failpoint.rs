//! Panics on demand, so that tests can follow one from each thread to JavaScript.
//!
//! A site costs one plain load for each wake-up or call, and nothing for each datagram.

use std::sync::atomic::{AtomicU8, Ordering};

/// Where a panic can be made to happen.
#[derive(Clone, Copy, Debug)]
pub enum Site {
    /// A call from JavaScript.
    Call = 1,
    /// An I/O thread's own loop, outside any task.
    Loop,
    Receiver,
    Prober,
    Resolver,
    Watcher,
}

static ARMED: AtomicU8 = AtomicU8::new(0);

/// From now on every thread of the process panics at `site`, or with `None` nowhere.
pub fn arm(site: Option<Site>) {
    ARMED.store(site.map_or(0, |site| site as u8), Ordering::Relaxed);
}

impl Site {
    #[inline]
    pub fn pass(self) {
        assert!(ARMED.load(Ordering::Relaxed) != self as u8, "tripped on purpose");
    }
}
