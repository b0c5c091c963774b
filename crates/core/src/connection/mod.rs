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
mod options;
mod outlet;
mod receiver;
mod sorter;
mod spare;

use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Weak};
use std::time::Duration;

use socket2::{Domain, SockAddr, Socket, Type};

pub use self::chunk::{CHUNK_BYTES, CHUNK_RECORDS, RECORD_SIZE};
use self::intake::Intake;
pub use self::intake::ReceiveStats;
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
    udp::prepare(&new_socket(false)?, false, true).during("setsockopt")
}

fn new_socket(ipv6: bool) -> Result<Socket> {
    Socket::new(if ipv6 { Domain::IPV6 } else { Domain::IPV4 }, Type::DGRAM, None).during("socket")
}

impl Connection {
    /// Binds a socket. Nothing reads it until it is attached.
    pub fn open(config: &Config, signal: Signal) -> Result<Self> {
        let ipv6 = config.local.is_ipv6();
        let socket = new_socket(ipv6)?;
        let features = configure(&socket, config).during("setsockopt")?;
        socket.bind(&config.local.into()).during("bind")?;
        if config.reuse_address {
            udp::share_port(&socket).during("setsockopt")?;
        }
        let socket = Arc::new(socket);
        Ok(Self {
            receiver: None,
            intake: Arc::new(Intake::new(Arc::clone(&socket), config, signal)),
            memberships: Memberships::new(Arc::clone(&socket), ipv6, features.foreign_groups),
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

    /// Moves some of what waits in the kernel to the backlog, on the calling thread.
    pub fn read_now(&self) {
        self.intake.read(1);
    }

    pub fn wait_writable(&self, timeout: Duration) -> Result<()> {
        self.intake.wait(Interest::WRITE, timeout)
    }

    /// With `exact`, empties the kernel's buffer first, so that the counters cover all that has arrived.
    pub fn stats(&self, exact: bool) -> ReceiveStats {
        if exact {
            self.intake.read_all();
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
    /// Datagrams meet the changes all at once, and the first one is the only one that can fail.
    pub fn change_membership(
        &mut self,
        changes: &[Change],
        group: IpAddr,
        link: Link,
    ) -> Result<()> {
        // The filter meets a datagram only when it is read, so those that wait must be turned away
        // before it widens. Counting tells of any that the backlog had no room for.
        if let [Change::Join | Change::JoinSource(_) | Change::Unblock(_), ..] = changes {
            self.stats(true);
        }
        self.intake.with_filter(|filter| {
            changes.iter().try_for_each(|&change| {
                self.memberships.apply(change, group, link)?;
                filter.apply(change, group, link.index);
                Ok(())
            })
        })
    }

    pub fn connect(&self, peer: SocketAddr) -> Result<()> {
        // Errors about what was sent before are counted, and must not pass for this peer's.
        self.intake.collect_errors(None);
        self.intake.take_error();
        self.outlet.socket_changed();
        self.socket.connect(&self.socket_address(peer)).during("connect")
    }

    pub fn disconnect(&self) -> Result<()> {
        self.outlet.socket_changed();
        let port = self.local_address()?.port();
        udp::disconnect(&self.socket).during("connect")?;
        let mut local = self.local_address()?;
        if local.port() == 0 {
            local.set_port(port);
            self.socket.bind(&local.into()).during("bind")?;
        }
        Ok(())
    }

    pub fn local_address(&self) -> Result<SocketAddr> {
        let address = self.socket.local_addr().map(|address| address.as_socket());
        address
            .and_then(|address| address.ok_or(std::io::ErrorKind::InvalidData.into()))
            .during("getsockname")
    }

    pub fn get(&self, setting: Setting) -> Result<u32> {
        setting.get(&self.socket, self.ipv6).during("getsockopt")
    }

    pub fn set(&self, setting: Setting, value: u32) -> Result<()> {
        self.outlet.socket_changed();
        setting.set(&self.socket, self.ipv6, value).during("setsockopt")?;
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
        Ok(())
    }
}

fn configure(socket: &Socket, config: &Config) -> std::io::Result<Features> {
    let ipv6 = config.local.is_ipv6();
    socket.set_nonblocking(true)?;
    if ipv6 {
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
            udp::omit_packet_info(socket, true)?;
        }
    }
    Setting::ReceiveBufferSize.set(socket, ipv6, config.receive_buffer_size)?;
    Ok(features)
}
