//! Which groups and ports a ring's subscribers want now, for the kernel's filter.

use std::collections::BTreeMap;
use std::net::IpAddr;

use crate::sys::ring::Wanted;
use crate::sys::udp::Change;

/// The number of keys, by subscriber, group and port.
#[derive(Default)]
pub struct Interests(BTreeMap<(usize, IpAddr, u16), usize>);

impl Interests {
    /// Says whether a group has come or gone.
    pub fn apply(&mut self, subscriber: usize, change: Change, group: IpAddr, port: u16) -> bool {
        let key = (subscriber, group, port);
        let before = self.0.remove(&key).unwrap_or(0);
        let after = match change {
            Change::Join | Change::JoinSource(_) => before + 1,
            Change::Leave => 0,
            Change::LeaveSource(_) => before.saturating_sub(1),
            Change::Block(_) | Change::Unblock(_) => before,
        };
        if after > 0 {
            self.0.insert(key, after);
        }
        (before == 0) != (after == 0)
    }

    pub fn has(&self, subscriber: usize) -> bool {
        let first = self.0.range((subscriber, IpAddr::from([0; 4]), 0)..).next();
        first.is_some_and(|(key, _)| key.0 == subscriber)
    }

    pub fn remove(&mut self, subscriber: usize) {
        self.0.retain(|key, _| key.0 != subscriber);
    }

    pub fn wanted(&self) -> Wanted {
        let [mut ipv4_groups, mut ipv6_groups, mut ports] = [const { Vec::new() }; 3];
        for &(_, group, port) in self.0.keys() {
            match group {
                IpAddr::V4(group) => ipv4_groups.push(group.to_bits()),
                IpAddr::V6(group) => ipv6_groups.push(group.to_bits() as u32),
            }
            if ports.last() != Some(&port.into()) {
                ports.push(port.into());
            }
        }
        [&mut ipv4_groups, &mut ipv6_groups, &mut ports].into_iter().for_each(|list| list.sort());
        Wanted { ipv4_groups, ipv6_groups, ports }
    }
}
