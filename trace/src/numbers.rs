//! A column of whole numbers in half the memory, for as long as they are small.

/// A growable column of `u64`s.
#[derive(Clone, Debug)]
pub(crate) enum Numbers {
    Narrow(Vec<u32>),
    Wide(Vec<u64>),
}

impl Default for Numbers {
    fn default() -> Self {
        Self::Narrow(Vec::new())
    }
}

impl Numbers {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Narrow(values) => values.len(),
            Self::Wide(values) => values.len(),
        }
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> u64 {
        match self {
            Self::Narrow(values) => values[index].into(),
            Self::Wide(values) => values[index],
        }
    }

    /// Where the value at `index` is, or would be.
    #[inline]
    pub(crate) fn address(&self, index: usize) -> *const u8 {
        match self {
            Self::Narrow(values) => values.as_ptr().wrapping_add(index).cast(),
            Self::Wide(values) => values.as_ptr().wrapping_add(index).cast(),
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, value: u64) {
        match (&mut *self, u32::try_from(value)) {
            (Self::Narrow(values), Ok(narrow)) => values.push(narrow),
            (Self::Wide(values), _) => values.push(value),
            (Self::Narrow(_), Err(_)) => self.widen_with(value),
        }
    }

    #[inline]
    pub(crate) fn extend(&mut self, new: impl Iterator<Item = u64> + Clone) {
        match self {
            Self::Narrow(values) if new.clone().fold(0, |bits, value| bits | value) <= u32::MAX.into() => {
                values.extend(new.map(|value| value as u32));
            }
            Self::Narrow(_) => *self = Self::Wide(self.iter().chain(new).collect()),
            Self::Wide(values) => values.extend(new),
        }
    }

    /// The value at `index`, or 0 past the end.
    #[inline]
    pub(crate) fn get_or_zero(&self, index: usize) -> u64 {
        if index < self.len() { self.get(index) } else { 0 }
    }

    /// Sets the value at `index`. Any that are missing before it become 0.
    #[inline]
    pub(crate) fn set(&mut self, index: usize, value: u64) {
        while self.len() < index {
            self.push(0);
        }
        if index == self.len() {
            return self.push(value);
        }
        match (&mut *self, u32::try_from(value)) {
            (Self::Narrow(values), Ok(narrow)) => values[index] = narrow,
            (Self::Wide(values), _) => values[index] = value,
            (Self::Narrow(_), Err(_)) => {
                *self = Self::Wide(self.iter().collect());
                self.set(index, value);
            }
        }
    }

    #[cold]
    fn widen_with(&mut self, value: u64) {
        *self = Self::Wide(self.iter().chain([value]).collect());
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = u64> + Clone + '_ {
        (0..self.len()).map(|index| self.get(index))
    }

    pub(crate) fn sum(&self) -> u128 {
        match self {
            Self::Narrow(values) => values.iter().map(|&value| u64::from(value)).sum::<u64>().into(),
            Self::Wide(values) => values.iter().map(|&value| u128::from(value)).sum(),
        }
    }

    /// Maps each index and value to a `u32`, in the same memory where that is possible.
    pub(crate) fn into_narrow(self, mut map: impl FnMut(usize, u64) -> u32) -> Vec<u32> {
        match self {
            Self::Narrow(values) => {
                values.into_iter().enumerate().map(|(index, value)| map(index, value.into())).collect()
            }
            Self::Wide(values) => values.iter().enumerate().map(|(index, &value)| map(index, value)).collect(),
        }
    }

    /// The values at `indices`, in that order.
    pub(crate) fn gathered(&self, indices: &[u32]) -> Self {
        match self {
            Self::Narrow(values) => Self::Narrow(gathered(values, indices)),
            Self::Wide(values) => Self::Wide(gathered(values, indices)),
        }
    }
}

impl FromIterator<u64> for Numbers {
    fn from_iter<I: IntoIterator<Item = u64>>(values: I) -> Self {
        let mut numbers = Self::default();
        values.into_iter().for_each(|value| numbers.push(value));
        numbers
    }
}

/// The `values` at `indices`, in that order.
pub(crate) fn gathered<T: Copy>(values: &[T], indices: &[u32]) -> Vec<T> {
    indices.iter().map(|&index| values[index as usize]).collect()
}
