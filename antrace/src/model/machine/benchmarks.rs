//! Makes a machine's file from what OSU's micro-benchmarks and core-to-core-latency print.

use std::fmt::Write;
use std::path::Path;

use simval_files::{Error, Result};

use super::Tier;
use super::file::VERSION;

/// Two cores are in another tier when they are this many times as far apart as the next nearer pair.
const TIER_STEP: f64 = 1.4;
/// The hardware threads of one core pass a line in under this many nanoseconds, and no two cores do.
const SIBLINGS_NS: f64 = 14.0;

const HELP: &str = "give the output of osu_latency, osu_bw, osu_allreduce, or core-to-core-latency --csv";

/// What some benchmarks have measured of one machine.
#[derive(Clone, Debug, Default)]
pub struct Benchmarks {
    files: Vec<String>,
    tiers: Vec<Tier>,
    latency_ns: Option<f64>,
    bandwidth_gbps: Option<f64>,
    allreduce_ns: Option<f64>,
}

impl Benchmarks {
    /// Takes in a file with the output of core-to-core-latency, or of one or more of OSU's benchmarks.
    pub fn add(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let (path, text) = (path.as_ref(), simval_files::read_text(&path)?);
        let read = if text.to_lowercase().contains("osu mpi") { Self::add_osu } else { Self::add_cores };
        read(self, &text).map_err(|error| error.in_file(path))?;
        self.files.push(path.file_name().unwrap_or_default().to_string_lossy().into_owned());
        Ok(())
    }

    /// How many cores core-to-core-latency found.
    pub fn cores(&self) -> Option<usize> {
        self.tiers.last().map(|tier| tier.cpus)
    }

    /// Whether they have measured a network.
    pub fn has_network(&self) -> bool {
        self.latency_ns.or(self.bandwidth_gbps).is_some()
    }

    /// Whether they have measured a reduction, whose output does not say over how many ranks.
    pub fn has_allreduce(&self) -> bool {
        self.allreduce_ns.is_some()
    }

    /// The file of a machine of `hosts` hosts with `cpus` CPUs each. The reduction was over `allreduce_cpus`.
    pub fn machine_file(&self, hosts: usize, cpus: usize, allreduce_cpus: usize) -> String {
        let mut text = format!("version = {VERSION}\nsource = {}\n", toml::Value::from(self.files.join(", ")));
        let mut line = |line: Option<String>| line.into_iter().for_each(|line| _ = writeln!(text, "{line}"));
        line(self.latency_ns.map(|ns| format!("latency_ns = {ns:.0}")));
        line(self.bandwidth_gbps.map(|gbps| format!("bandwidth_gbps = {gbps:.3}")));
        line(self.allreduce_ns.map(|ns| format!("allreduce = {{ cpus = {allreduce_cpus}, latency_ns = {ns:.0} }}")));
        for Tier { cpus, latency } in &self.tiers {
            line(Some(format!("\n[[tiers]]\ncpus = {cpus}\nlatency_ns = {latency:.0}")));
        }
        line(Some(format!("\n[[hosts]]\ncount = {hosts}\ncpus = {cpus}")));
        text
    }

    /// Each test prints its title, and then rows of a size and a figure. The smallest size from 8 bytes gives a
    /// latency, and the best of all a bandwidth.
    fn add_osu(&mut self, text: &str) -> Result<()> {
        let mut tests = Vec::<(u64, String, Vec<_>)>::new();
        for (line, number) in text.lines().map(str::to_lowercase).zip(1..) {
            let mut figures = line.split([' ', '\t', ',']).filter(|word| !word.is_empty()).map(figure);
            if line.contains("osu mpi") {
                tests.push((number, line, Vec::new()));
            } else if let (Some(Some(size)), Some(Some(figure)), Some(test)) =
                (figures.next(), figures.next(), tests.last_mut())
            {
                test.2.push((size, figure));
            }
        }
        for (line, title, rows) in tests {
            let small = rows.iter().find(|row| row.0 >= 8.0).or(rows.last()).filter(|row| row.1 > 0.0);
            let small_ns = small.ok_or_else(|| Error::invalid("this test has no figures", HELP).at_line(line))?.1 * 1e3;
            let best_gbps = rows.iter().map(|row| row.1 * 8e-3).fold(0.0, f64::max);
            match title.split("osu mpi").nth(1).unwrap_or_default().split_whitespace().next() {
                Some("latency") => self.latency_ns = Some(small_ns),
                Some("bandwidth") => self.bandwidth_gbps = Some(best_gbps),
                Some("allreduce") => self.allreduce_ns = Some(small_ns),
                _ => return Err(Error::invalid("this test says nothing that a machine file holds", HELP).at_line(line)),
            }
        }
        Ok(())
    }

    /// The file is the lower half of a matrix, in nanoseconds: row `n` has a figure for each earlier CPU.
    fn add_cores(&mut self, text: &str) -> Result<()> {
        let separator = [';', '\t'].into_iter().find(|&mark| text.contains(mark)).unwrap_or(',');
        let mut rows: Vec<Vec<f64>> = vec![Vec::new()];
        for (line, number) in text.lines().zip(1..) {
            let cells = line.split(separator).map(|cell| cell.trim().trim_matches('"')).filter(|cell| !cell.is_empty());
            match cells.map(|cell| figure(&cell.replace(',', "."))).collect::<Option<Vec<_>>>() {
                Some(row) if row.len() == rows.len() => rows.push(row),
                Some(row) if row.is_empty() => {}
                None if rows.len() == 1 => {}
                _ => {
                    let what = format!("this row should have {} latencies, one for each earlier core", rows.len());
                    return Err(Error::invalid(what, HELP).at_line(number));
                }
            }
        }
        let cores: Vec<_> = (0..rows.len()).filter(|&cpu| rows[cpu].iter().all(|&ns| ns >= SIBLINGS_NS)).collect();
        let of_core = |(place, &cpu): (usize, &usize)| Vec::from_iter(cores[..place].iter().map(|&to| rows[cpu][to]));
        let mut pairs: Vec<f64> = cores.iter().enumerate().flat_map(of_core).collect();
        if pairs.is_empty() {
            return Err(Error::invalid("there is no latency between two cores here", HELP));
        }
        pairs.sort_by(f64::total_cmp);
        self.tiers = tiers(&pairs, cores.len());
        Ok(())
    }
}

/// The tiers that the sorted latencies of all `pairs` of `cores` fall into. In groups of `n`, each core has `n - 1`
/// partners, so the number of pairs up to a step gives the size of its tier.
fn tiers(pairs: &[f64], cores: usize) -> Vec<Tier> {
    let (mut tiers, mut first): (Vec<Tier>, _) = (Vec::new(), 0);
    for end in (1..=pairs.len()).filter(|&end| pairs.get(end).is_none_or(|next| *next >= TIER_STEP * pairs[end - 1])) {
        let inner = tiers.last().map_or(1, |tier| tier.cpus);
        let size = (2.0 * end as f64 / cores as f64 + 1.0).round() as usize;
        let is_last = end == pairs.len();
        if is_last || size > inner && size < cores && size.is_multiple_of(inner) && cores.is_multiple_of(size) {
            tiers.push(Tier { cpus: size, latency: pairs[(first + end) / 2] });
            first = end;
        }
    }
    tiers
}

fn figure(word: &str) -> Option<f64> {
    word.parse().ok().filter(|figure| (0.0..1e9).contains(figure))
}
