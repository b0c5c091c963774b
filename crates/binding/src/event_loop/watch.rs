//! Watches a descriptor on the event loop.
//!
//! libuv's functions are looked up when they are needed, since only Node has them all.

use std::cell::{Cell, UnsafeCell};
use std::ffi::{CStr, c_int, c_void};
use std::ptr::null_mut;
use std::rc::Rc;

use inetcast_core::symbol;
use napi::{Env, sys};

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
