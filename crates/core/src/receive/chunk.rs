//! One page's worth of the backlog, in memory of its own.

use parking_lot::Mutex;

use super::buffer_pool::{BufferPool, Memory};
use crate::page::{PAGE_BYTES, PAGE_RECORDS, Page, Used, record};
use crate::sys::udp::RecvMeta;

static POOL: Mutex<BufferPool> = Mutex::new(BufferPool::new());

/// Mapped rather than allocated, so that untouched room is not resident and freed room is returned.
pub struct Chunk {
    memory: Memory,
    used: Used,
}

impl Chunk {
    pub fn new() -> Option<Self> {
        let pooled = POOL.lock().take();
        let memory = pooled.or_else(|| Memory::map(PAGE_BYTES + PAGE_RECORDS * record::BYTES))?;
        Some(Self { memory, used: Used::default() })
    }

    /// A chunk to follow this full one. It will most likely be filled as far, so if its memory is
    /// fresh, that much is made resident at once. During a stall, this saves a fifth of the I/O
    /// thread's time.
    pub fn successor(&self) -> Option<Self> {
        let mut next = Self::new()?;
        if next.memory.is_fresh() {
            next.memory.populate(PAGE_BYTES, [self.used.bytes, self.used.count * record::BYTES]);
        }
        Some(next)
    }

    pub fn count(&self) -> usize {
        self.used.count
    }

    pub fn cost(&self) -> usize {
        self.used.bytes + self.used.count * record::BYTES
    }

    #[inline]
    pub fn has_room(&self, size: usize) -> bool {
        self.used.has_room(size)
    }

    #[inline]
    pub fn push(&mut self, meta: &RecvMeta, payload: &[u8]) {
        let (data, records) = self.memory.bytes.split_at_mut(PAGE_BYTES);
        Page::new(data, records, &mut self.used).push(meta, payload);
    }

    /// Copies the contents out, and gives up the memory.
    pub fn empty_into(self, data: &mut [u8], records: &mut [u8]) {
        let (bytes, length) = (self.used.bytes, self.used.count * record::BYTES);
        data[..bytes].copy_from_slice(&self.memory.bytes[..bytes]);
        records[..length].copy_from_slice(&self.memory.bytes[PAGE_BYTES..][..length]);
        let surplus = POOL.lock().give(self.memory, [bytes, length]);
        // Unmapping is slow, and so waits until the lock is free.
        drop(surplus);
    }
}
