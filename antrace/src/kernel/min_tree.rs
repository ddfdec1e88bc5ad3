//! The least of a fixed set of keys that change.

/// A tournament: changing a key costs the logarithm of their number, and reading the least costs nothing.
#[derive(Clone, Debug)]
pub(crate) struct MinTree<K> {
    /// Key `i` is at `leaves + i`. Entry `j` below that is the lesser of `2j` and `2j + 1`.
    tree: Vec<K>,
    leaves: usize,
}

impl<K: Ord + Copy> MinTree<K> {
    /// `keys` keys that are all `initial`. With none, that is also the least.
    pub(crate) fn new(keys: usize, initial: K) -> Self {
        let leaves = keys.max(1);
        Self { tree: vec![initial; 2 * leaves], leaves }
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> K {
        self.tree[self.leaves + index]
    }

    #[inline]
    pub(crate) fn set(&mut self, index: usize, mut key: K) {
        let mut place = self.leaves + index;
        self.tree[place] = key;
        while place > 1 {
            key = lesser(key, self.tree[place ^ 1]);
            place /= 2;
            self.tree[place] = key;
        }
    }

    #[inline]
    pub(crate) fn least(&self) -> K {
        self.tree[1]
    }

    /// The least of `ceiling` and every key but the one at `index`.
    #[inline]
    pub(crate) fn least_but(&self, index: usize, ceiling: K) -> K {
        let (mut place, mut least) = (self.leaves + index, ceiling);
        while place > 1 {
            least = lesser(least, self.tree[place ^ 1]);
            place /= 2;
        }
        least
    }
}

/// Either is as likely as the other, so a branch would be mispredicted half the time.
#[inline(always)]
fn lesser<K: Ord>(one: K, other: K) -> K {
    std::hint::select_unpredictable(other < one, other, one)
}
