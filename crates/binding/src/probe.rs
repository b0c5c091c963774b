//! Reachability probes. They cross in bulk, as the records that `src/reach/records.ts`
//! describes.

use std::net::IpAddr;
use std::time::Duration;

use inetcast_core::probe::{Finding, Method, Prober, Report, Request};
use napi::bindgen_prelude::{Env, Uint8ArraySlice};
use napi_derive::napi;

use crate::convert::{FillIn, ip};
use crate::errors::{OrThrow, SystemFailure};
use crate::runtime::{NativeReactor, NativeSignal};

const REQUEST: usize = 44;
const REPORT: usize = 32;
/// Stands for the reason in the report of a probe that failed.
const FAILED: u8 = 255;
/// Stands for the length of the responder's address when that is the address probed.
const TARGET: u8 = 1;

#[napi]
pub struct NativeProber {
    prober: Option<Prober>,
    failures: Vec<SystemFailure>,
}

#[napi]
impl NativeProber {
    #[napi(constructor, catch_unwind)]
    pub fn new(env: &Env, reactor: &NativeReactor, signal: &NativeSignal) -> napi::Result<Self> {
        let prober = Prober::new(&reactor.reactor, signal.signal.clone()).or_throw(env)?;
        Ok(Self { prober: Some(prober), failures: Vec::new() })
    }

    #[napi(catch_unwind)]
    pub fn submit(&self, records: &[u8]) -> napi::Result<()> {
        let requests: napi::Result<Vec<_>> = records.as_chunks().0.iter().map(request).collect();
        self.open()?.submit(requests?);
        Ok(())
    }

    #[napi(catch_unwind)]
    pub fn cancel(&self, ids: &[u32]) -> napi::Result<()> {
        self.open().map(|prober| prober.cancel(ids))
    }

    /// Fills `records` with reports and returns their number.
    #[napi(catch_unwind)]
    pub fn collect(&mut self, mut records: Uint8ArraySlice) -> napi::Result<u32> {
        let records = records.fill_in().as_chunks_mut().0;
        let reports = self.open()?.collect(records.len());
        records.iter_mut().zip(&reports).for_each(|(record, report)| write(record, report));
        let errors = reports.iter().filter_map(|report| report.outcome.as_ref().err());
        self.failures = errors.map(SystemFailure::from).collect();
        Ok(reports.len() as u32)
    }

    /// Takes the error of each failed probe in the last `collect`, in order.
    #[napi(catch_unwind)]
    pub fn failures(&mut self) -> Vec<SystemFailure> {
        std::mem::take(&mut self.failures)
    }

    /// Ends every probe and closes every socket.
    #[napi(catch_unwind)]
    pub fn close(&mut self) {
        self.prober = None;
    }

    fn open(&self) -> napi::Result<&Prober> {
        self.prober.as_ref().ok_or_else(|| napi::Error::from_reason("the prober is closed"))
    }
}

fn request(record: &[u8; REQUEST]) -> napi::Result<Request> {
    fn field<const N: usize>(record: &[u8], at: usize) -> [u8; N] {
        std::array::from_fn(|index| record[at + index])
    }
    let seconds = f64::from_le_bytes(field(record, 16)) / 1000.0;
    Ok(Request {
        id: u32::from_le_bytes(field(record, 0)),
        scope: u32::from_le_bytes(field(record, 4)),
        interface: u32::from_le_bytes(field(record, 8)),
        port: u16::from_le_bytes(field(record, 12)),
        ttl: record[14],
        method: [Method::Icmp, Method::Tcp].get(usize::from(record[15])).copied(),
        timeout: Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX),
        address: ip(&record[28..][..usize::from(record[24])])?,
    })
}

fn write(record: &mut [u8; REPORT], report: &Report) {
    record[..4].copy_from_slice(&report.request.id.to_le_bytes());
    record[4] = report.method as u8;
    record[5] = report.outcome.as_ref().map_or(FAILED, |finding| finding.reason as u8);
    record[6] = 0;
    if let Ok(Finding { response: Some((responder, rtt)), .. }) = report.outcome {
        record[8..16].copy_from_slice(&(rtt.as_secs_f64() * 1000.0).to_le_bytes());
        let mut put = |octets: &[u8]| {
            record[16..][..octets.len()].copy_from_slice(octets);
            octets.len() as u8
        };
        record[6] = match responder {
            _ if responder == report.request.address => TARGET,
            IpAddr::V4(address) => put(&address.octets()),
            IpAddr::V6(address) => put(&address.octets()),
        };
    }
}
