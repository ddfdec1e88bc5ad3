//! The events that each event causes.

use simval_ideal_trace::EventTable;
use simval_trace::{NO_CAUSE, NodeId};

use crate::kernel::prefetch::prefetch;

/// Each event's effects, stored in the order of the causes, so that a replay reads them as one stream.
#[derive(Debug)]
pub(crate) struct Effects {
    /// Where each event's effects start, and then where the last one's end.
    starts: Vec<u32>,
    effects: Vec<Effect>,
    /// The most rows between an event and its cause.
    pub(super) reach: usize,
}

/// An event with its node, which would otherwise be a cache miss away.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Effect {
    pub(super) event: u32,
    pub(super) node: NodeId,
}

impl Effects {
    pub(crate) fn new(table: &EventTable) -> Self {
        let (causes, further, nodes) = (table.causes(), table.further_causes(), table.event_nodes());
        let own = || (0..causes.len() as u32).zip(causes.iter().copied()).filter(|&(_, cause)| cause != NO_CAUSE);
        let (mut starts, mut reach) = (vec![0u32; table.events() + 1], 0);
        for (event, cause) in own().chain(further.iter().copied()) {
            starts[cause as usize] += 1;
            reach = reach.max((event - cause) as usize);
        }
        // Each entry becomes the end of its effects, and then moves down to their start as they are filled in.
        let mut total = 0;
        for entry in &mut starts {
            total += *entry;
            *entry = total;
        }
        let mut effects = vec![Effect::default(); total as usize];
        for (event, cause) in own().chain(further.iter().copied()).rev() {
            starts[cause as usize] -= 1;
            effects[starts[cause as usize] as usize] = Effect { event, node: nodes[event as usize] };
        }
        Self { starts, effects, reach }
    }

    /// Most events have one effect, so those of `event` lie about as far from those of one `nearby` as its row does.
    #[inline(always)]
    pub(super) fn prefetch(&self, event: usize, nearby: usize) {
        prefetch(&self.starts, event);
        prefetch(&self.effects, (self.starts[nearby] as usize + event).wrapping_sub(nearby));
    }

    /// Those whose `cause` it is come first, in order of execution.
    #[inline(always)]
    pub(super) fn of(&self, event: usize) -> &[Effect] {
        &self.effects[self.starts[event] as usize..self.starts[event + 1] as usize]
    }
}
