//! What one pass over an event table shows of its messages: which are too large or too soon, and how many are pending.

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::sync::Arc;

use rustc_hash::FxBuildHasher;
use simval_ideal_trace::{EventTable, IdealTrace};
use simval_trace::{NO_CAUSE, NodeId, SimSpan, SimTime};

use crate::Playback;
use crate::memo::Memo;

/// Pending events are counted at this many instants, spread evenly over the run.
const INSTANTS: usize = 64;

/// From this many ticks on, a delay that is one tick below the lookahead is put down to rounded times.
const ROUNDED_FROM: u64 = 1000;

/// What the passes so far have found. A pass over a table on disk takes minutes.
#[derive(Debug, Default)]
pub(crate) struct Sends {
    messages: Memo<Sought, Arc<[Message]>>,
    /// By the hash of a placement.
    pending: Memo<u64, u64>,
}

/// An event with its cause.
#[derive(Clone, Copy, Debug)]
pub(super) struct Message {
    pub(super) from: NodeId,
    pub(super) to: NodeId,
    pub(super) delay: SimSpan,
    pub(super) bytes: u64,
    /// Which of the table's kinds the event is, if that is known.
    pub(super) kind: Option<usize>,
}

/// Which messages a pass looks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Sought {
    /// The largest of each link, where that has more bytes than this.
    LargerThan(u64),
    /// The soonest of each sender, where that has less delay than this.
    SoonerThan(SimSpan),
}

impl Playback<'_> {
    /// The messages that are `sought`, in the whole trace. A sample could miss the one that breaks a run.
    pub(super) fn messages(&self, sought: Sought) -> Arc<[Message]> {
        let IdealTrace::Table(table) = self.trace() else { return Arc::default() };
        let may_have_any = match sought {
            Sought::LargerThan(_) => table.is_long() || table.has_bytes(),
            Sought::SoonerThan(lookahead) => table.least_gap() < lookahead || table.lookahead() < lookahead,
        };
        if may_have_any { self.known().sends.messages.get(sought, || find(table, sought)) } else { Arc::default() }
    }

    /// The most events that are pending at once on any one CPU, where `homes` has each node's CPU.
    ///
    /// An event is pending from the time of its cause to its own. One with no cause is pending from the start.
    pub(crate) fn most_pending(&self, homes: &[usize]) -> u64 {
        let IdealTrace::Table(table) = self.trace() else { return 0 };
        self.known().sends.pending.get(FxBuildHasher.hash_one(homes), || count_pending(table, homes))
    }
}

fn count_pending(table: &EventTable, homes: &[usize]) -> u64 {
    let cpus = homes.iter().max().map_or(0, |last| last + 1);
    let mut most = 0;
    each_part(table, &mut |part| {
        let times = part.times();
        let (Some(first), Some(last)) = (times.first(), times.last()) else { return };
        // The first instant after a time. An excerpt's events whose causes came before it are pending as it begins.
        let after = |at: SimTime| ((at.0 - first.0) / ((last.0 - first.0) / INSTANTS as u64 + 1)) as usize + 1;
        let mut changes = vec![[0_i64; INSTANTS + 1]; cpus];
        for ((&node, &at), &cause) in part.event_nodes().iter().zip(times).zip(part.causes()) {
            let own = &mut changes[homes[node.index()]];
            own[times.get(cause as usize).map_or(0, |&sent| after(sent))] += 1;
            own[after(at)] -= 1;
        }
        for own in &changes {
            let mut pending = 0;
            for change in own {
                pending += change;
                most = pending.max(most);
            }
        }
    });
    most as u64
}

fn find(table: &EventTable, sought: Sought) -> Arc<[Message]> {
    let mut found = BTreeMap::<(NodeId, NodeId), Message>::new();
    let mut note = |message: Message| match sought {
        Sought::LargerThan(most) if message.bytes > most && message.from != message.to => {
            let largest = found.entry((message.from, message.to)).or_insert(message);
            if (message.bytes, message.kind.is_some()) > (largest.bytes, largest.kind.is_some()) {
                *largest = message;
            }
        }
        Sought::SoonerThan(SimSpan(least)) if message.delay.0 < least - u64::from(least >= ROUNDED_FROM) => {
            let soonest = found.entry((message.from, message.from)).or_insert(message);
            if (message.delay, message.kind.is_none()) < (soonest.delay, soonest.kind.is_none()) {
                *soonest = message;
            }
        }
        _ => {}
    };
    each_part(table, &mut |part| {
        let (nodes, times) = (part.event_nodes(), part.times());
        for (event, &cause) in part.causes().iter().enumerate().filter(|&(_, &cause)| cause != NO_CAUSE) {
            let (from, to, delay) = (nodes[cause as usize], nodes[event], times[event] - times[cause as usize]);
            note(Message { from, to, delay, bytes: part.bytes_of(event), kind: part.kind_of(event) });
        }
        for it in part.inherited() {
            note(Message { from: it.from, to: it.to, delay: it.delay, bytes: it.bytes, kind: None });
        }
    });
    found.into_values().collect()
}

/// Hands over a table that is held, or each excerpt of one that is on disk.
fn each_part(table: &EventTable, take: &mut dyn FnMut(&EventTable)) {
    if !table.is_long() {
        return take(table);
    }
    // The replays read the same file, and report it if it cannot be read.
    _ = table.stream(&mut |excerpt| {
        if let IdealTrace::Table(part) = excerpt {
            take(part);
        }
    });
}
