//! Whether Linux lets this process use `recvmmsg` and `sendmmsg`. A sandbox may refuse either.

use std::io;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::sys::portable;
use crate::sys::unix::check;

#[derive(Clone, Copy)]
pub enum Call {
    Receive,
    Send,
}

static REFUSED: [AtomicBool; 2] = [const { AtomicBool::new(false) }; 2];

/// Whether one system call moves many datagrams, in both directions.
pub fn has_batched_io() -> bool {
    [Call::Receive, Call::Send].into_iter().all(|call| call.is_usable() && !call.try_for_refusal())
}

impl Call {
    pub fn is_usable(self) -> bool {
        !portable() && !REFUSED[self as usize].load(Ordering::Relaxed)
    }

    /// Whether the call itself was refused, in which case it is not used again. A firewall or an
    /// ICMP message gives some of the same errors, so the number alone does not tell.
    pub fn was_refused<T>(self, result: &io::Result<T>) -> bool {
        let number = result.as_ref().err().and_then(io::Error::raw_os_error);
        matches!(
            number,
            Some(libc::ENOSYS | libc::EPERM | libc::EACCES | libc::EOPNOTSUPP | libc::EINVAL)
        ) && self.try_for_refusal()
    }

    /// Makes the call without a socket. If it reaches the kernel's own code, the answer is `EBADF`.
    fn try_for_refusal(self) -> bool {
        // SAFETY: all zeros is a valid, empty `mmsghdr`, which is the one that the count promises.
        let result = unsafe {
            let mut message: libc::mmsghdr = std::mem::zeroed();
            match self {
                Self::Receive => libc::recvmmsg(-1, &mut message, 1, 0, null_mut()),
                Self::Send => libc::sendmmsg(-1, &mut message, 1, 0),
            }
        };
        let refused = check(result).is_err_and(|error| error.raw_os_error() != Some(libc::EBADF));
        REFUSED[self as usize].fetch_or(refused, Ordering::Relaxed) || refused
    }
}
