//! Compares all that two runs printed and wrote.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use simval_files::{Error, Result};

use super::Difference;
use super::lines::{self, Mismatch, Unsteady};
use crate::simulators::Simulator;

pub(super) const STREAMS: [&str; 2] = ["standard output", "standard error"];

const NOTHING: &str = "nothing";

/// One output of one process.
pub(super) struct Written {
    /// One of [`STREAMS`], or the file's name as the model knows it.
    pub(super) name: String,
    pub(super) rank: usize,
    pub(super) path: PathBuf,
}

impl Written {
    /// A file whose name may have got a rank: `flows.rank1.txt` is rank 1's `flows.txt`.
    pub(super) fn by_a_rank(name: &str, path: PathBuf) -> Self {
        let split = name.rmatch_indices(".rank").find_map(|(at, mark)| {
            let rest = &name[at + mark.len()..];
            let (rank, ending) = rest.split_at(rest.find('.').unwrap_or(rest.len()));
            Some((format!("{}{ending}", &name[..at]), rank.parse::<u16>().ok()?.into()))
        });
        let (name, rank) = split.unwrap_or((name.to_owned(), 0));
        Self { name, rank, path }
    }
}

#[derive(Default)]
pub(super) struct Comparison {
    pub(super) differences: Vec<Difference>,
    /// How many lines of results the sequential run has, and how many of them the ranks share out.
    pub(super) lines: usize,
    pub(super) summed: Vec<String>,
    /// How many files were compared.
    pub(super) files: usize,
    /// The lines that were set aside, since they change from one sequential run to the next.
    pub(super) unsteady: Vec<String>,
}

/// The content of an output on each rank that has it.
type Copies = Vec<(usize, Vec<u8>)>;

/// `again` is a second sequential run, or is empty.
pub(super) fn compare(simulator: &dyn Simulator, [sequential, again, parallel]: [&[Written]; 3]) -> Result<Comparison> {
    let mut by_name: BTreeMap<String, [Vec<&Written>; 3]> = BTreeMap::new();
    for (run, outputs) in [sequential, again, parallel].into_iter().enumerate() {
        for (name, output) in outputs.iter().filter_map(|output| Some((simulator.output_name(&output.name)?, output))) {
            by_name.entry(name).or_default()[run].push(output);
        }
    }
    let mut comparison = Comparison::default();
    for (name, runs) in by_name {
        let read = |it: &&Written| {
            fs::read(&it.path).map(|bytes| (it.rank, bytes)).map_err(|error| Error::reading(&it.path, &error))
        };
        let [sequential, again, parallel] = runs.map(|outputs| outputs.iter().map(read).collect::<Result<Copies>>());
        let runs = [sequential?, again?, parallel?];
        comparison.files += usize::from(!STREAMS.contains(&&*name) && !runs[0].is_empty());
        if runs.iter().flatten().any(|(_, bytes)| bytes.contains(&0)) {
            comparison.add_bytes(name, &runs);
        } else {
            comparison.add_text(&name, runs.map(|copies| results(simulator, &name, copies)));
        }
    }
    Ok(comparison)
}

/// The lines of results, by rank.
fn results(simulator: &dyn Simulator, name: &str, copies: Copies) -> Vec<Vec<String>> {
    let mut ranks = vec![Vec::new(); copies.iter().map(|(rank, _)| rank + 1).max().unwrap_or(0)];
    for (rank, bytes) in copies {
        ranks[rank].extend(simulator.results(name, &String::from_utf8_lossy(&bytes)));
    }
    ranks
}

impl Comparison {
    /// A binary file cannot be put together from parts, so one rank must have the whole of it.
    fn add_bytes(&mut self, place: String, [sequential, again, parallel]: &[Copies; 3]) {
        let has = |copies: &Copies| sequential.first().is_some_and(|whole| copies.iter().any(|copy| copy.1 == whole.1));
        if has(parallel) || (sequential.is_empty() && parallel.is_empty()) {
            return;
        }
        if !again.is_empty() && !has(again) {
            return self.unsteady.push(place);
        }
        let sizes = parallel.iter().map(|(rank, bytes)| (*rank, format!("{} other bytes", bytes.len()))).collect();
        let sequential = sequential.first().map(|(_, bytes)| format!("{} bytes", bytes.len()));
        self.differences.push(difference(place, Mismatch { sequential, parallel: sizes }));
    }

    fn add_text(&mut self, name: &str, [sequential, again, mut parallel]: [Vec<Vec<String>>; 3]) {
        let mut sequential = sequential.concat();
        let unsteady = Unsteady::between(&sequential, &again.concat());
        if !unsteady.examples.is_empty() {
            parallel.iter_mut().chain([&mut sequential]).for_each(|lines| lines.retain(|line| !unsteady.has(line)));
        }
        self.unsteady.extend(unsteady.examples);
        let compared = lines::compare(&sequential, &parallel);
        self.lines += sequential.iter().filter(|line| !line.trim().is_empty()).count();
        self.summed.extend(compared.summed);
        self.differences.extend(compared.mismatches.into_iter().map(|mismatch| difference(name.to_owned(), mismatch)));
    }
}

fn difference(place: String, mismatch: Mismatch) -> Difference {
    let parallel: Vec<_> =
        mismatch.parallel.iter().map(|(rank, line)| format!("rank {rank}: {}", line.trim())).collect();
    Difference {
        place,
        sequential: mismatch.sequential.map_or(NOTHING.to_owned(), |line| line.trim().to_owned()),
        parallel: if parallel.is_empty() { NOTHING.to_owned() } else { parallel.join("; ") },
    }
}
