//! One I/O thread: its table of tasks and its loop.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use foldhash::HashMap;
use parking_lot::Mutex;

use super::pacer::Pacer;
use super::{Load, Task};
use crate::Result;
use crate::error::During;
use crate::failpoint::Site;
use crate::mailbox::{Failure, Signal, catch};
use crate::sys;
use crate::sys::poller::{Events, Poller};

pub(super) struct IoThread {
    pub shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

impl IoThread {
    pub fn start() -> Result<Self> {
        let poller = Poller::new().during("poll")?;
        let shared = Arc::new(Shared { poller, table: Mutex::default() });
        let inner = Arc::clone(&shared);
        let builder = thread::Builder::new().name("inetcast-io".into());
        let thread = builder.spawn(move || inner.run()).during("pthread_create")?;
        Ok(Self { shared, thread: Some(thread) })
    }

    /// Ends the current or the next pause.
    pub fn end_pause(&self) {
        self.thread.iter().for_each(|thread| thread.thread().unpark());
    }
}

impl Drop for IoThread {
    fn drop(&mut self) {
        let mut table = self.shared.table.lock();
        table.stopped = true;
        self.shared.poller.set_deadline(Some(Instant::now()), true);
        drop(table);
        self.end_pause();
        if let Some(thread) = self.thread.take() {
            // Any panic has been reported through the tasks' signals.
            let _ = thread.join();
        }
    }
}

/// A task of any type, or the place where it was.
pub(super) trait Slot: Send + Sync {
    fn run(&self, signal: &Signal, work: &mut dyn FnMut(&mut dyn Task));
}

impl<T: Task> Slot for Mutex<Option<T>> {
    fn run(&self, signal: &Signal, work: &mut dyn FnMut(&mut dyn Task)) {
        let mut place = self.lock();
        signal.guard(|| {
            // Out of its place while it runs, so that a panic drops it.
            if let Some(mut task) = place.take() {
                work(&mut task);
                *place = Some(task);
            }
        });
    }
}

pub(super) struct Entry {
    pub task: Arc<dyn Slot>,
    pub signal: Signal,
    pub max_delay: Duration,
}

pub(super) struct Shared {
    pub poller: Poller,
    table: Mutex<Table>,
}

#[derive(Default)]
struct Table {
    tasks: HashMap<u32, (Arc<Entry>, Option<Instant>)>,
    timers: BTreeSet<(Instant, u32)>,
    max_delay: BTreeSet<(Duration, u32)>,
    last_id: u32,
    /// The thread has set its deadline, so whoever changes a timer must move that.
    polling: bool,
    stopped: bool,
    failure: Option<Failure>,
}

impl Table {
    fn first_timer(&self) -> Option<Instant> {
        self.timers.first().map(|&(at, _)| at)
    }
}

impl Shared {
    pub fn add(&self, entry: Entry) -> u32 {
        let mut table = self.table.lock();
        if let Some(reason) = &table.failure {
            entry.signal.fail(reason.clone());
        }
        let mut id = table.last_id;
        loop {
            // The all-ones token is the poller's own.
            id = (id + 1) % u32::MAX;
            if !table.tasks.contains_key(&id) {
                break;
            }
        }
        table.last_id = id;
        table.max_delay.insert((entry.max_delay, id));
        table.tasks.insert(id, (Arc::new(entry), None));
        id
    }

    pub fn remove(&self, id: u32) {
        self.set_timer(id, None);
        let mut table = self.table.lock();
        if let Some((entry, _)) = table.tasks.remove(&id) {
            table.max_delay.remove(&(entry.max_delay, id));
        }
    }

    pub fn set_timer(&self, id: u32, deadline: Option<Instant>) {
        let mut table = self.table.lock();
        let Some((_, timer)) = table.tasks.get_mut(&id) else { return };
        if let Some(old) = std::mem::replace(timer, deadline) {
            table.timers.remove(&(old, id));
        }
        if let Some(new) = deadline {
            table.timers.insert((new, id));
        }
        if table.polling && !table.stopped {
            self.poller.set_deadline(table.first_timer(), true);
        }
    }

    /// Whether the thread has broken down. It then serves no task, old or new.
    pub fn has_failed(&self) -> bool {
        self.table.lock().failure.is_some()
    }

    fn run(&self) {
        let reason = match catch(|| self.serve()) {
            Ok(Ok(())) => return,
            Ok(Err(error)) => Failure::System(error),
            Err(panic) => Failure::Internal(panic),
        };
        let mut table = self.table.lock();
        for (entry, _) in table.tasks.values() {
            entry.signal.fail(reason.clone());
        }
        table.failure = Some(reason);
    }

    fn serve(&self) -> Result<()> {
        sys::prepare_io_thread();
        let mut events = Events::new();
        let mut pacer = Pacer::new(Instant::now());
        while self.before_poll() {
            self.poller.wait(&mut events).during("poll")?;
            Site::Loop.pass();
            let max_delay = self.after_poll();
            let mut load = Load::default();
            for (token, readiness) in events.iter() {
                let (id, key) = ((token >> 32) as u32, token as u32);
                self.dispatch(id, &mut |task| load.merge(task.ready(key, readiness)));
            }
            let now = Instant::now();
            while let Some(id) = self.pop_due(now) {
                self.dispatch(id, &mut |task| task.timer());
            }
            // If JavaScript shares this core, it takes the datagrams while they are still in cache.
            // A JavaScript that is behind was not woken, and gets no time from a thread in a hurry.
            if load.unfinished && load.woke_consumer {
                thread::yield_now();
            }
            if let Some(pause) = pacer.pause(now, load, max_delay) {
                sys::pause(pause);
            }
        }
        Ok(())
    }

    /// Says whether to go on.
    fn before_poll(&self) -> bool {
        let mut table = self.table.lock();
        table.polling = true;
        self.poller.set_deadline(table.first_timer(), false);
        !table.stopped
    }

    /// The longest pause that every task tolerates.
    fn after_poll(&self) -> Duration {
        let mut table = self.table.lock();
        table.polling = false;
        table.max_delay.first().map_or(Duration::ZERO, |&(max_delay, _)| max_delay)
    }

    fn pop_due(&self, now: Instant) -> Option<u32> {
        let mut table = self.table.lock();
        let &(_, id) = table.timers.first().filter(|(at, _)| *at < now)?;
        table.timers.pop_first();
        table.tasks.get_mut(&id)?.1 = None;
        Some(id)
    }

    fn dispatch(&self, id: u32, work: &mut dyn FnMut(&mut dyn Task)) {
        let entry = self.table.lock().tasks.get(&id).map(|(entry, _)| Arc::clone(entry));
        if let Some(entry) = entry {
            entry.task.run(&entry.signal, work);
        }
    }
}
