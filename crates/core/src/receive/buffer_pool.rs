//! Memory of emptied chunks that waits for reuse, since fresh memory costs more than the reads
//! that fill it.
//!
//! The bound is on what is resident. A count would either keep too much after one busy connection,
//! or too little for many that each use a few kilobytes.

use memmap2::MmapMut;

use crate::sys::process::{page_size, populate};

/// What goes beyond this is given back to the system.
const LIMIT: usize = 6 << 20;

/// A mapping, and how far each of its two parts has ever been written.
pub struct Memory {
    pub bytes: MmapMut,
    reach: [usize; 2],
}

impl Memory {
    pub fn map(size: usize) -> Option<Self> {
        Some(Self { bytes: MmapMut::map_anon(size).ok()?, reach: [1; 2] })
    }

    /// Whether it has never been used.
    pub fn is_fresh(&self) -> bool {
        self.reach == [1; 2]
    }

    /// Makes the first `lengths` bytes of each part resident. The second part starts at `second`.
    pub fn populate(&mut self, second: usize, lengths: [usize; 2]) {
        for ((start, length), reach) in [0, second].into_iter().zip(lengths).zip(&mut self.reach) {
            if length > *reach {
                populate(&self.bytes, start, length);
                *reach = length;
            }
        }
    }

    fn resident(&self) -> usize {
        self.reach.iter().map(|reach| reach.next_multiple_of(page_size())).sum()
    }
}

pub struct BufferPool {
    list: Vec<Memory>,
    resident: usize,
}

impl BufferPool {
    pub const fn new() -> Self {
        Self { list: Vec::new(), resident: 0 }
    }

    /// The latest to come back, which is the likeliest to be in cache.
    pub fn take(&mut self) -> Option<Memory> {
        self.list.pop().inspect(|memory| self.resident -= memory.resident())
    }

    /// `written` is how far its parts were used this time. Returns what is to be unmapped.
    #[must_use]
    pub fn give(&mut self, mut memory: Memory, written: [usize; 2]) -> Option<Memory> {
        memory.reach = [0, 1].map(|part| memory.reach[part].max(written[part]));
        self.resident += memory.resident();
        self.list.push(memory);
        if self.resident <= LIMIT {
            return None;
        }
        // It is at least as large as the one that came, so one is enough.
        let largest = (0..self.list.len()).max_by_key(|&index| self.list[index].resident())?;
        self.resident -= self.list[largest].resident();
        Some(self.list.swap_remove(largest))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_few_that_were_filled_or_many_that_were_not_and_the_many_displace_the_few() {
        let (mut pool, page) = (BufferPool::new(), page_size());
        let mut give = |count, written| {
            for _ in 0..count {
                drop(pool.give(Memory::map(1 << 17).unwrap(), written));
                assert!(pool.resident <= LIMIT);
            }
            pool.list.len()
        };
        assert_eq!(give(100, [31 * page, 1]), LIMIT / (32 * page));
        assert_eq!(give(1000, [1316, 56]), LIMIT / (2 * page));
        while pool.take().is_some() {}
        assert_eq!(pool.resident, 0);
    }
}
