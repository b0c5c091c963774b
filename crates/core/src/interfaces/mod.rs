//! Network interfaces: listing them, and following their changes.

pub use crate::sys::interfaces::{Address, Event, Flags, Link, link, list, netlink};
