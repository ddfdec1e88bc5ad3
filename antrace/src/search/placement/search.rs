//! Finds the fastest placement for a protocol and a CPU count, by replaying the likely ones.

use rustc_hash::FxHashSet;

use super::{Homes, Placement};
use crate::{Builtin, Error, Nanos, Playback, Protocol};

/// About how many events a search replays, and the least and the most replays that it makes of them.
const EVENTS_REPLAYED: usize = 2_000_000;
const REPLAYS: (usize, usize) = (4, 250);
/// A model of up to this many units has each of them tried on each other CPU, and each pair swapped.
const MOST_UNITS_MOVED: usize = 12;
/// A placement this near to an even share of the work is not worth bettering.
const NEAR_THE_BOUND: f64 = 1.03;
/// A placement must be this much faster to replace a plainer one.
const FASTER: f64 = 1.000_001;

struct Search<'s> {
    playback: &'s Playback<'s>,
    protocol: &'s dyn Protocol,
    /// Whether a replay may stop once it has lost.
    may_stop: bool,
    /// Whether the CPUs are alike, so that it does not matter which of them has which units.
    is_symmetric: bool,
    tried: FxHashSet<Vec<u32>>,
    replays: usize,
    best: Option<Trial>,
}

#[derive(Clone)]
struct Trial {
    time: Nanos,
    of_unit: Vec<u32>,
    rule: &'static str,
}

impl Playback<'_> {
    /// The homes of the nodes when `protocol` runs on `cpus` CPUs.
    pub(crate) fn homes(&self, protocol: &dyn Protocol, cpus: usize) -> Result<Homes, Error> {
        self.check(protocol.name(), cpus)?;
        let placing = self.placing_for(protocol.name());
        let (rule, used) = (&self.options().placement, cpus.min(placing.pieces()));
        let mut homes = placing.homes_by(rule, cpus)?;
        if rule.is_searched() && (used > 1 || self.options().machine.is_some() && cpus > 1) {
            homes = self
                .placed()
                .winners
                .get((protocol.name().to_owned(), cpus), || placing.for_search().search(protocol, cpus));
        }
        Ok(if *rule == Placement::Partition { Homes { rule: rule.name(), ..homes } } else { homes })
    }

    /// If the protocol can advance under no cut, all nodes share a CPU.
    fn search(&self, protocol: &dyn Protocol, cpus: usize) -> Homes {
        let (units, speeds, is_hybrid) = (self.pieces(), self.speeds(cpus), protocol.name() == Builtin::Hybrid.name());
        let is_symmetric = speeds.iter().all(|&speed| speed == speeds[0]) && self.network(cpus).seats.is_empty();
        let (used, budget) =
            (cpus.min(units), (EVENTS_REPLAYED / self.trace().events().max(1)).clamp(REPLAYS.0, REPLAYS.1));
        let (tried, replays, best) = Default::default();
        let mut search = Search { playback: self, protocol, may_stop: !is_hybrid, is_symmetric, tried, replays, best };
        let blocks = self.engine().rules().blocks;
        search.offer((0..units).map(|unit| blocks.cpu(unit, units, used) as u32).collect(), Placement::Blocks.name());
        search.offer((0..units).map(|unit| (unit % used) as u32).collect(), Placement::RoundRobin.name());
        if is_hybrid {
            // Each of its replays is a search already, so it takes what suits its two pure forms.
            for pure in [Builtin::Conservative, Builtin::Optimistic] {
                let homes = self.placed().winners.get((pure.name().to_owned(), cpus), || self.search(&pure, cpus));
                search.offer(
                    self.units().members().iter().map(|nodes| homes.of_node[nodes[0].index()]).collect(),
                    homes.rule,
                );
            }
        } else {
            let bound = self.graph().work.iter().sum::<f64>() / speeds.iter().sum::<f64>() * NEAR_THE_BOUND
                / self.magnification();
            let goes_on = |search: &Search<'_>| {
                search.best.as_ref().is_none_or(|best| search.replays < budget && best.time > bound)
            };
            for candidate in self.candidates(if is_symmetric { used } else { cpus }).iter() {
                if search.replays < 3 || goes_on(&search) {
                    search.offer(candidate.clone(), Placement::Partition.name());
                }
            }
            if units <= MOST_UNITS_MOVED {
                search.improve(cpus.min(2 * MOST_UNITS_MOVED), goes_on);
            }
        }
        let Trial { of_unit, rule, .. } =
            search.best.unwrap_or(Trial { time: 0.0, of_unit: vec![0; units], rule: Placement::Partition.name() });
        Homes::fixed(self.units().spread(|unit| of_unit[unit] as usize), rule)
    }
}

impl Search<'_> {
    /// Replays a placement unless it has been tried, and says whether it is the best so far. One that has every unit on
    /// one CPU is no parallel run, and is passed over.
    fn offer(&mut self, mut of_unit: Vec<u32>, rule: &'static str) -> bool {
        if self.is_symmetric {
            number_by_first_use(&mut of_unit);
        }
        let is_parallel = of_unit.len() == 1 || of_unit.iter().any(|&cpu| cpu != of_unit[0]);
        if !is_parallel || !self.tried.insert(of_unit.clone()) {
            return false;
        }
        self.replays += 1;
        let homes = Homes::fixed(self.playback.units().spread(|unit| of_unit[unit] as usize), rule);
        let to_beat = self.best.as_ref().map_or(Nanos::INFINITY, |best| best.time / FASTER);
        let limit = if self.may_stop { to_beat } else { Nanos::INFINITY };
        let time = self.playback.replay(self.protocol, &homes, limit, None).map(|scheduler| scheduler.end());
        time.ok().filter(|&time| time < to_beat).map(|time| self.best = Some(Trial { time, of_unit, rule })).is_some()
    }

    /// Takes any small change that helps, until none does.
    fn improve(&mut self, cpus: usize, goes_on: impl Fn(&Self) -> bool) {
        while let Some(best) = self.best.clone() {
            let mut changes = neighbours(self.playback, &best.of_unit, cpus as u32).into_iter();
            if !changes.any(|change| goes_on(self) && self.offer(change, Placement::Partition.name())) {
                break;
            }
        }
    }
}

/// A unit, a cluster of short links or all of a CPU's units move to another CPU, or two units or clusters swap.
fn neighbours(playback: &Playback<'_>, homes: &[u32], cpus: u32) -> Vec<Vec<u32>> {
    let groupings = playback.graph().levels.iter().map(|level| &level.cluster_of[..]).chain([homes]);
    let members = |of: &[u32], group: u32| Vec::from_iter((0..of.len()).filter(|&unit| of[unit] == group));
    let mut groups: Vec<_> = groupings.flat_map(|of| of.iter().map(move |&group| members(of, group))).collect();
    groups.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
    groups.dedup();
    let moved = |moves: &[(&[usize], u32)]| {
        let mut homes = homes.to_vec();
        moves.iter().for_each(|&(group, cpu)| group.iter().for_each(|&unit| homes[unit] = cpu));
        homes
    };
    let mut found: Vec<_> = groups.iter().flat_map(|group| (0..cpus).map(|cpu| moved(&[(group, cpu)]))).collect();
    for (place, one) in groups.iter().enumerate() {
        found.extend(groups[..place].iter().map(|other| moved(&[(one, homes[other[0]]), (other, homes[one[0]])])));
    }
    found
}

/// Renames the CPUs so that they are first used in order, which leaves none out in between.
fn number_by_first_use(homes: &mut [u32]) {
    let (mut names, mut used) = (vec![None; homes.iter().max().map_or(0, |&last| last as usize + 1)], 0..);
    for cpu in homes {
        *cpu = *names[*cpu as usize].get_or_insert_with(|| used.next().unwrap_or_default());
    }
}
