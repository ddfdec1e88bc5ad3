//! Parts a graph with METIS, so that the work is even and little traffic is cut.

use std::sync::{Mutex, OnceLock, PoisonError};

use metis::Idx;

use super::graph::{Edge, Level};
use crate::memo::Memo;

/// METIS adds weights up in 32 bits, so each kind is scaled to this total.
const TOTAL_WEIGHT: f64 = (1 << 26) as f64;

/// METIS draws from one generator for the whole process, so only calls made one at a time can be repeated.
static METIS: Mutex<()> = Mutex::new(());

/// A generous estimate of the memory that METIS takes for a graph and all its coarser copies.
const BYTES_A_NODE: usize = 160;
const BYTES_A_PARTNER: usize = 64;

/// Where the best halves still cut this share of the traffic, a partition gains little over plain balance.
const NO_LOCALITY: f64 = 0.25;

/// A CPU to place on.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub(super) speed: f64,
    pub(super) host: usize,
}

/// What the cuts of one level share.
#[derive(Debug, Default)]
pub(super) struct Cuts {
    traffic: OnceLock<Vec<Vec<(u32, Idx)>>>,
    /// By the number of equal CPUs, which is a power of two.
    halvings: Memo<usize, Vec<u32>>,
}

/// Each cluster's CPU.
pub(super) fn cut(level: &Level, edges: &[Edge], slots: &[Slot]) -> Vec<u32> {
    let mut cutter = Cutter::new(level, edges, vec![0; level.work.len()]);
    cutter.split((0..level.work.len()).collect(), 0, slots);
    cutter.homes
}

/// The same in less time, unless the traffic has no locality to find. Twice the CPUs start from the cut for half.
pub(super) fn hasty_cut(level: &Level, edges: &[Edge], slots: &[Slot]) -> Option<Vec<u32>> {
    let halves = halved(level, edges, 2);
    let crossing = |edge: &&Edge| {
        let [one, other] = edge.ends.map(|unit| halves[level.cluster_of[unit as usize] as usize]);
        one != other
    };
    let events = |edge: &Edge| f64::from(edge.events);
    if edges.iter().filter(crossing).map(events).sum::<f64>() > NO_LOCALITY * edges.iter().map(events).sum::<f64>() {
        return None;
    }
    let is_even = slots.len().is_power_of_two() && slots.iter().all(|slot| slot.speed == slots[0].speed);
    Some(if is_even { halved(level, edges, slots.len()) } else { cut(level, edges, slots) })
}

fn halved(level: &Level, edges: &[Edge], cpus: usize) -> Vec<u32> {
    if cpus == 1 {
        return vec![0; level.work.len()];
    }
    level.cuts.halvings.get(cpus, || {
        let (before, mut parts) = (halved(level, edges, cpus / 2), vec![Vec::new(); cpus / 2]);
        before.iter().enumerate().for_each(|(cluster, &part)| parts[part as usize].push(cluster));
        let mut cutter = Cutter::new(level, edges, before.iter().map(|part| 2 * part).collect());
        for (part, clusters) in parts.into_iter().enumerate() {
            cutter.split(clusters, 2 * part, &[Slot { speed: 1.0, host: 0 }; 2]);
        }
        cutter.homes
    })
}

/// For each cluster, its partners with the traffic to and from each.
fn traffic(level: &Level, edges: &[Edge]) -> Vec<Vec<(u32, Idx)>> {
    let ends = |edge: &Edge| edge.ends.map(|unit| level.cluster_of[unit as usize]);
    let between = || edges.iter().map(|edge| (ends(edge), f64::from(edge.events))).filter(|([a, b], _)| a != b);
    let scale = TOTAL_WEIGHT / between().map(|(_, events)| events).sum::<f64>().max(1.0);
    let mut partners = vec![Vec::new(); level.work.len()];
    for ([a, b], events) in between() {
        let weight = ((events * scale) as Idx).max(1);
        partners[a as usize].push((b, weight));
        partners[b as usize].push((a, weight));
    }
    for list in &mut partners {
        list.sort_unstable();
        let merged = list.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|link| link.1).sum()));
        *list = merged.collect();
    }
    partners
}

/// Halves the CPUs again and again, between hosts for as long as there are several, so that hosts are parted by the first
/// and smallest cuts. Asked for many parts at once, METIS would also write to standard output when one came out empty.
struct Cutter<'a> {
    work: &'a [f64],
    traffic: &'a [Vec<(u32, Idx)>],
    /// For each node, the first CPU of the range that it is in so far.
    homes: Vec<u32>,
    /// For each node of the graph in hand, its number there.
    places: Vec<Idx>,
}

impl<'a> Cutter<'a> {
    fn new(level: &'a Level, edges: &[Edge], homes: Vec<u32>) -> Self {
        let traffic = level.cuts.traffic.get_or_init(|| traffic(level, edges));
        Self { work: &level.work, traffic, places: vec![0; homes.len()], homes }
    }

    fn split(&mut self, nodes: Vec<usize>, first_cpu: usize, slots: &[Slot]) {
        if slots.len() < 2 || nodes.len() < 2 {
            return;
        }
        let new_hosts = (1..slots.len()).filter(|&cpu| slots[cpu].host != slots[cpu - 1].host);
        let half = new_hosts.min_by_key(|cpu| cpu.abs_diff(slots.len() / 2)).unwrap_or(slots.len() / 2);
        let (left, right) = slots.split_at(half);
        let speed = |slots: &[Slot]| slots.iter().map(|slot| slot.speed).sum::<f64>();
        let sides = self.bisect(&nodes, first_cpu as u32, speed(left) / speed(slots), slots.len());
        let side = |wanted| nodes.iter().zip(&sides).filter(move |&(_, &side)| side == wanted).map(|(&node, _)| node);
        side(1).for_each(|node| self.homes[node] = (first_cpu + half) as u32);
        self.split(side(0).collect(), first_cpu, left);
        self.split(side(1).collect(), first_cpu + half, right);
    }

    /// Each node's side, 0 or 1. If METIS fails they all stay on one, and plain balance wins.
    fn bisect(&mut self, nodes: &[usize], home: u32, left_share: f64, cpus: usize) -> Vec<Idx> {
        nodes.iter().zip(0..).for_each(|(&node, place)| self.places[node] = place);
        let (mut starts, mut partners, mut weights) = (vec![0], Vec::new(), Vec::new());
        for &node in nodes {
            for &(partner, weight) in self.traffic[node].iter().filter(|link| self.homes[link.0 as usize] == home) {
                partners.push(self.places[partner as usize]);
                weights.push(weight);
            }
            starts.push(partners.len() as Idx);
        }
        // No node can fill more than one CPU, however heavy it is.
        let total: f64 = nodes.iter().map(|&node| self.work[node]).sum();
        let weigh = |&node: &usize| (((self.work[node] / total).min(1.0 / cpus as f64) * TOTAL_WEIGHT) as Idx).max(1);
        let node_weights: Vec<_> = nodes.iter().map(weigh).collect();
        let left_share = left_share.clamp(0.001, 0.999) as metis::Real;
        let shares = [left_share, 1.0 - left_share];

        let mut sides = vec![0; nodes.len()];
        let _alone = METIS.lock().unwrap_or_else(PoisonError::into_inner);
        ensure_memory(BYTES_A_NODE * nodes.len() + BYTES_A_PARTNER * partners.len());
        let cut = metis::Graph::new(1, 2, &starts, &partners).ok().and_then(|graph| {
            let graph = graph.set_vwgt(&node_weights).set_adjwgt(&weights).set_tpwgts(&shares);
            graph.set_option(metis::option::Seed(1)).part_recursive(&mut sides).ok()
        });
        if cut.is_none() {
            sides.fill(0);
        }
        sides
    }
}

/// Allocates `bytes` and frees them. If memory is short, the program then fails in its usual way, whereas METIS would
/// print errors of its own and return no partition.
fn ensure_memory(bytes: usize) {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(bytes)));
}
