//! The ICMP sockets, each shared by many probes.
//!
//! A request for a neighbour that does not resolve stays charged to its socket for seconds, and
//! every other request may bring an answer that needs room. So a socket takes only as many
//! unanswered requests as its buffers hold. Then a new one takes over, and the old one listens for
//! as long as a probe relies on it.

use std::io;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use foldhash::HashMap;

use super::Finding;
use super::attempt::{Attempt, is_congestion};
use super::icmp::{Answer, Token};
use crate::error::During;
use crate::reactor::{Context, Interest, Watch};
use crate::sys::probe::{Echo, Path, takes_reserved_descriptor};
use crate::{Error, Result};

/// The most unanswered requests on a socket, however large its buffers: half the sequence numbers.
pub(super) const MOST_UNANSWERED: usize = 1 << 15;
/// Unused sockets are kept for the rest of a sweep while there are no more than this.
const KEPT: usize = 8;

/// Probes share a socket if they agree in this: whether they use IPv6, the interface, and whether a
/// zone names it, in which case the socket may not be bound to it.
type SharingKey = (bool, u32, bool);

struct Unanswered {
    probe: u32,
    target: IpAddr,
    token: Token,
    sent: Instant,
}

impl Unanswered {
    fn is_settled_by(&self, answer: &Answer) -> bool {
        answer.target == self.target && answer.token.is_none_or(|token| token == self.token)
    }
}

struct IcmpSocket {
    _watch: Watch,
    echo: Echo,
    unanswered: HashMap<u16, Unanswered>,
    sequence: u16,
    users: usize,
}

impl IcmpSocket {
    fn send(&mut self, probe: u32, path: &Path, token: Token) -> Result<()> {
        if self.unanswered.len() >= MOST_UNANSWERED {
            return Err(io::ErrorKind::OutOfMemory.into()).during("sendto");
        }
        self.sequence = self.sequence.wrapping_add(1);
        while self.unanswered.contains_key(&self.sequence) {
            self.sequence = self.sequence.wrapping_add(1);
        }
        let sent = Instant::now();
        let mut result = self.echo.send(path, self.sequence, &token);
        // An ICMP error about any earlier request fails the next call on the socket, once.
        for _ in 0..2 {
            if result.as_ref().is_err_and(|error| !is_congestion(error)) {
                result = self.echo.send(path, self.sequence, &token);
            }
        }
        result?;
        let target = path.target.ip();
        self.unanswered.insert(self.sequence, Unanswered { probe, target, token, sent });
        self.users += 1;
        Ok(())
    }
}

/// Their keys are even.
#[derive(Default)]
pub(super) struct IcmpSockets {
    all: HashMap<u32, IcmpSocket>,
    current: HashMap<SharingKey, u32>,
    last_key: u32,
    /// Random tokens, fetched many at a time.
    tokens: Vec<Token>,
}

impl IcmpSockets {
    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// After [`Attempt::Sent`] the socket stays open until it is released.
    pub fn send(&mut self, context: &Context, probe: u32, path: &Path) -> Attempt {
        let (token, key) = match self.token().and_then(|t| Ok((t, self.choose(context, path)?))) {
            Ok(chosen) => chosen,
            Err(error) if is_denial(&error) => return Attempt::Denied(error),
            Err(error) => return Attempt::unopened(error),
        };
        let icmp_socket = self.all.get_mut(&key).expect("the chosen socket is open");
        match icmp_socket.send(probe, path, token) {
            Ok(()) => Attempt::Sent(key),
            Err(error) if error.syscall == "setsockopt" => Attempt::Ended(Err(error)),
            Err(error) => Attempt::unsent(error, path, Attempt::Rejected),
        }
    }

    /// Reads up to `limit` messages, and adds to `found` what they say of which probes. If the
    /// socket cannot be read, it is closed, and they all fail.
    pub fn read(
        &mut self,
        key: u32,
        limit: usize,
        errors: bool,
        found: &mut Vec<(u32, Result<Finding>)>,
    ) {
        let Some(IcmpSocket { echo, unanswered, .. }) = self.all.get_mut(&key) else { return };
        let result = echo.receive(limit, errors, |answer| {
            if unanswered.get(&answer.sequence).is_some_and(|it| it.is_settled_by(&answer))
                && let Some(Unanswered { probe, sent, .. }) = unanswered.remove(&answer.sequence)
            {
                found.push((probe, Ok(Finding::of_icmp(answer.kind, answer.responder, sent))));
            }
        });
        if let Err(Error { syscall, cause }) = result {
            let copy =
                || cause.raw_os_error().map_or(cause.kind().into(), io::Error::from_raw_os_error);
            found.extend(unanswered.values().map(|it| (it.probe, Err(copy()).during(syscall))));
            self.all.remove(&key);
            self.current.retain(|_, current| *current != key);
        }
    }

    pub fn release(&mut self, key: u32) {
        if let Some(icmp_socket) = self.all.get_mut(&key) {
            icmp_socket.users -= 1;
        }
    }

    /// Closes the sockets that no probe relies on, unless `more` requests are about to be sent.
    pub fn tidy(&mut self, more: bool) {
        if !more || self.all.len() > KEPT {
            self.all.retain(|_, icmp_socket| icmp_socket.users > 0);
            self.current.retain(|_, key| self.all.contains_key(key));
        }
    }

    fn choose(&mut self, context: &Context, path: &Path) -> Result<u32> {
        let sharing = (path.target.is_ipv6(), path.interface, path.has_zone());
        let current = self.current.get(&sharing).copied();
        let has_room =
            |it: &IcmpSocket| it.unanswered.len() < it.echo.capacity().min(MOST_UNANSWERED);
        if let Some(key) = current.filter(|key| has_room(&self.all[key])) {
            return Ok(key);
        }
        let [a, b, c, d, ..] = self.token()?;
        let echo = match (Echo::open(path, u16::from_ne_bytes([a, b])), current) {
            // Short of descriptors, the full socket serves on for as long as the kernel lets it.
            (Ok(echo), Some(key)) if takes_reserved_descriptor(echo.socket()) => return Ok(key),
            (Err(_), Some(key)) => return Ok(key),
            (opened, _) => opened?,
        };
        self.last_key = self.last_key.wrapping_add(2);
        while self.all.contains_key(&self.last_key) {
            self.last_key = self.last_key.wrapping_add(2);
        }
        let mut watch = context.watch(Arc::clone(echo.socket()), self.last_key);
        watch.set(Interest::READ)?;
        let (unanswered, sequence) = (HashMap::default(), u16::from_ne_bytes([c, d]));
        self.all.insert(
            self.last_key,
            IcmpSocket { _watch: watch, echo, unanswered, sequence, users: 0 },
        );
        self.current.insert(sharing, self.last_key);
        Ok(self.last_key)
    }

    fn token(&mut self) -> Result<Token> {
        if self.tokens.is_empty() {
            let mut fresh = [Token::default(); 64];
            let filled = getrandom::fill(fresh.as_flattened_mut());
            let cause = |error: getrandom::Error| match error.raw_os_error() {
                Some(number) => io::Error::from_raw_os_error(number),
                None => io::Error::other(error.to_string()),
            };
            filled.map_err(cause).during("getrandom")?;
            self.tokens.extend(fresh);
        }
        Ok(self.tokens.pop().expect("there are tokens"))
    }
}

/// A sandbox may deny that the protocol or the type of socket exists, rather than deny permission.
fn is_denial(error: &Error) -> bool {
    error.syscall == "socket"
        && !is_congestion(error)
        && !matches!(error.code(), "EMFILE" | "ENFILE" | "EAFNOSUPPORT")
}
