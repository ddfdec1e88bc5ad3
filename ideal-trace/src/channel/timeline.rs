//! One node's events, in 16 bytes each.

use simval_trace::{Event, EventKind, SimTime, WallTime};

/// An event, and the work that its node does before reaching it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    /// What the node does, and when.
    pub event: Event,
    /// The work since the node's previous event.
    pub work: WallTime,
}

/// The steps of one node in order of time. The first is a `Start` with no work, and the last is a `Stop`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Timeline {
    packed: Vec<Packed>,
    /// The rare steps that do not fit in a [`Packed`].
    wide: Vec<Step>,
    work: WallTime,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Packed {
    at: SimTime,
    /// For a wide step, its index instead.
    work: u32,
    /// How long the event lasts, above [`KIND_BITS`] bits for its kind.
    rest: u32,
}

const KIND_BITS: u32 = 4;
/// In place of a kind, which must therefore be less.
const WIDE: u32 = (1 << KIND_BITS) - 1;
const _: () = assert!(EventKind::ALL.len() <= WIDE as usize);
/// In place of how long the event lasts.
const ENDLESS: u32 = u32::MAX >> KIND_BITS;

impl Timeline {
    /// How many steps there are.
    #[inline]
    #[expect(clippy::len_without_is_empty, reason = "a timeline is never empty")]
    pub fn len(&self) -> usize {
        self.packed.len()
    }

    /// The step at `index`.
    ///
    /// # Panics
    ///
    /// If there are not that many.
    #[inline]
    pub fn get(&self, index: usize) -> Step {
        self.unpack(self.packed[index])
    }

    /// Every step.
    #[inline]
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Step> + ExactSizeIterator + Clone + '_ {
        self.packed.iter().map(|&packed| self.unpack(packed))
    }

    /// Where the steps lie in memory, for prefetching.
    #[doc(hidden)]
    #[inline]
    pub fn storage(&self) -> &[impl Sized + use<>] {
        &self.packed
    }

    /// How many steps are earlier than `time`.
    pub(super) fn steps_before(&self, time: SimTime) -> usize {
        self.packed.partition_point(|step| step.at < time)
    }

    /// The work of all the steps.
    pub fn work(&self) -> WallTime {
        self.work
    }

    #[inline]
    fn unpack(&self, Packed { at, work, rest }: Packed) -> Step {
        let Some(&kind) = EventKind::ALL.get((rest & WIDE) as usize) else { return self.wide[work as usize] };
        let until = match rest >> KIND_BITS {
            ENDLESS => SimTime::NEVER,
            lasts => SimTime(at.0 + u64::from(lasts)),
        };
        Step { event: Event { kind, at, until }, work: WallTime(work.into()) }
    }

    /// The event does not end before it begins.
    #[inline(always)]
    pub(super) fn push(&mut self, Event { kind, at, until }: Event, work: WallTime) {
        let lasts = (until - at).0.min(ENDLESS.into()) as u32;
        self.work += work;
        match u32::try_from(work.0) {
            Ok(work) if lasts < ENDLESS || until == SimTime::NEVER => {
                self.packed.push(Packed { at, work, rest: lasts << KIND_BITS | kind as u32 });
            }
            _ => self.push_wide(kind, at, until, work),
        }
    }

    #[cold]
    fn push_wide(&mut self, kind: EventKind, at: SimTime, until: SimTime, work: WallTime) {
        self.packed.push(Packed { at, work: self.wide.len() as u32, rest: WIDE });
        self.wide.push(Step { event: Event { kind, at, until }, work });
    }

    pub(super) fn reserve(&mut self, steps: usize) {
        self.packed.reserve(steps);
    }
}
