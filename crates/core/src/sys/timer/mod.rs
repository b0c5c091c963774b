//! A timer that another program's event loop can poll, and the way to find that loop's functions.
//! Only Linux has them.

#[cfg(target_os = "linux")]
mod linux;
#[cfg(not(target_os = "linux"))]
mod none;

#[cfg(target_os = "linux")]
pub use linux::{Timer, symbol};
#[cfg(not(target_os = "linux"))]
pub use none::{Timer, symbol};
