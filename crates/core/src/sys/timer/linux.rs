//! Linux: `timerfd`.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::ptr::null_mut;
use std::time::Duration;

use crate::sys::portable;
use crate::sys::unix::check;

pub struct Timer(File);

impl Timer {
    pub fn new() -> io::Result<Self> {
        if portable() {
            return Err(io::ErrorKind::Unsupported.into());
        }
        let flags = libc::TFD_CLOEXEC | libc::TFD_NONBLOCK;
        // SAFETY: the call takes only numbers.
        let descriptor = check(unsafe { libc::timerfd_create(libc::CLOCK_MONOTONIC, flags) })?;
        // SAFETY: the descriptor is new, and has no other owner.
        let timer = Self(unsafe { OwnedFd::from_raw_fd(descriptor) }.into());
        // A sandbox may allow the one call and not the other.
        timer.set(None).map(|()| timer)
    }

    pub fn descriptor(&self) -> i32 {
        self.0.as_raw_fd()
    }

    /// Makes the descriptor unreadable until `delay` has passed, or for good. If the system
    /// refuses, a time that was set before may still come.
    pub fn set(&self, delay: Option<Duration>) -> io::Result<()> {
        // Zero means never.
        let delay = delay.map_or(Duration::ZERO, |delay| delay.max(Duration::from_nanos(1)));
        // SAFETY: all zeros is a valid `itimerspec`.
        let mut times: libc::itimerspec = unsafe { std::mem::zeroed() };
        times.it_value.tv_sec = delay.as_secs() as _;
        times.it_value.tv_nsec = delay.subsec_nanos().into();
        // SAFETY: the kernel only reads `times`.
        let result = unsafe { libc::timerfd_settime(self.descriptor(), 0, &times, null_mut()) };
        // A read also clears a timer that is due, which would otherwise keep its poller awake.
        check(result).map(drop).inspect_err(|_| _ = (&self.0).read(&mut [0; 8]))
    }
}
