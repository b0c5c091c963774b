//! An edge-triggered set of sockets, whose own descriptor an event loop can watch. Only Linux has one.

#[cfg(target_os = "linux")]
pub use linux::EdgePoller;
#[cfg(not(target_os = "linux"))]
pub use none::EdgePoller;

#[cfg(target_os = "linux")]
mod linux {
    use std::io;
    use std::os::fd::{AsRawFd, OwnedFd};

    use socket2::Socket;

    use crate::sys::poller::linux::{control, create};

    /// The most sockets in one answer. The descriptor stays readable if there are more.
    const CAPACITY: usize = 64;

    pub struct EdgePoller(OwnedFd);

    impl EdgePoller {
        pub fn new() -> io::Result<Self> {
            create().map(Self)
        }

        pub fn descriptor(&self) -> i32 {
            self.0.as_raw_fd()
        }

        /// A socket that is readable already is reported once.
        pub fn add(&self, socket: &Socket, token: u32) -> io::Result<()> {
            let events = libc::EPOLLIN | libc::EPOLLET;
            control(&self.0, libc::EPOLL_CTL_ADD, socket.as_raw_fd(), token.into(), events)
        }

        pub fn remove(&self, socket: &Socket) -> io::Result<()> {
            control(&self.0, libc::EPOLL_CTL_DEL, socket.as_raw_fd(), 0, 0)
        }

        /// The tokens of the sockets that have had a datagram or an error since they were last reported.
        pub fn ready(&self) -> impl ExactSizeIterator<Item = u32> + use<> {
            let mut list = [libc::epoll_event { events: 0, u64: 0 }; CAPACITY];
            // SAFETY: `list` has room for CAPACITY events, and the signal mask may be null. This is
            // the call that Node's own loop makes, so no sandbox refuses it.
            let count = unsafe {
                libc::epoll_pwait(
                    self.descriptor(),
                    list.as_mut_ptr(),
                    CAPACITY as i32,
                    0,
                    std::ptr::null(),
                )
            };
            list.into_iter().take(count.max(0) as usize).map(|event| event.u64 as u32)
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod none {
    use std::io;

    use socket2::Socket;

    pub enum EdgePoller {}

    impl EdgePoller {
        pub fn new() -> io::Result<Self> {
            Err(io::ErrorKind::Unsupported.into())
        }

        pub fn descriptor(&self) -> i32 {
            match *self {}
        }

        pub fn add(&self, _: &Socket, _token: u32) -> io::Result<()> {
            match *self {}
        }

        pub fn remove(&self, _: &Socket) -> io::Result<()> {
            match *self {}
        }

        pub fn ready(&self) -> std::iter::Empty<u32> {
            match *self {}
        }
    }
}
