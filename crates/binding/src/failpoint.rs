//! For `__test__/faults` alone: the facade neither calls nor exports this.

use inetcast_core::failpoint::{self, Site};
use napi_derive::napi;

/// Makes the site of this name panic. Any other name disarms.
#[napi(catch_unwind)]
pub fn arm_failpoint(name: String) {
    use Site::*;
    let sites = [Call, Loop, Receiver, Prober, Resolver, Watcher];
    failpoint::arm(sites.into_iter().find(|site| format!("{site:?}") == name));
}
