//! The memory that the kernel receives into.

use std::io;
use std::os::fd::AsRawFd;

use memmap2::MmapMut;
use socket2::Socket;

use super::control;
use super::os::{self, Message};
use crate::sys::udp::{Arrival, SLOT_SIZE, address_bits};
use crate::sys::unix::check;

const SLOTS: usize = 64;
/// An odd number of cache lines more than a slot, so that the slots' starts do not share cache sets.
const STRIDE: usize = SLOT_SIZE + 23 * 64;
const CONTROL_SIZE: usize = 144;

#[repr(C)]
struct Envelope {
    /// A `sockaddr_in` overlays this, with its address where the flow label is.
    sender: libc::sockaddr_in6,
    vector: libc::iovec,
    control: [u8; CONTROL_SIZE],
}

/// The kernel replaces these lengths with what it has used.
fn offer_room(message: &mut Message) {
    message.msg_hdr.msg_namelen = size_of::<libc::sockaddr_in6>() as _;
    message.msg_hdr.msg_controllen = CONTROL_SIZE as _;
}

/// Room for one read. Only the pages that datagrams have touched are resident.
pub struct Inbox {
    slots: MmapMut,
    /// Never resized or written through, since `messages` points into it.
    envelopes: Vec<Envelope>,
    messages: Vec<Message>,
    length: usize,
}

impl Inbox {
    pub fn new() -> io::Result<Self> {
        let mut slots = MmapMut::map_anon(SLOTS * STRIDE)?;
        // SAFETY: these C structs are valid as all zeros.
        let (mut envelopes, mut messages): (Vec<Envelope>, Vec<Message>) =
            (0..SLOTS).map(|_| unsafe { std::mem::zeroed::<(Envelope, Message)>() }).unzip();
        for ((message, envelope), slot) in
            messages.iter_mut().zip(&mut envelopes).zip(slots.chunks_exact_mut(STRIDE))
        {
            envelope.vector =
                libc::iovec { iov_base: slot.as_mut_ptr().cast(), iov_len: SLOT_SIZE };
            let header = &mut message.msg_hdr;
            (header.msg_iov, header.msg_iovlen) = (&raw mut envelope.vector, 1);
            header.msg_name = (&raw mut envelope.sender).cast();
            header.msg_control = envelope.control.as_mut_ptr().cast();
            offer_room(message);
        }
        Ok(Self { slots, envelopes, messages, length: 0 })
    }

    /// Replaces the contents with what is waiting, and says whether more may be.
    pub fn receive(&mut self, socket: &Socket) -> io::Result<bool> {
        // Only the headers that were filled, and the one after them that may have been tried.
        self.messages.iter_mut().take(std::mem::take(&mut self.length) + 1).for_each(offer_room);
        // SAFETY: `new` pointed every header at its own envelope and slot, none of which moves.
        self.length = unsafe { os::receive_many(socket, &mut self.messages) }?;
        Ok(self.length == SLOTS)
    }

    /// The messages of the last `receive`.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (Arrival, &[u8])> {
        let parts = self.envelopes.iter().zip(self.slots.chunks_exact(STRIDE));
        self.messages[..self.length].iter().zip(parts).map(|(message, (envelope, slot))| {
            let sender = &envelope.sender;
            let source = if i32::from(sender.sin6_family) == libc::AF_INET {
                address_bits(sender.sin6_flowinfo.to_ne_bytes())
            } else {
                address_bits(sender.sin6_addr.s6_addr)
            };
            let mut arrival =
                Arrival { source, port: u16::from_be(sender.sin6_port), ..Arrival::default() };
            let control = envelope.control.get(..message.msg_hdr.msg_controllen as _);
            control::read(control.unwrap_or_default(), &mut arrival);
            (arrival, &slot[..message.msg_len as usize])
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
