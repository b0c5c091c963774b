//! The TCP connection attempts, each on a socket of its own.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use socket2::{Domain, Socket, Type};

use super::attempt::{Attempt, is_unreachable, no_room};
use super::icmp::Kind;
use super::schedule::ANSWER_WAIT;
use super::{Finding, Method, Reason};
use crate::Result;
use crate::error::During;
use crate::reactor::{Context, Interest, Watch};
use crate::sys::probe::{self as sys, Path};

/// The most sockets open at once.
const MOST: usize = 4096;
/// This many may be open however few descriptors the application has left.
const FEWEST: usize = 8;

struct TcpAttempt {
    watch: Watch,
    probe: u32,
    target: IpAddr,
    started: Instant,
}

/// Their keys are odd, and rise with time.
#[derive(Default)]
pub(super) struct TcpAttempts {
    all: BTreeMap<u32, TcpAttempt>,
    last_key: u32,
}

impl TcpAttempts {
    pub fn owns(key: u32) -> bool {
        key % 2 == 1
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub fn start(&mut self, context: &Context, probe: u32, path: &Path) -> Attempt {
        let socket = match self.open(path) {
            Ok(Some(socket)) => socket,
            Ok(None) => return Attempt::NoDescriptor(None),
            Err(error) => return Attempt::unopened(error),
        };
        let (target, started) = (path.target.ip(), Instant::now());
        match socket.connect(&path.target.into()).during("connect") {
            Ok(()) => {}
            Err(error) if error.code() == "EINPROGRESS" => {}
            Err(error) if error.cause.kind() == ErrorKind::WouldBlock => {}
            Err(error) if error.cause.kind() == ErrorKind::ConnectionRefused => {
                let response = Some((target, started.elapsed()));
                return Attempt::Ended(Ok(Finding { reason: Reason::Refused, response }));
            }
            Err(error) => {
                drop(socket);
                return Attempt::unsent(error, path, |error| {
                    let unreachable = is_unreachable(&error).then_some(Finding::UNREACHABLE);
                    Attempt::Ended(unreachable.ok_or(error))
                });
            }
        }
        if sys::drops::was_syn_dropped(&socket) {
            return Attempt::Congested(no_room(Method::Tcp));
        }
        self.last_key = self.last_key.wrapping_add(2) | 1;
        while self.all.contains_key(&self.last_key) {
            self.last_key = self.last_key.wrapping_add(2);
        }
        let mut watch = context.watch(Arc::new(socket), self.last_key);
        if let Err(error) = watch.set(Interest::WRITE) {
            return Attempt::unopened(error);
        }
        self.all.insert(self.last_key, TcpAttempt { watch, probe, target, started });
        Attempt::Sent(self.last_key)
    }

    /// Ends an attempt, and returns its probe with what it has found, if anything.
    pub fn conclude(&mut self, key: u32) -> Option<(u32, Option<Result<Finding>>)> {
        let connect = self.all.remove(&key)?;
        Some((connect.probe, connect.finding().transpose()))
    }

    pub fn close(&mut self, key: u32) {
        self.all.remove(&key);
    }

    /// The oldest attempt, if it has waited long enough and may make way for another.
    pub fn overdue(&self) -> Option<u32> {
        let (&key, connect) = self.all.first_key_value()?;
        (connect.started.elapsed() >= ANSWER_WAIT).then_some(key)
    }

    /// `None` if no descriptor can be spared.
    fn open(&self, path: &Path) -> Result<Option<Socket>> {
        if self.all.len() >= MOST {
            return Ok(None);
        }
        let socket = Socket::new(Domain::for_address(path.target), Type::STREAM, None);
        let socket = socket.during("socket")?;
        if self.all.len() >= FEWEST && sys::takes_reserved_descriptor(&socket) {
            return Ok(None);
        }
        let ipv6 = path.target.is_ipv6();
        socket.set_nonblocking(true).during("fcntl")?;
        sys::bind_interface(&socket, path)?;
        if path.ttl != 0 {
            sys::set_hops(&socket, ipv6, path.ttl.into()).during("setsockopt")?;
        }
        sys::prepare_connect(&socket, ipv6);
        Ok(Some(socket))
    }
}

impl TcpAttempt {
    fn finding(&self) -> Result<Option<Finding>> {
        let socket = self.watch.socket();
        let answered = |reason| {
            Some(Finding { reason, response: Some((self.target, self.started.elapsed())) })
        };
        if sys::is_connected(socket)? {
            // A closed port of this host's can be chosen as the source, and TCP then connects to itself.
            let is_own =
                socket.local_addr().ok().is_some_and(|own| socket.peer_addr().ok() == Some(own));
            return Ok(answered(if is_own { Reason::Refused } else { Reason::Connected }));
        }
        // Fetched first, because reading the ICMP error clears it.
        let error = socket.take_error().during("getsockopt")?.map(|error| error.kind());
        Ok(match (sys::icmp_error(socket), error) {
            // A firewall on the host itself turned the connection away, so the host is there.
            (Some((Kind::Unreachable, Some(responder))), _) if responder == self.target => {
                answered(Reason::Refused)
            }
            (Some((kind, responder)), _) => Some(Finding::of_icmp(kind, responder, self.started)),
            (None, Some(ErrorKind::ConnectionRefused)) => answered(Reason::Refused),
            // The host accepted the connection and has dropped it already.
            (None, Some(ErrorKind::ConnectionReset | ErrorKind::BrokenPipe)) => {
                answered(Reason::Connected)
            }
            (None, None | Some(ErrorKind::TimedOut)) => None,
            (None, Some(_)) => Some(Finding::UNREACHABLE),
        })
    }
}
