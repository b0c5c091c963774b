//! Datagrams that have been read and not yet taken.
//!
//! Chunks pass from thread to thread by ownership, under a mutex: there is no `unsafe` here.

use std::collections::VecDeque;

use super::chunk::Chunk;
use crate::page::{self, Page};
use crate::sys::udp::RecvMeta;

#[derive(Clone, Copy, Default, Debug, PartialEq)]
pub struct BacklogStats {
    /// Datagrams that were ever let in, and their payload bytes.
    pub admitted: u64,
    pub admitted_bytes: u64,
    pub drops: u64,
    /// How much of the limit is in use, now and at most.
    pub bytes: usize,
    pub peak_bytes: usize,
}

pub struct Backlog {
    chunks: VecDeque<Chunk>,
    /// What `admit` keeps to: `nominal_limit` and `excess`, unless it is lifted.
    limit: usize,
    nominal_limit: usize,
    /// Bytes that would still be in the kernel's buffer had they not been fetched early. They take
    /// no room from the datagrams that follow.
    excess: usize,
    stats: BacklogStats,
}

impl Backlog {
    pub fn new(limit: usize) -> Self {
        Self {
            chunks: VecDeque::new(),
            limit,
            nominal_limit: limit,
            excess: 0,
            stats: BacklogStats::default(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.chunks.is_empty()
    }

    pub fn stats(&self) -> BacklogStats {
        BacklogStats { peak_bytes: self.stats.peak_bytes.max(self.stats.bytes), ..self.stats }
    }

    /// Whether it holds more than `margin` bytes beyond its limit.
    pub fn exceeds_limit_by(&self, margin: usize) -> bool {
        self.stats.bytes.saturating_sub(self.nominal_limit) > margin
    }

    /// Drops nothing for the limit's sake while `fill` runs. Up to `most_excess` bytes that came in
    /// this way do not count against the limit afterwards.
    pub fn without_limit<T>(&mut self, most_excess: usize, fill: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.stats.bytes;
        self.limit = usize::MAX;
        let result = fill(self);
        self.set_excess((self.excess + (self.stats.bytes - before)).min(most_excess));
        result
    }

    fn set_excess(&mut self, excess: usize) {
        (self.excess, self.limit) = (excess, self.nominal_limit.saturating_add(excess));
    }

    /// Adds a datagram, or counts it as dropped if the limit or the system's memory is reached. It
    /// goes straight into the consumer's `page` if that has room and no older datagram waits here.
    #[inline]
    pub fn admit(&mut self, page: Option<&mut Page>, meta: &RecvMeta, payload: &[u8]) {
        let bytes = self.stats.bytes + page::cost(payload.len());
        if let Some(page) = page
            && self.is_empty()
            && page.used().has_room(payload.len())
        {
            page.push(meta, payload);
        } else if bytes <= self.limit
            && let Some(chunk) = self.room_for(payload.len())
        {
            chunk.push(meta, payload);
            self.stats.bytes = bytes;
        } else {
            self.stats.drops += 1;
            return;
        }
        self.count_admitted(payload.len());
    }

    #[inline]
    pub fn count_admitted(&mut self, size: usize) {
        self.stats.admitted += 1;
        self.stats.admitted_bytes += size as u64;
    }

    #[inline]
    fn room_for(&mut self, size: usize) -> Option<&mut Chunk> {
        if !self.chunks.back().is_some_and(|chunk| chunk.has_room(size)) {
            self.chunks.push_back(self.chunks.back().map_or_else(Chunk::new, Chunk::successor)?);
        }
        self.chunks.back_mut()
    }

    pub fn pop(&mut self) -> Option<Chunk> {
        let chunk = self.chunks.pop_front()?;
        self.stats = self.stats();
        self.stats.bytes -= chunk.cost();
        self.set_excess(self.excess.saturating_sub(chunk.cost()));
        Some(chunk)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;
    use crate::page::{PAGE_BYTES, PAGE_RECORDS, record};

    fn take(backlog: &mut Backlog) -> Vec<Vec<u8>> {
        let Some(chunk) = backlog.pop() else { return Vec::new() };
        let (mut data, mut records) = (vec![0; PAGE_BYTES], vec![0; PAGE_RECORDS * record::BYTES]);
        let count = chunk.count();
        chunk.empty_into(&mut data, &mut records);
        let word = |record: &[u8], at: usize| {
            u32::from_le_bytes(record[at..at + 4].try_into().unwrap()) as usize
        };
        let payload = |record| data[word(record, 0)..][..word(record, 4) & 0xff_ffff].to_vec();
        records.chunks(record::BYTES).take(count).map(payload).collect()
    }

    proptest! {
        #![proptest_config(Config { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn behaves_as_a_bounded_queue_that_drops_the_newest(
            limit in 0..400_000usize,
            steps in prop::collection::vec(
                prop_oneof![1 => Just(None), 20 => (0..200usize).prop_map(Some), 3 => (0..=65_527usize).prop_map(Some)],
                0..200,
            ),
        ) {
            let mut backlog = Backlog::new(limit);
            let (mut model, mut drops) = (VecDeque::<Vec<u8>>::new(), 0);
            let used = |model: &VecDeque<Vec<u8>>| model.iter().map(|each| page::cost(each.len())).sum::<usize>();
            for (number, step) in steps.into_iter().enumerate() {
                if let Some(size) = step {
                    let payload = vec![number as u8; size];
                    backlog.admit(None, &RecvMeta::default(), &payload);
                    if used(&model) + page::cost(size) <= limit { model.push_back(payload) } else { drops += 1 }
                } else {
                    for payload in take(&mut backlog) {
                        prop_assert_eq!(Some(payload), model.pop_front());
                    }
                }
                prop_assert_eq!((backlog.stats().bytes, backlog.stats().drops), (used(&model), drops));
                prop_assert_eq!(backlog.is_empty(), model.is_empty());
            }
        }
    }

    #[test]
    fn a_page_takes_nothing_that_is_younger_than_what_waits() {
        let mut backlog = Backlog::new(usize::MAX / 2);
        let (mut data, mut records) = (vec![0; PAGE_BYTES], vec![0; PAGE_RECORDS * record::BYTES]);
        let mut used = page::Used::default();
        let mut page = Page::new(&mut data, &mut records, &mut used);
        for size in [60_000, 60_001, 60_002, 3] {
            backlog.admit(Some(&mut page), &RecvMeta::default(), &vec![7; size]);
        }
        let waiting: Vec<_> = take(&mut backlog).iter().map(Vec::len).collect();
        assert_eq!((used.count, waiting, backlog.stats().admitted), (2, vec![60_002, 3], 4));
    }

    #[test]
    fn empty_datagrams_fill_chunks_too() {
        let mut backlog = Backlog::new(usize::MAX / 2);
        (0..=PAGE_RECORDS).for_each(|_| backlog.admit(None, &RecvMeta::default(), &[]));
        assert_eq!([take(&mut backlog).len(), take(&mut backlog).len()], [PAGE_RECORDS, 1]);
    }
}
