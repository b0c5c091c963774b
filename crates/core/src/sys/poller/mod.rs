//! Level-triggered readiness for many sockets.
//!
//! Linux calls epoll directly, because the `polling` crate spends several system calls on each
//! wait there.

#[cfg(target_os = "linux")]
mod chosen;
#[cfg(target_os = "linux")]
mod linux;
mod portable;

#[cfg(target_os = "linux")]
pub use chosen::{Events, Poller};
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
    pub const BOTH: Self = Self { read: true, write: true };
}

#[derive(Clone, Copy, Debug)]
pub struct Readiness {
    pub readable: bool,
    pub writable: bool,
    /// An error waits on the socket. Reported whatever the interest, until it is fetched.
    pub error: bool,
}
