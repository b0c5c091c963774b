//! The core's high-resolution timer, on Node's event loop.

use std::rc::Rc;
use std::time::Duration;

use inetcast_core::high_res_timer::HighResTimer;
use napi::bindgen_prelude::{Env, Function, Object};
use napi_derive::napi;

use crate::event_loop::{Callback, Watch};

#[napi]
pub struct NativeTimer {
    /// In the order in which they must be dropped.
    parts: Option<(Watch, Rc<HighResTimer>)>,
}

/// A timer that calls `fire` and does not keep the event loop alive, or null where there can be none.
/// `resource` stands for it in async hooks, and must be kept until it is closed.
#[napi(catch_unwind)]
pub fn open_timer(
    env: &Env,
    fire: Function<(), ()>,
    resource: Object,
) -> napi::Result<Option<NativeTimer>> {
    let Ok(timer) = HighResTimer::new().map(Rc::new) else { return Ok(None) };
    let fire = Callback::new(env, fire, resource, "inetcast.timer")?;
    // Weak, so that closing it from `fire` closes the descriptor at once.
    let weak = Rc::downgrade(&timer);
    let watch = Watch::new(env, timer.descriptor(), move || {
        weak.upgrade().inspect(|timer| timer.wake());
        fire.call();
        weak.upgrade().inspect(|timer| timer.rest());
    });
    Ok(watch.map(|watch| NativeTimer { parts: Some((watch, timer)) }))
}

#[napi]
impl NativeTimer {
    /// Makes the function that has it fire after some microseconds, unless it is to fire sooner.
    /// It is called each time that it fires, and a closure costs less than a method.
    #[napi(catch_unwind, ts_return_type = "(microseconds: number) => void")]
    pub fn setter<'env>(&self, env: &'env Env) -> napi::Result<Function<'env, (), ()>> {
        let timer = self.parts.as_ref().map(|(_, timer)| Rc::downgrade(timer)).unwrap_or_default();
        env.create_function_from_closure("set", move |call| {
            let delay = Duration::from_micros(call.first_arg::<u32>()?.into());
            timer.upgrade().inspect(|timer| timer.set(delay));
            Ok(())
        })
    }

    #[napi(catch_unwind)]
    pub fn close(&mut self) {
        self.parts = None;
    }
}
