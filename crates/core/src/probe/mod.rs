//! Reachability probes by ICMP echo and by TCP.
//!
//! One task serves all the probes of a [`Prober`]. A probe waits in a queue until the system has
//! room for its request, and a request that the system drops does not count, so that a sweep cannot
//! make a host look absent.

mod attempt;
mod audit;
mod engine;
mod icmp_sockets;
mod pacer;
mod schedule;
mod tcp_attempts;

use std::collections::VecDeque;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use self::engine::Engine;
use crate::Result;
use crate::failpoint::Site;
use crate::mailbox::Signal;
use crate::reactor::{Context, Handle, Reactor};
pub use crate::sys::probe::icmp;

/// Raised when there are reports to collect.
const REPORTED: u32 = 1;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Method {
    Icmp,
    Tcp,
}

#[derive(Clone, Copy, Debug)]
pub struct Request {
    /// The caller's name for the probe, unique among those not yet reported or cancelled.
    pub id: u32,
    pub address: IpAddr,
    /// The zone of an IPv6 address, or 0.
    pub scope: u32,
    /// The index of the interface to leave by, or 0 for any.
    pub interface: u32,
    /// 0 is the system's default.
    pub ttl: u8,
    pub port: u16,
    /// `None` is ICMP where it is permitted, and else TCP.
    pub method: Option<Method>,
    /// `Duration::MAX` is for ever.
    pub timeout: Duration,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Reason {
    Reply,
    Connected,
    Refused,
    Timeout,
    TtlExceeded,
    Unreachable,
}

#[derive(Clone, Copy, Debug)]
pub struct Finding {
    pub reason: Reason,
    /// Who answered, and how long after the request.
    pub response: Option<(IpAddr, Duration)>,
}

impl Finding {
    const TIMEOUT: Self = Self { reason: Reason::Timeout, response: None };
    const UNREACHABLE: Self = Self { reason: Reason::Unreachable, response: None };

    fn of_icmp(kind: icmp::Kind, responder: Option<IpAddr>, sent: Instant) -> Self {
        let reason = match kind {
            icmp::Kind::Reply => Reason::Reply,
            icmp::Kind::TtlExceeded => Reason::TtlExceeded,
            icmp::Kind::Unreachable => Reason::Unreachable,
        };
        Self { reason, response: responder.map(|responder| (responder, sent.elapsed())) }
    }
}

/// How a probe ended.
#[derive(Debug)]
pub struct Report {
    pub request: Request,
    pub method: Method,
    pub outcome: Result<Finding>,
}

/// What passes between the two threads, under a lock that no system call on a socket holds up.
#[derive(Default)]
struct Exchange {
    requests: Vec<(Request, Instant)>,
    reports: VecDeque<Report>,
}

/// Dropping it ends every probe and closes every socket.
pub struct Prober {
    engine: Handle<Engine>,
    context: Context,
    exchange: Arc<Mutex<Exchange>>,
    signal: Signal,
}

impl Prober {
    pub fn new(reactor: &Reactor, signal: Signal) -> Result<Self> {
        let exchange = Arc::<Mutex<Exchange>>::default();
        let mut kept = None;
        let engine = reactor.spawn(signal.clone(), Duration::ZERO, |context| {
            kept = Some(context.clone());
            Ok(Engine::new(context, Arc::clone(&exchange), signal.clone()))
        })?;
        let context = kept.expect("a task that was spawned has been created");
        Ok(Self { engine, context, exchange, signal })
    }

    /// Starts probes. The caller bounds how many it has under way.
    pub fn submit(&self, requests: impl IntoIterator<Item = Request>) {
        let now = Instant::now();
        let mut exchange = self.exchange.lock();
        exchange.requests.extend(requests.into_iter().map(|request| (request, now)));
        // The engine sets its timer under the same lock, so it cannot undo this unknowingly.
        self.context.set_timer(Some(now));
    }

    /// Ends probes and frees what they hold. One that has just ended may still be reported.
    pub fn cancel(&self, ids: &[u32]) {
        self.engine.with(|engine| engine.cancel(ids));
    }

    /// Takes up to `limit` reports, and raises the signal again if that leaves some.
    pub fn collect(&self, limit: usize) -> Vec<Report> {
        Site::Call.pass();
        let reports = &mut self.exchange.lock().reports;
        if reports.len() > limit {
            self.signal.raise(REPORTED);
        }
        reports.drain(..limit.min(reports.len())).collect()
    }
}
