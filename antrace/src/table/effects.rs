//! The events that each event causes.

use simval_ideal_trace::EventTable;
use simval_trace::NO_CAUSE;

const NONE: u32 = u32::MAX;

/// Each event's effects, as a list in order of execution.
#[derive(Debug)]
pub(crate) struct Effects {
    first: Vec<u32>,
    next: Vec<u32>,
    /// The most rows between an event and its cause.
    pub(super) reach: usize,
}

impl Effects {
    pub(crate) fn new(table: &EventTable) -> Self {
        let causes = table.causes();
        let (mut first, mut next, mut reach) = (vec![NONE; causes.len()], vec![NONE; causes.len()], 0);
        for (event, &cause) in causes.iter().enumerate().rev().filter(|&(_, &cause)| cause != NO_CAUSE) {
            next[event] = std::mem::replace(&mut first[cause as usize], event as u32);
            reach = reach.max(event - cause as usize);
        }
        Self { first, next, reach }
    }

    #[inline(always)]
    pub(super) fn of(&self, event: usize) -> impl Iterator<Item = usize> {
        let listed = |effect: u32| (effect != NONE).then_some(effect as usize);
        std::iter::successors(listed(self.first[event]), move |&effect| listed(self.next[effect]))
    }
}
