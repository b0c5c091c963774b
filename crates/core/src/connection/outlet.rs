//! Sends datagrams in as few system calls as the system allows, never changing their order or bounds.

use std::io;

use socket2::SockAddr;

use super::intake::Intake;
use crate::Error;
use crate::sys::udp::{self, Outgoing, SEND_BATCH};

/// What every kernel with send offload takes in one message.
const MAX_SEGMENTS: usize = 64;
const MAX_MESSAGE: usize = 65_507;
/// How often a send is repeated because it returned an error that may be about an earlier datagram.
const RETRIES: u32 = 2;
/// The same for `ECONNREFUSED`, which always is.
const REFUSED_RETRIES: u32 = 64;

/// One of the datagrams that lie end to end in a buffer.
#[derive(Clone, Copy)]
pub struct Datagram {
    pub size: usize,
    /// An index into the destinations, or any other number for the connected peer.
    pub destination: usize,
}

/// How many datagrams went, and why the next one did not.
pub struct Progress {
    pub sent: usize,
    pub stop: Option<Error>,
}

pub struct Outlet {
    /// The largest datagram that offload has not been refused for.
    max_segment: usize,
}

impl Outlet {
    pub fn new(offload: bool) -> Self {
        Self { max_segment: if offload { MAX_MESSAGE } else { 0 } }
    }

    pub fn send(
        &mut self,
        intake: &Intake,
        data: &[u8],
        datagrams: &[Datagram],
        to: &[SockAddr],
    ) -> Progress {
        let (mut sent, mut offset, mut retries) = (0, 0, 0);
        let mut max_segment = self.max_segment;
        // An error that is its own datagram's if it comes again, and the network's if not.
        let mut suspect = None;
        while sent < datagrams.len() {
            let (result, segment) =
                attempt(intake, &data[offset..], &datagrams[sent..], to, max_segment);
            let cause = match result {
                Ok(count) => {
                    offset +=
                        datagrams[sent..][..count].iter().map(|each| each.size).sum::<usize>();
                    sent += count;
                    retries = 0;
                    // It went without offload, so it was the offload that the path refused.
                    self.max_segment = max_segment;
                    if suspect.is_some() {
                        intake.collect_errors(suspect.take());
                    }
                    continue;
                }
                Err(cause) => cause,
            };
            let error = Error { syscall: "send", cause };
            let limit = match error.code() {
                "EAGAIN" | "ENOBUFS" => 0,
                "ECONNREFUSED" => REFUSED_RETRIES,
                _ => RETRIES,
            };
            if retries < limit {
                retries += 1;
                suspect = Some(error.cause);
            } else if segment != 0 && limit != 0 {
                max_segment = if error.code() == "EIO" { 0 } else { segment - 1 };
                suspect = None;
            } else {
                if limit != 0 {
                    // The system may keep a copy of the error, at the cost of the receive buffer.
                    intake.collect_errors(None);
                }
                return Progress { sent, stop: Some(error) };
            }
        }
        Progress { sent, stop: None }
    }
}

/// One system call. Returns how many datagrams went, and the first message's segment size.
fn attempt(
    intake: &Intake,
    mut data: &[u8],
    mut datagrams: &[Datagram],
    to: &[SockAddr],
    max_segment: usize,
) -> (io::Result<usize>, usize) {
    if let [only] = datagrams {
        let data = &data[..only.size];
        let socket = &intake.socket;
        let result = to
            .get(only.destination)
            .map_or_else(|| socket.send(data), |to| socket.send_to(data, to));
        return (result.map(|_| 1), 0);
    }
    let mut messages = Vec::with_capacity(SEND_BATCH);
    let mut counts = [0; SEND_BATCH];
    while !datagrams.is_empty() && messages.len() < SEND_BATCH {
        let (count, bytes) = run(datagrams, max_segment);
        let segment = if count > 1 { datagrams[0].size as u16 } else { 0 };
        counts[messages.len()] = count;
        messages.push(Outgoing {
            data: &data[..bytes],
            to: to.get(datagrams[0].destination),
            segment,
        });
        (data, datagrams) = (&data[bytes..], &datagrams[count..]);
    }
    let result = udp::send_many(&intake.socket, &messages);
    (result.map(|sent| counts[..sent].iter().sum()), messages[0].segment.into())
}

/// How many datagrams from the front can go as one message, and their bytes: those of one size and
/// destination, and then perhaps a shorter one.
fn run(datagrams: &[Datagram], max_segment: usize) -> (usize, usize) {
    let first = datagrams[0];
    let (mut count, mut bytes) = (1, first.size);
    if first.size <= max_segment {
        for next in datagrams.iter().take(MAX_SEGMENTS).skip(1) {
            let fits = (1..=first.size).contains(&next.size) && bytes + next.size <= MAX_MESSAGE;
            if !fits || next.destination != first.destination {
                break;
            }
            (count, bytes) = (count + 1, bytes + next.size);
            if next.size < first.size {
                break;
            }
        }
    }
    (count, bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn length(sizes: &[usize], max_segment: usize) -> usize {
        let datagrams: Vec<_> =
            sizes.iter().map(|&size| Datagram { size, destination: 0 }).collect();
        run(&datagrams, max_segment).0
    }

    #[test]
    fn a_run_is_what_the_kernel_will_cut_back_into_the_same_datagrams() {
        assert_eq!(length(&[10, 10, 4, 4], 1500), 3);
        assert_eq!(length(&[10, 10, 11], 1500), 2);
        assert_eq!(length(&[10, 0], 1500), 1);
        assert_eq!(length(&[0, 0], 1500), 1);
        assert_eq!(length(&[10; 100], 1500), MAX_SEGMENTS);
        assert_eq!(length(&[1400; 100], 1500), 46);
        assert_eq!(length(&[1600; 2], 1500), 1);
    }
}
