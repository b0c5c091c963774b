//! The thread that makes the echo calls of one [`Echo`](super::Echo).
//!
//! A call ends with a procedure call on the thread that made it, and cannot be cancelled. So once
//! its owner is gone, the thread stays until the system has given back the last buffer.

use std::ffi::c_void;
use std::io;
use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::ptr::{null, null_mut};
use std::sync::Arc;
use std::thread;

use parking_lot::Mutex;
use socket2::Socket;
use windows_sys::Win32::Foundation::{
    ERROR_IO_PENDING, ERROR_NOT_ENOUGH_MEMORY, GetLastError, HANDLE, INVALID_HANDLE_VALUE,
};
use windows_sys::Win32::NetworkManagement::IpHelper as ip;
use windows_sys::Win32::System::IO::IO_STATUS_BLOCK;
use windows_sys::Win32::System::Threading::{
    CreateEventW, INFINITE, SetEvent, WaitForSingleObjectEx,
};

use super::to_native;
use crate::Result;
use crate::error::During;
use crate::sys::probe::Path;
use crate::sys::probe::icmp::{Answer, Kind, Token};
use crate::sys::windows::stay_loaded;

/// How long the system listens for the answer to one request, in milliseconds.
const WAIT: u32 = 4000;
/// The options have no way to ask for the system's default TTL, which is this unless changed.
const DEFAULT_TTL: u8 = 128;
/// Room for a reply structure, the payload, an ICMP error and a status block.
const REPLY: usize = 256;

pub struct Order {
    pub path: Path,
    pub source: Option<SocketAddr>,
    pub sequence: u16,
    pub token: Token,
}

#[derive(Default)]
struct State {
    orders: Vec<Order>,
    answers: Vec<Answer>,
    /// Calls that the system has not given back.
    under_way: usize,
    stopped: bool,
}

struct Shared {
    state: Mutex<State>,
    /// Set when there are orders, or the thread should stop.
    event: OwnedHandle,
    bell: Arc<Socket>,
    file: IcmpFile,
}

pub struct Helper(Arc<Shared>);

impl Helper {
    /// `bell` is sent a datagram whenever answers start to wait.
    pub fn start(ipv6: bool, bell: Arc<Socket>) -> Result<Self> {
        let file = IcmpFile::open(ipv6).during("socket")?;
        let event = event().during("CreateEvent")?;
        let shared = Arc::new(Shared { state: Mutex::default(), event, bell, file });
        stay_loaded();
        let inner = Arc::clone(&shared);
        let builder = thread::Builder::new().name("inetcast-echo".into());
        builder.spawn(move || serve(&inner)).during("CreateThread")?;
        Ok(Self(shared))
    }

    pub fn order(&self, order: Order) {
        self.tell(|state| state.orders.push(order));
    }

    pub fn answers(&self) -> Vec<Answer> {
        std::mem::take(&mut self.0.state.lock().answers)
    }

    fn tell(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.0.state.lock());
        // SAFETY: the event is open.
        unsafe { SetEvent(self.0.event.as_raw_handle()) };
    }
}

impl Drop for Helper {
    fn drop(&mut self) {
        self.tell(|state| state.stopped = true);
    }
}

fn serve(shared: &Arc<Shared>) {
    loop {
        let mut state = shared.state.lock();
        if state.stopped && state.under_way == 0 {
            return;
        }
        let orders = if state.stopped { Vec::new() } else { std::mem::take(&mut state.orders) };
        state.under_way += orders.len();
        drop(state);
        orders.into_iter().for_each(|order| Call::make(shared, order));
        // SAFETY: the event is open. The wait is alertable, so it is here that calls complete.
        unsafe { WaitForSingleObjectEx(shared.event.as_raw_handle(), INFINITE, 1) };
    }
}

#[repr(C, align(8))]
struct Call {
    reply: [u8; REPLY],
    order: Order,
    shared: Arc<Shared>,
}

impl Call {
    fn make(shared: &Arc<Shared>, order: Order) {
        let Path { target, ttl, .. } = order.path;
        let any =
            if target.is_ipv6() { Ipv6Addr::UNSPECIFIED.into() } else { IpAddr::from([0; 4]) };
        let (from, to) = (to_native(order.source.unwrap_or((any, 0).into())), to_native(target));
        let ttl = if ttl == 0 { DEFAULT_TTL } else { ttl };
        let options = ip::IP_OPTION_INFORMATION { Ttl: ttl, ..Default::default() };
        let (file, size) = (shared.file.0, size_of::<Token>() as u16);
        let call =
            Box::into_raw(Box::new(Self { reply: [0; REPLY], order, shared: shared.clone() }));
        // SAFETY: the addresses are of the family that is read from them. `call` is not touched or
        // freed until `completed` runs, or until the system has declined to start the call.
        unsafe {
            let (data, reply) = ((&raw const (*call).order.token).cast(), &raw mut (*call).reply);
            macro_rules! send {
                ($function:path, $from:expr, $to:expr) => {
                    $function(
                        file,
                        null_mut(),
                        Some(completed),
                        call.cast(),
                        $from,
                        $to,
                        data,
                        size,
                        &options,
                        reply.cast(),
                        REPLY as u32,
                        WAIT,
                    )
                };
            }
            let result = if target.is_ipv6() {
                send!(ip::Icmp6SendEcho2, &from.Ipv6, &to.Ipv6)
            } else {
                send!(
                    ip::IcmpSendEcho2Ex,
                    from.Ipv4.sin_addr.S_un.S_addr,
                    to.Ipv4.sin_addr.S_un.S_addr
                )
            };
            // A call that has started says so in its result, or with 0 and the last error.
            let error = GetLastError();
            if result == 0 && error != ERROR_IO_PENDING {
                let call = Box::from_raw(call);
                if !matches!(error, ERROR_NOT_ENOUGH_MEMORY | ip::IP_NO_RESOURCES) {
                    call.answer(Kind::Unreachable, None);
                }
            }
        }
    }

    /// The status of the finished call, and who sent the message that it tells of.
    fn outcome(&mut self) -> (u32, IpAddr) {
        let reply = self.reply.as_mut_ptr();
        // SAFETY: the buffer is aligned, and larger than either structure, which is plain data. The
        // fields that are read lie alike in the 32-bit and 64-bit forms of the IPv4 one.
        unsafe {
            if self.order.path.target.is_ipv6() {
                ip::Icmp6ParseReplies(reply.cast(), REPLY as u32);
                let reply = reply.cast::<ip::ICMPV6_ECHO_REPLY_LH>().read();
                (reply.Status, { reply.Address.sin6_addr }.map(u16::from_be).into())
            } else {
                ip::IcmpParseReplies(reply.cast(), REPLY as u32);
                let reply = reply.cast::<ip::ICMP_ECHO_REPLY>().read();
                (reply.Status, reply.Address.to_ne_bytes().into())
            }
        }
    }

    fn finish(&mut self) {
        let (status, sender) = self.outcome();
        let Order { path, token, .. } = self.order;
        let echoed = self.reply.windows(token.len()).any(|bytes| bytes == token);
        let kind = match status {
            ip::IP_SUCCESS if echoed && sender == path.target.ip() => Kind::Reply,
            ip::IP_TTL_EXPIRED_TRANSIT | ip::IP_TIME_EXCEEDED => Kind::TtlExceeded,
            ip::IP_DEST_NET_UNREACHABLE..=ip::IP_DEST_PORT_UNREACHABLE
            | ip::IP_DEST_UNREACHABLE
            | ip::IP_DEST_SCOPE_MISMATCH
            | ip::IP_BAD_ROUTE
            | ip::IP_BAD_DESTINATION => Kind::Unreachable,
            _ => return,
        };
        self.answer(kind, Some(sender).filter(|sender| !sender.is_unspecified()));
    }

    fn answer(&self, kind: Kind, responder: Option<IpAddr>) {
        let Order { path, sequence, token, .. } = self.order;
        let (target, token) = (path.target.ip(), Some(token));
        let answers = &mut self.shared.state.lock().answers;
        answers.push(Answer { kind, target, responder, identifier: 0, sequence, token });
        if answers.len() == 1 {
            // If the bell fails, the answers are still read at the next deadline.
            let _ = self.shared.bell.send(&[0]);
        }
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        self.shared.state.lock().under_way -= 1;
    }
}

unsafe extern "system" fn completed(call: *mut c_void, _: *mut IO_STATUS_BLOCK, _: u32) {
    // SAFETY: this is the box that `Call::make` gave up, and the system has done with it.
    unsafe { Box::from_raw(call.cast::<Call>()) }.finish();
}

struct IcmpFile(HANDLE);

// SAFETY: the handle belongs to the process, and only the helper thread makes calls with it.
unsafe impl Send for IcmpFile {}
// SAFETY: as above.
unsafe impl Sync for IcmpFile {}

impl IcmpFile {
    fn open(ipv6: bool) -> io::Result<Self> {
        // SAFETY: neither call takes an argument.
        let handle = unsafe { if ipv6 { ip::Icmp6CreateFile() } else { ip::IcmpCreateFile() } };
        if handle == INVALID_HANDLE_VALUE {
            Err(io::Error::last_os_error())
        } else {
            Ok(Self(handle))
        }
    }
}

impl Drop for IcmpFile {
    fn drop(&mut self) {
        // SAFETY: the handle is open, and no call is under way, since each keeps it alive.
        unsafe { ip::IcmpCloseHandle(self.0) };
    }
}

/// An event that resets itself.
fn event() -> io::Result<OwnedHandle> {
    // SAFETY: the call takes no buffer, and a handle that it returns has no other owner.
    unsafe {
        let handle = CreateEventW(null(), 0, 0, null());
        if handle.is_null() {
            return Err(io::Error::last_os_error());
        }
        Ok(OwnedHandle::from_raw_handle(handle))
    }
}
