//! A connection's task on its I/O thread.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::flags;
use super::inline::{Read, Trigger};
use super::receiver::Receiver;
use crate::Result;
use crate::failpoint::Site;
use crate::reactor::{Context, Interest, Load, Readiness, Task, Watch};

/// Reads of one socket before the thread turns to the others.
const READ_BUDGET: usize = 8;

pub struct ReceiveTask {
    context: Context,
    receiver: Arc<Receiver>,
    watch: Watch,
    /// What the connection wants watched. A socket that is polled inline is not watched for reading.
    interest: Interest,
    /// `None` if the socket is never polled inline.
    trigger: Option<Trigger>,
    is_inline: bool,
    loss_interval: Duration,
    next_count: Option<Instant>,
}

impl ReceiveTask {
    pub fn new(
        context: Context,
        receiver: Arc<Receiver>,
        trigger: Option<Trigger>,
        loss_interval: Duration,
    ) -> Self {
        Self {
            watch: context.watch(Arc::clone(&receiver.socket), 0),
            context,
            receiver,
            interest: Interest::NONE,
            trigger,
            is_inline: false,
            loss_interval,
            next_count: None,
        }
    }

    pub fn interest(&self) -> Interest {
        self.interest
    }

    pub fn watch(&mut self, interest: Interest) -> Result<()> {
        if !interest.read && std::mem::take(&mut self.is_inline) {
            self.receiver.inline.end();
        }
        self.watch.set(Interest { read: interest.read && !self.is_inline, ..interest })?;
        self.interest = interest;
        Ok(())
    }

    fn watch_or_fail(&mut self, interest: Interest) {
        if let Err(error) = self.watch(interest) {
            self.receiver.signal.fail(error);
        }
    }

    fn read(&mut self) -> Load {
        let start = Instant::now();
        let Ok(load) = self.receiver.read(READ_BUDGET) else {
            // The connection has been told. The socket stays readable, and must not wake the thread.
            self.watch_or_fail(Interest::NONE);
            return Load::default();
        };
        let read = Read { start, end: Instant::now(), load };
        let next_count = *self.next_count.get_or_insert_with(|| {
            self.context.set_timer(Some(read.end + self.loss_interval));
            read.end + self.loss_interval
        });
        let policy = self.trigger.as_mut().and_then(|trigger| trigger.after(read));
        let Some(policy) = policy.filter(|_| Trigger::allows_buffer(self.receiver.kernel_buffer()))
        else {
            return load;
        };
        self.receiver.inline.begin(policy, self.context.clone(), next_count);
        self.is_inline = true;
        self.watch_or_fail(self.interest);
        // The consumer may have emptied the backlog already, and would not know.
        self.receiver.signal.raise(flags::READABLE);
        Load::default()
    }
}

impl Task for ReceiveTask {
    fn ready(&mut self, _key: u32, readiness: Readiness) -> Load {
        Site::Receiver.pass();
        // An error that cannot be fetched is reported until a read has met it.
        let must_read = readiness.readable | (readiness.error && !self.receiver.fetch_errors());
        if readiness.writable && self.interest.write {
            self.watch_or_fail(Interest { write: false, ..self.interest });
            self.receiver.signal.raise(flags::WRITABLE);
        }
        if must_read && self.watch.interest().read { self.read() } else { Load::default() }
    }

    fn timer(&mut self) {
        let now = Instant::now();
        if self.next_count.take_if(|at| *at <= now).is_some() {
            self.receiver.count();
        }
        if self.is_inline {
            let next_count = *self.next_count.get_or_insert(now + self.loss_interval);
            if self.receiver.inline.check(now, next_count) {
                return;
            }
            self.is_inline = false;
            self.watch_or_fail(self.interest);
        }
        self.context.set_timer(self.next_count);
    }
}

impl Drop for ReceiveTask {
    fn drop(&mut self) {
        if self.is_inline {
            self.receiver.inline.end();
        }
    }
}
