//! Name lookups, each on a thread that nothing else waits for.
//!
//! How many may run at once, and what is cached, is the facade's business.

mod threads;

use std::sync::Arc;

use parking_lot::Mutex;

use crate::Result;
use crate::failpoint::Site;
use crate::mailbox::Signal;
use crate::sys::resolve as system;
pub use crate::sys::resolve::{Code, Host, Wanted};

pub enum Question {
    Addresses(String, Wanted),
    Name(Host),
}

#[derive(PartialEq, Eq, Debug)]
pub enum Answer {
    /// In the system's order.
    Addresses(Vec<Host>),
    Name(String),
    Failed(Code),
}

/// The lookups of one environment. It may be dropped while some are still running.
pub struct Lookups {
    answers: Arc<Mutex<Vec<(u32, Answer)>>>,
    signal: Signal,
}

impl Lookups {
    /// `signal` is raised when there are answers to take.
    pub fn new(signal: Signal) -> Self {
        system::prepare();
        Self { answers: Arc::default(), signal }
    }

    /// Starts a lookup at once. Its answer will carry `id`.
    pub fn ask(&self, id: u32, question: Question) -> Result<()> {
        let (answers, signal) = (Arc::clone(&self.answers), self.signal.clone());
        threads::run(Box::new(move |free| {
            let answer = signal.guard(|| answer(question));
            // First, so that the lookup which this answer makes room for needs no further thread.
            free();
            answers.lock().extend(answer.map(|answer| (id, answer)));
            signal.raise(1);
        }))
    }

    pub fn take(&self) -> Vec<(u32, Answer)> {
        Site::Call.pass();
        std::mem::take(&mut self.answers.lock())
    }
}

fn answer(question: Question) -> Answer {
    Site::Resolver.pass();
    match question {
        Question::Addresses(name, wanted) => system::forward(&name, wanted).map(Answer::Addresses),
        Question::Name(host) => system::reverse(host).map(Answer::Name),
    }
    .unwrap_or_else(Answer::Failed)
}
