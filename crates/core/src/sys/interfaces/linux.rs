//! Links through rtnetlink.

use std::collections::BTreeMap;
use std::io::{self, Read};

use socket2::{Domain, Socket, Type};

use super::netlink::{self, Message};
use super::{Event, Link};
use crate::Result;
use crate::error::During;

/// The kernel fills datagrams of up to 32 KiB, if the reader offers that much.
const DATAGRAM: usize = 32 * 1024;
/// How often to start a listing again because the tables changed under it.
const ATTEMPTS: usize = 8;

fn open() -> Result<Socket> {
    let protocol = Some(libc::NETLINK_ROUTE.into());
    Socket::new(Domain::from(libc::AF_NETLINK), Type::RAW, protocol).during("socket")
}

/// Every link, in order of index.
pub fn list() -> Result<Vec<Link>> {
    let socket = open()?;
    let mut links = BTreeMap::new();
    for _ in 0..ATTEMPTS {
        links.clear();
        let mut whole = true;
        for request in [netlink::link_request(None), netlink::address_request()] {
            whole &= ask(&socket, &request, |event| {
                match event {
                    Event::Link(link) => _ = links.insert(link.index, link),
                    Event::Address(index, address) => {
                        links.entry(index).and_modify(|link| link.addresses.push(address));
                    }
                    _ => {}
                }
                true
            })
            .during("netlink")?;
        }
        if whole {
            break;
        }
    }
    Ok(links.into_values().collect())
}

/// One link as it is now, perhaps without its addresses.
pub fn link(index: u32) -> Result<Option<Link>> {
    let mut found = None;
    let asked = ask(&open()?, &netlink::link_request(Some(index)), |event| {
        if let Event::Link(link) = event {
            found = Some(link);
        }
        false
    });
    match asked {
        Err(error) if error.raw_os_error() == Some(libc::ENODEV) => Ok(None),
        other => other.map(|_| found).during("netlink"),
    }
}

/// Passes on the answer to `request` while `each` wants more. False if it may have a gap.
fn ask(
    mut socket: &Socket,
    request: &[u8],
    mut each: impl FnMut(Event) -> bool,
) -> io::Result<bool> {
    socket.send(request)?;
    // The kernel answers within the calls themselves, so an empty socket would stay empty.
    socket.set_read_timeout(Some(std::time::Duration::from_secs(5)))?;
    let mut buffer = vec![0; DATAGRAM];
    let mut whole = true;
    loop {
        let length = match socket.read(&mut buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            other => other?,
        };
        for message in netlink::parse(&buffer[..length]) {
            match message {
                Message::Event(event) => {
                    if !each(event) {
                        return Ok(whole);
                    }
                }
                Message::Interrupted => whole = false,
                Message::End(0) => return Ok(whole),
                Message::End(errno) => return Err(io::Error::from_raw_os_error(errno)),
            }
        }
    }
}
