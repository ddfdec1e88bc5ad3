//! A few thousand rows of a long table as columns, and their packed form.

/// Ids are [keys](crate::table::Key).
#[derive(Debug, Default)]
pub(crate) struct Block {
    pub(crate) times: Vec<u64>,
    pub(crate) ids: Vec<u64>,
    pub(crate) nodes: Vec<u64>,
    pub(crate) work: Vec<u64>,
    /// The key of each row's cause plus 1, or 0 for none.
    pub(crate) causes: Vec<u64>,
    /// The [optional columns](crate::table::Details::by_row). Each is empty if no row has a value in it.
    pub(crate) details: [Vec<u64>; 4],
    /// The row of each further cause, in order, and its key.
    pub(crate) after_rows: Vec<u64>,
    pub(crate) after: Vec<u64>,
}

impl Block {
    /// Each value is stored as a step from the one above it, so most take a byte. A cause is first taken from its row's id.
    pub(super) fn pack(mut self, packed: &mut Vec<u8>) {
        self.causes.iter_mut().zip(&self.ids).for_each(|(cause, &id)| *cause = cause.wrapping_sub(id));
        for column in self.columns() {
            let mut last = 0;
            column.iter_mut().for_each(|value| *value = step(std::mem::replace(&mut last, *value), *value));
            // Ids that count up and times that stand still take no room at all.
            let stored = column.iter().rposition(|step| Some(step) != column.last()).map_or(1, |row| row + 2);
            let stored = &column[..stored.min(column.len())];
            [column.len() as u64, stored.len() as u64].iter().chain(stored).for_each(|&number| put(number, packed));
        }
    }

    /// Takes the rows that were [packed](Self::pack), in place of its own.
    pub(super) fn unpack(&mut self, mut packed: &[u8]) {
        for column in self.columns() {
            let [rows, stored] = [(); 2].map(|()| take(&mut packed) as usize);
            let (mut value, mut step) = (0u64, 0);
            column.resize(rows, 0);
            let (listed, repeated) = column.split_at_mut(stored);
            for cell in listed {
                step = signed(take(&mut packed));
                value = value.wrapping_add(step);
                *cell = value;
            }
            for cell in repeated {
                value = value.wrapping_add(step);
                *cell = value;
            }
        }
        self.causes.iter_mut().zip(&self.ids).for_each(|(cause, &id)| *cause = cause.wrapping_add(id));
    }

    fn columns(&mut self) -> [&mut Vec<u64>; 11] {
        let Self { times, ids, nodes, work, causes, details: [kinds, bytes, reads, writes], after_rows, after } = self;
        [times, ids, nodes, work, causes, kinds, bytes, reads, writes, after_rows, after]
    }
}

/// A difference with its sign in the lowest bit.
#[inline(always)]
fn step(from: u64, to: u64) -> u64 {
    let difference = to.wrapping_sub(from) as i64;
    ((difference << 1) ^ (difference >> 63)) as u64
}

#[inline(always)]
fn signed(step: u64) -> u64 {
    (step >> 1) ^ (step & 1).wrapping_neg()
}

/// Seven bits a byte, the lowest first. The top bit says that more follow.
#[inline(always)]
fn put(mut number: u64, packed: &mut Vec<u8>) {
    while number >= 0x80 {
        packed.push(number as u8 | 0x80);
        number >>= 7;
    }
    packed.push(number as u8);
}

#[inline(always)]
fn take(rest: &mut &[u8]) -> u64 {
    let (mut number, mut shift) = (0, 0);
    while let Some(&byte) = rest.split_off_first() {
        (number, shift) = (number | u64::from(byte & 0x7f) << shift, shift + 7);
        if byte < 0x80 {
            break;
        }
    }
    number
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn columns_come_back_as_they_were(
            columns in prop::array::uniform11(prop::collection::vec(prop_oneof![0..3u64, any::<u64>()], 0..6))
        ) {
            let (mut block, mut packed) = (Block::default(), Vec::new());
            block.columns().into_iter().zip(&columns).for_each(|(own, column)| own.clone_from(column));
            block.pack(&mut packed);
            let mut block = Block { work: vec![7; 3], ..Block::default() };
            block.unpack(&packed);
            prop_assert_eq!(block.columns().map(|column| column.clone()), columns);
        }
    }
}
