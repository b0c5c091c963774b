//! I/O threads, each serving many [`Task`]s.
//!
//! A thread starts with its first task and is joined when its last one is dropped. Under sustained
//! traffic it pauses between rounds (see [`pacer`]), so tasks that must never wait get a second
//! thread that never does.

mod context;
mod pacer;
mod thread;

use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::Mutex;

pub use self::context::{Context, Watch};
pub use self::pacer::Load;
use self::thread::{Entry, IoThread};
use crate::Result;
use crate::mailbox::Signal;
pub use crate::sys::poller::{Interest, Readiness};

/// Work that an I/O thread drives. Its methods must do a bounded amount and never block.
pub trait Task: Send + 'static {
    /// The socket watched under `key` is ready. Repeated for as long as it stays so.
    fn ready(&mut self, key: u32, readiness: Readiness) -> Load;

    /// The time given to [`Context::set_timer`] has come.
    fn timer(&mut self) {}
}

#[derive(Default)]
pub struct Reactor {
    batching: Mutex<Weak<IoThread>>,
    prompt: Mutex<Weak<IoThread>>,
    dedicated: bool,
}

impl Reactor {
    /// It is `dedicated` if the program has asked for a thread of its own.
    pub fn new(dedicated: bool) -> Self {
        Self { dedicated, ..Self::default() }
    }

    pub fn is_dedicated(&self) -> bool {
        self.dedicated
    }

    /// Starts a task whose events may be held back for up to `max_delay` while its thread is busy.
    /// If it panics it is never run again, and `signal` fails.
    pub fn spawn<T: Task>(
        &self,
        signal: Signal,
        max_delay: Duration,
        create: impl FnOnce(Context) -> Result<T>,
    ) -> Result<Handle<T>> {
        let thread = {
            let mut slot = if max_delay.is_zero() { &self.prompt } else { &self.batching }.lock();
            let running = slot.upgrade().filter(|thread| !thread.shared.has_failed());
            let thread = running.map_or_else(|| IoThread::start().map(Arc::new), Ok)?;
            *slot = Arc::downgrade(&thread);
            thread
        };
        let task = Arc::new(Mutex::new(None));
        // Held until the task is in place: its first event may come before `create` returns.
        let mut place = task.lock();
        let id = thread.shared.add(Entry { task: task.clone(), signal, max_delay });
        // A pause that began before this task came may be longer than it tolerates.
        thread.end_pause();
        let created = create(Context { shared: Arc::clone(&thread.shared), id });
        let created = created.map(|created| *place = Some(created));
        drop(place);
        let handle = Handle { task, id, thread };
        created.map(|()| handle)
    }
}

/// Owns a task. When this has been dropped, so has the task, with its sockets.
pub struct Handle<T> {
    task: Arc<Mutex<Option<T>>>,
    id: u32,
    thread: Arc<IoThread>,
}

impl<T> Handle<T> {
    /// Uses the task from the calling thread, between two of its events. `None` if it has failed.
    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> Option<R> {
        self.task.lock().as_mut().map(work)
    }
}

impl<T> Drop for Handle<T> {
    fn drop(&mut self) {
        *self.task.lock() = None;
        self.thread.shared.remove(self.id);
    }
}

#[cfg(test)]
mod tests {
    use std::net::UdpSocket;
    use std::sync::mpsc::{Sender, channel};
    use std::time::Instant;

    use super::*;
    use crate::mailbox::Mailbox;

    const LONG: Duration = Duration::from_secs(20);

    struct Reporter {
        watch: Watch,
        events: Sender<&'static str>,
    }

    impl Task for Reporter {
        fn ready(&mut self, key: u32, readiness: Readiness) -> Load {
            assert!(key == 9 && readiness.readable);
            self.watch.set(Interest::NONE).unwrap();
            self.events.send("ready").unwrap();
            Load::default()
        }

        fn timer(&mut self) {
            self.events.send("timer").unwrap();
            panic!("on purpose");
        }
    }

    #[test]
    fn runs_a_task_on_readiness_and_time_and_reports_its_panic() {
        let (events, seen) = channel();
        let failures = events.clone();
        let signal = Mailbox::new(move || failures.send("failed").unwrap()).signal(1);
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.send_to(b"x", socket.local_addr().unwrap()).unwrap();
        let mut kept = None;
        let handle = Reactor::default().spawn(signal, Duration::ZERO, |context| {
            let mut watch = context.watch(Arc::new(socket.into()), 9);
            watch.set(Interest::READ)?;
            kept = Some(context);
            Ok(Reporter { watch, events })
        });
        assert_eq!(seen.recv_timeout(LONG), Ok("ready"));
        kept.unwrap().set_timer(Some(Instant::now() + Duration::from_millis(2)));
        assert_eq!(seen.recv_timeout(LONG), Ok("timer"));
        assert_eq!(seen.recv_timeout(LONG), Ok("failed"));
        assert_eq!(handle.unwrap().with(|_| ()), None);
    }
}
