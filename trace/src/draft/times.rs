//! Decimal simulation times as whole ticks, with their order and their ties kept.

use crate::SimTime;
use crate::decimal::Decimal;

/// A column of times whose tick is not known until the last one is in.
#[derive(Clone, Debug)]
pub(crate) enum Times {
    /// Each time is `ticks / 10^decimals`.
    Exact { ticks: Vec<u64>, decimals: i16, most: u64 },
    /// No one tick holds them all in 64 bits, as happens with floats that are printed in full.
    Loose(Loose),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Loose {
    low: Vec<u64>,
    /// The upper half of the digits, as far as the last time that has any.
    high: Vec<u64>,
    exponents: Vec<i16>,
}

impl Default for Times {
    fn default() -> Self {
        Self::Exact { ticks: Vec::new(), decimals: 0, most: 0 }
    }
}

impl Times {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Exact { ticks, .. } => ticks.len(),
            Self::Loose(loose) => loose.low.len(),
        }
    }

    pub(crate) fn get(&self, row: usize) -> Decimal {
        match self {
            Self::Exact { ticks, decimals, .. } => Decimal::whole(ticks[row]).shifted(-decimals),
            Self::Loose(loose) => loose.get(row),
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, time: Decimal) {
        if let Self::Exact { ticks, decimals, most } = self
            && time.decimals() <= *decimals
            && let Some(tick) = time.floor(*decimals).filter(|&tick| tick < SimTime::NEVER.0)
        {
            *most = tick.max(*most);
            ticks.push(tick);
        } else {
            self.push_unusual(time);
        }
    }

    #[inline(always)]
    pub(crate) fn push_whole(&mut self, time: u64) {
        match self {
            Self::Exact { ticks, decimals: 0, most } if time < SimTime::NEVER.0 => {
                *most = time.max(*most);
                ticks.push(time);
            }
            _ => self.push(Decimal::whole(time)),
        }
    }

    pub(super) fn extend_whole(&mut self, times: &[u64]) {
        let bits = times.iter().fold(0, |bits, time| bits | time);
        match self {
            Self::Exact { ticks, decimals: 0, most } if bits < SimTime::NEVER.0 => {
                *most = times.iter().copied().fold(*most, u64::max);
                ticks.extend(times);
            }
            _ => times.iter().for_each(|&time| self.push_whole(time)),
        }
    }

    fn push_unusual(&mut self, time: Decimal) {
        if let Self::Loose(loose) = self {
            return loose.push(time);
        }
        if !self.refine(time.decimals()) {
            let mut loose = Loose::default();
            (0..self.len()).for_each(|row| loose.push(self.get(row)));
            *self = Self::Loose(loose);
        }
        self.push(time);
    }

    /// Makes the tick as fine as `finer` decimals, if the times still fit then.
    fn refine(&mut self, finer: i16) -> bool {
        let Self::Exact { ticks, decimals, most } = self else { return false };
        let scaled = |tick| Decimal::whole(tick).floor(finer - *decimals).filter(|&tick| tick < SimTime::NEVER.0);
        let Some(new_most) = scaled(*most).filter(|_| finer > *decimals) else { return false };
        if let Some(factor) = new_most.checked_div(*most) {
            ticks.iter_mut().for_each(|tick| *tick *= factor);
        }
        (*decimals, *most) = (finer, new_most);
        true
    }

    /// Multiplies each time by `10^power`.
    pub(super) fn shift(&mut self, power: i16) {
        if power != 0 {
            self.map(|time| time.shifted(power));
        }
    }

    pub(super) fn map(&mut self, change: impl Fn(Decimal) -> Decimal) {
        let before = std::mem::take(self);
        (0..before.len()).for_each(|row| self.push(change(before.get(row))));
    }

    /// Adds `other` at the end, so that both get one tick.
    pub(crate) fn append(&mut self, other: Self) {
        (0..other.len()).for_each(|row| self.push(other.get(row)));
    }

    /// The ticks, and how many of their digits are decimals: at least `wanted`, if there is room.
    pub(crate) fn finish(mut self, wanted: i16) -> (Vec<SimTime>, i16) {
        self.refine(wanted);
        match self {
            Self::Exact { ticks, decimals, .. } => (ticks.into_iter().map(SimTime).collect(), decimals),
            Self::Loose(loose) => loose.finish(),
        }
    }
}

impl Loose {
    fn push(&mut self, time: Decimal) {
        if let high @ 1.. = (time.digits >> 64) as u64 {
            self.high.resize(self.low.len(), 0);
            self.high.push(high);
        }
        self.low.push(time.digits as u64);
        self.exponents.push(time.exponent);
    }

    fn get(&self, row: usize) -> Decimal {
        let high = self.high.get(row).copied().unwrap_or(0);
        Decimal { digits: u128::from(high) << 64 | u128::from(self.low[row]), exponent: self.exponents[row] }
    }

    /// Keeps 19 digits of the latest time, and moves apart by one tick any times that would then be equal.
    fn finish(self) -> (Vec<SimTime>, i16) {
        let rows = 0..self.low.len();
        let decimals = 19 - rows.clone().filter_map(|row| self.get(row).magnitude()).max().unwrap_or(0);
        let mut ticks: Vec<_> = rows.clone().map(|row| SimTime(self.get(row).floor(decimals).unwrap_or(0))).collect();

        // Only a time that lost digits can meet another, and each row moves those after it by one tick at most.
        let rounded = rows.clone().filter(|&row| -self.exponents[row] > decimals);
        let Some(last_rounded) = rounded.map(|row| ticks[row].0).max() else { return (ticks, decimals) };
        let reach = last_rounded + rows.len() as u64;
        let mut near: Vec<u32> = rows.filter(|&row| ticks[row].0 <= reach).map(|row| row as u32).collect();
        let exact = |row: u32| self.get(row as usize);
        near.sort_unstable_by(|&a, &b| ticks[a as usize].cmp(&ticks[b as usize]).then_with(|| exact(a).cmp(&exact(b))));
        for pair in near.windows(2) {
            let (before, row) = (ticks[pair[0] as usize], pair[1] as usize);
            if ticks[row] <= before {
                ticks[row] = SimTime(before.0 + u64::from(exact(pair[0]) != exact(pair[1])));
            }
        }
        (ticks, decimals)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn float() -> impl Strategy<Value = f64> {
        prop_oneof![
            0.0..1e6,
            0.0..1e-20,
            (0..4u64).prop_map(|step| f64::from_bits(1e-5f64.to_bits() + step)),
            Just(0.0)
        ]
    }

    proptest! {
        #[test]
        fn ticks_keep_the_order_and_the_ties_of_floats(floats in prop::collection::vec(float(), 1..30)) {
            let mut times = Times::default();
            floats.iter().for_each(|float| times.push(Decimal::from_float(float).unwrap()));
            let (ticks, _) = times.finish(0);
            for (a, b) in (0..floats.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
                prop_assert_eq!(ticks[a].cmp(&ticks[b]), floats[a].total_cmp(&floats[b]));
            }
        }
    }
}
