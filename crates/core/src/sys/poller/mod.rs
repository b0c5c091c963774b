//! Level-triggered readiness for many sockets.
//!
//! Linux calls epoll directly, because the `polling` crate spends several system calls on each
//! wait there.

use std::time::Duration;

#[cfg(target_os = "linux")]
mod chosen;
mod edge;
#[cfg(target_os = "linux")]
mod linux;
mod portable;

#[cfg(target_os = "linux")]
pub use chosen::{Events, Poller};
pub use edge::EdgePoller;
#[cfg(not(target_os = "linux"))]
pub use portable::{Events, Poller};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Interest {
    pub read: bool,
    pub write: bool,
}

impl Interest {
    pub const NONE: Self = Self { read: false, write: false };
    pub const READ: Self = Self { read: true, write: false };
    pub const WRITE: Self = Self { read: false, write: true };
}

#[derive(Clone, Copy, Debug)]
pub struct Readiness {
    pub readable: bool,
    pub writable: bool,
    /// An error waits on the socket. Reported whatever the interest, until it is fetched.
    pub error: bool,
}

/// A timeout as `poll` and its kin take it: rounded up, so that a wait never ends early.
pub(super) fn whole_millis(timeout: Duration) -> i32 {
    timeout.as_nanos().div_ceil(1_000_000).try_into().unwrap_or(i32::MAX)
}
