//! Threads for calls that block. They start on demand, are never joined, and end when left idle.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};

use crate::Result;
use crate::error::During;

const IDLE_TIME: Duration = Duration::from_secs(5);

/// Work, which calls its argument just once, when it will block no more.
pub(super) type Job = Box<dyn FnOnce(&dyn Fn()) + Send>;

#[derive(Default)]
struct Worker {
    job: Mutex<Option<Job>>,
    given: Condvar,
}

/// The last to become free is used first, so that after a burst the others get to end.
static FREE: Mutex<Vec<Arc<Worker>>> = Mutex::new(Vec::new());

/// Starts `job` at once, on a free thread or a new one.
pub(super) fn run(job: Job) -> Result<()> {
    let free = FREE.lock().pop();
    if let Some(worker) = free {
        *worker.job.lock() = Some(job);
        worker.given.notify_one();
        return Ok(());
    }
    let worker = Arc::new(Worker { job: Mutex::new(Some(job)), given: Condvar::new() });
    let builder = thread::Builder::new().name("inetcast-names".into());
    let work = move || {
        while let Some(job) = worker.next() {
            job(&|| FREE.lock().push(Arc::clone(&worker)));
        }
    };
    builder.spawn(work).map(drop).during("pthread_create")
}

impl Worker {
    fn next(&self) -> Option<Job> {
        let mut job = self.job.lock();
        while job.is_none() {
            if self.given.wait_for(&mut job, IDLE_TIME).timed_out() {
                let mut free = FREE.lock();
                // If it is not listed, a job is on its way.
                if let Some(place) = free.iter().position(|other| std::ptr::eq(&**other, self)) {
                    free.remove(place);
                    return None;
                }
            }
        }
        job.take()
    }
}
