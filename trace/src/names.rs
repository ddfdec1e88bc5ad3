//! Names as small numbers.

use std::cmp::Ordering;

use rustc_hash::FxHashMap;

/// Numbers each name in the order in which it is first seen.
#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    numbers: FxHashMap<Box<[u8]>, u32>,
    /// Spares writing out the names that are whole numbers.
    of_whole: FxHashMap<u64, u32>,
}

impl Names {
    #[inline]
    pub(crate) fn number(&mut self, name: &[u8]) -> u32 {
        self.numbers.get(name).copied().unwrap_or_else(|| {
            let number = self.numbers.len() as u32;
            self.numbers.insert(name.into(), number);
            number
        })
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
    pub(crate) fn find(&self, name: &str) -> Option<u32> {
        self.numbers.get(name.as_bytes()).copied()
    }

    /// Every name, by its number.
    pub(crate) fn into_list(self) -> Vec<String> {
        let mut list = vec![String::new(); self.numbers.len()];
        for (name, number) in self.numbers {
            list[number as usize] = String::from_utf8_lossy(&name).into_owned();
        }
        list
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
