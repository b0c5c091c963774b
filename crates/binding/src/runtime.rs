//! What each JavaScript environment has of its own: a mailbox and reactors.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use inetcast_core::mailbox::{self, Failure, Mailbox, Signal};
use inetcast_core::reactor::Reactor;
use napi::bindgen_prelude::{Env, Function, Uint32ArraySlice};
use napi::threadsafe_function::ThreadsafeFunctionCallMode;
use napi_derive::napi;

use crate::convert::{FillIn, encode};

#[napi]
pub const FAILED: u32 = mailbox::FAILED;

#[napi]
pub struct NativeMailbox {
    mailbox: Arc<Mailbox>,
    failures: Rc<RefCell<Vec<String>>>,
}

#[napi]
impl NativeMailbox {
    /// `wake` is called when a signal is raised, once until the next `rest`. It does not keep the
    /// event loop alive.
    #[napi(constructor, catch_unwind)]
    pub fn new(env: &Env, wake: Function<(), ()>) -> napi::Result<Self> {
        let wake = wake.build_threadsafe_function::<()>().weak::<true>().build()?;
        let mailbox =
            Mailbox::new(move || _ = wake.call((), ThreadsafeFunctionCallMode::NonBlocking));
        // Node frees a threadsafe function at teardown whoever still holds it. Hooks run newest
        // first, so this one takes it away from every thread before that.
        env.add_env_cleanup_hook(Arc::clone(&mailbox), |mailbox| mailbox.close())?;
        Ok(Self { mailbox, failures: Rc::default() })
    }

    /// Makes the function that fills `pairs` with (id, flags) and returns the number of pairs. With
    /// `rest` it also rests. It is called at every wake-up, and a closure costs less than a method.
    #[napi(catch_unwind, ts_return_type = "(pairs: Uint32Array, rest: boolean) => number")]
    pub fn collector<'env>(&self, env: &'env Env) -> napi::Result<Function<'env, (), u32>> {
        let (mailbox, failures) = (Arc::clone(&self.mailbox), Rc::clone(&self.failures));
        env.create_function_from_closure("collect", move |call| {
            let mut pairs: Uint32ArraySlice = call.get(0)?;
            let (pairs, mut count) = (pairs.fill_in(), 0);
            mailbox.collect(pairs.len() / 2, |id, flags, failure| {
                pairs[count * 2..][..2].copy_from_slice(&[id, flags]);
                failures.borrow_mut().extend(failure.map(|failure| match failure {
                    Failure::Internal(reason) => reason.clone(),
                    Failure::System(error) => encode(error),
                }));
                count += 1;
            });
            if call.get(1)? {
                mailbox.rest(false);
            }
            Ok(count as u32)
        })
    }

    /// Takes the reason for each failed signal that has been collected, in order.
    #[napi(catch_unwind)]
    pub fn failures(&self) -> Vec<String> {
        self.failures.take()
    }

    #[napi(catch_unwind)]
    pub fn rest(&self, more: bool) {
        self.mailbox.rest(more);
    }

    #[napi(catch_unwind)]
    pub fn wake(&self) {
        self.mailbox.wake();
    }

    #[napi(catch_unwind)]
    pub fn signal(&self, id: u32) -> NativeSignal {
        NativeSignal { signal: self.mailbox.signal(id) }
    }
}

#[napi]
pub struct NativeSignal {
    pub(crate) signal: Signal,
}

/// Its threads run only while something uses them.
#[napi]
#[derive(Default)]
pub struct NativeReactor {
    pub(crate) reactor: Reactor,
}

#[napi]
impl NativeReactor {
    #[napi(constructor, catch_unwind)]
    pub fn new() -> Self {
        Self::default()
    }
}
