//! Network interfaces: listing them, and following their changes.

mod table;
mod watcher;

pub use self::table::{Change, Kind};
pub use self::watcher::Watcher;
pub use crate::sys::interfaces::{Address, Event, Flags, Link, darwin, link, list, netlink};
