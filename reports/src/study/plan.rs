//! Which replays to run.

use simval_antrace::Builtin;
use simval_ideal_trace::IdealTrace;

use super::Window;

/// A trace of more events than this is replayed at fewer settings, unless the user lists them.
const LARGE: usize = 500_000;

/// About how many replays an explanation makes.
const EXPLANATION_REPLAYS: usize = 12;

/// What a [`Study`](crate::Study) replays.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The protocols to compare.
    pub protocols: Vec<Builtin>,
    /// The CPU counts to predict for.
    pub cpus: Vec<usize>,
    /// The part of the predicted run that the timeline shows. Without one it shows a short stretch from the middle.
    pub window: Option<Window>,
    pub(super) lookahead_factors: &'static [f64],
    pub(super) overhead_factors: &'static [f64],
}

impl Plan {
    /// Every protocol but `hybrid`, whose search is slow, on up to a CPU for each node.
    pub fn new(trace: &IdealTrace) -> Self {
        let is_large = trace.events() > LARGE;
        Self {
            protocols: Builtin::ALL.iter().copied().filter(|&protocol| protocol != Builtin::Hybrid).collect(),
            cpus: cpu_counts(trace.nodes(), is_large),
            window: None,
            lookahead_factors: if is_large { &[1.0, 4.0, 16.0] } else { &[0.25, 1.0, 4.0, 16.0, 64.0] },
            overhead_factors: if is_large { &[0.0, 1.0, 4.0] } else { &[0.0, 0.25, 1.0, 4.0, 16.0] },
        }
    }

    /// About how many replays the plan takes.
    pub fn replays(&self) -> usize {
        let settings = self.cpus.len() + self.lookahead_factors.len() + self.overhead_factors.len() - 2;
        self.protocols.len() * settings + EXPLANATION_REPLAYS + 1
    }
}

/// A node runs on one CPU at a time, so CPUs beyond the nodes gain nothing. Two are always tried, to show that.
/// A replay on hundreds of CPUs is slow, so those are left for the user to ask for.
fn cpu_counts(nodes: usize, is_large: bool) -> Vec<usize> {
    let most = nodes.clamp(2, if is_large { 64 } else { 256 });
    let steps: &[usize] = match (is_large, most) {
        (false, ..=32) => &[1, 2, 3, 4, 6, 8, 12, 16, 24],
        (false, _) | (true, ..=32) => &[1, 2, 4, 8, 16, 32, 64, 128],
        (true, _) => &[1, 2, 4, 16],
    };
    steps.iter().copied().filter(|&cpus| cpus < most).chain([most]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cpu_counts_rise_from_one_to_a_cpu_for_each_node_in_few_steps() {
        for (nodes, is_large) in (1..300).flat_map(|nodes| [(nodes, false), (nodes, true)]) {
            let counts = cpu_counts(nodes, is_large);
            assert!(counts.starts_with(&[1, 2]) && counts.is_sorted_by(|a, b| a < b) && counts.len() <= 10);
            assert_eq!(counts.last(), Some(&nodes.clamp(2, if is_large { 64 } else { 256 })));
        }
    }
}
