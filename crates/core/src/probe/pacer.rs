//! Spaces out the first requests to neighbours, where the system hides what it drops.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use crate::sys::probe::drops::{self, Prefix};

/// An absent neighbour keeps its entry for three seconds, so at this pace and after the first
/// burst a sweep holds about 800 of the 1,024 entries that Linux allows by default.
const SPACING: Duration = Duration::from_millis(4);
/// So many may go at once: their solicitations fit in a short queue.
const BURST: u32 = 32;

#[derive(Default)]
pub(super) struct Pacer {
    /// The routes, read when first needed.
    prefixes: Option<Vec<Prefix>>,
    /// When the requests so far would have left, had none gone in a burst.
    paid_until: Option<Instant>,
}

impl Pacer {
    /// Whether a request to `target` may go now. If so, it is counted.
    pub fn admits(&mut self, target: IpAddr, now: Instant) -> bool {
        let prefixes = self.prefixes.get_or_insert_with(drops::prefixes);
        let matching = prefixes.iter().filter(|prefix| contains(prefix, target));
        // A default route without a router is that of a tunnel, which has no neighbours.
        if !matching.max_by_key(|it| it.length).is_some_and(|it| it.on_link && it.length > 1) {
            return true;
        }
        let from = self.paid_until.map_or(now, |until| until.max(now));
        let admitted = from < now + SPACING * BURST;
        if admitted {
            self.paid_until = Some(from + SPACING);
        }
        admitted
    }
}

fn contains(prefix: &Prefix, address: IpAddr) -> bool {
    let shared_bits = match (prefix.address, address) {
        (IpAddr::V4(a), IpAddr::V4(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros(),
        (IpAddr::V6(a), IpAddr::V6(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros(),
        _ => return false,
    };
    shared_bits >= prefix.length
}
