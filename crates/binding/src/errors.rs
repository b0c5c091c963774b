//! How a failed system call crosses the binding: as a plain object, whether thrown or returned.

use inetcast_core::Error;
use napi::{Env, Status};
use napi_derive::napi;

/// `src/native/errors.ts` makes the error that a program sees from this.
#[napi(object, object_from_js = false)]
pub struct SystemFailure {
    /// The POSIX name, such as `EADDRINUSE`.
    pub code: &'static str,
    pub syscall: &'static str,
    pub description: String,
}

impl From<&Error> for SystemFailure {
    fn from(error: &Error) -> Self {
        let text = error.cause.to_string();
        let description = text.split(" (os error").next().unwrap_or_default().to_owned();
        Self { code: error.code(), syscall: error.syscall, description }
    }
}

pub trait OrThrow<T> {
    /// Throws the error as a [`SystemFailure`].
    fn or_throw(self, env: &Env) -> napi::Result<T>;
}

impl<T> OrThrow<T> for inetcast_core::Result<T> {
    fn or_throw(self, env: &Env) -> napi::Result<T> {
        self.or_else(|error| {
            env.throw(SystemFailure::from(&error))?;
            Err(napi::Error::from_status(Status::PendingException))
        })
    }
}
