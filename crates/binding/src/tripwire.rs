//! For `__test__/faults` alone: the facade neither calls nor exports this.

use inetcast_core::tripwire::{self, Site};
use napi_derive::napi;

/// Makes the site of this name panic. Any other name disarms.
#[napi(catch_unwind)]
pub fn arm_tripwire(name: String) {
    use Site::*;
    let sites = [Call, Loop, Receiver, Prober, Resolver, Watcher];
    tripwire::arm(sites.into_iter().find(|site| format!("{site:?}") == name));
}
