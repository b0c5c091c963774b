//! A UDP socket with its memberships, its backlog and its way out.
//!
//! ```text
//! kernel -> intake (filter) -> backlog, unless the socket is leased -> Taker
//! Connection::send -> outlet -> kernel
//! ```

mod backlog;
mod chunk;
mod filter;
mod intake;
mod lease;
mod memberships;
mod network_errors;
mod options;
mod outlet;
mod peer;
mod receiver;
mod sorter;
mod spare;

use std::cell::{Cell, RefCell};
use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Weak};
use std::time::Duration;

use foldhash::HashMap;
use socket2::{Domain, SockAddr, Socket, Type};

pub use self::chunk::{CHUNK_BYTES, CHUNK_RECORDS, RECORD_SIZE};
pub use self::intake::ReceiveStats;
use self::intake::{Intake, Overflow};
pub use self::lease::Next;
use self::lease::Offer;
use self::memberships::Memberships;
pub use self::options::Setting;
use self::outlet::Outlet;
pub use self::outlet::{Datagram, Progress};
use self::receiver::Receiver;
use crate::error::During;
use crate::mailbox::Signal;
use crate::reactor::{Handle, Interest, Reactor};
use crate::sys::udp;
pub use crate::sys::udp::{Change, Features, Link};
use crate::{Error, Result};

/// The flags that a connection raises on its signal.
pub mod flags {
    /// The backlog was empty and is no longer, or the socket has been leased to the taker.
    pub const READABLE: u32 = 1;
    /// The answer to `Connection::want_writable`.
    pub const WRITABLE: u32 = 2;
    /// A drop counter has grown.
    pub const LOSS: u32 = 4;
    /// `Connection::take_error` has something.
    pub const ERROR: u32 = 8;
}

#[derive(Clone)]
pub struct Config {
    pub local: SocketAddr,
    pub reuse_address: bool,
    pub reuse_port: bool,
    pub ipv6_only: bool,
    /// Whether to admit datagrams that are not multicast.
    pub unicast: bool,
    /// Whether the taker wants destinations, interfaces and timestamps.
    pub details: bool,
    pub receive_offload: bool,
    pub receive_buffer_size: u32,
    pub max_backlog_bytes: usize,
    pub max_batch_delay: Duration,
}

/// Dropping it closes the socket.
pub struct Connection {
    receiver: Option<Handle<Receiver>>,
    socket: Arc<Socket>,
    intake: Arc<Intake>,
    /// As it was opened, with the port that it got. This and what has been set since then are kept
    /// for a socket that has to take this one's place.
    config: Config,
    settings: RefCell<HashMap<Setting, u32>>,
    multicast_interface: Cell<Option<Link>>,
    memberships: Memberships,
    outlet: Outlet,
    /// What the I/O thread is to watch for, also while there is none.
    interest: Interest,
    max_batch_delay: Duration,
    ipv6: bool,
}

/// The way out for a connection's datagrams. It does not keep the socket open.
pub struct Taker(Weak<Intake>);

impl Taker {
    /// Moves the oldest datagrams into `data` and `records`, which must have room for a chunk, and
    /// returns how many and when to take again. With a `wait`, it reads the socket if it must, and
    /// blocks for at most that long.
    pub fn take(
        &self,
        data: &mut [u8],
        records: &mut [u8],
        wait: Option<Duration>,
    ) -> Result<(usize, Next)> {
        match (self.0.upgrade(), wait) {
            (None, _) => Ok((0, Next::Signalled)),
            (Some(intake), None) => Ok(intake.take(data, records)),
            (Some(intake), Some(timeout)) => intake.take_blocking(data, records, timeout),
        }
    }
}

/// What sockets can do on this system, found by trying one.
pub fn features() -> Result<Features> {
    // A sandbox may allow only one family.
    let (socket, ipv6) = match new_socket(false) {
        Ok(socket) => (socket, false),
        Err(error) => (new_socket(true).map_err(|_| error)?, true),
    };
    let features = udp::prepare(&socket, ipv6, true).during("setsockopt")?;
    Ok(Features { batched_io: udp::has_batched_io(), ..features })
}

fn new_socket(ipv6: bool) -> Result<Socket> {
    Socket::new(if ipv6 { Domain::IPV6 } else { Domain::IPV4 }, Type::DGRAM, None).during("socket")
}

impl Connection {
    /// Binds a socket. Nothing reads it until it is attached.
    pub fn open(config: &Config, signal: Signal) -> Result<Self> {
        let ipv6 = config.local.is_ipv6();
        let socket = new_socket(ipv6)?;
        socket.set_nonblocking(true).during("fcntl")?;
        let features = configure(&socket, config).during("setsockopt")?;
        socket.bind(&config.local.into()).during("bind")?;
        if config.reuse_address {
            udp::share_port(&socket).during("setsockopt")?;
        }
        let socket = Arc::new(socket);
        Ok(Self {
            receiver: None,
            intake: Arc::new(Intake::new(Arc::clone(&socket), config, signal)),
            config: Config { local: peer::local_address(&socket)?, ..config.clone() },
            settings: RefCell::default(),
            multicast_interface: Cell::new(None),
            memberships: Memberships::new(Arc::clone(&socket), ipv6, features),
            outlet: Outlet::new(features.send_offload),
            socket,
            interest: Interest::READ,
            max_batch_delay: config.max_batch_delay,
            ipv6,
        })
    }

    /// Moves to a thread of `reactor`. If that fails, the connection stays where it was.
    /// With `lease`, the taker must keep to [`Next::After`].
    pub fn attach(&mut self, reactor: &Reactor, lease: bool) -> Result<()> {
        let offer = Offer::new(self.max_batch_delay).filter(|_| lease);
        let create = |context| Ok(Receiver::new(context, Arc::clone(&self.intake), offer));
        let receiver = reactor.spawn(self.intake.signal.clone(), self.max_batch_delay, create)?;
        self.detach();
        self.receiver = Some(receiver);
        self.watch(self.interest)
    }

    /// Leaves the I/O thread. Datagrams wait in the kernel's buffer.
    pub fn detach(&mut self) {
        if let Some(receiver) = self.receiver.take() {
            self.interest = receiver.with(|receiver| receiver.interest()).unwrap_or(self.interest);
        }
    }

    /// Says whether the I/O thread reads, or leaves that to a [`Taker`] that waits.
    pub fn set_reading(&mut self, read: bool) -> Result<()> {
        self.watch(Interest { read, ..self.interest })
    }

    /// Asks for one [`flags::WRITABLE`].
    pub fn want_writable(&mut self) -> Result<()> {
        self.watch(Interest { write: true, ..self.interest })
    }

    fn watch(&mut self, interest: Interest) -> Result<()> {
        self.interest = interest;
        let Some(receiver) = &self.receiver else { return Ok(()) };
        // The wish to write is the receiver's to remember now, and to forget once it is granted.
        self.interest.write = false;
        let add = |receiver: &mut Receiver| {
            receiver
                .watch(Interest { write: interest.write || receiver.interest().write, ..interest })
        };
        receiver.with(add).unwrap_or(Ok(()))
    }

    pub fn taker(&self) -> Taker {
        Taker(Arc::downgrade(&self.intake))
    }

    /// Moves some of what waits in the kernel to an empty backlog, on the calling thread.
    pub fn read_now(&self) {
        self.intake.read_some();
    }

    pub fn wait_writable(&self, timeout: Duration) -> Result<()> {
        self.intake.wait(Interest::WRITE, timeout)
    }

    /// With `exact`, empties the kernel's buffer first, so that the counters cover all that has arrived.
    pub fn stats(&self, exact: bool) -> ReceiveStats {
        if exact {
            // What an I/O thread is about to read meets the backlog's limit whoever reads it.
            let is_read =
                self.receiver.is_some() && self.interest.read && !self.intake.lease.is_held();
            self.intake.read_all(if is_read { Overflow::Drop } else { Overflow::Keep });
        }
        self.intake.count()
    }

    /// The latest error that the network reported, or that a read met.
    pub fn take_error(&self) -> Option<Error> {
        self.intake.take_error()
    }

    /// Sends in order, until the socket is full or a datagram fails.
    pub fn send(
        &mut self,
        data: &[u8],
        datagrams: &[Datagram],
        destinations: &[SockAddr],
    ) -> Progress {
        self.outlet.send(&self.intake, data, datagrams, destinations)
    }

    /// `address` as this socket's family needs it.
    pub fn socket_address(&self, address: SocketAddr) -> SockAddr {
        match address {
            SocketAddr::V6(six) if !self.ipv6 => {
                SocketAddr::new(six.ip().to_canonical(), six.port()).into()
            }
            address => address.into(),
        }
    }

    /// The caller keeps to the model: it joins nothing twice, does not mix any-source with
    /// source-specific, and blocks only what is any-source.
    ///
    /// Datagrams meet the changes all at once, or not at all: several are a join and its blocks,
    /// and the group is left again if a block fails.
    pub fn change_membership(
        &mut self,
        changes: &[Change],
        group: IpAddr,
        link: Link,
    ) -> Result<()> {
        // The filter meets a datagram only when it is read, so those that wait must be turned away
        // before it widens.
        if let [Change::Join | Change::JoinSource(_) | Change::Unblock(_), ..] = changes {
            self.stats(true);
        }
        self.intake.with_filter(|filter| {
            let mut apply = |change| {
                self.memberships.apply(change, group, link)?;
                filter.apply(change, group, link.index);
                Ok(())
            };
            let Some((&first, blocks)) = changes.split_first() else { return Ok(()) };
            apply(first)?;
            let blocked = blocks.iter().try_for_each(|&change| apply(change));
            blocked.inspect_err(|_| _ = apply(Change::Leave))
        })
    }

    pub fn local_address(&self) -> Result<SocketAddr> {
        peer::local_address(&self.socket)
    }

    pub fn get(&self, setting: Setting) -> Result<u32> {
        setting.get(&self.socket, self.ipv6).during("getsockopt")
    }

    pub fn set(&self, setting: Setting, value: u32) -> Result<()> {
        self.outlet.socket_changed();
        setting.set(&self.socket, self.ipv6, value).during("setsockopt")?;
        self.settings.borrow_mut().insert(setting, value);
        if matches!(setting, Setting::ReceiveBufferSize) {
            self.intake.buffer_resized();
            // It may now be too small for a lease, also for one that the receiver is about to grant.
            self.receiver.as_ref().and_then(|receiver| receiver.with(|_| self.intake.lease.end()));
        }
        Ok(())
    }

    /// Index 0 leaves the choice to the routing table.
    pub fn set_multicast_interface(&self, link: Link) -> Result<()> {
        options::set_multicast_interface(&self.socket, self.ipv6, link).during("setsockopt")?;
        self.outlet.set_multicast_interface(link);
        self.multicast_interface.set(Some(link));
        Ok(())
    }
}

fn configure(socket: &Socket, config: &Config) -> std::io::Result<Features> {
    let ipv6 = config.local.is_ipv6();
    if ipv6 && socket.only_v6().ok() != Some(config.ipv6_only) {
        socket.set_only_v6(config.ipv6_only)?;
    }
    // A port that the system chooses is shared only after the bind, or it might choose one in use.
    if config.reuse_address && config.local.port() != 0 {
        udp::share_port(socket)?;
    }
    if config.reuse_port {
        udp::reuse_port(socket)?;
    }
    let features = udp::prepare(socket, ipv6, config.receive_offload)?;
    if !config.details {
        udp::omit_timestamps(socket);
        // The kernel's IPv4 filter is exact, until `Memberships` outgrows it.
        if config.unicast && !ipv6 && features.foreign_groups {
            let _ = udp::omit_packet_info(socket, true);
        }
    }
    // This size is only a wish. One that the caller has named is set again, and fails then.
    let _ = Setting::ReceiveBufferSize.set(socket, ipv6, config.receive_buffer_size);
    Ok(features)
}
