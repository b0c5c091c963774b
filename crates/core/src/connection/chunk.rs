//! A run of datagrams, packed, in the form that JavaScript reads.

use memmap2::MmapMut;
use parking_lot::Mutex;

use crate::sys::udp::Arrival;

/// The most payload in a chunk, and so in a batch.
pub const CHUNK_BYTES: usize = 128 * 1024;
/// The most datagrams in a chunk.
pub const CHUNK_RECORDS: usize = 1024;
/// A record, little-endian: offset (4), size (4), timestamp (8), interface (4), port (4), source
/// (16) and destination (16). `src/connection/read/page.ts` reads it.
pub const RECORD_SIZE: usize = 56;
/// Payloads start at multiples of this, so that any typed array can view them.
const ALIGNMENT: usize = 8;

/// Emptied chunks wait here for reuse, since fresh pages cost more than the reads that fill them.
/// Any beyond this many go back to the system.
const SPARE_CHUNKS: usize = 32;
static SPARE: Mutex<Vec<MmapMut>> = Mutex::new(Vec::new());

/// What a datagram of `size` bytes takes of a backlog's limit.
pub fn cost(size: usize) -> usize {
    size.next_multiple_of(ALIGNMENT) + RECORD_SIZE
}

/// Mapped rather than allocated, so that untouched room is not resident and freed room is returned.
pub struct Chunk {
    memory: MmapMut,
    bytes: usize,
    count: usize,
}

impl Chunk {
    pub fn new() -> Option<Self> {
        let spare = SPARE.lock().pop();
        let memory =
            spare.or_else(|| MmapMut::map_anon(CHUNK_BYTES + CHUNK_RECORDS * RECORD_SIZE).ok())?;
        Some(Self { memory, bytes: 0, count: 0 })
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn cost(&self) -> usize {
        self.bytes + self.count * RECORD_SIZE
    }

    #[inline]
    pub fn has_room(&self, size: usize) -> bool {
        self.count < CHUNK_RECORDS && self.bytes + size <= CHUNK_BYTES
    }

    #[inline]
    pub fn push(&mut self, arrival: &Arrival, payload: &[u8]) {
        let (data, records) = self.memory.split_at_mut(CHUNK_BYTES);
        let padded = payload.len().next_multiple_of(ALIGNMENT);
        let place = &mut data[self.bytes..][..padded];
        // The padding must not show what another connection once received here.
        if let Some(tail) = place.last_chunk_mut::<ALIGNMENT>() {
            *tail = [0; ALIGNMENT];
        }
        place[..payload.len()].copy_from_slice(payload);
        let record = &mut records[self.count * RECORD_SIZE..][..RECORD_SIZE];
        record[0..4].copy_from_slice(&(self.bytes as u32).to_le_bytes());
        record[4..8].copy_from_slice(&(payload.len() as u32).to_le_bytes());
        record[8..16].copy_from_slice(&arrival.timestamp.to_le_bytes());
        record[16..20].copy_from_slice(&arrival.interface.to_le_bytes());
        record[20..24].copy_from_slice(&u32::from(arrival.port).to_le_bytes());
        record[24..40].copy_from_slice(&arrival.source);
        record[40..56].copy_from_slice(&arrival.destination);
        self.bytes += padded;
        self.count += 1;
    }

    /// Copies the contents out, and gives up the memory.
    pub fn empty_into(self, data: &mut [u8], records: &mut [u8]) {
        let length = self.count * RECORD_SIZE;
        data[..self.bytes].copy_from_slice(&self.memory[..self.bytes]);
        records[..length].copy_from_slice(&self.memory[CHUNK_BYTES..][..length]);
        let mut spare = SPARE.lock();
        if spare.len() < SPARE_CHUNKS {
            spare.push(self.memory);
        }
    }
}
