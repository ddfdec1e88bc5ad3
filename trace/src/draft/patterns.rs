//! Finds which of many patterns match a name, without trying each in turn.
//!
//! A name can match a pattern only if it contains all of the pattern's pieces, the texts between its `*`s. So each
//! pattern is filed under its rarest piece, and a name is tried only against the patterns filed under its substrings.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

/// Patterns in which `*` stands for any text.
pub(super) struct Patterns<'a> {
    patterns: &'a [&'a str],
    by_piece: FxHashMap<&'a str, Vec<usize>>,
    piece_lengths: BTreeSet<usize>,
}

impl<'a> Patterns<'a> {
    pub(super) fn new(patterns: &'a [&'a str]) -> Self {
        let pieces = |pattern: &'a str| pattern.split('*').filter(|piece| !piece.is_empty());
        let (mut uses, mut by_piece) = (FxHashMap::<_, usize>::default(), FxHashMap::<_, Vec<_>>::default());
        patterns.iter().copied().flat_map(pieces).for_each(|piece| *uses.entry(piece).or_default() += 1);
        for (index, pattern) in patterns.iter().enumerate() {
            by_piece
                .entry(pieces(pattern).min_by_key(|piece| uses[piece]).unwrap_or_default())
                .or_default()
                .push(index);
        }
        Self { patterns, piece_lengths: by_piece.keys().map(|piece| piece.len()).collect(), by_piece }
    }

    /// The index of each pattern that matches `name`, in no order and perhaps more than once.
    pub(super) fn matching(&self, name: &str) -> impl Iterator<Item = usize> {
        let substrings = self.piece_lengths.range(..=name.len()).flat_map(move |&length| {
            let last_start = if length == 0 { 0 } else { name.len() - length };
            (0..=last_start).filter_map(move |start| name.get(start..start + length))
        });
        let candidates = substrings.filter_map(|substring| self.by_piece.get(substring)).flatten().copied();
        candidates.filter(move |&index| matches(self.patterns[index], name))
    }
}

fn matches(pattern: &str, name: &str) -> bool {
    let mut pieces = pattern.split('*');
    let (Some(first), Some(last)) = (pieces.next(), pieces.next_back()) else { return pattern == name };
    let middle = name.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    middle.is_some_and(|middle| pieces.try_fold(middle, |rest, piece| Some(rest.split_once(piece)?.1)).is_some())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// The textbook recursion, a character at a time.
    fn globs(pattern: &[u8], name: &[u8]) -> bool {
        match pattern {
            [] => name.is_empty(),
            [b'*', rest @ ..] => (0..=name.len()).any(|skipped| globs(rest, &name[skipped..])),
            [first, rest @ ..] => name.first() == Some(first) && globs(rest, &name[1..]),
        }
    }

    proptest! {
        #[test]
        fn the_index_finds_what_trying_every_pattern_finds(
            patterns in prop::collection::vec("[aé*]{1,5}", 1..12),
            name in "[aé]{1,6}",
        ) {
            let patterns = Vec::from_iter(patterns.iter().map(String::as_str));
            let expected = (0..patterns.len()).filter(|&index| globs(patterns[index].as_bytes(), name.as_bytes()));
            prop_assert_eq!(BTreeSet::from_iter(Patterns::new(&patterns).matching(&name)), BTreeSet::from_iter(expected));
        }
    }
}
