//! The counters and routes that can be read without netlink.

use std::net::{IpAddr, Ipv6Addr};

use super::Prefix;

#[derive(Clone, Copy)]
pub struct Failures {
    pub discards: u64,
    /// A packet for which no neighbour entry can be made is counted here.
    pub no_routes: u64,
}

pub fn ipv6_failures() -> Option<Failures> {
    let text = read("snmp6")?;
    let count = |name| text.lines().find_map(|line| line.strip_prefix(name))?.trim().parse().ok();
    Some(Failures { discards: count("Ip6OutDiscards")?, no_routes: count("Ip6OutNoRoutes")? })
}

/// Only the first network namespace has this file. It has a line for each processor.
pub fn arp_table_fulls() -> Option<u64> {
    let text = read("stat/arp_cache")?;
    let mut lines = text.lines();
    let column = lines.next()?.split_whitespace().position(|name| name == "table_fulls")?;
    lines.try_fold(0u64, |sum, line| {
        Some(sum.wrapping_add(u64::from_str_radix(line.split_whitespace().nth(column)?, 16).ok()?))
    })
}

/// The destinations of the routes that lead to an interface other than loopback.
pub fn prefixes() -> Vec<Prefix> {
    let mut prefixes = Vec::new();
    for (name, parse) in [("route", ipv4_prefix as fn(&[&str]) -> _), ("ipv6_route", ipv6_prefix)] {
        let text = read(name).unwrap_or_default();
        let rows = text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
        prefixes.extend(rows.filter_map(|row| parse(&row)));
    }
    prefixes
}

fn ipv4_prefix(row: &[&str]) -> Option<Prefix> {
    let [interface, destination, router, _, _, _, _, mask, ..] = *row else { return None };
    let number = |text| u32::from_str_radix(text, 16).ok();
    Some(Prefix {
        address: IpAddr::from(number(destination)?.to_ne_bytes()),
        length: number(mask)?.count_ones(),
        on_link: number(router)? == 0,
    })
    .filter(|_| interface != "lo")
}

fn ipv6_prefix(row: &[&str]) -> Option<Prefix> {
    let [destination, length, _, _, router, .., interface] = *row else { return None };
    let number = |text| u128::from_str_radix(text, 16).ok();
    Some(Prefix {
        address: Ipv6Addr::from(number(destination)?).into(),
        length: u32::from_str_radix(length, 16).ok()?,
        on_link: number(router)? == 0,
    })
    .filter(|_| interface != "lo")
}

fn read(name: &str) -> Option<String> {
    std::fs::read_to_string(format!("/proc/self/net/{name}")).ok()
}
