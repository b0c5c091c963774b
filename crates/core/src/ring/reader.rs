//! A ring's task on its I/O thread. Connections call it too, between two of its events.

use std::collections::VecDeque;
use std::net::{IpAddr, Ipv6Addr};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::Subscriber;
use super::interests::Interests;
use super::routes::{Dispatch, Endpoint, Routes, Signals};
use super::sweep::Sweep;
use crate::Result;
use crate::error::During;
use crate::failpoint::Site;
use crate::packet::{IpPacket, MAX_AGE, Reassembler};
use crate::reactor::{Context, Interest, Load, Readiness, Task, Watch};
use crate::sys::ring::{Frame, PacketRing, Position};
use crate::sys::udp::Change;

/// Blocks of one ring before the thread turns to the others.
const READ_BUDGET: usize = 8;
/// The longest wait for the kernel to hand a block over, which it does within two clock ticks.
const LONGEST_WAIT: Duration = Duration::from_millis(100);
/// The most changes that wait for the reader to reach them, apart from those of one call.
const MAX_PENDING: usize = 4096;

pub type Subscribers = Arc<Mutex<Vec<Arc<Subscriber>>>>;

/// A change of membership that must not apply to the frames that were in the ring before it.
struct Pending {
    from: Position,
    subscriber: Arc<Subscriber>,
    endpoint: Endpoint,
    change: Change,
    group: IpAddr,
}

pub struct Reader {
    /// Before `ring`, which must be the last to hold the socket.
    watch: Watch,
    ring: PacketRing,
    context: Context,
    interface: u32,
    blocks: usize,
    subscribers: Subscribers,
    interests: Interests,
    routes: Routes,
    pending: VecDeque<Pending>,
    signals: Signals,
    reassembler: Reassembler,
    /// The origin of the reassembler's time.
    opened: Instant,
    timer_is_set: bool,
    sweep: Sweep,
}

fn identify(subscriber: &Arc<Subscriber>) -> usize {
    Arc::as_ptr(subscriber).addr()
}

impl Reader {
    pub fn new(
        context: Context,
        ring: PacketRing,
        interface: u32,
        blocks: usize,
        subscribers: Subscribers,
    ) -> Result<Self> {
        let mut watch = context.watch(Arc::clone(ring.socket()), 0);
        watch.set(Interest::READ)?;
        Ok(Self {
            watch,
            ring,
            context,
            interface,
            blocks,
            subscribers,
            interests: Interests::default(),
            routes: Routes::default(),
            pending: VecDeque::new(),
            signals: Signals::new(),
            reassembler: Reassembler::default(),
            opened: Instant::now(),
            timer_is_set: false,
            sweep: Sweep::default(),
        })
    }

    pub fn serves(&self, subscriber: &Arc<Subscriber>) -> bool {
        self.interests.has(identify(subscriber))
    }

    /// Only the first of `changes` may be a join or a leave.
    pub fn change(
        &mut self,
        subscriber: &Arc<Subscriber>,
        endpoint: Endpoint,
        changes: &[Change],
        group: IpAddr,
    ) -> Result<()> {
        let Some(&first) = changes.first() else { return Ok(()) };
        let (id, is_new) = (identify(subscriber), !self.serves(subscriber));
        if self.interests.apply(id, first, group, endpoint.port) {
            let joins = matches!(first, Change::Join | Change::JoinSource(_));
            let bound = if joins { self.ring.bind() } else { Ok(()) };
            let result = bound.and_then(|()| self.ring.set_filter(&self.interests.wanted()));
            // After a leave, a filter that stays too wide does no harm.
            if joins && result.is_err() {
                self.interests.apply(id, Change::Leave, group, endpoint.port);
                return result.during("packet ring");
            }
        }
        if is_new {
            self.count_drops();
            self.subscribers.lock().push(Arc::clone(subscriber));
        }
        let from = self.ring.end();
        for &change in changes {
            let subscriber = Arc::clone(subscriber);
            self.pending.push_back(Pending { from, subscriber, endpoint, change, group });
        }
        self.apply_due();
        if !self.serves(subscriber) {
            self.catch_up_for(subscriber);
            self.remove(subscriber);
        } else if self.pending.len() > MAX_PENDING {
            self.catch_up();
        }
        Ok(())
    }

    pub fn set_endpoint(&mut self, subscriber: &Arc<Subscriber>, endpoint: Endpoint) {
        self.catch_up();
        self.routes.set_endpoint(subscriber, endpoint);
    }

    /// The ring keeps no reference to it afterwards.
    pub fn remove(&mut self, subscriber: &Arc<Subscriber>) {
        self.subscribers.lock().retain(|each| !Arc::ptr_eq(each, subscriber));
        self.pending.retain(|each| !Arc::ptr_eq(&each.subscriber, subscriber));
        self.routes.remove(subscriber);
        self.interests.remove(identify(subscriber));
        // A filter that stays too wide does no harm.
        let _ = self.ring.set_filter(&self.interests.wanted());
    }

    /// As `catch_up`, unless this is one of many subscribers that ask in a row.
    pub fn catch_up_for(&mut self, subscriber: &Arc<Subscriber>) {
        let mut waited = false;
        if self.sweep.may_wait(identify(subscriber), Instant::now()) {
            waited = self.catch_up();
        } else {
            self.read(self.blocks);
        }
        self.sweep.call_ended(waited, Instant::now());
    }

    /// Reads all that has arrived. Says whether that took a wait for the block that is being filled.
    fn catch_up(&mut self) -> bool {
        let end = self.ring.end();
        self.read((end.block - self.ring.consumed()) as usize);
        let deadline = Instant::now() + LONGEST_WAIT;
        while end.frame > 0
            && self.ring.consumed() == end.block
            && let Some(left) = deadline.checked_duration_since(Instant::now())
        {
            self.ring.wait(left);
            self.read(1);
        }
        end.frame > 0
    }

    /// Reads at most `budget` of the blocks that the kernel has handed over.
    pub fn read(&mut self, budget: usize) -> Load {
        let (mut blocks, mut datagrams) = (0, 0);
        while blocks < budget
            && let Some(count) = self.read_block()
        {
            self.ring.release();
            self.apply_due();
            (blocks, datagrams) = (blocks + 1, datagrams + count);
        }
        self.count_drops();
        self.watch_fragments();
        let woke_consumer = !self.signals.is_empty();
        self.signals.iter().for_each(|(subscriber, flags)| subscriber.raise(*flags));
        self.signals.drain(..).for_each(|(subscriber, _)| subscriber.flush());
        let fill = blocks as f32 / self.blocks as f32;
        Load { datagrams, fill, unfinished: blocks == budget, woke_consumer }
    }

    /// Returns the number of datagrams, or `None` if no block is ready.
    fn read_block(&mut self) -> Option<u32> {
        let mut frames = self.ring.frames()?;
        let (block, now) = (self.ring.consumed(), self.opened.elapsed());
        let (mut done, mut datagrams) = (0, 0);
        loop {
            let is_here = self.pending.front().is_some_and(|change| change.from.block == block);
            let next = if is_here { self.pending.pop_front() } else { None };
            let run = next.as_ref().map_or(u32::MAX, |change| change.from.frame - done);
            let mut dispatch = Dispatch::new(&self.routes, self.interface, &mut self.signals);
            for frame in frames.by_ref().take(run as usize) {
                let Some(packet) = IpPacket::parse(frame.packet).filter(has_sender) else {
                    continue;
                };
                if packet.fragment.is_none() {
                    dispatch.deliver(&packet, &frame);
                } else if packet.header_is_intact {
                    let lost = |start: &IpPacket| self.routes.count_lost(start);
                    let whole = self.reassembler.add(&packet, self.interface, now, lost);
                    // No card can verify a checksum from one fragment.
                    let frame = Frame { checksum_is_trusted: false, segment: 0, ..frame };
                    whole.inspect(|whole| dispatch.deliver(whole, &frame));
                }
            }
            datagrams += dispatch.datagrams;
            drop(dispatch);
            let Some(next) = next else { return Some(datagrams) };
            done = next.from.frame;
            next.apply(&mut self.routes);
        }
    }

    /// Makes the changes before which no frame is left to read.
    fn apply_due(&mut self) {
        let reached = Position { block: self.ring.consumed(), frame: 0 };
        let due = self.pending.iter().take_while(|change| change.from <= reached).count();
        self.pending.drain(..due).for_each(|change| change.apply(&mut self.routes));
    }

    /// The kernel does not say whose frames it dropped, so each subscriber counts them all.
    fn count_drops(&self) {
        let drops = self.ring.take_drops();
        if drops > 0 {
            self.subscribers.lock().iter().for_each(|each| each.count_drops(drops.into()));
        }
    }

    fn watch_fragments(&mut self) {
        if self.reassembler.waiting() > 0 && !std::mem::replace(&mut self.timer_is_set, true) {
            self.context.set_timer(Some(Instant::now() + MAX_AGE / 4));
        }
    }
}

impl Pending {
    fn apply(self, routes: &mut Routes) {
        routes.apply(&self.subscriber, self.endpoint, self.change, self.group);
    }
}

/// A group is no sender, and an IPv6 packet must not pass for one from an IPv4 source.
#[inline(always)]
fn has_sender(packet: &IpPacket) -> bool {
    let source = Ipv6Addr::from(packet.source.to_le_bytes()).to_canonical();
    !source.is_multicast() && source.is_ipv6() == packet.ipv6
}

impl Task for Reader {
    fn ready(&mut self, _key: u32, readiness: Readiness) -> Load {
        Site::Receiver.pass();
        if readiness.error {
            // The interface has gone down. The kernel resumes by itself if it comes up again.
            let _ = self.watch.socket().take_error();
        }
        self.read(READ_BUDGET)
    }

    fn timer(&mut self) {
        self.timer_is_set = false;
        self.reassembler.expire(self.opened.elapsed(), |start| self.routes.count_lost(start));
        self.watch_fragments();
    }
}
