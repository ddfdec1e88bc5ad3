//! Reads the output of OSU's micro-benchmarks. A file may hold any number of tests, and repeats of one.

use simval_files::{Error, Result};

use super::{HELP, figure};

/// Up to this size, a message's time is mostly latency.
const SMALL_BYTES: f64 = 1024.0;
/// From this size, a stream of messages comes near to a link's bandwidth.
const LARGE_BYTES: f64 = 65536.0;
/// Runs that differ by this factor did not measure the same thing.
const DISAGREEMENT: f64 = 1.4;

/// The tests that a machine's file has a key for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Test {
    Latency,
    Bandwidth,
    Allreduce,
}

/// One run of a test.
#[derive(Clone, Debug)]
pub(super) struct Run {
    test: Test,
    /// The file and the line of its title.
    place: String,
    /// The size of message that `value` is for.
    bytes: f64,
    /// In nanoseconds, or for a bandwidth in Gbit/s.
    value: f64,
}

/// The runs in `text`. Each test prints its title, and then rows of a size and a figure.
pub(super) fn read(text: &str, file: &str) -> Result<Vec<Run>> {
    let mut sections = Vec::<(u64, Option<Test>, Vec<_>)>::new();
    for (line, number) in text.lines().map(str::to_lowercase).zip(1..) {
        let mut figures = line.split([' ', '\t', ',']).filter(|word| !word.is_empty()).map(figure);
        if line.contains("osu mpi") || line.contains("# osu ") {
            sections.push((number, Test::titled(&line), Vec::new()));
        } else if let (Some(Some(size)), Some(Some(figure)), Some(section)) =
            (figures.next(), figures.next(), sections.last_mut())
        {
            section.2.extend((figure > 0.0).then_some((size, figure)));
        }
    }
    let mut runs = Vec::new();
    for (line, test, rows) in sections {
        let Some(test) = test else { continue };
        let (bytes, value) =
            test.result(&rows).ok_or_else(|| Error::invalid("this test has no figures", HELP).at_line(line))?;
        runs.push(Run { test, place: format!("{file}:{line}"), bytes, value });
    }
    if runs.is_empty() { Err(Error::invalid("none of these tests is one that SimVal uses", HELP)) } else { Ok(runs) }
}

impl Test {
    pub(super) const ALL: [Self; 3] = [Self::Latency, Self::Bandwidth, Self::Allreduce];

    fn titled(title: &str) -> Option<Self> {
        match title.split("osu mpi").nth(1)?.split_whitespace().next()? {
            "latency" => Some(Self::Latency),
            "bandwidth" => Some(Self::Bandwidth),
            "allreduce" => Some(Self::Allreduce),
            _ => None,
        }
    }

    fn program(self) -> &'static str {
        match self {
            Self::Latency => "osu_latency",
            Self::Bandwidth => "osu_bw",
            Self::Allreduce => "osu_allreduce",
        }
    }

    /// The largest size with the best bandwidth, or the size nearest to 8 bytes with its time.
    fn result(self, rows: &[(f64, f64)]) -> Option<(f64, f64)> {
        let rows = rows.iter().copied();
        if self == Self::Bandwidth {
            let (bytes, megabytes) = rows.reduce(|a, b| (a.0.max(b.0), a.1.max(b.1)))?;
            return Some((bytes, megabytes * 8e-3));
        }
        let (bytes, microseconds) = rows.min_by(|a, b| (a.0 - 8.0).abs().total_cmp(&(b.0 - 8.0).abs()))?;
        Some((bytes, microseconds * 1e3))
    }

    /// What `runs` say of this test, with a warning if that may mislead. Their order does not matter.
    ///
    /// Of runs that disagree the slowest count, since the others were most likely within one host.
    pub(super) fn summary(self, runs: &[Run]) -> Option<(f64, Option<String>)> {
        let mut runs = Vec::from_iter(runs.iter().filter(|run| run.test == self));
        if runs.iter().any(|run| run.has_suitable_size()) {
            runs.retain(|run| run.has_suitable_size());
        }
        runs.sort_by(|a, b| b.slowness().total_cmp(&a.slowness()));
        let agreeing = runs.partition_point(|run| run.slowness() * DISAGREEMENT > runs[0].slowness());
        let (chosen, program) = (runs.get(agreeing.saturating_sub(1) / 2)?, self.program());
        let warning = match runs.get(agreeing) {
            _ if !chosen.has_suitable_size() => Some(chosen.size_warning()),
            Some(other) => Some(format!(
                "the runs of {program} disagree: {chosen}, and {other}; the slower one is used\n\
                 help: give only the runs that were made between hosts, with the same ranks"
            )),
            None => None,
        };
        Some((chosen.value, warning))
    }
}

impl Run {
    fn slowness(&self) -> f64 {
        if self.test == Test::Bandwidth { self.value.recip() } else { self.value }
    }

    fn has_suitable_size(&self) -> bool {
        if self.test == Test::Bandwidth { self.bytes >= LARGE_BYTES } else { self.bytes <= SMALL_BYTES }
    }

    fn size_warning(&self) -> String {
        let (missing, result, sizes) = match self.test {
            Test::Bandwidth => ("large", "bandwidth is probably too low", "1:4194304"),
            _ => ("small", "latency is probably too high", "8:1024"),
        };
        format!(
            "{}: no {missing} message was timed (the nearest has {} bytes), so the {result}\n\
             help: run `{} -m {sizes}`",
            self.place,
            self.bytes,
            self.test.program()
        )
    }
}

impl std::fmt::Display for Run {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.test {
            Test::Bandwidth => write!(f, "{:.1} Gbit/s at {}", self.value, self.place),
            _ => write!(f, "{:.0} ns at {}", self.value, self.place),
        }
    }
}
