//! Where each node lives, and which workers must hear of what it does.

use simval_trace::{Links, NodeId};

use crate::{Error, Placement, Settings};

/// A node's worker, and its place among that worker's nodes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Home {
    worker: u32,
    slot: u32,
}

pub(crate) struct Layout {
    homes: Vec<Home>,
    /// For each worker, how many nodes it has.
    sizes: Vec<u32>,
    /// For each node, its neighbours' homes in order. Nothing where all hear all, which would take a square of memory.
    neighbours: Option<Vec<Neighbours>>,
}

struct Neighbours {
    homes: Box<[Home]>,
    /// The workers among them, but for the node's own.
    others: Box<[u32]>,
}

impl Layout {
    pub(crate) fn new<F>(links: &Links, settings: &Settings, ranks: usize) -> Result<Self, Error<F>> {
        let nodes = links.nodes();
        let cpus = settings.cpus;
        let workers = match &settings.placement {
            Placement::Given(given) if given.len() != nodes || given.iter().any(|&worker| worker >= cpus) => {
                return Err(Error::Placement { nodes, cpus });
            }
            Placement::Given(given) => given.iter().max().map_or(1, |last| last + 1),
            _ => cpus.min(nodes.max(1)),
        };
        if !(1..=Settings::MAX_WORKERS * ranks).contains(&workers) {
            return Err(Error::Workers(cpus));
        }
        let mut sizes = vec![0; workers];
        let place = |node: usize| {
            let worker = match &settings.placement {
                Placement::Blocks => node * workers / nodes,
                Placement::RoundRobin => node % workers,
                Placement::Given(given) => given[node],
            };
            sizes[worker] += 1;
            Home { worker: worker as u32, slot: sizes[worker] - 1 }
        };
        let homes: Vec<_> = (0..nodes).map(place).collect();
        let around = |node: NodeId| {
            let mut around: Vec<_> = links.neighbours(node).map(|neighbour| homes[neighbour.index()]).collect();
            around.sort_unstable();
            let mut others: Vec<_> = around.iter().map(|home| home.worker).collect();
            others.dedup();
            others.retain(|&worker| worker != homes[node.index()].worker);
            Neighbours { homes: around.into(), others: others.into() }
        };
        let neighbours = (!links.is_all()).then(|| NodeId::all(nodes).map(around).collect());
        Ok(Self { homes, sizes, neighbours })
    }

    #[inline]
    pub(crate) fn workers(&self) -> usize {
        self.sizes.len()
    }

    pub(crate) fn worker_of(&self, node: NodeId) -> usize {
        self.homes[node.index()].worker as usize
    }

    /// The slots on `worker` of the neighbours of `sender`.
    #[inline]
    pub(crate) fn listeners(&self, sender: NodeId, worker: usize) -> impl Iterator<Item = usize> {
        let (worker, own) = (worker as u32, self.homes[sender.index()]);
        let (listed, all) = match &self.neighbours {
            Some(neighbours) => (&*neighbours[sender.index()].homes, 0),
            None => (&[][..], self.sizes[worker as usize]),
        };
        let listed = listed.iter().filter(move |home| home.worker == worker).map(|home| home.slot);
        listed.chain((0..all).filter(move |&slot| Home { worker, slot } != own)).map(|slot| slot as usize)
    }

    /// The workers that have a neighbour of `node`, but for its `own`.
    #[inline]
    pub(crate) fn audience(&self, node: NodeId, own: usize) -> impl Iterator<Item = usize> {
        let (listed, all) = match &self.neighbours {
            Some(neighbours) => (&*neighbours[node.index()].others, 0),
            None => (&[][..], self.workers()),
        };
        listed.iter().map(|&worker| worker as usize).chain((0..all).filter(move |&worker| worker != own))
    }
}
