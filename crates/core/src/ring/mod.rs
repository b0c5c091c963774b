//! Multicast by way of a packet ring, which the connections on an interface share.
//!
//! ```text
//! kernel (BPF) -> ring -> reader (headers, checksums, reassembly) -> routes -> each backlog
//! ```
//!
//! Rings belong to the process and have an I/O thread of their own, so it does not matter to them
//! which thread or worker a connection is on, or whether it is on any.

mod interests;
mod reader;
mod routes;
mod shared;
mod subscriber;
mod sweep;

use std::cell::Cell;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use foldhash::HashMap;

pub use self::routes::Endpoint;
use self::shared::{Shape, SharedRing};
pub use self::subscriber::Subscriber;
use crate::Result;
use crate::error::During;
use crate::membership::Memberships;
use crate::sys::ring::{self, BLOCK_SIZE};
use crate::sys::udp::{Change, InterfaceRef};

/// The bounds of a ring's size. A block may be handed over each millisecond however little it
/// holds, so the least is also how many milliseconds the thread may be kept from running.
const MIN_BLOCKS: usize = 128;
const MAX_BLOCKS: usize = 8192;
/// A ring gathers datagrams for this long in any case.
const LEAST_DELAY: Duration = Duration::from_millis(1);

/// Succeeds if this process could open a ring now.
pub fn check_access() -> Result<()> {
    ring::check_access().during("socket")
}

/// One connection's use of the rings of the interfaces on which it has memberships.
pub struct Rings {
    subscriber: Arc<Subscriber>,
    /// On sockets that receive nothing.
    memberships: Memberships,
    endpoint: Cell<Endpoint>,
    shape: Cell<Shape>,
    by_interface: HashMap<u32, Arc<SharedRing>>,
}

impl Rings {
    pub fn new(
        subscriber: Subscriber,
        memberships: Memberships,
        endpoint: Endpoint,
        max_batch_delay: Duration,
    ) -> Self {
        let max_delay =
            if max_batch_delay > LEAST_DELAY { max_batch_delay } else { Duration::ZERO };
        let (shape, endpoint) =
            (Cell::new(Shape { blocks: MIN_BLOCKS, max_delay }), endpoint.into());
        Self {
            subscriber: Arc::new(subscriber),
            memberships,
            endpoint,
            shape,
            by_interface: HashMap::default(),
        }
    }

    /// False where a ring would lose datagrams as a matter of course, and a socket has to do.
    pub fn can_serve(interface: u32) -> bool {
        ring::can_serve(interface)
    }

    pub fn subscriber(&self) -> &Arc<Subscriber> {
        &self.subscriber
    }

    /// Sets the size of the rings of interfaces on which there is no membership yet.
    pub fn set_size(&self, bytes: usize) {
        let blocks = bytes.div_ceil(BLOCK_SIZE).clamp(MIN_BLOCKS, MAX_BLOCKS);
        self.shape.set(Shape { blocks, ..self.shape.get() });
    }

    /// The size of the smallest ring in use, or of the next one if there is none.
    pub fn size(&self) -> usize {
        let in_use = self.by_interface.values().map(|ring| ring.shape.blocks);
        in_use.min().unwrap_or(self.shape.get().blocks) * BLOCK_SIZE
    }

    pub fn set_endpoint(&self, endpoint: Endpoint) {
        self.endpoint.set(endpoint);
        for ring in self.by_interface.values() {
            ring.with(|reader| reader.set_endpoint(&self.subscriber, endpoint));
        }
    }

    /// As `Connection::change_membership`.
    pub fn change_membership(
        &mut self,
        changes: &[Change],
        group: IpAddr,
        interface: InterfaceRef,
    ) -> Result<()> {
        let Some((&first, blocks)) = changes.split_first() else { return Ok(()) };
        self.memberships.apply(first, group, interface)?;
        let blocked =
            blocks.iter().try_for_each(|&change| self.memberships.apply(change, group, interface));
        blocked.and_then(|()| self.change(changes, group, interface.index)).inspect_err(|_| {
            let undo = match first {
                Change::JoinSource(source) => Change::LeaveSource(source),
                Change::Block(source) => Change::Unblock(source),
                _ => Change::Leave,
            };
            let _ = self.memberships.apply(undo, group, interface);
        })
    }

    /// The changes apply, all at once, to the datagrams that arrive from now on. Only a join can
    /// fail, and nothing has changed then.
    fn change(&mut self, changes: &[Change], group: IpAddr, interface: u32) -> Result<()> {
        let ring = match (self.by_interface.remove(&interface), changes) {
            (Some(ring), _) => ring,
            (None, [Change::Join | Change::JoinSource(_), ..]) => {
                SharedRing::find(interface, self.shape.get())?
            }
            (None, _) => return Ok(()),
        };
        let outcome = ring.with(|reader| {
            let result = reader.change(&self.subscriber, self.endpoint.get(), changes, group);
            (result, reader.serves(&self.subscriber))
        });
        // The ring has told its subscribers of a failure, but this may be a new one.
        if let Some(failure) = ring.failure() {
            self.subscriber.fail(failure);
        }
        let (result, in_use) = outcome.unwrap_or((Ok(()), false));
        if in_use {
            self.by_interface.insert(interface, ring);
        }
        result
    }

    /// Moves the blocks that the kernel has handed over to the backlogs, on the calling thread.
    pub fn read_now(&self) {
        self.by_interface.values().for_each(|ring| _ = ring.with(|reader| reader.read(1)));
    }

    /// Moves all that has arrived to the backlogs, which may take a wait for the kernel.
    pub fn read_all(&self) {
        for ring in self.by_interface.values() {
            ring.with(|reader| reader.catch_up_for(&self.subscriber));
        }
    }
}

impl Drop for Rings {
    fn drop(&mut self) {
        for ring in self.by_interface.values() {
            ring.with(|reader| reader.remove(&self.subscriber));
        }
    }
}
