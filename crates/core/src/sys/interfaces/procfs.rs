//! Linux's tables of interfaces under `/proc/net`, as pure functions over bytes. Any input is safe.

use std::net::Ipv6Addr;

use super::Address;

/// The names in `/proc/net/dev`. Each ends at a colon, which the headings do not have.
pub fn names(table: &[u8]) -> impl Iterator<Item = &[u8]> {
    lines(table).filter_map(|line| {
        Some(line[..line.iter().position(|&byte| byte == b':')?].trim_ascii_start())
    })
}

/// The addresses in `/proc/net/if_inet6`, each with the index of its interface.
pub fn ipv6_addresses(table: &[u8]) -> impl Iterator<Item = (u32, Address)> {
    lines(table).filter_map(|line| {
        let mut fields = line.split(|&byte| byte == b' ').filter(|field| !field.is_empty());
        let mut number = || u128::from_str_radix(str::from_utf8(fields.next()?).ok()?, 16).ok();
        let (ip, index, prefix) = (Ipv6Addr::from_bits(number()?), number()?, number()?);
        Some((index.try_into().ok()?, Address::new(ip.into(), prefix.try_into().ok()?)))
    })
}

fn lines(table: &[u8]) -> impl Iterator<Item = &[u8]> {
    table.split(|&byte| byte == b'\n')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_bytes_and_may_touch_its_first_counter() {
        let table = b"Inter-| Receive\n face |bytes\n    lo:  0 0\nlong\xffname:123456789 0\n";
        assert_eq!(names(table).collect::<Vec<_>>(), [&b"lo"[..], b"long\xffname"]);
    }

    #[test]
    fn an_index_and_a_prefix_are_hexadecimal() {
        let table = b"fe800000000000000000000000000001 12c 40 20 80     eth\xff\nfe80 1\n";
        let expected = (300, Address::new("fe80::1".parse().unwrap(), 64));
        assert_eq!(ipv6_addresses(table).collect::<Vec<_>>(), [expected]);
    }
}
