//! What the detailed MAC did with each packet, and the model of each link that is made from that.

use simval_trace::{NodeId, SimSpan, SimTime};

/// What became of a packet, counted from when routing handed it down. Its wait in the queue is part of that.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fate {
    /// Nobody has heard of it again.
    Lost,
    Arrives(SimSpan),
    /// The MAC reports the link as broken.
    Fails(SimSpan),
}

impl Fate {
    fn delay(self) -> Option<SimSpan> {
        match self {
            Self::Arrives(delay) | Self::Fails(delay) => Some(delay),
            Self::Lost => None,
        }
    }
}

struct Trial {
    from: NodeId,
    to: NodeId,
    handed_down: SimTime,
    fate: Fate,
}

/// The packets that have been watched, in order. Each carries a ticket, which is never 0.
#[derive(Default)]
pub(super) struct Samples {
    trials: Vec<Trial>,
    /// How many earlier trials have been thrown away.
    forgotten: u32,
}

impl Samples {
    pub(super) fn watch(&mut self, from: NodeId, to: NodeId, now: SimTime) -> u32 {
        self.trials.push(Trial { from, to, handed_down: now, fate: Fate::Lost });
        self.forgotten.wrapping_add(self.trials.len() as u32)
    }

    /// Notes the first news of a packet. One that has arrived may yet be reported as failed, for lack of an answer.
    pub(super) fn settle(&mut self, ticket: u32, now: SimTime, fate: fn(SimSpan) -> Fate) {
        let trial = self.trials.get_mut(ticket.wrapping_sub(self.forgotten).wrapping_sub(1) as usize);
        if let Some(trial) = trial.filter(|trial| trial.fate == Fate::Lost) {
            trial.fate = fate(now - trial.handed_down);
        }
    }

    pub(super) fn forget(&mut self, oldest: usize) {
        self.forgotten = self.forgotten.wrapping_add(self.trials.drain(..oldest).len() as u32);
    }

    pub(super) fn len(&self) -> usize {
        self.trials.len()
    }

    /// How many trials are old enough for their fates to be known.
    pub(super) fn settled(&self, now: SimTime) -> usize {
        let longest = self.trials.iter().filter_map(|trial| trial.fate.delay()).max().unwrap_or_default();
        self.trials.partition_point(|trial| trial.handed_down + longest < now)
    }

    /// Whether the two halves of the first `count` trials have one mean delay, to within `threshold` and chance.
    pub(super) fn are_steady(&self, count: usize, threshold: f64) -> bool {
        let (early, late) = self.trials[..count].split_at(count / 2);
        let [(early, early_variance), (late, late_variance)] = [early, late].map(mean_delay_and_its_variance);
        (early - late).abs() <= threshold * early + 3.0 * (early_variance + late_variance).sqrt()
    }

    /// The model that the first `count` trials give.
    pub(super) fn links(&self, count: usize, nodes: usize) -> Links {
        let mut links = Links(vec![Vec::new(); nodes]);
        for trial in &self.trials[..count] {
            match links.between(trial.from, trial.to) {
                Some(link) => link.fates.push(trial.fate),
                None => links.0[trial.from.index()].push(Link { to: trial.to, fates: vec![trial.fate], next: 0 }),
            }
        }
        links
    }
}

fn mean_delay_and_its_variance(trials: &[Trial]) -> (f64, f64) {
    let delays = trials.iter().filter_map(|trial| trial.fate.delay()).map(|delay| delay.0 as f64);
    let count = delays.clone().count().max(1) as f64;
    let mean = delays.clone().sum::<f64>() / count;
    (mean, delays.map(|delay| (delay - mean).powi(2)).sum::<f64>() / count / count)
}

#[derive(Clone)]
struct Link {
    to: NodeId,
    fates: Vec<Fate>,
    next: usize,
}

/// Each node's links.
pub(super) struct Links(Vec<Vec<Link>>);

impl Links {
    #[inline]
    fn between(&mut self, from: NodeId, to: NodeId) -> Option<&mut Link> {
        self.0[from.index()].iter_mut().find(|link| link.to == to)
    }

    /// The fate of the next packet, if the link is known. Taking fates in turn adds no noise, and keeps their bursts.
    #[inline]
    pub(super) fn next_fate(&mut self, from: NodeId, to: NodeId) -> Option<Fate> {
        let link = self.between(from, to)?;
        let fate = link.fates[link.next];
        link.next = if link.next + 1 == link.fates.len() { 0 } else { link.next + 1 };
        Some(fate)
    }
}
