//! Compares the lines of one output of a sequential run with those of the ranks.
//!
//! Order does not matter. A line may come from one rank or from all, or each rank may print its share of the line's
//! numbers. A rank may also print a line again with zeros, as it does for the nodes of other ranks. Anything else is a
//! difference, so a rank's wrong figure is not excused by another's right one.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::numbers::Line;

/// A line that only one side has, beside the line of the other side that is most like it.
#[derive(Debug, PartialEq)]
pub(super) struct Mismatch {
    pub(super) sequential: Option<String>,
    /// Each with its rank.
    pub(super) parallel: Vec<(usize, String)>,
}

#[derive(Default)]
pub(super) struct Compared {
    pub(super) mismatches: Vec<Mismatch>,
    /// The sequential lines that were equal only after the ranks' numbers were added up.
    pub(super) summed: Vec<String>,
}

/// The lines that have the same words.
struct Alike<'a> {
    sequential: Vec<&'a Line<'a>>,
    ranks: Vec<Vec<&'a Line<'a>>>,
}

pub(super) fn compare(sequential: &[String], ranks: &[Vec<String>]) -> Compared {
    let (sequential, ranks): (_, Vec<_>) = (parsed(sequential), ranks.iter().map(|lines| parsed(lines)).collect());
    let mut by_shape = BTreeMap::new();
    let none = || Alike { sequential: Vec::new(), ranks: vec![Vec::new(); ranks.len()] };
    for line in &sequential {
        by_shape.entry(&line.shape).or_insert_with(none).sequential.push(line);
    }
    for (rank, line) in ranks.iter().enumerate().flat_map(|(rank, lines)| lines.iter().map(move |line| (rank, line))) {
        by_shape.entry(&line.shape).or_insert_with(none).ranks[rank].push(line);
    }
    let mut compared = Compared::default();
    by_shape.into_values().for_each(|alike| alike.compare(&mut compared));
    compared
}

fn parsed(lines: &[String]) -> Vec<Line<'_>> {
    lines.iter().filter(|line| !line.trim().is_empty()).map(|line| Line::new(line)).collect()
}

impl<'a> Alike<'a> {
    fn compare(mut self, compared: &mut Compared) {
        if self.add_up(compared) {
            return;
        }
        let (all, is_in_step) = (self.sequential.clone(), self.is_in_step());
        // Lines in step show best what differs, so they are kept for that.
        let in_step = is_in_step.then(|| self.mismatches(|line, parts| !line.is_made_of(parts)));
        self.remove_equal_lines();
        self.remove_echoes(&all);
        if !self.add_up(compared) {
            let left = self.mismatches(|_, _| true);
            compared
                .mismatches
                .extend(in_step.filter(|in_step| !left.is_empty() && in_step.len() <= left.len()).unwrap_or(left));
        }
    }

    /// Whether each rank that prints these lines prints as many as the sequential run.
    fn is_in_step(&self) -> bool {
        self.ranks.iter().any(|lines| !lines.is_empty())
            && self.ranks.iter().all(|lines| lines.is_empty() || lines.len() == self.sequential.len())
    }

    fn parts(&self, index: usize) -> Vec<&'a Line<'a>> {
        self.ranks.iter().filter_map(|lines| lines.get(index).copied()).collect()
    }

    /// Whether the ranks are in step, and make up each line between them.
    fn add_up(&self, compared: &mut Compared) -> bool {
        let lines = || self.sequential.iter().enumerate().map(|(index, line)| (line, self.parts(index)));
        let adds_up = self.is_in_step() && lines().all(|(line, parts)| line.is_made_of(&parts));
        if adds_up {
            let summed = lines().filter(|(line, parts)| parts.iter().any(|part| key(part) != key(line)));
            compared.summed.extend(summed.map(|(line, _)| line.text.to_string()));
        }
        adds_up
    }

    /// Takes out what both sides have. Each rank may have a line as often as the sequential run.
    fn remove_equal_lines(&mut self) {
        let mut counts: FxHashMap<_, usize> = FxHashMap::default();
        self.sequential.iter().for_each(|line| *counts.entry(key(line)).or_default() += 1);
        let mut found: FxHashMap<_, usize> = FxHashMap::default();
        for lines in &mut self.ranks {
            let mut left = counts.clone();
            lines.retain(|line| {
                let is_known = take_one(&mut left, line);
                *found.entry(key(line)).or_default() += usize::from(is_known);
                !is_known
            });
        }
        self.sequential.retain(|line| !take_one(&mut found, line));
    }

    /// Takes out the ranks' lines that are one of `all` with some numbers zero.
    fn remove_echoes(&mut self, all: &[&'a Line<'a>]) {
        let mut by_zeros: FxHashMap<Vec<bool>, FxHashSet<Vec<&str>>> = FxHashMap::default();
        let missing: FxHashSet<_> = self.sequential.iter().map(|line| key(line)).collect();
        for lines in &mut self.ranks {
            lines.retain(|line| {
                let zeros: Vec<_> = line.numbers.iter().map(|number| number.is_nothing()).collect();
                let matched = all.iter().filter(|line| !missing.contains(&key(line)));
                let known = by_zeros
                    .entry(zeros.clone())
                    .or_insert_with(|| matched.map(|it| it.numbers_without(&zeros)).collect());
                !(zeros.contains(&true) && known.contains(&line.numbers_without(&zeros)))
            });
        }
    }

    fn mismatches(&self, differs: impl Fn(&Line<'_>, &[&Line<'_>]) -> bool) -> Vec<Mismatch> {
        let count = self.ranks.iter().chain([&self.sequential]).map(Vec::len).max().unwrap_or(0);
        let mismatch = |index: usize| {
            let sequential = self.sequential.get(index);
            let parallel =
                self.ranks.iter().enumerate().filter_map(|(rank, it)| Some((rank, it.get(index)?.text.to_owned())));
            let differs = sequential.is_none_or(|line| differs(line, &self.parts(index)));
            differs.then(|| Mismatch {
                sequential: sequential.map(|line| line.text.to_owned()),
                parallel: parallel.collect(),
            })
        };
        (0..count).filter_map(mismatch).collect()
    }
}

/// What tells a line from the others of its shape.
fn key<'a>(line: &Line<'a>) -> Vec<&'a str> {
    line.numbers.iter().map(|number| number.text).collect()
}

fn take_one<'a>(counts: &mut FxHashMap<Vec<&'a str>, usize>, line: &Line<'a>) -> bool {
    counts.get_mut(&key(line)).filter(|count| **count > 0).map(|count| *count -= 1).is_some()
}

/// Which numbers of a line change, and the others.
type Pattern = (Vec<bool>, Vec<String>);

/// The lines that change from one sequential run to the next, such as those with a date or a wall-clock time.
#[derive(Default)]
pub(super) struct Unsteady {
    /// By the shape of the line.
    patterns: FxHashMap<String, Vec<Pattern>>,
    pub(super) examples: Vec<String>,
}

impl Unsteady {
    pub(super) fn between(first: &[String], second: &[String]) -> Self {
        let mut unsteady = Self::default();
        let pairs = parsed(first).into_iter().zip(parsed(second));
        for (first, second) in pairs.filter(|(first, second)| first.shape == second.shape && key(first) != key(second))
        {
            let changes: Vec<_> =
                key(&first).iter().zip(key(&second)).map(|(first, second)| *first != second).collect();
            let pattern = (changes.clone(), first.numbers_without(&changes).into_iter().map(str::to_owned).collect());
            unsteady.examples.push(first.text.to_owned());
            unsteady.patterns.entry(first.shape).or_default().push(pattern);
        }
        unsteady
    }

    pub(super) fn has(&self, text: &str) -> bool {
        let line = Line::new(text);
        self.patterns
            .get(&line.shape)
            .into_iter()
            .flatten()
            .any(|(changes, rest)| line.numbers_without(changes) == *rest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(text: &str) -> Vec<String> {
        text.split('|').map(str::to_owned).collect()
    }

    fn mismatches(sequential: &str, ranks: &[&str]) -> Vec<Mismatch> {
        compare(&lines(sequential), &ranks.iter().map(|rank| lines(rank)).collect::<Vec<_>>()).mismatches
    }

    #[test]
    fn results_may_be_reordered_repeated_or_split_among_ranks() {
        for (sequential, ranks) in [
            ("start|a 1|b 2", ["start|b 2", "a 1|start"]),
            ("bytes0 500|bytes1 700", ["bytes0 500|bytes1 0", "bytes0 0|bytes1 700"]),
            ("flow 1: 16083 packets in 5 s", ["flow 1: 8000 packets in 5 s", "flow 1: 8083 packets in 5 s"]),
            ("total 1.00 Mbps", ["total 0.33 Mbps", "total 0.66 Mbps"]),
            ("mean  12.5", ["mean -nan", "mean  12.5"]),
            ("at 2 got 7|at 2 got 7|at 3 got 1", ["at 2 got 7", "at 3 got 1|at 2 got 7"]),
            ("sink 1 has 40|sink 2 has 50", ["sink 2 has 50|sink 1 has 0", "sink 1 has 40"]),
        ] {
            assert_eq!(mismatches(sequential, &ranks), [], "{sequential}");
        }
    }

    #[test]
    fn a_wrong_missing_or_extra_result_is_a_difference() {
        for (sequential, ranks) in [
            ("9.50 Mbps", ["0.00 Mbps", "0.00 Mbps"]),
            ("received 16083", ["received 6837", "received 0"]),
            ("received 16083", ["received 8000", "received 8082"]),
            ("lost 0", ["lost 0", "lost 57"]),
            ("fairness 0.99", ["fairness 0.99", "fairness 0.50"]),
            ("ratio 0.51", ["ratio 0.50", "ratio 0"]),
            ("bytes0 5|bytes1 7", ["bytes0 7", "bytes1 5"]),
            ("got 7|got 7|got 7", ["got 7", "got 7"]),
            ("done", ["done", "done|packet dropped"]),
            ("mean 0", ["mean nan", "mean nan"]),
            ("a 1", ["", ""]),
        ] {
            assert_ne!(mismatches(sequential, &ranks), [], "{sequential}");
        }
    }

    #[test]
    fn a_difference_shows_the_lines_that_belong_together() {
        let found =
            mismatches("sink 1 has 40|sink 2 has 50", &["sink 1 has 40|sink 2 has 0", "sink 1 has 0|sink 2 has 49"]);
        let parallel = vec![(0, "sink 2 has 0".to_owned()), (1, "sink 2 has 49".to_owned())];
        assert_eq!(found, [Mismatch { sequential: Some("sink 2 has 50".to_owned()), parallel }]);
    }

    #[test]
    fn any_dealing_of_a_log_is_the_same_until_one_line_changes() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..200 {
            let log: Vec<_> =
                (0..random.usize(1..40)).map(|at| format!("{at} s: {} bytes", random.u32(1..9))).collect();
            let mut ranks = vec![Vec::new(); 3];
            log.iter().for_each(|line| ranks[random.usize(..3)].push(line.clone()));
            ranks.iter_mut().for_each(|lines| random.shuffle(lines));
            assert_eq!(compare(&log, &ranks).mismatches, []);
            let line = ranks.iter_mut().flatten().next().unwrap();
            *line = line.replace(" bytes", "1 bytes");
            assert_ne!(compare(&log, &ranks).mismatches, []);
        }
    }

    #[test]
    fn only_the_line_that_changes_between_sequential_runs_is_set_aside() {
        let unsteady = Unsteady::between(&lines("phase 1: 0.52|phase 2: 7"), &lines("phase 1: 0.57|phase 2: 7"));
        assert!(unsteady.has("phase 1: 0.9") && !unsteady.has("phase 2: 8"));
    }
}
