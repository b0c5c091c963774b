//! Whether traffic that leaves this host may meet a token bucket filter.
//!
//! Linux's `tbf` cuts up a segmented send that is larger than its burst, drops the pieces that its
//! queue has no room for, and reports success if it kept any.

#[cfg(fuzzing)]
pub use linux::names_discipline;

/// False also where the system does not say.
#[cfg(not(target_os = "linux"))]
pub fn has_token_bucket() -> bool {
    false
}

/// False also where the system does not say.
#[cfg(target_os = "linux")]
pub fn has_token_bucket() -> bool {
    linux::find_discipline(b"tbf\0").unwrap_or(false)
}

#[cfg(target_os = "linux")]
mod linux {
    use std::io::{self, Read};

    use socket2::{Domain, Socket, Type};

    use crate::sys::netlink::{frame, messages};

    /// The size of `tcmsg`.
    const HEADER: usize = 20;
    /// Where the value of the first attribute is, which is always the discipline's name.
    const NAME: usize = HEADER + 4;
    /// The most that the kernel puts in one part of a dump.
    const PART: usize = 32_768;

    /// Looks through the queueing disciplines of every link.
    pub fn find_discipline(name: &[u8]) -> io::Result<bool> {
        let protocol = Some(libc::NETLINK_ROUTE.into());
        let mut socket = Socket::new(Domain::from(libc::AF_NETLINK), Type::RAW, protocol)?;
        // Each read makes the next part, so there is never anything to wait for.
        socket.set_nonblocking(true)?;
        let flags = (libc::NLM_F_REQUEST | libc::NLM_F_DUMP) as u16;
        socket.send(&frame(libc::RTM_GETQDISC, flags, &[0; HEADER]))?;

        let mut part = vec![0; PART];
        loop {
            let size = socket.read(&mut part)?;
            if let Some(found) = names_discipline(&part[..size], name) {
                return Ok(found);
            }
        }
    }

    /// Reads one part of the dump. `None` if the answer is in a later one.
    pub fn names_discipline(part: &[u8], name: &[u8]) -> Option<bool> {
        messages(part).find_map(|(kind, _, body)| match kind {
            libc::RTM_NEWQDISC => body.get(NAME..)?.starts_with(name).then_some(true),
            _ => Some(false),
        })
    }
}
