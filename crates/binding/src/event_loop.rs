//! The ways onto Node's event loop that napi-rs lacks: watching a descriptor, and calling
//! JavaScript, from the loop or from another thread, on behalf of a given async resource.
//!
//! libuv's functions are looked up when they are needed, since only Node has them all.

use std::cell::{Cell, UnsafeCell};
use std::ffi::{CStr, c_int, c_void};
use std::ptr::null_mut;
use std::rc::Rc;
use std::sync::{Arc, Mutex, PoisonError};

use inetcast_core::symbol;
use napi::bindgen_prelude::{Env, Function, FunctionRef, Object};
use napi::{JsValue, check_status, sys};

const UV_POLL: c_int = 8;
const UV_READABLE: c_int = 1;

type Handle = *const Poll;

struct Libuv {
    handle_size: unsafe extern "C" fn(c_int) -> usize,
    poll_init: unsafe extern "C" fn(*mut sys::uv_loop_s, Handle, c_int) -> c_int,
    poll_start:
        unsafe extern "C" fn(Handle, c_int, unsafe extern "C" fn(Handle, c_int, c_int)) -> c_int,
    unref: unsafe extern "C" fn(Handle),
    close: unsafe extern "C" fn(Handle, unsafe extern "C" fn(Handle)),
}

impl Libuv {
    fn find() -> Option<Self> {
        /// # Safety
        /// `F` must be the type of the function.
        unsafe fn function<F>(name: &CStr) -> Option<F> {
            // SAFETY: the caller's promise.
            symbol(name).map(|address| unsafe { std::mem::transmute_copy(&address) })
        }
        // SAFETY: the fields have the types in `uv.h`, which hold for all of libuv 1.
        unsafe {
            Some(Self {
                handle_size: function(c"uv_handle_size")?,
                poll_init: function(c"uv_poll_init")?,
                poll_start: function(c"uv_poll_start")?,
                unref: function(c"uv_unref")?,
                close: function(c"uv_close")?,
            })
        }
    }
}

/// A `uv_poll_t` with our own state behind it. The loop holds one count of its `Rc`.
#[repr(C)]
struct Poll {
    handle: UnsafeCell<[u64; 32]>,
    uv: Libuv,
    readable: Box<dyn Fn()>,
    closing: Cell<bool>,
    hook: Cell<sys::napi_async_cleanup_hook_handle>,
}

/// The watch ends when this is dropped, or with its environment. It does not keep the loop alive.
pub struct Watch(Rc<Poll>);

impl Watch {
    /// `descriptor` must stay open until the watch is dropped.
    pub fn new(env: &Env, descriptor: i32, readable: impl Fn() + 'static) -> Option<Self> {
        let event_loop = env.get_uv_event_loop().ok()?;
        let poll = Rc::new(Poll {
            handle: UnsafeCell::new([0; 32]),
            uv: Libuv::find()?,
            readable: Box::new(readable),
            closing: Cell::new(false),
            hook: Cell::new(null_mut()),
        });
        let (handle, uv) = (Rc::into_raw(Rc::clone(&poll)), &poll.uv);
        // SAFETY: this is the loop's thread. The handle has room, and its count is the loop's, which
        // keeps it in place until `on_closed`. That also removes the hook. If the loop does not
        // take the handle, the count is given back here.
        unsafe {
            if (uv.handle_size)(UV_POLL) > size_of_val(&poll.handle)
                || (uv.poll_init)(event_loop, handle, descriptor) != 0
            {
                drop(Rc::from_raw(handle));
                return None;
            }
            let watch = Self(Rc::clone(&poll));
            (uv.unref)(handle);
            let (data, hook) = (handle.cast_mut().cast(), poll.hook.as_ptr());
            let started = sys::napi_add_async_cleanup_hook(env.raw(), Some(on_end), data, hook)
                == 0
                && (uv.poll_start)(handle, UV_READABLE, on_readable) == 0;
            started.then_some(watch)
        }
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        // SAFETY: `self` keeps the handle alive.
        unsafe { close(Rc::as_ptr(&self.0)) }
    }
}

/// # Safety
/// The handle must be alive, and have been initialized.
unsafe fn close(handle: Handle) {
    // SAFETY: the caller's promise. The flag lets it be closed only once.
    unsafe {
        if !(*handle).closing.replace(true) {
            ((*handle).uv.close)(handle, on_closed);
        }
    }
}

unsafe extern "C" fn on_readable(handle: Handle, _status: c_int, _events: c_int) {
    // SAFETY: the loop's count lasts until `on_closed`, which cannot run during this call.
    (unsafe { &(*handle).readable })();
}

/// The environment is ending, and waits until the hook has been removed.
unsafe extern "C" fn on_end(_hook: sys::napi_async_cleanup_hook_handle, handle: *mut c_void) {
    // SAFETY: the loop's count lasts for as long as the hook.
    unsafe { close(handle.cast()) }
}

unsafe extern "C" fn on_closed(handle: Handle) {
    // SAFETY: libuv has done with the handle, so its count is given back, and the hook is removed once.
    unsafe {
        let hook = Rc::from_raw(handle).hook.get();
        if !hook.is_null() {
            sys::napi_remove_async_cleanup_hook(hook);
        }
    }
}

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
    pub fn call(&self) {
        let (raw, mut scope, mut value) = (self.env.raw(), null_mut(), null_mut());
        // SAFETY: `self` cannot leave the environment's thread, the context lasts as long as `self`,
        // and every value lives within the scope.
        unsafe {
            if sys::napi_open_handle_scope(raw, &mut scope) != 0 {
                return;
            }
            if let Ok(function) = self.function.borrow_back(&self.env).map(|each| each.raw())
                && sys::napi_make_callback(
                    raw,
                    self.context,
                    function,
                    function,
                    0,
                    null_mut(),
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
