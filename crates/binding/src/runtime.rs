//! What each JavaScript environment has of its own: a mailbox and reactors.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use inetcast_core::mailbox::{self, Failure, Mailbox, Signal};
use inetcast_core::reactor::Reactor;
use napi::bindgen_prelude::{Either, Env, Function, Object, Uint32ArraySlice};
use napi_derive::napi;

use crate::convert::FillIn;
use crate::errors::SystemFailure;
use crate::event_loop::Waker;

#[napi]
pub const FAILED: u32 = mailbox::FAILED;

#[napi]
pub struct NativeMailbox {
    mailbox: Arc<Mailbox>,
    waker: Arc<Waker>,
    failures: Rc<RefCell<Vec<Either<String, SystemFailure>>>>,
}

#[napi]
impl NativeMailbox {
    /// `wake` is called when a signal is raised, once until the next `rest`. `resource` stands for
    /// the mailbox in async hooks.
    #[napi(constructor, catch_unwind)]
    pub fn new(env: &Env, wake: Function<(), ()>, resource: Object) -> napi::Result<Self> {
        let waker = Waker::new(env, wake, resource, "inetcast")?;
        let shared = Arc::clone(&waker);
        let mailbox = Mailbox::new(move || shared.wake());
        env.add_env_cleanup_hook(Arc::clone(&mailbox), |mailbox| mailbox.close())?;
        Ok(Self { mailbox, waker, failures: Rc::default() })
    }

    /// Whether it keeps the event loop alive. It starts without.
    #[napi(catch_unwind)]
    pub fn set_referenced(&self, env: &Env, referenced: bool) {
        self.waker.set_referenced(env, referenced);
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
                    Failure::Internal(reason) => Either::A(reason.clone()),
                    Failure::System(error) => Either::B(error.into()),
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
    pub fn failures(&self) -> Vec<Either<String, SystemFailure>> {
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
pub struct NativeReactor {
    pub(crate) reactor: Reactor,
}

#[napi]
impl NativeReactor {
    /// It is `dedicated` if the program has asked for a thread of its own.
    #[napi(constructor, catch_unwind)]
    pub fn new(dedicated: bool) -> Self {
        Self { reactor: Reactor::new(dedicated) }
    }
}
