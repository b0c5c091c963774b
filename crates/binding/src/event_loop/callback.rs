//! Calls JavaScript from the event loop, on behalf of an async resource.

use std::ptr::null_mut;

use napi::bindgen_prelude::{Env, Function, FunctionRef, Object};
use napi::{JsValue, check_status, sys};

/// A JavaScript function that the loop calls in an async context of its own.
pub struct Callback {
    env: Env,
    function: FunctionRef<(), ()>,
    context: sys::napi_async_context,
}

impl Callback {
    /// Async hooks see `resource` under `name`. Node holds it weakly, so the caller must keep it.
    pub fn new(
        env: &Env,
        function: Function<(), ()>,
        resource: Object,
        name: &str,
    ) -> napi::Result<Self> {
        let (function, name) = (function.create_ref()?, env.create_string(name)?);
        let mut context = null_mut();
        // SAFETY: this is the environment's thread, and both values are alive.
        check_status!(unsafe {
            sys::napi_async_init(env.raw(), resource.raw(), name.raw(), &mut context)
        })?;
        Ok(Self { env: *env, function, context })
    }

    /// Calls it as Node's own events do: ticks and promises run afterwards, and an exception is an
    /// uncaught one.
    pub fn call(&self, arguments: [u32; 2]) {
        let (raw, mut scope, mut value) = (self.env.raw(), null_mut(), null_mut());
        // SAFETY: `self` cannot leave the environment's thread, the context lasts as long as `self`,
        // and every value lives within the scope.
        unsafe {
            if sys::napi_open_handle_scope(raw, &mut scope) != 0 {
                return;
            }
            let arguments = arguments.map(|number| {
                sys::napi_create_uint32(raw, number, &mut value);
                value
            });
            if let Ok(function) = self.function.borrow_back(&self.env).map(|each| each.raw())
                && sys::napi_make_callback(
                    raw,
                    self.context,
                    function,
                    function,
                    arguments.len(),
                    arguments.as_ptr(),
                    null_mut(),
                ) == sys::Status::napi_pending_exception
                && sys::napi_get_and_clear_last_exception(raw, &mut value) == 0
            {
                // Does nothing in an environment that is being terminated.
                sys::napi_fatal_exception(raw, value);
            }
            sys::napi_close_handle_scope(raw, scope);
        }
    }
}

impl Drop for Callback {
    fn drop(&mut self) {
        // SAFETY: this is the environment's thread, and the context is destroyed once.
        unsafe { sys::napi_async_destroy(self.env.raw(), self.context) };
    }
}
