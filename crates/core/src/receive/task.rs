//! A connection's task on its I/O thread.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::flags;
use super::inline::{InlineSetup, Read, ThreadRole};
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
    /// What the connection wants watched. Whether the socket is watched for reading also depends on `role`.
    interest: Interest,
    /// `None` if the socket is never polled inline.
    setup: Option<InlineSetup>,
    role: ThreadRole,
    loss_interval: Duration,
    next_count: Option<Instant>,
}

impl ReceiveTask {
    pub fn new(
        context: Context,
        receiver: Arc<Receiver>,
        setup: Option<InlineSetup>,
        loss_interval: Duration,
    ) -> Self {
        Self {
            watch: context.watch(Arc::clone(&receiver.socket), 0),
            context,
            receiver,
            interest: Interest::NONE,
            setup,
            role: ThreadRole::Read,
            loss_interval,
            next_count: None,
        }
    }

    pub fn interest(&self) -> Interest {
        self.interest
    }

    pub fn watch(&mut self, interest: Interest) -> Result<()> {
        if !interest.read && std::mem::replace(&mut self.role, ThreadRole::Read) != ThreadRole::Read
        {
            self.receiver.inline.end();
        }
        self.watch.set(Interest {
            read: interest.read && self.role != ThreadRole::AwaitDeadline,
            ..interest
        })?;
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
        if self.next_count.is_none() {
            self.next_count = Some(read.end + self.loss_interval);
            self.context.set_timer(self.next_count);
        }
        let Some(setup) = &mut self.setup else { return load };
        let Receiver { inline, socket, signal, .. } = &*self.receiver;
        let begins = setup.after(read, || self.receiver.kernel_buffer()).is_some_and(|mode| {
            inline.begin(
                mode,
                (&setup.poller, socket, signal.id()),
                self.context.clone(),
                self.next_count,
            )
        });
        if !begins {
            return load;
        }
        self.set_role(ThreadRole::AwaitDeadline);
        // The consumer may have emptied the backlog already, and would not know.
        self.receiver.signal.raise(flags::READABLE);
        Load::default()
    }

    fn set_role(&mut self, role: ThreadRole) {
        self.role = role;
        self.watch_or_fail(self.interest);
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
        if must_read && self.role == ThreadRole::AwaitDatagram {
            self.next_count.get_or_insert(Instant::now() + self.loss_interval);
            self.set_role(self.receiver.inline.start_deadline(self.next_count));
        }
        if must_read && self.watch.interest().read { self.read() } else { Load::default() }
    }

    fn timer(&mut self) {
        let now = Instant::now();
        if self.next_count.take_if(|at| *at <= now).is_some() {
            self.receiver.count();
        }
        if self.role == ThreadRole::AwaitDeadline && self.next_count.is_none() {
            // There has been traffic since the counters were last looked at.
            self.next_count = Some(now + self.loss_interval);
        }
        if self.role != ThreadRole::Read {
            self.set_role(self.receiver.inline.check(self.next_count, || self.receiver.is_idle()));
        }
        if self.role == ThreadRole::Read {
            self.context.set_timer(self.next_count);
        }
    }
}

impl Drop for ReceiveTask {
    fn drop(&mut self) {
        if self.role != ThreadRole::Read {
            self.receiver.inline.end();
        }
    }
}
