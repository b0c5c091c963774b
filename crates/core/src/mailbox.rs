//! The one way from native threads to JavaScript.
//!
//! A [`Signal`] carries flags, never data: its owner fetches the data when it hears. Flags raised
//! before the last were collected merge with them, so the mailbox holds at most one entry for each
//! signal, and at most one wake-up is outstanding.

use std::any::Any;
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use crate::Error;

/// Raised by [`Signal::fail`]. The lower bits mean what each signal's owner wants.
pub const FAILED: u32 = 1 << 30;

type Waker = Box<dyn Fn() + Send>;

/// Why a native object has stopped working for good.
#[derive(Clone, Debug)]
pub enum Failure {
    /// A panic, or another fault of ours.
    Internal(String),
    /// The system refused a call that the object cannot do without.
    System(Error),
}

impl From<String> for Failure {
    fn from(reason: String) -> Self {
        Self::Internal(reason)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::System(error)
    }
}

pub struct Mailbox(Mutex<State>);

struct State {
    raised: VecDeque<Arc<Flags>>,
    /// The reader has been woken and has not called [`Mailbox::rest`] yet.
    awake: bool,
    waker: Option<Waker>,
}

impl State {
    /// Runs under the lock, so that `close` cannot return while a wake-up is being sent.
    fn wake(&mut self) {
        if !std::mem::replace(&mut self.awake, true)
            && let Some(wake) = &self.waker
        {
            wake();
        }
    }
}

struct Flags {
    id: u32,
    bits: AtomicU32,
    failure: OnceLock<Failure>,
}

impl Mailbox {
    pub fn new(waker: impl Fn() + Send + 'static) -> Arc<Self> {
        let waker: Option<Waker> = Some(Box::new(waker));
        Arc::new(Self(Mutex::new(State { raised: VecDeque::new(), awake: false, waker })))
    }

    pub fn signal(self: &Arc<Self>, id: u32) -> Signal {
        let flags = Flags { id, bits: AtomicU32::new(0), failure: OnceLock::new() };
        Signal { flags: Arc::new(flags), mailbox: Arc::clone(self) }
    }

    /// Hands over up to `limit` raised signals, oldest first, as (id, flags, failure).
    pub fn collect(&self, limit: usize, mut each: impl FnMut(u32, u32, Option<&Failure>)) {
        let mut state = self.0.lock();
        let count = limit.min(state.raised.len());
        for flags in state.raised.drain(..count) {
            let bits = flags.bits.swap(0, Ordering::AcqRel);
            let failure = flags.failure.get().filter(|_| bits & FAILED != 0);
            each(flags.id, bits, failure);
        }
    }

    /// Lets the reader be woken again: at once, if it has `more` to do or to collect.
    pub fn rest(&self, more: bool) {
        let mut state = self.0.lock();
        state.awake = false;
        if more || !state.raised.is_empty() {
            state.wake();
        }
    }

    /// Gives the reader a turn, unless it has yet to rest from the last.
    pub fn wake(&self) {
        self.0.lock().wake();
    }

    /// Once this returns the waker is gone, whatever threads still hold signals.
    pub fn close(&self) {
        self.0.lock().waker = None;
    }
}

/// The sending end for one native object.
#[derive(Clone)]
pub struct Signal {
    flags: Arc<Flags>,
    mailbox: Arc<Mailbox>,
}

impl Signal {
    pub fn id(&self) -> u32 {
        self.flags.id
    }

    pub fn raise(&self, bits: u32) {
        if bits == 0 || self.flags.bits.fetch_or(bits, Ordering::AcqRel) != 0 {
            return;
        }
        let mut state = self.mailbox.0.lock();
        state.raised.push_back(Arc::clone(&self.flags));
        state.wake();
    }

    /// As `raise`, but wakes nobody until `flush` is called. A reader that is woken by the first of
    /// many signals may take the processor at once, and then has to be woken again for each of them.
    pub fn raise_unflushed(&self, bits: u32) {
        if bits != 0 && self.flags.bits.fetch_or(bits, Ordering::AcqRel) == 0 {
            self.mailbox.0.lock().raised.push_back(Arc::clone(&self.flags));
        }
    }

    /// Wakes the reader if any signal of this one's mailbox waits to be collected.
    pub fn flush(&self) {
        let mut state = self.mailbox.0.lock();
        if !state.raised.is_empty() {
            state.wake();
        }
    }

    /// Reports that the object behind this signal has stopped working for good.
    pub fn fail(&self, reason: impl Into<Failure>) {
        self.flags.failure.get_or_init(|| reason.into());
        self.raise(FAILED);
    }

    /// Why it has failed, if it has.
    pub fn failure(&self) -> Option<Failure> {
        self.flags.failure.get().cloned()
    }

    /// Runs `work`, and turns a panic into a failure of this signal.
    pub fn guard<T>(&self, work: impl FnOnce() -> T) -> Option<T> {
        catch(work).map_err(|reason| self.fail(reason)).ok()
    }
}

/// Runs `work`, and turns a panic into its message.
pub(crate) fn catch<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| describe(&*panic))
}

fn describe(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    text.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("panic").to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn counting() -> (Arc<Mailbox>, Arc<AtomicU32>) {
        let wakes = Arc::new(AtomicU32::new(0));
        let counter = Arc::clone(&wakes);
        (Mailbox::new(move || _ = counter.fetch_add(1, Ordering::SeqCst)), wakes)
    }

    fn collect(mailbox: &Mailbox) -> Vec<(u32, u32, Option<String>)> {
        let mut all = Vec::new();
        let reason = |failure: &Failure| match failure {
            Failure::Internal(reason) => reason.clone(),
            Failure::System(error) => error.to_string(),
        };
        mailbox.collect(16, |id, bits, failure| all.push((id, bits, failure.map(reason))));
        all
    }

    #[test]
    fn flags_merge_and_one_wake_up_is_outstanding() {
        let (mailbox, wakes) = counting();
        let (first, second) = (mailbox.signal(1), mailbox.signal(2));
        first.raise(1);
        second.raise(1);
        first.raise(2);
        assert_eq!(collect(&mailbox), [(1, 3, None), (2, 1, None)]);
        first.raise(1);
        assert_eq!(wakes.load(Ordering::SeqCst), 1);
        mailbox.rest(false);
        assert_eq!(wakes.load(Ordering::SeqCst), 2);
        assert_eq!(collect(&mailbox), [(1, 1, None)]);
        mailbox.rest(false);
        assert_eq!(wakes.load(Ordering::SeqCst), 2);
        second.raise(1);
        assert_eq!(wakes.load(Ordering::SeqCst), 3);
    }

    #[test]
    fn unflushed_signals_share_the_wake_up_of_a_flush() {
        let (mailbox, wakes) = counting();
        let signals = [mailbox.signal(1), mailbox.signal(2)];
        signals.iter().for_each(|signal| signal.raise_unflushed(1));
        assert_eq!(wakes.load(Ordering::SeqCst), 0);
        signals[0].flush();
        assert_eq!(collect(&mailbox).len(), 2);
        mailbox.rest(false);
        signals[1].flush();
        assert_eq!(wakes.load(Ordering::SeqCst), 1);
    }

    #[test]
    fn a_closed_mailbox_wakes_nobody() {
        let (mailbox, wakes) = counting();
        mailbox.close();
        mailbox.signal(1).raise(1);
        assert_eq!(wakes.load(Ordering::SeqCst), 0);
    }

    #[test]
    fn a_panic_becomes_a_failure() {
        let (mailbox, _) = counting();
        assert_eq!(mailbox.signal(7).guard(|| panic!("broken")), None::<()>);
        assert_eq!(collect(&mailbox), [(7, FAILED, Some("broken".to_owned()))]);
    }
}
