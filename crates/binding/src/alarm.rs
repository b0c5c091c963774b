//! The core's alarm, on Node's event loop.

use std::rc::Rc;
use std::time::Duration;

use inetcast_core::alarm::Alarm;
use napi::bindgen_prelude::{Env, Function, Object};
use napi_derive::napi;

use crate::event_loop::{Callback, Watch};

#[napi]
pub struct NativeAlarm {
    /// In the order in which they must be dropped.
    parts: Option<(Watch, Rc<Alarm>)>,
}

/// An alarm that calls `ring` and does not keep the event loop alive, or null where there can be none.
/// `resource` stands for it in async hooks, and must be kept until it is closed.
#[napi(catch_unwind)]
pub fn open_alarm(
    env: &Env,
    ring: Function<(), ()>,
    resource: Object,
) -> napi::Result<Option<NativeAlarm>> {
    let Ok(alarm) = Alarm::new().map(Rc::new) else { return Ok(None) };
    let ring = Callback::new(env, ring, resource, "inetcast.alarm")?;
    // Weak, so that closing it from `ring` closes the descriptor at once.
    let weak = Rc::downgrade(&alarm);
    let watch = Watch::new(env, alarm.descriptor(), move || {
        weak.upgrade().inspect(|alarm| alarm.wake());
        ring.call();
        weak.upgrade().inspect(|alarm| alarm.rest());
    });
    Ok(watch.map(|watch| NativeAlarm { parts: Some((watch, alarm)) }))
}

#[napi]
impl NativeAlarm {
    /// Makes the function that has it ring after some microseconds, unless it is to ring sooner.
    /// It is called at every ring, and a closure costs less than a method.
    #[napi(catch_unwind, ts_return_type = "(microseconds: number) => void")]
    pub fn setter<'env>(&self, env: &'env Env) -> napi::Result<Function<'env, (), ()>> {
        let alarm = self.parts.as_ref().map(|(_, alarm)| Rc::downgrade(alarm)).unwrap_or_default();
        env.create_function_from_closure("set", move |call| {
            let delay = Duration::from_micros(call.first_arg::<u32>()?.into());
            alarm.upgrade().inspect(|alarm| alarm.set(delay));
            Ok(())
        })
    }

    #[napi(catch_unwind)]
    pub fn close(&mut self) {
        self.parts = None;
    }
}
