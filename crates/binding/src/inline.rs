//! What inline polling needs on Node's event loop: a high-resolution timer, and the watched sockets.

use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use inetcast_core::connection::InlinePoller;
use inetcast_core::high_res_timer::HighResTimer;
use napi::bindgen_prelude::{Env, Function, Object};
use napi_derive::napi;

use crate::event_loop::{Callback, Watch};

#[napi]
pub struct NativeInlinePoller {
    /// In the order in which they must be dropped.
    parts: Option<([Watch; 2], Rc<HighResTimer>, Arc<InlinePoller>)>,
}

/// Null where there can be none. It does not keep the event loop alive. `wake` gets the id of each
/// signal whose socket is readable and how many more follow at once, or two zeros when the timer
/// fires. `resource` stands for the poller in async hooks, and must be kept until it is closed.
#[napi(catch_unwind)]
pub fn open_inline_poller(
    env: &Env,
    #[napi(ts_arg_type = "(id: number, more: number) => void")] wake: Function<(), ()>,
    resource: Object,
) -> napi::Result<Option<NativeInlinePoller>> {
    let (Ok(timer), Ok(poller)) = (HighResTimer::new(), InlinePoller::new()) else {
        return Ok(None);
    };
    let (timer, poller) = (Rc::new(timer), Arc::new(poller));
    let wake = Rc::new(Callback::new(env, wake, resource, "inetcast.poller")?);
    // Weak, so that closing the poller from `wake` closes the descriptors at once.
    let (weak, callback) = (Rc::downgrade(&timer), Rc::clone(&wake));
    let on_timer = Watch::new(env, timer.descriptor(), move || {
        weak.upgrade().inspect(|timer| timer.wake());
        callback.call([0, 0]);
        weak.upgrade().inspect(|timer| timer.rest());
    });
    let weak = Arc::downgrade(&poller);
    let on_sockets = Watch::new(env, poller.descriptor(), move || {
        let Some(mut ids) = weak.upgrade().map(|poller| poller.ready()) else { return };
        while let Some(id) = ids.next() {
            wake.call([id, ids.len() as u32]);
        }
    });
    Ok(on_timer
        .zip(on_sockets)
        .map(|both| NativeInlinePoller { parts: Some((both.into(), timer, poller)) }))
}

#[napi]
impl NativeInlinePoller {
    /// Makes the function that has the timer fire after some microseconds, unless it is to fire
    /// sooner. It is called each time that the timer fires, and a closure costs less than a method.
    #[napi(catch_unwind, ts_return_type = "(microseconds: number) => void")]
    pub fn timer_setter<'env>(&self, env: &'env Env) -> napi::Result<Function<'env, (), ()>> {
        let timer =
            self.parts.as_ref().map(|(_, timer, _)| Rc::downgrade(timer)).unwrap_or_default();
        env.create_function_from_closure("setTimer", move |call| {
            let delay = Duration::from_micros(call.first_arg::<u32>()?.into());
            timer.upgrade().inspect(|timer| timer.set(delay));
            Ok(())
        })
    }

    #[napi(catch_unwind)]
    pub fn close(&mut self) {
        self.parts = None;
    }

    pub(crate) fn poller(&self) -> Option<Arc<InlinePoller>> {
        self.parts.as_ref().map(|(_, _, poller)| Arc::clone(poller))
    }
}
