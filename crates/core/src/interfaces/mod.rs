//! Network interfaces: listing them, and following their changes.

mod table;
mod watcher;

pub use self::table::{Change, Kind};
pub use self::watcher::Watcher;
pub use crate::sys::interfaces::{
    Address, Event, Flags, Interface, by_index, darwin, index_of, list, netlink, procfs,
};
