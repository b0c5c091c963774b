//! From a socket to the pages that JavaScript reads.
//!
//! ```text
//! I/O thread:     task -> receiver -> demux (filter) -> backlog -> Receiver::read_batch -> page
//! inline polling: Receiver::read_batch -> demux (filter) -> page
//! ```

mod backlog;
mod buffer_pool;
mod chunk;
mod demux;
mod filter;
mod inline;
mod network_errors;
mod receiver;
mod task;

use std::time::Duration;

pub use self::backlog::Backlog;
pub use self::inline::{InlinePoller, InlineSetup, Next, Trigger};
pub use self::receiver::{Overflow, ReceiveStats, Receiver};
pub use self::task::ReceiveTask;

/// The flags that a connection raises on its signal.
pub mod flags {
    /// The backlog was empty and is no longer, or inline polling has begun.
    pub const READABLE: u32 = 1;
    /// The answer to `Connection::want_writable`.
    pub const WRITABLE: u32 = 2;
    /// A drop counter has grown.
    pub const LOSS: u32 = 4;
    /// `Connection::take_error` has something.
    pub const ERROR: u32 = 8;
}

#[derive(Clone)]
pub struct ReceiveConfig {
    /// Whether to admit datagrams that are not multicast.
    pub unicast: bool,
    pub offload: bool,
    pub buffer_size: u32,
    pub max_backlog_bytes: usize,
    pub max_batch_delay: Duration,
    /// How long after traffic the drop counters are looked at. An idle socket has no timer.
    pub loss_interval: Duration,
}
