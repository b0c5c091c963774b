//! Calls JavaScript from another thread, on behalf of an async resource.

use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::{Arc, Mutex, PoisonError};

use napi::bindgen_prelude::{Env, Function, Object};
use napi::{JsValue, check_status, sys};

/// A JavaScript function that any thread may have the loop call. At first it does not keep the loop
/// alive.
pub struct Waker(Mutex<ThreadsafeFunction>);

/// Null once the environment is ending.
struct ThreadsafeFunction(sys::napi_threadsafe_function);

// SAFETY: Node-API lets any thread call a threadsafe function. The other uses need an `Env`.
unsafe impl Send for ThreadsafeFunction {}

impl Waker {
    /// Async hooks see `resource` under `name`.
    pub fn new(
        env: &Env,
        function: Function<(), ()>,
        resource: Object,
        name: &str,
    ) -> napi::Result<Arc<Self>> {
        let (name, mut raw) = (env.create_string(name)?, null_mut());
        // SAFETY: this is the environment's thread, and the three values are alive.
        check_status!(unsafe {
            sys::napi_create_threadsafe_function(
                env.raw(),
                function.raw(),
                resource.raw(),
                name.raw(),
                0,
                1,
                null_mut(),
                None,
                null_mut(),
                Some(on_wake),
                &mut raw,
            )
        })?;
        let waker = Arc::new(Self(Mutex::new(ThreadsafeFunction(raw))));
        waker.set_referenced(env, false);
        // Node frees a threadsafe function at teardown whoever still holds it. Hooks run newest
        // first, so this one takes it away from every thread before that.
        env.add_env_cleanup_hook(Arc::clone(&waker), |waker| waker.release())?;
        Ok(waker)
    }

    pub fn wake(&self) {
        let mode = sys::ThreadsafeFunctionCallMode::nonblocking;
        // SAFETY: `with` gives only a function that has not been released.
        self.with(|raw| unsafe { sys::napi_call_threadsafe_function(*raw, null_mut(), mode) });
    }

    /// Whether it keeps the loop alive.
    pub fn set_referenced(&self, env: &Env, referenced: bool) {
        // SAFETY: as in `wake`, and `env` shows that this is the loop's thread.
        self.with(|raw| unsafe {
            if referenced {
                sys::napi_ref_threadsafe_function(env.raw(), *raw)
            } else {
                sys::napi_unref_threadsafe_function(env.raw(), *raw)
            }
        });
    }

    fn release(&self) {
        let mode = sys::ThreadsafeFunctionReleaseMode::release;
        // SAFETY: as in `wake`, and the null that is left keeps it from being used again.
        self.with(|raw| unsafe {
            sys::napi_release_threadsafe_function(std::mem::replace(raw, null_mut()), mode)
        });
    }

    fn with(&self, action: impl FnOnce(&mut sys::napi_threadsafe_function) -> sys::napi_status) {
        let mut function = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if !function.0.is_null() {
            action(&mut function.0);
        }
    }
}

/// Node would only warn of an exception here, so it is made an uncaught one.
unsafe extern "C" fn on_wake(
    env: sys::napi_env,
    function: sys::napi_value,
    _context: *mut c_void,
    _data: *mut c_void,
) {
    let mut value = null_mut();
    // SAFETY: Node calls this on the loop's thread within a handle scope, or at teardown with no `env`.
    unsafe {
        if !env.is_null()
            && sys::napi_call_function(env, function, function, 0, null_mut(), &mut value)
                == sys::Status::napi_pending_exception
            && sys::napi_get_and_clear_last_exception(env, &mut value) == 0
        {
            sys::napi_fatal_exception(env, value);
        }
    }
}
