//! The hybrid protocol: each node is conservative or optimistic.
//!
//! The two kinds share Time Warp's machinery. A conservative node saves no state and is never rolled back, because it
//! goes no further than a lookahead past global virtual time. With every node of one kind, that kind's own protocol
//! runs instead.

use simval_ideal_trace::IdealTrace;
use simval_trace::NodeId;

use super::{channel, table};
use crate::{Builtin, Error, Playback, Protocol, Scheduler};

/// The shares of the nodes that the search tries as conservative, besides none and all.
const CONSERVATIVE_SHARES: [f64; 4] = [0.125, 0.25, 0.5, 0.75];

pub(crate) fn play(playback: &Playback<'_>, scheduler: &mut Scheduler) -> Result<(), Error> {
    // What a search found on a run's first excerpt holds for the rest.
    let listed = playback.options().optimistic_nodes.clone().or(scheduler.optimistic_nodes.take());
    let Some(listed) = listed else { return search(playback, scheduler) };
    let mut is_optimistic = vec![false; playback.trace().nodes()];
    for node in listed {
        if let Some(entry) = is_optimistic.get_mut(node.index()) {
            *entry = true;
        }
    }
    play_as(playback, scheduler, &is_optimistic).map(drop)
}

/// Plays Time Warp with the given nodes optimistic, and returns how many of each node's events were undone.
pub(crate) fn mix(playback: &Playback<'_>, scheduler: &mut Scheduler, is_optimistic: &[bool]) -> Vec<u64> {
    let undone = match playback.trace() {
        IdealTrace::Channel(trace) => channel::optimistic::play(trace, playback, scheduler, is_optimistic),
        IdealTrace::Table(table) => table::optimistic::play(table, playback, scheduler, is_optimistic),
    };
    // A message that outlives the work that sent it can beat the critical path, but only by being right by luck,
    // which no trace shows.
    if playback.options().keeps_messages() {
        scheduler.outlast(playback.trace().critical_path().length);
    }
    undone
}

fn play_as(playback: &Playback<'_>, scheduler: &mut Scheduler, is_optimistic: &[bool]) -> Result<Vec<u64>, Error> {
    let nodes = NodeId::all(is_optimistic.len());
    scheduler.optimistic_nodes = Some(nodes.filter(|node| is_optimistic[node.index()]).collect());
    if is_optimistic.contains(&true) {
        return Ok(mix(playback, scheduler, is_optimistic));
    }
    Builtin::Conservative.play(playback, scheduler).map(|()| Vec::new())
}

/// Tries both pure protocols, and then makes conservative more and more of the nodes that lost most to optimism.
fn search(playback: &Playback<'_>, best: &mut Scheduler) -> Result<(), Error> {
    let (nodes, fresh) = (playback.trace().nodes(), best.clone());
    let undone = play_as(playback, best, &vec![true; nodes])?;
    let mut by_loss: Vec<_> = NodeId::all(nodes).collect();
    // Each event of an optimistic node costs a saved state, so the busiest lose most where none rolls back.
    by_loss.sort_by_cached_key(|&node| std::cmp::Reverse((undone[node.index()], playback.events_of(node))));

    let mut counts: Vec<_> = CONSERVATIVE_SHARES.iter().map(|share| (share * nodes as f64).ceil() as usize).collect();
    counts.push(nodes);
    counts.dedup();
    let mut is_optimistic = vec![true; nodes];
    for count in counts {
        by_loss[..count].iter().for_each(|node| is_optimistic[node.index()] = false);
        let mut trial = fresh.clone();
        // A bad mix throws away many times the work that stands, and is slow to replay to its end.
        trial.time_to_beat = best.end();
        // Without lookahead the conservative protocol cannot advance, and so is no candidate.
        if play_as(playback, &mut trial, &is_optimistic).is_ok() && !trial.has_lost() {
            trial.time_to_beat = fresh.time_to_beat;
            *best = trial;
        }
    }
    Ok(())
}
