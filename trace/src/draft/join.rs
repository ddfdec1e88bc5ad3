//! Adds the rows of one draft to those of another.

use simval_files::Result;

use super::Draft;
use crate::NodeId;
use crate::names::Names;
use crate::node::check_node_count;
use crate::numbers::Numbers;
use crate::part::unlike;
use crate::table::Key;

impl Draft {
    /// An id means one event in all the parts, so a cause may be in any of them.
    pub(crate) fn append(&mut self, mut other: Self) -> Result<()> {
        let (before, added) = (self.nodes.len(), other.nodes.len());
        if before == 0 {
            self.form = other.form;
        } else if added > 0 && self.form != other.form {
            return Err(unlike("kind of trace"));
        } else if added > 0 && self.filled() != other.filled() {
            return Err(unlike("set of columns"));
        }
        for draft in [&mut *self, &mut other] {
            draft.ends_from_lasts();
            draft.make_decimals_plain();
        }
        self.settings.append(other.settings, &mut self.names)?;
        self.places.append(other.places, added);

        let nodes = renumbered(other.names, &mut self.names);
        check_node_count(self.names.len())?;
        self.nodes.extend(other.nodes.iter().map(|node| NodeId(nodes[node.index()])));
        self.times.append(other.times);
        self.dates.append(other.dates)?;
        other.nanoseconds.iter().for_each(|time| self.nanoseconds.push(time));
        self.unmeasured += other.unmeasured;

        let texts = renumbered(other.id_texts, &mut self.id_texts);
        let key = |key: Key| key.with_texts(&texts);
        for row in 0..other.id_count {
            self.ids.push(self.id_count + row, key(other.ids.key(row)));
        }
        self.id_count += other.id_count;
        let causes = other.causes.iter().map(|stored| stored.checked_sub(1).map_or(0, |cause| key(Key(cause)).0 + 1));
        place(&mut self.causes, before, causes);

        let (details, theirs) = (&mut self.details, other.details);
        let kinds = renumbered(theirs.columns.kind_names, &mut details.columns.kind_names);
        let kind = |stored: u64| stored.checked_sub(1).map_or(0, |kind| u64::from(kinds[kind as usize]) + 1);
        place(&mut details.columns.kinds, before, theirs.columns.kinds.iter().map(kind));
        place(&mut details.columns.bytes, before, theirs.columns.bytes.iter());
        let lists = renumbered(theirs.columns.uses.lists, &mut details.columns.uses.lists);
        let list = |stored: u64| stored.checked_sub(1).map_or(0, |list| u64::from(lists[list as usize]) + 1);
        for (own, added) in details.columns.uses.columns.iter_mut().zip(&theirs.columns.uses.columns) {
            place(own, before, added.iter().map(list));
        }
        details.after.extend(theirs.after.into_iter().map(|(row, id)| (row.wrapping_add(before as u32), key(id))));
        let unfit = theirs.unfit.into_iter().map(|(column, row, has)| (column, row + before, has));
        for (column, row, has) in std::mem::take(&mut details.unfit).into_iter().chain(unfit) {
            self.pass_over(column, row, has);
        }

        self.events.append(&mut other.events);
        if !other.ends.is_empty() {
            self.ends.resize(before, Default::default());
            self.ends.append(&mut other.ends);
        }
        self.until.append(other.until);
        for (pauses, theirs) in self.pauses.iter_mut().zip(other.pauses) {
            place(pauses, before, theirs.iter());
        }
        Ok(())
    }

    /// Which of the columns that need a value in every row are there.
    fn filled(&self) -> [bool; 2] {
        [self.id_count > 0, self.nanoseconds.len() > 0]
    }

    /// Each part may store its times with another count of decimals.
    fn make_decimals_plain(&mut self) {
        let stored = std::mem::take(&mut self.settings.tick_decimals);
        self.times.shift(-stored);
        self.until.shift(-stored);
    }
}

/// Adds `names` to `all`, and returns the number that each has there.
pub(crate) fn renumbered(names: Names, all: &mut Names) -> Vec<u32> {
    names.list().iter().map(|name| all.number(name.as_bytes())).collect()
}

/// Puts `values` into a column that may end early, from the row `first` on.
fn place(column: &mut Numbers, first: usize, values: impl Iterator<Item = u64>) {
    (first..).zip(values).for_each(|(row, value)| column.set(row, value));
}
