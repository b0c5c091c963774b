//! A timer that can be polled, and the way to find the functions of another program's event loop.
//! Only Linux has them.

#[cfg(target_os = "linux")]
mod linux;
#[cfg(not(target_os = "linux"))]
mod none;

#[cfg(target_os = "linux")]
pub use linux::{Timer, symbol};
#[cfg(not(target_os = "linux"))]
pub use none::{Timer, symbol};
