//! The rings of the process, each of which lasts for as long as a connection uses it.

use std::sync::{Arc, LazyLock, OnceLock, Weak};
use std::time::Duration;

use parking_lot::Mutex;

use super::reader::{Reader, Subscribers};
use crate::Result;
use crate::error::During;
use crate::mailbox::{Failure, Mailbox, Signal};
use crate::reactor::{Handle, Reactor};
use crate::sys::ring::PacketRing;

static REACTOR: LazyLock<Reactor> = LazyLock::new(Reactor::default);
static RINGS: Mutex<Vec<Weak<SharedRing>>> = Mutex::new(Vec::new());

/// What connections must agree on to share a ring.
#[derive(Clone, Copy, PartialEq)]
pub struct Shape {
    pub blocks: usize,
    pub max_delay: Duration,
}

pub struct SharedRing {
    interface: u32,
    pub shape: Shape,
    reader: Handle<Reader>,
    signal: Arc<OnceLock<Signal>>,
}

impl SharedRing {
    /// Opens the ring if there is none.
    pub fn find(interface: u32, shape: Shape) -> Result<Arc<Self>> {
        let mut rings = RINGS.lock();
        rings.retain(|ring| ring.strong_count() > 0);
        let fits = |ring: &Arc<Self>| {
            (ring.interface, ring.shape) == (interface, shape) && ring.failure().is_none()
        };
        if let Some(ring) = rings.iter().filter_map(Weak::upgrade).find(fits) {
            return Ok(ring);
        }
        let ring = Arc::new(Self::open(interface, shape)?);
        rings.push(Arc::downgrade(&ring));
        Ok(ring)
    }

    fn open(interface: u32, shape: Shape) -> Result<Self> {
        let ring = PacketRing::open(interface, shape.blocks).during("packet ring")?;
        let (subscribers, signal) = (Subscribers::default(), Arc::new(OnceLock::<Signal>::new()));
        // All that the task's signal ever reports is a failure, which is that of every subscriber.
        let mailbox = Mailbox::new({
            let (subscribers, signal) = (Arc::clone(&subscribers), Arc::downgrade(&signal));
            move || {
                let Some(failure) = signal.upgrade().and_then(|signal| signal.get()?.failure())
                else {
                    return;
                };
                subscribers
                    .lock()
                    .drain(..)
                    .for_each(|subscriber| subscriber.fail(failure.clone()));
            }
        });
        let create = |context| Reader::new(context, ring, interface, shape.blocks, subscribers);
        let reader = REACTOR.spawn(
            signal.get_or_init(|| mailbox.signal(0)).clone(),
            shape.max_delay,
            create,
        )?;
        Ok(Self { interface, shape, reader, signal })
    }

    pub fn failure(&self) -> Option<Failure> {
        self.signal.get()?.failure()
    }

    /// `None` if the ring has failed.
    pub fn with<R>(&self, work: impl FnOnce(&mut Reader) -> R) -> Option<R> {
        self.reader.with(work)
    }
}
