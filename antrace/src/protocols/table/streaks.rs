//! Events that follow each other on one node at one instant, as most do in a model that moves in steps.
//!
//! Where nothing depends on the moment of each, a replay takes such a streak as one piece. So the table is gone through
//! once for all its replays, and each of those only takes the streaks.

use std::ops::Range;

use simval_ideal_trace::EventTable;
use simval_trace::WallTime;

use super::Effects;

/// With fewer events in the mean streak, finding them costs more than it saves.
const WORTHWHILE: usize = 4;

#[derive(Debug, Default)]
pub(crate) struct Streaks {
    /// In the table's order.
    pub(super) all: Vec<Streak>,
    senders: Vec<Senders>,
}

#[derive(Debug)]
pub(super) struct Streak {
    pub(super) events: u32,
    pub(super) work: WallTime,
    senders: Range<usize>,
}

/// Some events of a streak whose effects go to the same nodes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Senders {
    pub(super) first: u32,
    pub(super) count: u32,
}

impl Streaks {
    /// Nothing if they are too short.
    pub(crate) fn of(table: &EventTable, effects: &Effects) -> Option<Self> {
        let (nodes, times) = (table.event_nodes(), table.times());
        let is_first = |&event: &usize| nodes[event] != nodes[event - 1] || times[event] != times[event - 1];
        let (most, mut streaks, mut start) = (nodes.len() / WORTHWHILE, Self::default(), 0);
        let ends = Vec::from_iter((1..nodes.len()).filter(is_first).chain([nodes.len()]).take(most + 1));
        if ends.len() > most {
            return None;
        }
        for end in ends {
            streaks.add(table, effects, std::mem::replace(&mut start, end)..end);
        }
        Some(streaks)
    }

    fn add(&mut self, table: &EventTable, effects: &Effects, events: Range<usize>) {
        let (node, own) = (table.event_nodes()[events.start], self.senders.len());
        let receivers = |event: usize| effects.of(event).iter().map(|effect| effect.node);
        for event in events.clone().filter(|&event| receivers(event).any(|receiver| receiver != node)) {
            match self.senders[own..].last_mut() {
                Some(last) if receivers(last.first as usize).eq(receivers(event)) => last.count += 1,
                _ => self.senders.push(Senders { first: event as u32, count: 1 }),
            }
        }
        let work = events.clone().map(|event| table.work_of(event)).sum();
        self.all.push(Streak { events: events.len() as u32, work, senders: own..self.senders.len() });
    }

    /// Those that have an effect on another node.
    #[inline]
    pub(super) fn senders_in(&self, streak: &Streak) -> &[Senders] {
        &self.senders[streak.senders.clone()]
    }
}
