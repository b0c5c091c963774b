//! The one error type of the core: a failed system call.

use std::{fmt, io};

use crate::sys;

pub type Result<T> = std::result::Result<T, Error>;

/// A failed system call, with the system's own error kept intact.
#[derive(Debug)]
pub struct Error {
    pub syscall: &'static str,
    pub cause: io::Error,
}

impl Error {
    /// The POSIX name of the error, such as `EADDRINUSE`, on every system.
    pub fn code(&self) -> &'static str {
        match (self.cause.raw_os_error(), self.cause.kind()) {
            (Some(number), _) => sys::error_name(number),
            (None, io::ErrorKind::Unsupported) => "ENOTSUP",
            (None, io::ErrorKind::InvalidInput) => "EINVAL",
            (None, io::ErrorKind::OutOfMemory) => "ENOMEM",
            (None, _) => "EIO",
        }
    }
}

impl Clone for Error {
    fn clone(&self) -> Self {
        let described = || io::Error::new(self.cause.kind(), self.cause.to_string());
        let cause = self.cause.raw_os_error().map_or_else(described, io::Error::from_raw_os_error);
        Self { syscall: self.syscall, cause }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.syscall, self.cause)
    }
}

impl std::error::Error for Error {}

/// Names the call that an [`io::Error`] came from.
pub(crate) trait During<T> {
    fn during(self, syscall: &'static str) -> Result<T>;
}

impl<T> During<T> for io::Result<T> {
    fn during(self, syscall: &'static str) -> Result<T> {
        self.map_err(|cause| Error { syscall, cause })
    }
}
