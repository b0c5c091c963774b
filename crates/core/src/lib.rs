//! The native half of inetcast. Nothing here knows about Node.
//!
//! Work that waits runs as a [`reactor::Task`] and reports through a [`mailbox::Signal`]. All that
//! differs between systems is behind [`sys`].

pub mod connection;
pub mod diagnosis;
mod error;
pub mod interfaces;
pub mod mailbox;
pub mod probe;
pub mod reactor;
pub mod resolve;
#[allow(unsafe_code)]
mod sys;

pub use error::{Error, Result};
