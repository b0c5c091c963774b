//! The memory that the kernel receives into.

use std::io;
use std::os::fd::AsRawFd;

use memmap2::MmapMut;
use socket2::Socket;

use super::control;
use super::os::{self, Message};
use crate::sys::udp::{Payload, READ_BATCH, RecvMeta, SLOT_SIZE, address_bits};
use crate::sys::unix::check;

/// An odd number of cache lines more than a slot, so that the slots' starts do not share cache sets.
const SPACING: usize = SLOT_SIZE + 23 * 64;
const CONTROL_SIZE: usize = 144;

#[repr(C)]
struct Envelope {
    /// A `sockaddr_in` overlays this, with its address where the flow label is.
    sender: libc::sockaddr_in6,
    control: [u8; CONTROL_SIZE],
}

/// The kernel replaces these lengths with what it has used.
fn offer_room(message: &mut Message) {
    message.msg_hdr.msg_namelen = size_of::<libc::sockaddr_in6>() as _;
    message.msg_hdr.msg_controllen = CONTROL_SIZE as _;
}

fn vector(room: &mut [u8]) -> libc::iovec {
    libc::iovec { iov_base: room.as_mut_ptr().cast(), iov_len: room.len() }
}

/// Room for one read. Only the pages that datagrams have touched are resident.
pub struct RecvBuffers {
    slots: MmapMut,
    /// Never resized or written through, since `messages` points into it.
    envelopes: Vec<Envelope>,
    /// For each message, its stride of a direct buffer and then its slot. Never resized.
    vectors: Vec<[libc::iovec; 2]>,
    messages: Vec<Message>,
    /// The messages use both their vectors.
    uses_direct: bool,
    length: usize,
    /// The stride, if the last read went into a direct buffer.
    direct: Option<usize>,
}

impl RecvBuffers {
    pub fn new() -> io::Result<Self> {
        let mut slots = MmapMut::map_anon(READ_BATCH * SPACING)?;
        // SAFETY: these C structs are valid as all zeros.
        let (mut envelopes, mut messages): (Vec<Envelope>, Vec<Message>) =
            (0..READ_BATCH).map(|_| unsafe { std::mem::zeroed::<(Envelope, Message)>() }).unzip();
        for (message, envelope) in messages.iter_mut().zip(&mut envelopes) {
            message.msg_hdr.msg_name = (&raw mut envelope.sender).cast();
            message.msg_hdr.msg_control = envelope.control.as_mut_ptr().cast();
            offer_room(message);
        }
        let vectors =
            slots.chunks_exact_mut(SPACING).map(|slot| [vector(&mut slot[..SLOT_SIZE]); 2]);
        let vectors = vectors.collect();
        let mut buffers = Self {
            slots,
            envelopes,
            vectors,
            messages,
            uses_direct: false,
            length: 0,
            direct: None,
        };
        buffers.aim(false);
        Ok(buffers)
    }

    fn aim(&mut self, direct: bool) {
        self.uses_direct = direct;
        for (message, both) in self.messages.iter_mut().zip(&mut self.vectors) {
            let used = &mut both[usize::from(!direct)..];
            (message.msg_hdr.msg_iov, message.msg_hdr.msg_iovlen) =
                (used.as_mut_ptr(), used.len() as _);
        }
    }

    /// Replaces the contents with up to `most` waiting messages, and says whether more may be.
    pub fn receive(
        &mut self,
        socket: &Socket,
        most: usize,
        mut direct_buffer: Option<&mut [u8]>,
    ) -> io::Result<bool> {
        // Only the headers that were filled, and the one after them that may have been tried.
        self.messages.iter_mut().take(std::mem::take(&mut self.length) + 1).for_each(offer_room);
        let stride = direct_buffer.as_ref().map_or(0, |place| place.len() / most);
        if let Some(place) = &mut direct_buffer {
            for (both, room) in self.vectors.iter_mut().zip(place.chunks_exact_mut(stride)) {
                both[0] = vector(room);
            }
        }
        if self.uses_direct != direct_buffer.is_some() {
            self.aim(direct_buffer.is_some());
        }
        // SAFETY: these headers each point at their own envelope and slot, none of which moves, and at a
        // direct buffer only if that is borrowed for this call.
        self.length = unsafe { os::receive_many(socket, &mut self.messages[..most]) }?;
        self.direct = direct_buffer.and_then(|place| self.settle(place, stride));
        Ok(self.length == most)
    }

    /// Returns the stride if every message fits in its own. If not, makes each whole in its slot.
    fn settle(&mut self, place: &mut [u8], stride: usize) -> Option<usize> {
        let sizes = self.messages[..self.length].iter().map(|message| message.msg_len as usize);
        if sizes.clone().all(|size| size <= stride) {
            return Some(stride);
        }
        let parts = place.chunks_exact_mut(stride).zip(self.slots.chunks_exact_mut(SPACING));
        for (size, (head, slot)) in sizes.zip(parts) {
            let direct = size.min(stride);
            slot.copy_within(..size - direct, direct);
            slot[..direct].copy_from_slice(&head[..direct]);
            // It may yet be filtered, and must then not show.
            head.fill(0);
        }
        None
    }

    /// The messages of the last `receive`.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (RecvMeta, Payload<'_>)> {
        let parts = self.envelopes.iter().zip(self.slots.chunks_exact(SPACING));
        self.messages[..self.length].iter().zip(parts).map(|(message, (envelope, slot))| {
            let sender = &envelope.sender;
            let source = if i32::from(sender.sin6_family) == libc::AF_INET {
                address_bits(sender.sin6_flowinfo.to_ne_bytes())
            } else {
                address_bits(sender.sin6_addr.s6_addr)
            };
            let mut meta =
                RecvMeta { source, port: u16::from_be(sender.sin6_port), ..RecvMeta::default() };
            let control = envelope.control.get(..message.msg_hdr.msg_controllen as _);
            control::read(control.unwrap_or_default(), &mut meta);
            let size = message.msg_len as usize;
            let direct = self.direct.map(|stride| Payload::Direct { size, stride });
            (meta, direct.unwrap_or_else(|| Payload::Held(&slot[..size])))
        })
    }
}

/// `recvmmsg`, made of `recvmsg` calls. An error after the first datagram waits for nobody: it is
/// the network's word on an earlier send, and the datagrams matter more.
///
/// # Safety
/// Every header must point to writable memory of the lengths that it states.
pub unsafe fn one_by_one(socket: &Socket, messages: &mut [Message]) -> io::Result<usize> {
    for (count, message) in messages.iter_mut().enumerate() {
        // SAFETY: the caller's promise.
        match check(unsafe { libc::recvmsg(socket.as_raw_fd(), &mut message.msg_hdr, 0) }) {
            Ok(size) => message.msg_len = size as _,
            Err(error) if count == 0 => return Err(error),
            Err(_) => return Ok(count),
        }
    }
    Ok(messages.len())
}
