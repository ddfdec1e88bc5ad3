//! The state that an event reads and writes.

use super::TableRows;
use crate::decimal::Decimal;
use crate::names::Names;
use crate::numbers::Numbers;

/// What an event does with a piece of state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// It only looks at it.
    Read,
    /// It changes it, and may have looked at it first.
    Write,
}

/// The columns `reads` and `writes`. Most events use one of a few lists of names, so each list is held once.
#[derive(Clone, Debug, Default)]
pub(crate) struct Uses {
    /// Each has names with a space between.
    pub(crate) lists: Names,
    /// By [`Access`]: the number of each row's list plus 1, or 0 for none.
    pub(crate) columns: [Numbers; 2],
}

impl Uses {
    fn list_of(&self, row: usize, access: Access) -> Option<usize> {
        (self.columns[access as usize].get_or_zero(row) as usize).checked_sub(1)
    }

    /// Adds the names in `list` to those that `row` has.
    pub(crate) fn add(&mut self, row: usize, access: Access, list: &str) {
        let earlier = self.list_of(row, access);
        let known = self.lists.find(list.as_bytes()).filter(|_| earlier.is_none());
        let number = known.or_else(|| {
            let earlier = earlier.map_or("", |list| &self.lists.list()[list]);
            let mut names: Vec<_> = earlier.split_whitespace().chain(list.split_whitespace()).collect();
            names.sort_unstable();
            names.dedup();
            let all = names.join(" ");
            (!all.is_empty()).then(|| self.lists.number(all.as_bytes()))
        });
        if let Some(number) = number {
            self.columns[access as usize].set(row, u64::from(number) + 1);
        }
    }
}

/// A column of this name may hold a count or a flag instead, so those name no state.
pub(crate) fn is_state_name(word: &str) -> bool {
    let is_flag = ["true", "false", "yes", "no"].iter().any(|flag| flag.eq_ignore_ascii_case(word));
    let is_number = Decimal::parse(word.trim_start_matches('-').replace(',', "").as_bytes()).is_ok();
    !is_flag && !is_number
}

impl TableRows {
    /// Says that the event in `row` reads or writes the pieces of state with these `names`, which are set apart by
    /// spaces. A name must not be a number.
    pub fn add_state(&mut self, row: u32, access: Access, names: &str) {
        self.details.uses.add(row as usize, access, names);
    }

    /// The names of the state that the event in `row` reads or writes, set apart by spaces.
    pub fn state_of(&self, row: usize, access: Access) -> &str {
        self.state_list_of(row, access).map_or("", |list| &self.state_lists()[list])
    }

    /// The different values of [`state_of`](Self::state_of).
    #[doc(hidden)]
    pub fn state_lists(&self) -> &[String] {
        self.details.uses.lists.list()
    }

    /// Which of those an event has.
    #[doc(hidden)]
    #[inline]
    pub fn state_list_of(&self, row: usize, access: Access) -> Option<usize> {
        self.details.uses.list_of(row, access)
    }
}
