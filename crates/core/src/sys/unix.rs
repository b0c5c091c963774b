//! Helpers shared by the Unix back ends.

use std::io;
use std::os::fd::AsRawFd;

use libc::c_int;
use socket2::Socket;

/// Turns the -1 of a failed call into the error in `errno`.
pub(super) fn check<T: PartialEq + From<i8>>(result: T) -> io::Result<T> {
    if result == T::from(-1) { Err(io::Error::last_os_error()) } else { Ok(result) }
}

/// Sets an option that socket2 lacks. `T` must be the C type that the option takes.
pub(super) fn set_option<T>(
    socket: &Socket,
    level: c_int,
    name: c_int,
    value: T,
) -> io::Result<()> {
    let (pointer, length) = ((&raw const value).cast(), size_of::<T>() as libc::socklen_t);
    // SAFETY: the pointer and length describe `value`, which the kernel only reads.
    check(unsafe { libc::setsockopt(socket.as_raw_fd(), level, name, pointer, length) }).map(drop)
}

/// Reads an option that socket2 lacks into `values`, and returns the length that the system states.
#[cfg(target_os = "linux")]
pub(super) fn get_option(
    socket: &Socket,
    level: c_int,
    name: c_int,
    values: &mut [u32],
) -> io::Result<usize> {
    let (pointer, mut length) =
        (values.as_mut_ptr().cast(), size_of_val(values) as libc::socklen_t);
    // SAFETY: the pointer and length describe `values`. The one option whose length is not in bytes,
    // SO_GET_FILTER, is asked only with a length of 0.
    check(unsafe { libc::getsockopt(socket.as_raw_fd(), level, name, pointer, &mut length) })?;
    Ok(length as usize)
}

/// Makes the calling thread wake on time.
pub fn prepare_io_thread() {
    // The default slack of 50 µs would stretch a pause by a fifth. A refusal costs only that.
    #[cfg(target_os = "linux")]
    // SAFETY: this `prctl` takes a number and touches no memory.
    unsafe {
        libc::prctl(libc::PR_SET_TIMERSLACK, 1000 as libc::c_ulong);
    }
    #[cfg(target_os = "linux")]
    shorten_time_slice();
}

/// From Linux 6.12, a thread with a short slice runs as soon as it wakes, where it would wait for a
/// busy thread's slice of some milliseconds. That is longer than a small receive buffer lasts. Its
/// share of the processor stays the same, and older kernels ignore the request.
#[cfg(target_os = "linux")]
fn shorten_time_slice() {
    const SHORTEST_SLICE_NS: u64 = 100_000;
    // SAFETY: all zeros is a valid `sched_attr`, and each call is told its size.
    unsafe {
        // A filter may kill the process for this call, as systemd's `~@resources` does.
        if libc::prctl(libc::PR_GET_SECCOMP) != 0 {
            return;
        }
        let mut attributes: libc::sched_attr = std::mem::zeroed();
        let size = size_of_val(&attributes);
        if libc::syscall(libc::SYS_sched_getattr, 0, &raw mut attributes, size, 0) == 0
            && attributes.sched_policy == libc::SCHED_OTHER as u32
        {
            attributes.sched_runtime = SHORTEST_SLICE_NS;
            libc::syscall(libc::SYS_sched_setattr, 0, &raw const attributes, 0);
        }
    }
}

/// Waits for `time`, or until the thread is unparked.
pub fn pause(time: std::time::Duration) {
    std::thread::park_timeout(time);
}

pub fn error_name(number: i32) -> &'static str {
    macro_rules! names {
        ($($name:ident)*) => { &[$((libc::$name, stringify!($name))),*] };
    }
    const COMMON: &[(i32, &str)] = names!(
        EACCES EADDRINUSE EADDRNOTAVAIL EAFNOSUPPORT EAGAIN EALREADY EBADF EBUSY ECONNABORTED
        ECONNREFUSED ECONNRESET EDESTADDRREQ EEXIST EFAULT EHOSTDOWN EHOSTUNREACH EINPROGRESS EINTR
        EINVAL EIO EISCONN EMFILE EMSGSIZE ENETDOWN ENETRESET ENETUNREACH ENFILE ENOBUFS ENODEV
        ENOENT ENOMEM ENOPROTOOPT ENOSPC ENOSYS ENOTCONN ENOTSOCK ENOTSUP ENXIO EOPNOTSUPP EPERM
        EPIPE EPROTO EPROTONOSUPPORT EPROTOTYPE ERANGE ETIMEDOUT ETOOMANYREFS
    );
    COMMON.iter().find(|(known, _)| *known == number).map_or("UNKNOWN", |(_, name)| name)
}
