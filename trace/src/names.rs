//! Names as small numbers.

use std::cmp::Ordering;

use rustc_hash::FxHashMap;

/// Numbers each name in the order in which it is first seen.
#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    list: Vec<String>,
    /// Most names fit in the key itself. Among 100,000 nodes that spares a cache miss for every row.
    short: FxHashMap<ShortName, u32>,
    long: FxHashMap<Box<[u8]>, u32>,
    /// Spares writing out the names that are whole numbers.
    of_whole: FxHashMap<u64, u32>,
}

/// Up to 15 bytes and their count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct ShortName(u64, u64);

impl ShortName {
    #[inline]
    fn of(name: &[u8]) -> Option<Self> {
        let pack = |start: u64, bytes: &[u8]| bytes.iter().fold(start, |packed, &byte| packed << 8 | u64::from(byte));
        let (head, tail) = name.split_at(name.len().min(8));
        (tail.len() < 8).then(|| Self(pack(0, head), pack(0, tail) << 8 | name.len() as u64))
    }
}

impl Names {
    #[inline]
    pub(crate) fn number(&mut self, name: &[u8]) -> u32 {
        self.find(name).unwrap_or_else(|| self.add(name))
    }

    #[inline]
    pub(crate) fn number_of_whole(&mut self, name: u64) -> u32 {
        self.of_whole.get(&name).copied().unwrap_or_else(|| {
            let number = self.number(name.to_string().as_bytes());
            self.of_whole.insert(name, number);
            number
        })
    }

    /// The number of `name`, if it has been seen.
    #[inline]
    pub(crate) fn find(&self, name: &[u8]) -> Option<u32> {
        match ShortName::of(name) {
            Some(short) => self.short.get(&short).copied(),
            None => self.long.get(name).copied(),
        }
    }

    fn add(&mut self, name: &[u8]) -> u32 {
        let number = self.list.len() as u32;
        self.list.push(String::from_utf8_lossy(name).into_owned());
        match ShortName::of(name) {
            Some(short) => self.short.insert(short, number),
            None => self.long.insert(name.into(), number),
        };
        number
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.list.len()
    }

    /// Every name, by its number.
    pub(crate) fn list(&self) -> &[String] {
        &self.list
    }

    pub(crate) fn into_list(self) -> Vec<String> {
        self.list
    }
}

/// The order in which people list names: `n2` comes before `n10`.
pub(crate) fn natural_order(a: &str, b: &str) -> Ordering {
    parts(a).cmp(parts(b)).then_with(|| a.cmp(b))
}

/// Splits a name into numbers and single other bytes, each as a key that sorts rightly.
fn parts(name: &str) -> impl Iterator<Item = (u8, usize, &[u8])> {
    name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit()).map(|part| {
        let zeros = part.iter().take_while(|&&byte| byte == b'0').count();
        if part[0].is_ascii_digit() { (b'0', part.len() - zeros, &part[zeros..]) } else { (part[0], 0, part) }
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn names_have_one_number_each(names in prop::collection::vec("[\\x00a]{0,20}", 0..40)) {
            let mut numbered = Names::default();
            for name in names {
                let number = numbered.number(name.as_bytes());
                prop_assert_eq!(&numbered.list()[number as usize], &name);
            }
        }
    }
}
