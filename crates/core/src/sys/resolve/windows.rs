//! `GetAddrInfoW` and `GetNameInfoW`.

use std::iter::successors;
use std::ptr::{null, null_mut};

use windows_sys::Win32::Networking::WinSock::{
    ADDRINFOW, AF_INET, AF_INET6, AF_UNSPEC, AI_V4MAPPED, FreeAddrInfoW, GetAddrInfoW,
    GetNameInfoW, NI_NAMEREQD, SOCK_STREAM, SOCKADDR, SOCKADDR_IN, SOCKADDR_IN6,
    WSA_NOT_ENOUGH_MEMORY, WSAEAFNOSUPPORT, WSAEINVAL, WSAHOST_NOT_FOUND, WSANO_DATA, WSATRY_AGAIN,
};

use super::{Code, Host, LONGEST_NAME, Wanted};
use crate::sys::windows::{start_winsock, stay_loaded};

/// Starts Winsock, and keeps the addon loaded for a thread that outlives its environment.
pub fn prepare() {
    start_winsock();
    stay_loaded();
}

pub fn forward(name: &str, wanted: Wanted) -> Result<Vec<Host>, Code> {
    if name.contains('\0') {
        return Err("EINVAL");
    }
    let name: Vec<u16> = name.encode_utf16().chain([0]).collect();
    let (family, flags) = match wanted {
        Wanted::Both => (AF_UNSPEC, 0),
        Wanted::V4 => (AF_INET, 0),
        Wanted::V6 => (AF_INET6, 0),
        Wanted::V6OrMapped => (AF_INET6, AI_V4MAPPED as i32),
    };
    let hints = ADDRINFOW {
        ai_family: family.into(),
        ai_flags: flags,
        ai_socktype: SOCK_STREAM,
        ..ADDRINFOW::default()
    };
    let mut head = null_mut();
    // SAFETY: the name ends with a NUL, and the list is valid until it is freed.
    unsafe {
        check(GetAddrInfoW(name.as_ptr(), null(), &raw const hints, &raw mut head))?;
        let entries = successors(head.as_ref(), |entry| entry.ai_next.as_ref());
        let hosts = entries.filter_map(|entry| host_at(entry.ai_addr)).collect();
        FreeAddrInfoW(head);
        Ok(hosts)
    }
}

pub fn reverse(host: Host) -> Result<String, Code> {
    let address = host.socket_address();
    let mut name = [0u16; LONGEST_NAME + 1];
    // SAFETY: each pointer comes with a length that it covers, and the last unit stays a NUL.
    unsafe {
        let (from, to) = (address.as_ptr().cast(), name.as_mut_ptr());
        check(GetNameInfoW(
            from,
            address.len(),
            to,
            LONGEST_NAME as u32,
            null_mut(),
            0,
            NI_NAMEREQD as i32,
        ))?;
        Ok(wide_text(name.as_ptr()))
    }
}

fn check(status: i32) -> Result<(), Code> {
    Err(match status {
        0 => return Ok(()),
        WSAHOST_NOT_FOUND | WSANO_DATA => "ENOTFOUND",
        WSATRY_AGAIN => "EAI_AGAIN",
        WSA_NOT_ENOUGH_MEMORY => "EAI_MEMORY",
        WSAEAFNOSUPPORT => "EAI_FAMILY",
        WSAEINVAL => "EAI_BADFLAGS",
        _ => "EAI_FAIL",
    })
}

/// # Safety
/// `address` must be null, or lead to a whole socket address of the family that it starts with.
pub unsafe fn host_at(address: *const SOCKADDR) -> Option<Host> {
    // SAFETY: as the caller promises. The members of each union are plain numbers.
    unsafe {
        match address.as_ref()?.sa_family {
            AF_INET => {
                let ip = address.cast::<SOCKADDR_IN>().read_unaligned().sin_addr.S_un.S_addr;
                Some(Host { ip: ip.to_ne_bytes().into(), scope: 0 })
            }
            AF_INET6 => {
                let address = address.cast::<SOCKADDR_IN6>().read_unaligned();
                Some(Host {
                    ip: address.sin6_addr.u.Byte.into(),
                    scope: address.Anonymous.sin6_scope_id,
                })
            }
            _ => None,
        }
    }
}

/// # Safety
/// `text` must be null, or lead to UTF-16 that ends with a NUL.
pub unsafe fn wide_text(text: *const u16) -> String {
    if text.is_null() {
        return String::new();
    }
    // SAFETY: nothing past the NUL is read.
    let units = (0..).map(|index| unsafe { *text.add(index) }).take_while(|&unit| unit != 0);
    String::from_utf16_lossy(&units.collect::<Vec<_>>())
}
