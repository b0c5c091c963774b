//! Interfaces through the IP Helper API.

use std::ffi::c_void;
use std::io;
use std::iter::successors;
use std::net::{IpAddr, Ipv4Addr};
use std::ptr::{null, null_mut};
use std::sync::Arc;

use windows_sys::Win32::Foundation::{ERROR_BUFFER_OVERFLOW, ERROR_NO_DATA, HANDLE, NO_ERROR};
use windows_sys::Win32::NetworkManagement::IpHelper::{
    CancelMibChangeNotify2, GAA_FLAG_SKIP_ANYCAST, GAA_FLAG_SKIP_DNS_SERVER,
    GAA_FLAG_SKIP_MULTICAST, GetAdaptersAddresses, IF_TYPE_PPP, IF_TYPE_SLIP,
    IF_TYPE_SOFTWARE_LOOPBACK, IF_TYPE_TUNNEL, IP_ADAPTER_ADDRESSES_LH, IP_ADAPTER_NO_MULTICAST,
    MIB_IPINTERFACE_ROW, MIB_NOTIFICATION_TYPE, MIB_UNICASTIPADDRESS_ROW, MibDeleteInstance,
    NotifyIpInterfaceChange, NotifyUnicastIpAddressChange,
};
use windows_sys::Win32::NetworkManagement::Ndis::IfOperStatusUp;
use windows_sys::Win32::Networking::WinSock::{
    AF_UNSPEC, IpDadStateDeprecated, IpDadStatePreferred,
};

use super::{Address, Event, Flags, Interface, Subscription};
use crate::Result;
use crate::error::During;
use crate::sys::resolve::{host_at, wide_text};

fn check(status: u32) -> io::Result<()> {
    if status == NO_ERROR { Ok(()) } else { Err(io::Error::from_raw_os_error(status as i32)) }
}

/// Every adapter that has IPv4 or IPv6 bound to it, in order of index.
pub fn list() -> Result<Vec<Interface>> {
    let skip = GAA_FLAG_SKIP_ANYCAST | GAA_FLAG_SKIP_MULTICAST | GAA_FLAG_SKIP_DNS_SERVER;
    let (mut size, mut status) = (16 << 10, ERROR_BUFFER_OVERFLOW);
    let mut buffer = Vec::<u64>::new();
    // The size that is needed may grow between two calls.
    for _ in 0..8 {
        buffer.resize((size as usize).div_ceil(8), 0);
        // SAFETY: the buffer has `size` bytes, aligned for the structures that the call writes.
        status = unsafe {
            GetAdaptersAddresses(
                AF_UNSPEC.into(),
                skip,
                null(),
                buffer.as_mut_ptr().cast(),
                &raw mut size,
            )
        };
        if status != ERROR_BUFFER_OVERFLOW {
            break;
        }
    }
    if status == ERROR_NO_DATA {
        return Ok(Vec::new());
    }
    check(status).during("GetAdaptersAddresses")?;
    // SAFETY: the call has filled the buffer with a list whose pointers all lead into the buffer.
    let mut interfaces: Vec<Interface> = unsafe {
        let first = buffer.as_ptr().cast::<IP_ADAPTER_ADDRESSES_LH>().as_ref();
        successors(first, |adapter| adapter.Next.as_ref())
            .map(|adapter| describe(adapter))
            .collect()
    };
    interfaces.sort_by_key(|interface| interface.index);
    Ok(interfaces)
}

/// One interface as it is now.
pub fn by_index(index: u32) -> Result<Option<Interface>> {
    Ok(list()?.into_iter().find(|interface| interface.index == index))
}

/// # Safety
/// `adapter` must be part of a live list from `GetAdaptersAddresses`.
unsafe fn describe(adapter: &IP_ADAPTER_ADDRESSES_LH) -> Interface {
    // SAFETY: both members of each union are plain numbers, and the names end with a NUL.
    let (index, bits, name, description) = unsafe {
        let (index, bits) = (adapter.Anonymous1.Anonymous.IfIndex, adapter.Anonymous2.Flags);
        (index, bits, wide_text(adapter.FriendlyName), wide_text(adapter.Description))
    };
    let up = adapter.OperStatus == IfOperStatusUp;
    let flags = Flags {
        enabled: up,
        running: up,
        loopback: adapter.IfType == IF_TYPE_SOFTWARE_LOOPBACK,
        point_to_point: matches!(adapter.IfType, IF_TYPE_PPP | IF_TYPE_SLIP | IF_TYPE_TUNNEL),
        multicast: bits & IP_ADAPTER_NO_MULTICAST == 0,
    };
    // SAFETY: each pointer is null or leads to an entry of the same list.
    let unicast =
        unsafe { successors(adapter.FirstUnicastAddress.as_ref(), |entry| entry.Next.as_ref()) };
    // An adapter with no carrier keeps a tentative address, which cannot be used.
    let usable = unicast
        .filter(|entry| [IpDadStatePreferred, IpDadStateDeprecated].contains(&entry.DadState));
    let mut addresses: Vec<Address> = usable
        .filter_map(|entry| {
            // SAFETY: the pointer leads to a socket address of the same list.
            let ip = unsafe { host_at(entry.Address.lpSockaddr) }?.ip;
            let prefix = entry.OnLinkPrefixLength.min(if ip.is_ipv4() { 32 } else { 128 });
            let broadcast = match ip {
                IpAddr::V4(ip) if prefix < 31 && !flags.loopback && !flags.point_to_point => {
                    Some(Ipv4Addr::from_bits(ip.to_bits() | u32::MAX >> prefix))
                }
                _ => None,
            };
            Some(Address { ip, prefix, peer: None, broadcast, alias: None })
        })
        .collect();
    addresses.sort_by_key(|address| address.ip.is_ipv6());
    let hardware =
        adapter.PhysicalAddress.into_iter().take(adapter.PhysicalAddressLength as usize).collect();
    let index = if index == 0 { adapter.Ipv6IfIndex } else { index };
    // The loopback adapter gives -1 for "no limit".
    let mtu = if adapter.Mtu == u32::MAX { 65535 } else { adapter.Mtu };
    Interface { index, name, description, flags, mtu, hardware, addresses }
}

/// `report` is called on threads of the system, and must not wait for whoever drops the result.
pub fn subscribe<F: Fn(Event) + Send + Sync + 'static>(report: F) -> Result<Subscription> {
    let mut registration = Registration { handles: [null_mut(); 2], report: Arc::new(report) };
    let context = Arc::as_ptr(&registration.report).cast();
    let [interfaces, addresses] = &mut registration.handles;
    // SAFETY: `context` points to the `F` that the callbacks expect, which outlives the handles.
    unsafe {
        check(NotifyIpInterfaceChange(
            AF_UNSPEC,
            Some(on_interface::<F>),
            context,
            false,
            interfaces,
        ))
        .during("NotifyIpInterfaceChange")?;
        check(NotifyUnicastIpAddressChange(
            AF_UNSPEC,
            Some(on_address::<F>),
            context,
            false,
            addresses,
        ))
        .during("NotifyUnicastIpAddressChange")?;
    }
    Ok(Subscription { sockets: Vec::new(), registration: Some(Box::new(registration)) })
}

struct Registration<F> {
    handles: [HANDLE; 2],
    report: Arc<F>,
}

// SAFETY: a notification may be cancelled from any thread but that of its callback.
unsafe impl<F: Send + Sync> Send for Registration<F> {}

impl<F> Drop for Registration<F> {
    fn drop(&mut self) {
        for handle in self.handles.into_iter().filter(|handle| !handle.is_null()) {
            // SAFETY: the handle is live. The call returns once no callback is running.
            unsafe { CancelMibChangeNotify2(handle) };
        }
    }
}

unsafe extern "system" fn on_interface<F: Fn(Event)>(
    context: *const c_void,
    row: *const MIB_IPINTERFACE_ROW,
    kind: MIB_NOTIFICATION_TYPE,
) {
    // SAFETY: `context` is the one given in `subscribe`, and the row is null or valid for the call.
    let (report, row) = unsafe { (&*context.cast::<F>(), row.as_ref()) };
    if let Some(row) = row.filter(|_| kind == MibDeleteInstance) {
        report(Event::Down(row.InterfaceIndex));
    }
    report(Event::Stale);
}

unsafe extern "system" fn on_address<F: Fn(Event)>(
    context: *const c_void,
    _row: *const MIB_UNICASTIPADDRESS_ROW,
    _kind: MIB_NOTIFICATION_TYPE,
) {
    // SAFETY: `context` is the one given in `subscribe`.
    let report = unsafe { &*context.cast::<F>() };
    report(Event::Stale);
}
