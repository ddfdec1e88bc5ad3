//! Finds out which of a network's images the debugger has loaded, by asking it where some functions are.
//!
//! A breakpoint is only an address, which means something else in another image. GDB offers its symbols with `qSymbol`
//! whenever it has read a file, and `gdbstub` has no part in that.

use std::collections::{BTreeSet, HashMap};
use std::fmt::Write;

use super::network::Network;

/// So many of each image's functions are asked for.
const QUESTIONS: usize = 64;

#[derive(Default)]
pub(super) struct Inquiry {
    unasked: Vec<String>,
    asked: Option<String>,
    /// The byte address of each function that the debugger knows.
    addresses: HashMap<String, u32>,
}

impl Inquiry {
    /// Takes `qSymbol::`, which begins, or `qSymbol:ADDRESS:NAME`. Gives the next question, or `OK` when all is known.
    pub(super) fn answer(&mut self, packet: &[u8], network: &mut Network<'_>) -> String {
        let groups = network.scenario.groups();
        let functions = |group: usize| {
            let functions = groups[group].firmware.image().functions();
            functions.iter().step_by(functions.len().div_ceil(QUESTIONS).max(1))
        };
        let address = str::from_utf8(packet).ok().and_then(|packet| packet.split(':').nth(1));
        let address = address.and_then(|digits| u32::from_str_radix(digits, 16).ok());
        if packet == b"qSymbol::" {
            let names =
                BTreeSet::from_iter((0..groups.len()).flat_map(functions).map(|function| function.name.clone()));
            *self = Self { unasked: Vec::from_iter(names), ..Self::default() };
        }
        self.addresses.extend(self.asked.take().zip(address));
        self.asked = self.unasked.pop();
        if let Some(name) = &self.asked {
            return name.bytes().fold("qSymbol:".to_owned(), |mut question, byte| {
                _ = write!(question, "{byte:02x}");
                question
            });
        }
        // Two static functions may share a name, so the right image need not agree in all.
        let agreement = |group: usize| {
            let agrees =
                functions(group).filter(|it| self.addresses.get(&it.name) == Some(&(2 * u32::from(it.words.start))));
            1000 * agrees.count() / functions(group).count().max(1)
        };
        let agreements = Vec::from_iter((0..groups.len()).map(agreement));
        let best = agreements.iter().copied().max().unwrap_or(0);
        let is_loaded = |group: usize| agreements[group] == best || functions(group).next().is_none();
        network.has_points = (0..groups.len()).flat_map(|group| vec![is_loaded(group); groups[group].count]).collect();
        "OK".to_owned()
    }
}
