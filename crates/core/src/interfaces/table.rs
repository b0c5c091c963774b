//! What is known of the links, and the changes that events and listings make to it.

use std::collections::BTreeMap;
use std::mem::{Discriminant, discriminant};

use super::{Address, Event, Link};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Kind {
    Added,
    Changed,
    Removed,
}

/// A link as it was after a change, or just before its removal. A new name counts as a removal and
/// an addition, so that no two links ever seem to share one.
#[derive(Debug)]
pub struct Change {
    pub kind: Kind,
    pub link: Link,
}

#[derive(Default)]
pub(super) struct Table {
    links: BTreeMap<u32, Link>,
    changes: Vec<Change>,
    /// A run of addresses added to one link, or of addresses removed, is one change.
    run: Option<(u32, Discriminant<Event>)>,
    /// Only a listing can make the table right again.
    pub stale: bool,
}

impl Table {
    pub fn new(links: Vec<Link>) -> Self {
        Self {
            links: links.into_iter().map(|link| (link.index, link)).collect(),
            ..Self::default()
        }
    }

    pub fn take_changes(&mut self) -> Vec<Change> {
        self.end_run();
        std::mem::take(&mut self.changes)
    }

    /// An event that the table already reflects changes nothing.
    pub fn apply(&mut self, event: Event) {
        let sort = discriminant(&event);
        match &event {
            Event::Address(index, _) | Event::AddressGone(index, _)
                if self.run == Some((*index, sort)) => {}
            _ => self.end_run(),
        }
        match event {
            Event::Link(link) => {
                let addresses = self.links.get(&link.index).map(|old| old.addresses.clone());
                self.put(Link { addresses: addresses.unwrap_or_default(), ..link });
            }
            Event::LinkGone(index) => self.remove(index),
            Event::Address(index, address) => self.edit(index, sort, |all| add(all, address)),
            Event::AddressGone(index, address) => self.edit(index, sort, |all| {
                all.iter().position(|old| same(old, &address)).map(|at| all.remove(at)).is_some()
            }),
            Event::Down(index) => {
                if let Some(link) = self.links.get_mut(&index).filter(|link| link.flags.running) {
                    link.flags.running = false;
                    self.changes.push(Change { kind: Kind::Changed, link: link.clone() });
                }
            }
            Event::Detached(name) => {
                self.named(&name).into_iter().for_each(|index| self.remove(index))
            }
            Event::Stale => self.stale = true,
        }
    }

    /// Makes the table agree with a listing. Removals come first.
    pub fn replace(&mut self, links: Vec<Link>) {
        self.end_run();
        let names: BTreeMap<_, _> = links.iter().map(|link| (link.index, &link.name)).collect();
        let gone = self.links.values().filter(|old| names.get(&old.index) != Some(&&old.name));
        for index in gone.map(|old| old.index).collect::<Vec<_>>() {
            self.remove(index);
        }
        links.into_iter().for_each(|link| self.put(link));
        self.stale = false;
    }

    fn put(&mut self, link: Link) {
        let kind = match self.links.get(&link.index) {
            Some(old) if sorted(old) == sorted(&link) => return,
            Some(old) if old.name == link.name => Kind::Changed,
            _ => {
                self.remove(link.index);
                // Its namesake must have gone during a gap in the events.
                if let Some(index) = self.named(&link.name) {
                    self.remove(index);
                    self.stale = true;
                }
                Kind::Added
            }
        };
        self.links.insert(link.index, link.clone());
        self.changes.push(Change { kind, link });
    }

    fn remove(&mut self, index: u32) {
        self.changes
            .extend(self.links.remove(&index).map(|link| Change { kind: Kind::Removed, link }));
    }

    fn named(&self, name: &str) -> Option<u32> {
        self.links.values().find(|link| link.name == name).map(|link| link.index)
    }

    fn edit(
        &mut self,
        index: u32,
        sort: Discriminant<Event>,
        change: impl FnOnce(&mut Vec<Address>) -> bool,
    ) {
        if self.links.get_mut(&index).is_some_and(|link| change(&mut link.addresses)) {
            self.run = Some((index, sort));
        }
    }

    fn end_run(&mut self) {
        if let Some(link) = self.run.take().and_then(|(index, _)| self.links.get(&index)) {
            self.changes.push(Change { kind: Kind::Changed, link: link.clone() });
        }
    }
}

/// Whether the kernel takes these for one address.
fn same(a: &Address, b: &Address) -> bool {
    a.ip == b.ip && (a.ip.is_ipv6() || (a.prefix, a.peer) == (b.prefix, b.peer))
}

/// Keeps IPv4 before IPv6, as a listing does. False if nothing has changed.
fn add(all: &mut Vec<Address>, address: Address) -> bool {
    match all.iter_mut().find(|old| same(old, &address)) {
        Some(old) if *old == address => return false,
        Some(old) => *old = address,
        None => {
            all.insert(all.partition_point(|old| old.ip.is_ipv4() || address.ip.is_ipv6()), address)
        }
    }
    true
}

fn sorted(link: &Link) -> Link {
    let mut link = link.clone();
    link.addresses.sort();
    link
}

#[cfg(test)]
mod tests {
    use super::Kind::*;
    use super::*;

    fn link(index: u32, name: &str) -> Link {
        let mut link = Link { index, name: name.into(), ..Link::default() };
        link.flags.running = true;
        link
    }

    fn address(last: u8) -> Address {
        Address {
            ip: [10, 0, 0, last].into(),
            prefix: 24,
            peer: None,
            broadcast: None,
            alias: None,
        }
    }

    /// Each change as (kind, index, number of addresses).
    fn outcome(
        table: &mut Table,
        events: impl IntoIterator<Item = Event>,
    ) -> Vec<(Kind, u32, usize)> {
        events.into_iter().for_each(|event| table.apply(event));
        table
            .take_changes()
            .into_iter()
            .map(|Change { kind, link }| (kind, link.index, link.addresses.len()))
            .collect()
    }

    #[test]
    fn what_is_already_known_is_no_change() {
        let mut table =
            Table::new(vec![Link { addresses: vec![address(1), address(2)], ..link(1, "a") }]);
        let known = [
            Event::Link(link(1, "a")),
            Event::Address(1, address(1)),
            Event::AddressGone(1, address(3)),
        ];
        assert_eq!(outcome(&mut table, known), []);
        table.replace(vec![Link { addresses: vec![address(2), address(1)], ..link(1, "a") }]);
        assert_eq!(outcome(&mut table, [Event::LinkGone(2), Event::Address(2, address(1))]), []);
    }

    #[test]
    fn a_run_of_addresses_is_one_change_but_a_removal_is_not_hidden() {
        let events = [1, 2, 3].map(|last| Event::Address(1, address(last))).into_iter();
        let events =
            events.chain([Event::AddressGone(1, address(3)), Event::Address(1, address(3))]);
        let changes = outcome(&mut Table::new(vec![link(1, "a")]), events);
        assert_eq!(changes, [(Changed, 1, 3), (Changed, 1, 2), (Changed, 1, 3)]);
    }

    #[test]
    fn a_name_is_given_up_before_it_is_taken() {
        let mut table = Table::new(vec![link(1, "a"), link(2, "b")]);
        table.replace(vec![link(1, "b"), link(2, "a")]);
        assert_eq!(
            outcome(&mut table, []),
            [(Removed, 1, 0), (Removed, 2, 0), (Added, 1, 0), (Added, 2, 0)]
        );
        assert_eq!(
            outcome(&mut table, [Event::Link(link(3, "a"))]),
            [(Removed, 2, 0), (Added, 3, 0)]
        );
        assert!(table.stale);
    }

    #[test]
    fn hints_show_what_two_equal_listings_would_hide() {
        let links = vec![link(1, "a"), link(2, "b")];
        let mut table = Table::new(links.clone());
        table.apply(Event::Down(1));
        table.apply(Event::Detached("b".into()));
        table.replace(links);
        assert_eq!(
            outcome(&mut table, []),
            [(Changed, 1, 0), (Removed, 2, 0), (Changed, 1, 0), (Added, 2, 0)]
        );
    }
}
