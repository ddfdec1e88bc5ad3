//! A placement from measured work and traffic.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::sync::{Arc, Mutex, PoisonError};

use metis::Idx;
use simval_ideal_trace::IdealTrace;
use simval_trace::NodeId;

/// METIS adds weights up in 32 bits, so each kind is scaled to this total.
const TOTAL_WEIGHT: f64 = (1 << 26) as f64;
/// A cut is given up for plain balance when its fullest CPU has this many times the load.
const TOLERATED_LOAD: f64 = 1.1;

/// METIS draws from one generator for the whole process, so only calls made one at a time can be repeated.
static METIS: Mutex<()> = Mutex::new(());

/// The partitions of one trace that are known, by the speeds of their CPUs.
#[derive(Debug, Default)]
pub(crate) struct Partitions(Mutex<BTreeMap<Vec<u64>, Arc<[u32]>>>);

impl Partitions {
    pub(crate) fn get(&self, trace: &IdealTrace, speeds: &[f64]) -> Arc<[u32]> {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let key = speeds.iter().map(|speed| speed.to_bits()).collect();
        Arc::clone(known.entry(key).or_insert_with(|| partition(trace, speeds).into()))
    }
}

fn partition(trace: &IdealTrace, speeds: &[f64]) -> Vec<u32> {
    let work: Vec<_> = NodeId::all(trace.nodes()).map(|node| trace.node_work(node).0 as f64).collect();
    let balanced = balance(&work, speeds);
    let Some(traffic) = traffic(trace).filter(|_| speeds.len() > 1) else { return balanced };
    let mut cutter = Cutter { work: &work, traffic, homes: vec![0; work.len()], places: vec![0; work.len()] };
    cutter.split((0..work.len()).collect(), 0, speeds);
    let fullest = |homes: &[u32]| {
        let mut loads = vec![0.0; speeds.len()];
        homes.iter().zip(&work).for_each(|(&cpu, work)| loads[cpu as usize] += work / speeds[cpu as usize]);
        loads.into_iter().fold(0.0, f64::max)
    };
    if fullest(&cutter.homes) > TOLERATED_LOAD * fullest(&balanced) { balanced } else { cutter.homes }
}

/// The heaviest node first, each to the CPU that has least so far, and of those the fastest.
fn balance(work: &[f64], speeds: &[f64]) -> Vec<u32> {
    let mut heaviest_first: Vec<_> = (0..work.len()).collect();
    heaviest_first.sort_by(|&a, &b| work[b].total_cmp(&work[a]));
    // A CPU's key is its load with a mean node more, so that a slow CPU is passed over while a fast one is sooner done.
    let mean = work.iter().sum::<f64>() / work.len().max(1) as f64;
    let entry = |cpu: usize, load: f64| Reverse((((load + mean) / speeds[cpu]).to_bits(), cpu));
    let mut emptiest: BinaryHeap<_> = (0..speeds.len()).map(|cpu| entry(cpu, 0.0)).collect();
    let (mut loads, mut homes) = (vec![0.0; speeds.len()], vec![0; work.len()]);
    for node in heaviest_first {
        let Some(Reverse((_, cpu))) = emptiest.pop() else { break };
        homes[node] = cpu as u32;
        loads[cpu] += work[node];
        emptiest.push(entry(cpu, loads[cpu]));
    }
    homes
}

/// For each node, its partners with the traffic to and from each. Nothing where all hear all, and every cut is alike.
fn traffic(trace: &IdealTrace) -> Option<Vec<Vec<(u32, Idx)>>> {
    let links: Vec<(NodeId, NodeId, f64)> = match trace {
        IdealTrace::Table(table) => table.links().iter().map(|link| (link.from, link.to, link.events as f64)).collect(),
        IdealTrace::Channel(trace) if trace.links().is_all() => return None,
        IdealTrace::Channel(trace) => {
            let events = |node| trace.timeline(node).len() as f64;
            trace.links().pairs().map(|(a, b)| (a, b, events(a) + events(b))).collect()
        }
    };
    let scale = TOTAL_WEIGHT / links.iter().map(|&(.., events)| events).sum::<f64>();
    let mut partners = vec![Vec::new(); trace.nodes()];
    for (a, b, events) in links {
        let weight = ((events * scale) as Idx).max(1);
        partners[a.index()].push((b.0, weight));
        partners[b.index()].push((a.0, weight));
    }
    for list in &mut partners {
        list.sort_unstable();
        let merged = list.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|link| link.1).sum()));
        *list = merged.collect();
    }
    Some(partners)
}

/// Halves the CPUs again and again, so that the hosts of a cluster are parted by the first and smallest cuts. Asked
/// for many parts at once, METIS would also write to standard output when one of them came out empty.
struct Cutter<'a> {
    work: &'a [f64],
    traffic: Vec<Vec<(u32, Idx)>>,
    /// For each node, the first CPU of the range that it is in so far.
    homes: Vec<u32>,
    /// For each node of the graph in hand, its number there.
    places: Vec<Idx>,
}

impl Cutter<'_> {
    fn split(&mut self, nodes: Vec<usize>, first_cpu: usize, speeds: &[f64]) {
        if speeds.len() < 2 || nodes.len() < 2 {
            return;
        }
        let (left_speeds, right_speeds) = speeds.split_at(speeds.len() / 2);
        let left_share = left_speeds.iter().sum::<f64>() / speeds.iter().sum::<f64>();
        let sides = self.bisect(&nodes, first_cpu as u32, left_share, speeds.len());
        let side = |wanted| nodes.iter().zip(&sides).filter(move |&(_, &side)| side == wanted).map(|(&node, _)| node);
        let middle = first_cpu + left_speeds.len();
        side(1).for_each(|node| self.homes[node] = middle as u32);
        self.split(side(0).collect(), first_cpu, left_speeds);
        self.split(side(1).collect(), middle, right_speeds);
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
