//! The demultiplexer puts each datagram of a read where it belongs: in the consumer's page, in the backlog, or nowhere.

use std::time::SystemTime;

use super::backlog::Backlog;
use super::filter::Filter;
use crate::page::Page;
use crate::sys::udp::{Payload, READ_BATCH, RecvBuffers};

/// Strides are whole cache lines, so that sizes may vary a little.
const LINE: usize = 64;
/// What a read into the backlog aims to stay under, so that it is still in cache when it is taken.
const READ_BYTES: usize = 1 << 20;

pub struct Demux {
    pub filter: Filter,
    pub filtered: u64,
    /// The last read's largest message, in whole lines, and the most datagrams that one held. A feed
    /// tends to keep its shape, and a wrong guess costs only a copy.
    stride: usize,
    segments: usize,
    /// Its messages would have filled their strides well.
    even: bool,
    /// Messages may be runs of datagrams, which have to be cut up and cannot be received straight into a page.
    merged: bool,
    /// The port that the socket is bound to.
    port: u16,
}

impl Demux {
    pub fn new(filter: Filter, merged: bool, port: u16) -> Self {
        Self { filter, filtered: 0, stride: LINE, segments: 1, even: false, merged, port }
    }

    /// How many messages the next read should ask for, and where in `page` the kernel should put them, if at all.
    pub fn plan<'a>(&self, page: Option<&'a mut Page>) -> (usize, Option<&'a mut [u8]>) {
        let (bytes, records) = page.as_ref().map_or((READ_BYTES, usize::MAX), |page| page.room());
        let fit = (bytes / self.stride).min(records / self.segments).min(READ_BATCH);
        let page = page.filter(|_| fit > 0 && self.even && !self.merged);
        (fit.max(1), page.and_then(|page| page.direct_buffer(fit * self.stride)))
    }

    /// Returns the number of datagrams in `buffers`, and their bytes.
    pub fn dispatch(
        &mut self,
        buffers: &RecvBuffers,
        backlog: &mut Backlog,
        mut page: Option<&mut Page>,
    ) -> (usize, usize) {
        let (mut datagrams, mut bytes, mut largest, mut most) = (0, 0, 1, 1);
        let (mut time, mut verdict) = (None, None);
        for (mut meta, payload) in buffers.iter() {
            meta.destination_port = self.port;
            if meta.timestamp == 0 {
                meta.timestamp = *time.get_or_insert_with(wall_clock);
            }
            // A feed is mostly one flow, so the last verdict usually stands.
            let flow = (meta.source, meta.destination, meta.interface);
            let admitted = match verdict {
                Some((last, admitted)) if last == flow => admitted,
                _ => verdict.insert((flow, self.filter.admits(&meta))).1,
            };
            let (count, size) = match payload {
                Payload::Direct { size, stride } => {
                    let page = page.as_mut().expect("the page that was offered");
                    if admitted {
                        page.push_record(&meta, size, stride);
                        backlog.count_admitted(size);
                    } else {
                        page.skip(stride);
                    }
                    (1, size)
                }
                Payload::Held(message) => {
                    let mut count = 0;
                    for payload in segments(message, meta.segment) {
                        count += 1;
                        if admitted {
                            backlog.admit(page.as_deref_mut(), &meta, payload);
                        }
                    }
                    (count, message.len())
                }
            };
            if !admitted {
                self.filtered += count as u64;
            }
            (datagrams, bytes) = (datagrams + count, bytes + size);
            (largest, most) = (size.max(largest), count.max(most));
        }
        if datagrams > 0 {
            (self.stride, self.segments) = (largest.next_multiple_of(LINE), most);
            self.even = bytes * 4 >= datagrams * self.stride * 3;
        }
        (datagrams, bytes)
    }
}

/// As `chunks`, but an empty message is one datagram, and so is any if `segment` is 0.
#[inline]
fn segments(message: &[u8], segment: usize) -> impl Iterator<Item = &[u8]> {
    let size = if segment == 0 { usize::MAX } else { segment };
    let mut rest = Some(message);
    std::iter::from_fn(move || {
        let (payload, after) = rest?.split_at(size.min(rest?.len()));
        rest = (!after.is_empty()).then_some(after);
        Some(payload)
    })
}

fn wall_clock() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_nanos() as u64)
}
