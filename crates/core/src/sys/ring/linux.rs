//! An `AF_PACKET` socket with a `TPACKET_V3` receive ring.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsRawFd, FromRawFd, RawFd};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use libc::{SOL_PACKET, c_int};
use memmap2::{MmapOptions, MmapRaw};
use socket2::{Domain, SockFilter, Socket, Type};

use super::bpf::{self, Instruction};
use super::{BLOCK_SIZE, Frame, Position, Wanted, block};
use crate::sys::poller::whole_millis;
use crate::sys::portable;
use crate::sys::unix::{check, set_option};

/// The kernel hands over a block that is not full after this many milliseconds, which is the least
/// that it takes. Older kernels round it up to a clock tick.
const RETIRE_AFTER: u32 = 1;

/// Succeeds if this process could open a ring now.
pub fn check_access() -> io::Result<()> {
    static SUPPORTED: AtomicBool = AtomicBool::new(false);
    if portable() {
        return Err(io::ErrorKind::Unsupported.into());
    }
    if !SUPPORTED.load(Ordering::Relaxed) {
        release_in_background(packet_socket()?);
        SUPPORTED.store(true, Ordering::Relaxed);
        return Ok(());
    }
    // The privilege may have been given up since. The kernel checks it before it objects to this
    // type, and so no socket has to be closed.
    match Socket::new(Domain::PACKET, Type::STREAM, None) {
        Err(error) if error.raw_os_error() == Some(libc::EPERM) => Err(error),
        _ => Ok(()),
    }
}

/// Before 6.2, Linux drops a frame of merged datagrams that is due in a ring. Every segmented send
/// crosses loopback as such a frame.
pub fn can_serve(interface: u32) -> bool {
    const LOOPBACK: u32 = 1;
    static TAKES_MERGED: LazyLock<bool> = LazyLock::new(|| kernel_version() >= Some((6, 2)));
    interface != LOOPBACK || *TAKES_MERGED
}

fn kernel_version() -> Option<(u32, u32)> {
    // SAFETY: all zeros is a valid `utsname`.
    let mut names: libc::utsname = unsafe { std::mem::zeroed() };
    // SAFETY: the call fills `names`, which outlives it.
    check(unsafe { libc::uname(&mut names) }).ok()?;
    let release = names.release.map(|byte| byte.to_ne_bytes()[0]);
    let mut numbers = release.split(|byte| !byte.is_ascii_digit());
    let mut next = || str::from_utf8(numbers.next()?).ok()?.parse().ok();
    next().zip(next())
}

/// It has no protocol, and so receives nothing until it is bound.
fn packet_socket() -> io::Result<Socket> {
    let socket = Socket::new(Domain::PACKET, Type::RAW.nonblocking(), None)?;
    let version = libc::tpacket_versions::TPACKET_V3 as c_int;
    set_option(&socket, SOL_PACKET, libc::PACKET_VERSION, version)?;
    // Without this header, merged datagrams could not be told from one long one.
    set_option(&socket, SOL_PACKET, libc::PACKET_VNET_HDR, 1)?;
    Ok(socket)
}

/// Whoever lets go of a packet socket last waits tens of milliseconds for the kernel.
fn release_in_background(last_reference: impl Send + 'static) {
    // Without a thread, the closure is dropped here.
    let _ =
        std::thread::Builder::new().name("inetcast-close".into()).spawn(|| drop(last_reference));
}

pub struct PacketRing {
    socket: Arc<Socket>,
    /// After `socket`, so that the descriptor is closed first and without a wait.
    memory: Mapping,
    blocks: u64,
    /// The number of blocks that have been read and given back.
    consumed: u64,
    interface: u32,
    hardware: u16,
    program: Vec<Instruction>,
}

impl PacketRing {
    /// The ring takes nothing until [`Self::set_filter`] is called.
    pub fn open(interface: u32, blocks: usize) -> io::Result<Self> {
        let socket = packet_socket()?;
        attach(&socket, &[bpf::REJECT])?;
        let request = libc::tpacket_req3 {
            tp_block_size: BLOCK_SIZE as u32,
            tp_block_nr: blocks as u32,
            tp_frame_size: BLOCK_SIZE as u32,
            tp_frame_nr: blocks as u32,
            tp_retire_blk_tov: RETIRE_AFTER,
            tp_sizeof_priv: 0,
            tp_feature_req_word: 0,
        };
        set_option(&socket, SOL_PACKET, libc::PACKET_RX_RING, request)?;
        let memory = MmapOptions::new().len(blocks * BLOCK_SIZE).map_raw(socket.as_raw_fd())?;
        let mut ring = Self {
            socket: Arc::new(socket),
            memory: Mapping(Some(memory)),
            blocks: blocks as u64,
            consumed: 0,
            interface,
            hardware: 0,
            program: Vec::new(),
        };
        ring.bind()?;
        Ok(ring)
    }

    /// Does nothing to a ring that is bound. The kernel unbinds one whose interface goes, and an
    /// interface may come back with the same index.
    pub fn bind(&mut self) -> io::Result<()> {
        // SAFETY: all zeros is a valid `sockaddr_ll`.
        let mut address: libc::sockaddr_ll = unsafe { std::mem::zeroed() };
        address.sll_family = libc::AF_PACKET as u16;
        address.sll_protocol = (libc::ETH_P_ALL as u16).to_be();
        address.sll_ifindex = self.interface as c_int;
        let mut length = size_of_val(&address) as libc::socklen_t;
        let (socket, pointer) = (self.socket.as_raw_fd(), (&raw mut address).cast());
        // SAFETY: the pointer and length describe `address`, for both calls.
        unsafe {
            check(libc::bind(socket, pointer, length))?;
            check(libc::getsockname(socket, pointer, &mut length))?;
        }
        self.hardware = address.sll_hatype;
        // This only spares the kernel a copy that the filter would reject. Linux 4.20 brought it.
        let ignore = c_int::from(self.hardware == libc::ARPHRD_LOOPBACK);
        let _ = set_option(&self.socket, SOL_PACKET, libc::PACKET_IGNORE_OUTGOING, ignore);
        Ok(())
    }

    /// It is readable while a block waits, and has an error when its interface has gone down.
    pub fn socket(&self) -> &Arc<Socket> {
        &self.socket
    }

    /// If this fails, the filter stays as it was.
    pub fn set_filter(&mut self, wanted: &Wanted) -> io::Result<()> {
        let mut set = |max_ranges| {
            let program = bpf::program(wanted, self.hardware, max_ranges);
            if program != self.program {
                attach(&self.socket, &program)?;
                self.program = program;
            }
            Ok(())
        };
        // A host may allow a socket too little memory for the finer program.
        set(bpf::MAX_RANGES).or_else(|_: io::Error| set(1))
    }

    /// The number of blocks that have been read.
    pub fn consumed(&self) -> u64 {
        self.consumed
    }

    /// Where the next frame to arrive will be, or just before it.
    pub fn end(&self) -> Position {
        let unread = self.consumed..self.consumed + self.blocks;
        match unread.clone().find(|&block| !self.is_retired(block)) {
            Some(block) => {
                Position { block, frame: self.word(block, block::COUNT).load(Ordering::Acquire) }
            }
            None => Position { block: unread.end, frame: 0 },
        }
    }

    /// The frames of the oldest block, if the kernel has handed it over.
    #[inline]
    pub fn frames(&self) -> Option<impl Iterator<Item = Frame<'_>>> {
        self.is_retired(self.consumed).then(|| {
            // SAFETY: the block lies within the mapping. The kernel leaves a retired block alone
            // until `release`, which cannot be called while this borrow lasts.
            block::frames(unsafe {
                std::slice::from_raw_parts(self.start(self.consumed), BLOCK_SIZE)
            })
        })
    }

    /// Gives the oldest block back to the kernel, if it had been handed over.
    pub fn release(&mut self) {
        if self.is_retired(self.consumed) {
            // The kernel resets the count only when it opens the block, and `end` may look sooner.
            self.word(self.consumed, block::COUNT).store(0, Ordering::Relaxed);
            self.word(self.consumed, block::STATUS)
                .store(libc::TP_STATUS_KERNEL, Ordering::Release);
            self.consumed += 1;
        }
    }

    /// Blocks until a block is handed over. May return early.
    pub fn wait(&self, timeout: Duration) {
        // An error that is left would end every wait at once.
        let _ = self.socket.take_error();
        let _ = poll([self.socket.as_raw_fd()], timeout);
    }

    /// The frames that the kernel has dropped since the last call.
    pub fn take_drops(&self) -> u32 {
        let mut stats = libc::tpacket_stats_v3 { tp_packets: 0, tp_drops: 0, tp_freeze_q_cnt: 0 };
        let mut length = size_of_val(&stats) as libc::socklen_t;
        let (socket, pointer) = (self.socket.as_raw_fd(), (&raw mut stats).cast());
        // SAFETY: the pointer and length describe `stats`, which a failure leaves as it is.
        unsafe {
            libc::getsockopt(socket, SOL_PACKET, libc::PACKET_STATISTICS, pointer, &mut length)
        };
        stats.tp_drops
    }

    fn is_retired(&self, block: u64) -> bool {
        self.word(block, block::STATUS).load(Ordering::Acquire) & libc::TP_STATUS_USER != 0
    }

    fn start(&self, block: u64) -> *mut u8 {
        let memory = self.memory.0.as_ref().expect("a ring that is not being dropped");
        memory.as_mut_ptr().wrapping_add((block % self.blocks) as usize * BLOCK_SIZE)
    }

    /// `offset` is that of a 32-bit field in the block's header.
    fn word(&self, block: u64, offset: usize) -> &AtomicU32 {
        // SAFETY: the field is aligned and lies within the mapping, which lasts as long as `self`.
        // It is written here only under `&mut self`, when no slice of the block exists.
        unsafe { AtomicU32::from_ptr(self.start(block).add(offset).cast()) }
    }
}

/// Keeps its socket alive, and so is what lets go of it last.
struct Mapping(Option<MmapRaw>);

impl Drop for Mapping {
    fn drop(&mut self) {
        release_in_background(self.0.take());
    }
}

fn attach(socket: &Socket, program: &[Instruction]) -> io::Result<()> {
    let convert =
        |&(code, yes, no, operand): &Instruction| SockFilter::new(code as u16, yes, no, operand);
    socket.attach_filter(&program.iter().map(convert).collect::<Vec<_>>())
}

fn poll<const N: usize>(descriptors: [RawFd; N], timeout: Duration) -> io::Result<()> {
    let mut entries = descriptors.map(|fd| libc::pollfd { fd, events: libc::POLLIN, revents: 0 });
    // SAFETY: `entries` has the N elements that the count promises.
    match check(unsafe { libc::poll(entries.as_mut_ptr(), N as _, whole_millis(timeout)) }) {
        Err(error) if error.kind() != io::ErrorKind::Interrupted => Err(error),
        _ => Ok(()),
    }
}

/// Lets one thread end another's wait for a socket.
pub struct Wakeup(File);

impl Wakeup {
    pub fn new() -> io::Result<Self> {
        let flags = libc::EFD_CLOEXEC | libc::EFD_NONBLOCK;
        // SAFETY: the call returns a new descriptor that nothing else owns.
        Ok(Self(unsafe { File::from_raw_fd(check(libc::eventfd(0, flags))?) }))
    }

    /// Ends the current or the next wait.
    pub fn wake(&self) {
        // This fails only if the counter is full, which wakes as well.
        let _ = (&self.0).write(&1u64.to_ne_bytes());
    }

    /// Blocks until `socket` is readable or has an error, or until woken. May return early.
    pub fn wait(&self, socket: &Socket, timeout: Duration) -> io::Result<()> {
        poll([socket.as_raw_fd(), self.0.as_raw_fd()], timeout)?;
        let _ = (&self.0).read(&mut [0; 8]);
        Ok(())
    }
}
