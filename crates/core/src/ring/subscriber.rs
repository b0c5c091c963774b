//! A connection as the rings see it: a backlog, two counters and someone to wake.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use parking_lot::MutexGuard;

use crate::Result;
use crate::error::During;
use crate::mailbox::Failure;
use crate::receive::{Backlog, ReceiveStats, Receiver, flags};
use crate::sys::ring::Wakeup;

pub struct Subscriber {
    receiver: Arc<Receiver>,
    drops: AtomicU64,
    filtered: AtomicU64,
    /// JavaScript is to hear of datagrams, as it is while the connection is on an I/O thread.
    attached: AtomicBool,
    /// A blocking read is waiting.
    waiting: AtomicBool,
    wakeup: OnceLock<Wakeup>,
}

impl Subscriber {
    pub fn new(receiver: Arc<Receiver>) -> Self {
        Self {
            receiver,
            drops: AtomicU64::new(0),
            filtered: AtomicU64::new(0),
            attached: AtomicBool::new(false),
            waiting: AtomicBool::new(false),
            wakeup: OnceLock::new(),
        }
    }

    pub fn set_attached(&self, attached: bool) {
        self.attached.store(attached, Ordering::SeqCst);
        if attached && !self.backlog().is_empty() {
            self.receiver.signal.raise(flags::READABLE);
        }
    }

    /// Blocks until the backlog or the connection's socket has something. May return early.
    pub fn wait(&self, timeout: Duration) -> Result<()> {
        let wakeup = match self.wakeup.get() {
            Some(wakeup) => wakeup,
            None => Wakeup::new().map(|new| self.wakeup.get_or_init(|| new)).during("eventfd")?,
        };
        self.waiting.store(true, Ordering::SeqCst);
        let is_empty = self.backlog().is_empty();
        let result = if is_empty { wakeup.wait(&self.receiver.socket, timeout) } else { Ok(()) };
        self.waiting.store(false, Ordering::SeqCst);
        result.during("poll")
    }

    /// Adds the rings' counts to those of the connection's socket.
    pub fn add_to(&self, stats: &mut ReceiveStats) {
        stats.ring_drops = self.drops.load(Ordering::Relaxed);
        stats.kernel_drops = Some(stats.kernel_drops.unwrap_or(0) + stats.ring_drops);
        stats.filtered += self.filtered.load(Ordering::Relaxed);
    }

    pub(super) fn backlog(&self) -> MutexGuard<'_, Backlog> {
        self.receiver.backlog.lock()
    }

    pub(super) fn count_drops(&self, count: u64) {
        self.drops.fetch_add(count, Ordering::Relaxed);
        self.receiver.signal.raise(flags::LOSS);
    }

    pub(super) fn count_filtered(&self, count: u64) {
        self.filtered.fetch_add(count, Ordering::Relaxed);
    }

    /// JavaScript hears of the flags after `flush`.
    pub(super) fn raise(&self, mut raised: u32) {
        if raised & flags::READABLE != 0 && self.waiting.load(Ordering::SeqCst) {
            self.wakeup.get().inspect(|wakeup| wakeup.wake());
        }
        if !self.attached.load(Ordering::SeqCst) {
            raised &= !flags::READABLE;
        }
        self.receiver.signal.raise_unflushed(raised);
    }

    pub(super) fn flush(&self) {
        self.receiver.signal.flush();
    }

    pub(super) fn fail(&self, failure: Failure) {
        self.receiver.signal.fail(failure);
    }
}
