//! What is known of the interfaces, and the changes that events and listings make to it.

use std::collections::BTreeMap;
use std::mem::{Discriminant, discriminant};

use super::{Address, Event, Interface};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Kind {
    Added,
    Changed,
    Removed,
}

/// An interface as it was after a change, or just before its removal. A new name counts as a
/// removal and an addition, so that no two interfaces ever seem to share one.
#[derive(Debug)]
pub struct Change {
    pub kind: Kind,
    pub interface: Interface,
}

#[derive(Default)]
pub(super) struct Table {
    interfaces: BTreeMap<u32, Interface>,
    changes: Vec<Change>,
    /// A run of addresses added to one interface, or of addresses removed, is one change.
    run: Option<(u32, Discriminant<Event>)>,
    /// Only a listing can make the table right again.
    pub stale: bool,
}

impl Table {
    pub fn new(interfaces: Vec<Interface>) -> Self {
        Self {
            interfaces: interfaces
                .into_iter()
                .map(|interface| (interface.index, interface))
                .collect(),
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
            Event::Interface(interface) => {
                let addresses =
                    self.interfaces.get(&interface.index).map(|old| old.addresses.clone());
                self.put(Interface { addresses: addresses.unwrap_or_default(), ..interface });
            }
            Event::InterfaceGone(index) => self.remove(index),
            Event::Address(index, address) => self.edit(index, sort, |all| add(all, address)),
            Event::AddressGone(index, address) => self.edit(index, sort, |all| {
                all.iter().position(|old| same(old, &address)).map(|at| all.remove(at)).is_some()
            }),
            Event::Down(index) => {
                if let Some(interface) =
                    self.interfaces.get_mut(&index).filter(|interface| interface.flags.running)
                {
                    interface.flags.running = false;
                    self.changes.push(Change { kind: Kind::Changed, interface: interface.clone() });
                }
            }
            Event::Detached(name) => {
                self.named(&name).into_iter().for_each(|index| self.remove(index))
            }
            Event::Stale => self.stale = true,
        }
    }

    /// Makes the table agree with a listing. Removals come first.
    pub fn replace(&mut self, interfaces: Vec<Interface>) {
        self.end_run();
        let names: BTreeMap<_, _> =
            interfaces.iter().map(|interface| (interface.index, &interface.name)).collect();
        let gone = self.interfaces.values().filter(|old| names.get(&old.index) != Some(&&old.name));
        for index in gone.map(|old| old.index).collect::<Vec<_>>() {
            self.remove(index);
        }
        interfaces.into_iter().for_each(|interface| self.put(interface));
        self.stale = false;
    }

    fn put(&mut self, interface: Interface) {
        let kind = match self.interfaces.get(&interface.index) {
            Some(old) if sorted(old) == sorted(&interface) => return,
            Some(old) if old.name == interface.name => Kind::Changed,
            _ => {
                self.remove(interface.index);
                // Its namesake must have gone during a gap in the events.
                if let Some(index) = self.named(&interface.name) {
                    self.remove(index);
                    self.stale = true;
                }
                Kind::Added
            }
        };
        self.interfaces.insert(interface.index, interface.clone());
        self.changes.push(Change { kind, interface });
    }

    fn remove(&mut self, index: u32) {
        self.changes.extend(
            self.interfaces
                .remove(&index)
                .map(|interface| Change { kind: Kind::Removed, interface }),
        );
    }

    fn named(&self, name: &str) -> Option<u32> {
        self.interfaces
            .values()
            .find(|interface| interface.name == name)
            .map(|interface| interface.index)
    }

    fn edit(
        &mut self,
        index: u32,
        sort: Discriminant<Event>,
        change: impl FnOnce(&mut Vec<Address>) -> bool,
    ) {
        if self.interfaces.get_mut(&index).is_some_and(|interface| change(&mut interface.addresses))
        {
            self.run = Some((index, sort));
        }
    }

    fn end_run(&mut self) {
        if let Some(interface) = self.run.take().and_then(|(index, _)| self.interfaces.get(&index))
        {
            self.changes.push(Change { kind: Kind::Changed, interface: interface.clone() });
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

fn sorted(interface: &Interface) -> Interface {
    let mut interface = interface.clone();
    interface.addresses.sort();
    interface
}

#[cfg(test)]
mod tests {
    use super::Kind::*;
    use super::*;

    fn interface(index: u32, name: &str) -> Interface {
        let mut interface = Interface { index, name: name.into(), ..Interface::default() };
        interface.flags.running = true;
        interface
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
            .map(|Change { kind, interface }| (kind, interface.index, interface.addresses.len()))
            .collect()
    }

    #[test]
    fn what_is_already_known_is_no_change() {
        let mut table = Table::new(vec![Interface {
            addresses: vec![address(1), address(2)],
            ..interface(1, "a")
        }]);
        let known = [
            Event::Interface(interface(1, "a")),
            Event::Address(1, address(1)),
            Event::AddressGone(1, address(3)),
        ];
        assert_eq!(outcome(&mut table, known), []);
        table.replace(vec![Interface {
            addresses: vec![address(2), address(1)],
            ..interface(1, "a")
        }]);
        assert_eq!(
            outcome(&mut table, [Event::InterfaceGone(2), Event::Address(2, address(1))]),
            []
        );
    }

    #[test]
    fn a_run_of_addresses_is_one_change_but_a_removal_is_not_hidden() {
        let events = [1, 2, 3].map(|last| Event::Address(1, address(last))).into_iter();
        let events =
            events.chain([Event::AddressGone(1, address(3)), Event::Address(1, address(3))]);
        let changes = outcome(&mut Table::new(vec![interface(1, "a")]), events);
        assert_eq!(changes, [(Changed, 1, 3), (Changed, 1, 2), (Changed, 1, 3)]);
    }

    #[test]
    fn a_name_is_given_up_before_it_is_taken() {
        let mut table = Table::new(vec![interface(1, "a"), interface(2, "b")]);
        table.replace(vec![interface(1, "b"), interface(2, "a")]);
        assert_eq!(
            outcome(&mut table, []),
            [(Removed, 1, 0), (Removed, 2, 0), (Added, 1, 0), (Added, 2, 0)]
        );
        assert_eq!(
            outcome(&mut table, [Event::Interface(interface(3, "a"))]),
            [(Removed, 2, 0), (Added, 3, 0)]
        );
        assert!(table.stale);
    }

    #[test]
    fn hints_show_what_two_equal_listings_would_hide() {
        let interfaces = vec![interface(1, "a"), interface(2, "b")];
        let mut table = Table::new(interfaces.clone());
        table.apply(Event::Down(1));
        table.apply(Event::Detached("b".into()));
        table.replace(interfaces);
        assert_eq!(
            outcome(&mut table, []),
            [(Changed, 1, 0), (Removed, 2, 0), (Changed, 1, 0), (Added, 2, 0)]
        );
    }
}
