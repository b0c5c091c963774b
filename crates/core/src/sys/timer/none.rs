//! The systems that have no such timer.

use std::io;
use std::time::Duration;

pub enum Timer {}

impl Timer {
    pub fn new() -> io::Result<Self> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn descriptor(&self) -> i32 {
        match *self {}
    }

    pub fn set(&self, _delay: Option<Duration>) -> io::Result<()> {
        match *self {}
    }
}
