//! Connections.
//!
//! An endpoint crosses the binding as 24 bytes: the address (16, IPv4 in its mapped form), then the
//! scope (4) and the port (4), little-endian.

use std::net::{IpAddr, Ipv6Addr, SocketAddr, SocketAddrV6};
use std::time::Duration;

use inetcast_core::connection::{
    self, Change, Config, Connection, Datagram, InterfaceRef, Next, Progress, ReceiveConfig,
    Setting,
};
use inetcast_core::failpoint::Site;
use napi::bindgen_prelude::{Env, Function, Uint8ArraySlice};
use napi_derive::napi;

use crate::convert::{FillIn, ip};
use crate::errors::{OrThrow, SystemFailure};
use crate::inline::NativeInlinePoller;
use crate::runtime::{NativeReactor, NativeSignal};

#[napi]
pub const ENDPOINT_SIZE: u32 = 24;
#[napi]
pub const READABLE: u32 = connection::flags::READABLE;
#[napi]
pub const WRITABLE: u32 = connection::flags::WRITABLE;
#[napi]
pub const LOSS: u32 = connection::flags::LOSS;
#[napi]
pub const ERROR: u32 = connection::flags::ERROR;
#[napi(object, object_to_js = false)]
pub struct SocketConfig {
    pub ipv6: bool,
    pub reuse_address: bool,
    pub reuse_port: bool,
    pub ipv6_only: bool,
    pub unicast: bool,
    pub details: bool,
    pub receive_offload: bool,
    pub packet_ring: bool,
    pub receive_buffer_size: u32,
    pub max_backlog_bytes: f64,
    pub max_batch_delay: f64,
    pub loss_interval: f64,
}

#[napi(object, object_from_js = false)]
pub struct SocketFeatures {
    pub batched_io: bool,
    pub send_offload: bool,
    pub receive_offload: bool,
    pub kernel_drops: bool,
    pub kernel_timestamps: bool,
    pub packet_info: bool,
    pub foreign_groups: bool,
}

#[napi(object, object_from_js = false)]
pub struct ReceiveCounters {
    pub admitted: f64,
    pub admitted_bytes: f64,
    pub backlog_bytes: f64,
    pub backlog_peak_bytes: f64,
    pub backlog_drops: f64,
    pub kernel_drops: Option<f64>,
    /// The part of `kernel_drops` that is the packet rings'.
    pub ring_drops: f64,
    pub filtered: f64,
    pub network_errors: f64,
}

#[napi(string_enum = "camelCase")]
pub enum SocketSetting {
    ReceiveBufferSize,
    SendBufferSize,
    Broadcast,
    Ttl,
    Tos,
    MulticastTtl,
    MulticastLoopback,
}

impl From<SocketSetting> for Setting {
    fn from(setting: SocketSetting) -> Self {
        match setting {
            SocketSetting::ReceiveBufferSize => Self::ReceiveBufferSize,
            SocketSetting::SendBufferSize => Self::SendBufferSize,
            SocketSetting::Broadcast => Self::Broadcast,
            SocketSetting::Ttl => Self::Ttl,
            SocketSetting::Tos => Self::Tos,
            SocketSetting::MulticastTtl => Self::MulticastTtl,
            SocketSetting::MulticastLoopback => Self::MulticastLoopback,
        }
    }
}

#[napi(catch_unwind)]
pub fn socket_features(env: &Env) -> napi::Result<SocketFeatures> {
    let found = connection::features().or_throw(env)?;
    Ok(SocketFeatures {
        batched_io: found.batched_io,
        send_offload: found.send_offload,
        receive_offload: found.receive_offload,
        kernel_drops: found.kernel_drops,
        kernel_timestamps: found.kernel_timestamps,
        packet_info: found.packet_info,
        foreign_groups: found.foreign_groups,
    })
}

/// Throws why this process could not use a packet ring now, if that is so.
#[napi(catch_unwind)]
pub fn check_packet_ring(env: &Env) -> napi::Result<()> {
    connection::check_packet_ring().or_throw(env)
}

#[napi]
pub struct NativeConnection {
    connection: Option<Connection>,
    stop: Option<inetcast_core::Error>,
}

#[napi]
impl NativeConnection {
    #[napi(constructor, catch_unwind)]
    pub fn new(
        env: &Env,
        signal: &NativeSignal,
        local: &[u8],
        config: SocketConfig,
    ) -> napi::Result<Self> {
        let local = endpoint(local);
        let config = Config {
            local: if config.ipv6 {
                local
            } else {
                SocketAddr::new(local.ip().to_canonical(), local.port())
            },
            reuse_address: config.reuse_address,
            reuse_port: config.reuse_port,
            ipv6_only: config.ipv6_only,
            details: config.details,
            packet_ring: config.packet_ring,
            receive: ReceiveConfig {
                unicast: config.unicast,
                offload: config.receive_offload,
                buffer_size: config.receive_buffer_size,
                max_backlog_bytes: config.max_backlog_bytes as usize,
                max_batch_delay: millis(config.max_batch_delay),
                loss_interval: millis(config.loss_interval),
            },
        };
        let connection = Connection::open(&config, signal.signal.clone()).or_throw(env)?;
        Ok(Self { connection: Some(connection), stop: None })
    }

    #[napi(catch_unwind)]
    pub fn close(&mut self) {
        self.connection = None;
    }

    #[napi(catch_unwind)]
    pub fn attach(
        &mut self,
        env: &Env,
        reactor: &NativeReactor,
        poller: Option<&NativeInlinePoller>,
    ) -> napi::Result<()> {
        self.open()?
            .attach(&reactor.reactor, poller.and_then(NativeInlinePoller::poller))
            .or_throw(env)
    }

    #[napi(catch_unwind)]
    pub fn may_poll_inline(&mut self, reactor: &NativeReactor) -> napi::Result<bool> {
        Ok(self.open()?.may_poll_inline(&reactor.reactor))
    }

    #[napi(catch_unwind)]
    pub fn detach(&mut self) -> napi::Result<()> {
        self.open().map(Connection::detach)
    }

    #[napi(catch_unwind)]
    pub fn set_reading(&mut self, env: &Env, read: bool) -> napi::Result<()> {
        self.open()?.set_reading(read).or_throw(env)
    }

    #[napi(catch_unwind)]
    pub fn want_writable(&mut self, env: &Env) -> napi::Result<()> {
        self.open()?.want_writable().or_throw(env)
    }

    /// Makes the function that fills a page, blocking for `wait` unless that is negative. The low
    /// 16 bits of its result are the number of datagrams. The others are the microseconds until the
    /// next call is due, or -1 if a signal will tell. It is called at every wake-up, and a closure
    /// costs less than a method.
    #[napi(
        catch_unwind,
        ts_return_type = "(data: Uint8Array, records: Uint8Array, wait: number) => number"
    )]
    pub fn batch_reader<'env>(&mut self, env: &'env Env) -> napi::Result<Function<'env, (), i32>> {
        let batch_reader = self.open()?.batch_reader();
        env.create_function_from_closure("readBatch", move |call| {
            let (mut data, mut records): (Uint8ArraySlice, Uint8ArraySlice) =
                (call.get(0)?, call.get(1)?);
            Site::Call.pass();
            let wait = Some(call.get::<f64>(2)?).filter(|wait| *wait >= 0.0).map(millis);
            let (count, next) = batch_reader
                .read_batch(data.fill_in(), records.fill_in(), wait)
                .or_throw(call.env)?;
            let delay = match next {
                Next::Now => 0,
                Next::Signalled => -1,
                Next::After(delay) => delay.as_micros().max(1) as i32,
            };
            Ok(delay << 16 | count as i32)
        })
    }

    #[napi(catch_unwind)]
    pub fn read_now(&mut self) -> napi::Result<()> {
        self.open().map(|connection| connection.read_now())
    }

    #[napi(catch_unwind)]
    pub fn wait_writable(&mut self, env: &Env, timeout: f64) -> napi::Result<()> {
        self.open()?.wait_writable(millis(timeout)).or_throw(env)
    }

    #[napi(catch_unwind)]
    pub fn counters(&mut self, exact: bool) -> napi::Result<ReceiveCounters> {
        let stats = self.open()?.stats(exact);
        Ok(ReceiveCounters {
            admitted: stats.backlog.admitted as f64,
            admitted_bytes: stats.backlog.admitted_bytes as f64,
            backlog_bytes: stats.backlog.bytes as f64,
            backlog_peak_bytes: stats.backlog.peak_bytes as f64,
            backlog_drops: stats.backlog.drops as f64,
            kernel_drops: stats.kernel_drops.map(|drops| drops as f64),
            ring_drops: stats.ring_drops as f64,
            filtered: stats.filtered as f64,
            network_errors: stats.network_errors as f64,
        })
    }

    #[napi(catch_unwind)]
    pub fn take_error(&mut self) -> napi::Result<Option<SystemFailure>> {
        Ok(self.open()?.take_error().as_ref().map(SystemFailure::from))
    }

    /// Sends one datagram to an endpoint, or to the peer if `to` is empty. Returns 1 if it went.
    #[napi(catch_unwind)]
    pub fn send(&mut self, data: &[u8], to: &[u8]) -> napi::Result<u32> {
        let connection = self.open()?;
        let to = (!to.is_empty()).then(|| connection.socket_address(endpoint(to)));
        let progress =
            connection.send(data, &[Datagram { size: data.len(), destination: 0 }], to.as_slice());
        Ok(self.note(progress))
    }

    /// Sends `count` datagrams that lie end to end in `data`. For each, `table` has its size and the
    /// index of its destination among the first `destinations` endpoints, or any other number for
    /// the peer. Returns how many went.
    #[napi(catch_unwind)]
    pub fn send_many(
        &mut self,
        data: &[u8],
        table: &[u32],
        count: u32,
        endpoints: &[u8],
        destinations: u32,
    ) -> napi::Result<u32> {
        let connection = self.open()?;
        let to = endpoints.chunks_exact(ENDPOINT_SIZE as usize).take(destinations as usize);
        let to: Vec<_> = to.map(|bytes| connection.socket_address(endpoint(bytes))).collect();
        let rows = table.chunks_exact(2).take(count as usize);
        let datagrams: Vec<_> = rows
            .map(|row| Datagram { size: row[0] as usize, destination: row[1] as usize })
            .collect();
        let progress = connection.send(data, &datagrams, &to);
        Ok(self.note(progress))
    }

    /// The error that stopped the last send short.
    #[napi(catch_unwind)]
    pub fn send_error(&self) -> Option<SystemFailure> {
        self.stop.as_ref().map(SystemFailure::from)
    }

    /// `blocked` has the addresses that are blocked from the first moment, end to end. `via` is an
    /// IPv4 address that only this interface has, if there is one.
    #[napi(catch_unwind)]
    pub fn join(
        &mut self,
        env: &Env,
        group: &[u8],
        index: u32,
        source: Option<&[u8]>,
        blocked: &[u8],
        via: Option<&[u8]>,
    ) -> napi::Result<()> {
        let mut changes =
            vec![source.map(ip).transpose()?.map_or(Change::Join, Change::JoinSource)];
        for source in blocked.chunks_exact(group.len()) {
            changes.push(Change::Block(ip(source)?));
        }
        self.change(env, &changes, group, interface(index, via)?)
    }

    /// With no source, leaves the group with all its sources.
    #[napi(catch_unwind)]
    pub fn leave(
        &mut self,
        env: &Env,
        group: &[u8],
        index: u32,
        source: Option<&[u8]>,
    ) -> napi::Result<()> {
        self.change(
            env,
            &[source.map(ip).transpose()?.map_or(Change::Leave, Change::LeaveSource)],
            group,
            interface(index, None)?,
        )
    }

    #[napi(catch_unwind)]
    pub fn set_blocked(
        &mut self,
        env: &Env,
        group: &[u8],
        index: u32,
        source: &[u8],
        blocked: bool,
    ) -> napi::Result<()> {
        let change = if blocked { Change::Block } else { Change::Unblock };
        self.change(env, &[change(ip(source)?)], group, interface(index, None)?)
    }

    #[napi(catch_unwind)]
    pub fn connect(&mut self, env: &Env, peer: &[u8]) -> napi::Result<()> {
        self.open()?.connect(endpoint(peer)).or_throw(env)
    }

    #[napi(catch_unwind)]
    pub fn disconnect(&mut self, env: &Env) -> napi::Result<()> {
        self.open()?.disconnect().or_throw(env)
    }

    /// Writes the local endpoint into `target`.
    #[napi(catch_unwind)]
    pub fn local_endpoint(&mut self, env: &Env, mut target: Uint8ArraySlice) -> napi::Result<()> {
        let (address, scope, port) = match self.open()?.local_address().or_throw(env)? {
            SocketAddr::V4(four) => (four.ip().to_ipv6_mapped(), 0, four.port()),
            SocketAddr::V6(six) => (*six.ip(), six.scope_id(), six.port()),
        };
        let parts: [&[u8]; 3] =
            [&address.octets(), &scope.to_le_bytes(), &u32::from(port).to_le_bytes()];
        target.fill_in().copy_from_slice(&parts.concat());
        Ok(())
    }

    #[napi(catch_unwind)]
    pub fn get(
        &mut self,
        env: &Env,
        #[napi(ts_arg_type = "`${SocketSetting}`")] setting: SocketSetting,
    ) -> napi::Result<u32> {
        self.open()?.get(setting.into()).or_throw(env)
    }

    #[napi(catch_unwind)]
    pub fn set(
        &mut self,
        env: &Env,
        #[napi(ts_arg_type = "`${SocketSetting}`")] setting: SocketSetting,
        value: u32,
    ) -> napi::Result<()> {
        self.open()?.set(setting.into(), value).or_throw(env)
    }

    /// `from` is the IPv4 address to send from, if the system is not to choose.
    #[napi(catch_unwind)]
    pub fn set_multicast_interface(
        &mut self,
        env: &Env,
        index: u32,
        from: Option<&[u8]>,
    ) -> napi::Result<()> {
        self.open()?.set_multicast_interface(interface(index, from)?).or_throw(env)
    }

    fn open(&mut self) -> napi::Result<&mut Connection> {
        Site::Call.pass();
        self.connection.as_mut().ok_or_else(|| napi::Error::from_reason("a closed socket was used"))
    }

    fn change(
        &mut self,
        env: &Env,
        changes: &[Change],
        group: &[u8],
        interface: InterfaceRef,
    ) -> napi::Result<()> {
        self.open()?.change_membership(changes, ip(group)?, interface).or_throw(env)
    }

    fn note(&mut self, progress: Progress) -> u32 {
        self.stop = progress.stop;
        progress.sent as u32
    }
}

fn endpoint(bytes: &[u8]) -> SocketAddr {
    let word = |at: usize| u32::from_le_bytes(std::array::from_fn(|index| bytes[at + index]));
    let address = Ipv6Addr::from(std::array::from_fn::<u8, 16, _>(|index| bytes[index]));
    SocketAddrV6::new(address, word(20) as u16, 0, word(16)).into()
}

fn interface(index: u32, address: Option<&[u8]>) -> napi::Result<InterfaceRef> {
    let address = match address.map(ip).transpose()? {
        Some(IpAddr::V4(four)) => Some(four),
        _ => None,
    };
    Ok(InterfaceRef { index, address })
}

fn millis(time: f64) -> Duration {
    Duration::from_secs_f64(time / 1000.0)
}
