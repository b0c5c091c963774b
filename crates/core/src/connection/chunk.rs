//! A run of datagrams, packed, in the form that JavaScript reads.

use parking_lot::Mutex;

use super::spare::{Memory, Spare};
use crate::sys::udp::Arrival;

/// The most payload in a chunk, and so in a batch.
pub const CHUNK_BYTES: usize = 128 * 1024;
/// The most datagrams in a chunk.
pub const CHUNK_RECORDS: usize = 1024;
/// A record, little-endian: offset (4), size (4), timestamp (8), port (2), a mark (2), interface
/// (4), source (16) and destination (16). The mark is 1 if the last three are as in the record
/// before. `src/connection/read/page.ts` reads it.
pub const RECORD_SIZE: usize = 56;
/// Payloads start at multiples of this, so that any typed array can view them.
const ALIGNMENT: usize = 8;

static SPARE: Mutex<Spare> = Mutex::new(Spare::new());

/// What a datagram of `size` bytes takes of a backlog's limit.
pub fn cost(size: usize) -> usize {
    size.next_multiple_of(ALIGNMENT) + RECORD_SIZE
}

/// A place for payloads and their records, and how much of it is used.
pub struct Page<'a> {
    data: &'a mut [u8],
    records: &'a mut [u8],
    used: &'a mut Used,
}

#[derive(Clone, Copy, Default)]
pub struct Used {
    bytes: usize,
    pub count: usize,
}

impl Used {
    #[inline]
    pub fn has_room(&self, size: usize) -> bool {
        self.count < CHUNK_RECORDS && self.bytes + size <= CHUNK_BYTES
    }

    pub fn is_half_full(&self) -> bool {
        self.count >= CHUNK_RECORDS / 2 || self.bytes >= CHUNK_BYTES / 2
    }
}

impl<'a> Page<'a> {
    /// `data` and `records` must have the room of a chunk.
    pub fn new(data: &'a mut [u8], records: &'a mut [u8], used: &'a mut Used) -> Self {
        Self { data, records, used }
    }

    pub fn used(&self) -> Used {
        *self.used
    }

    #[inline(always)]
    pub fn push(&mut self, arrival: &Arrival, payload: &[u8]) {
        let padded = payload.len().next_multiple_of(ALIGNMENT);
        let place = &mut self.data[self.used.bytes..][..padded];
        // Chunks serve every thread of the process, so the padding must not carry old data out.
        if let Some(tail) = place.last_chunk_mut::<ALIGNMENT>() {
            *tail = [0; ALIGNMENT];
        }
        place[..payload.len()].copy_from_slice(payload);
        self.note(arrival, payload.len(), padded);
    }

    /// The bytes and the records that are free.
    pub fn room(&self) -> (usize, usize) {
        (CHUNK_BYTES - self.used.bytes, CHUNK_RECORDS - self.used.count)
    }

    /// The next `bytes`, if that many are free.
    pub fn landing(&mut self, bytes: usize) -> Option<&mut [u8]> {
        self.data[self.used.bytes..CHUNK_BYTES].get_mut(..bytes)
    }

    /// Passes over a datagram that has landed and is not wanted.
    pub fn blank(&mut self, room: usize) {
        self.data[self.used.bytes..][..room].fill(0);
        self.used.bytes += room;
    }

    /// Adds the record of a payload that is in its place, at the start of `room` bytes.
    #[inline(always)]
    pub fn note(&mut self, arrival: &Arrival, size: usize, room: usize) {
        let Used { bytes, count } = *self.used;
        let (earlier, later) = self.records.split_at_mut(count * RECORD_SIZE);
        let repeats = earlier.last_chunk::<RECORD_SIZE>().is_some_and(|last| {
            last[20..24] == arrival.interface.to_le_bytes()
                && last[24..40] == arrival.source.to_le_bytes()
                && last[40..56] == arrival.destination.to_le_bytes()
        });
        let record = &mut later[..RECORD_SIZE];
        record[0..4].copy_from_slice(&(bytes as u32).to_le_bytes());
        record[4..8].copy_from_slice(&(size as u32).to_le_bytes());
        record[8..16].copy_from_slice(&arrival.timestamp.to_le_bytes());
        record[16..18].copy_from_slice(&arrival.port.to_le_bytes());
        record[18..20].copy_from_slice(&u16::from(repeats).to_le_bytes());
        record[20..24].copy_from_slice(&arrival.interface.to_le_bytes());
        record[24..40].copy_from_slice(&arrival.source.to_le_bytes());
        record[40..56].copy_from_slice(&arrival.destination.to_le_bytes());
        *self.used = Used { bytes: bytes + room, count: count + 1 };
    }
}

/// Mapped rather than allocated, so that untouched room is not resident and freed room is returned.
pub struct Chunk {
    memory: Memory,
    used: Used,
}

impl Chunk {
    pub fn new() -> Option<Self> {
        let spare = SPARE.lock().take();
        let memory = spare.or_else(|| Memory::map(CHUNK_BYTES + CHUNK_RECORDS * RECORD_SIZE))?;
        Some(Self { memory, used: Used::default() })
    }

    pub fn count(&self) -> usize {
        self.used.count
    }

    pub fn cost(&self) -> usize {
        self.used.bytes + self.used.count * RECORD_SIZE
    }

    #[inline]
    pub fn has_room(&self, size: usize) -> bool {
        self.used.has_room(size)
    }

    #[inline]
    pub fn push(&mut self, arrival: &Arrival, payload: &[u8]) {
        let (data, records) = self.memory.bytes.split_at_mut(CHUNK_BYTES);
        Page::new(data, records, &mut self.used).push(arrival, payload);
    }

    /// Copies the contents out, and gives up the memory.
    pub fn empty_into(self, data: &mut [u8], records: &mut [u8]) {
        let (bytes, length) = (self.used.bytes, self.used.count * RECORD_SIZE);
        data[..bytes].copy_from_slice(&self.memory.bytes[..bytes]);
        records[..length].copy_from_slice(&self.memory.bytes[CHUNK_BYTES..][..length]);
        let surplus = SPARE.lock().give(self.memory, [bytes, length]);
        // Unmapping is slow, and so waits until the lock is free.
        drop(surplus);
    }
}
