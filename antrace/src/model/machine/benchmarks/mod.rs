//! Makes a machine's file from what OSU's micro-benchmarks and core-to-core-latency print.

mod cores;
mod osu;

use std::fmt::Write;
use std::path::Path;

use simval_files::Result;

use self::cores::Cores;
use self::osu::{Run, Test};
use super::Tier;
use super::file::VERSION;

const HELP: &str = "give the output of osu_latency, osu_bw, osu_allreduce, or core-to-core-latency --csv";

/// What some benchmarks have measured of one machine.
#[derive(Clone, Debug, Default)]
pub struct Benchmarks {
    files: Vec<String>,
    cores: Cores,
    runs: Vec<Run>,
}

impl Benchmarks {
    /// Takes in a file with the output of core-to-core-latency, or of one or more of OSU's benchmarks.
    pub fn add(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let (path, text) = (path.as_ref(), simval_files::read_text(&path)?);
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        if text.to_lowercase().contains("osu mpi") {
            self.runs.extend(osu::read(&text, &name).map_err(|error| error.in_file(path))?);
        } else {
            self.cores = Cores::read(&text).map_err(|error| error.in_file(path))?;
        }
        self.files.push(name);
        Ok(())
    }

    /// Why the machine's file may mislead. Each warning ends with a line `help: what to try`.
    pub fn warnings(&self) -> Vec<String> {
        let of_runs = Test::ALL.into_iter().filter_map(|test| test.summary(&self.runs)?.1);
        self.cores.warnings.iter().cloned().chain(of_runs).collect()
    }

    /// How many cores core-to-core-latency found.
    pub fn cores(&self) -> Option<usize> {
        self.cores.tiers.last().map(|tier| tier.cpus)
    }

    /// Whether they have measured a network.
    pub fn has_network(&self) -> bool {
        self.measured(Test::Latency).or(self.measured(Test::Bandwidth)).is_some()
    }

    /// Whether they have measured a reduction, whose output does not say over how many ranks.
    pub fn has_allreduce(&self) -> bool {
        self.measured(Test::Allreduce).is_some()
    }

    /// The file of a machine of `hosts` hosts with `cpus` CPUs each. The reduction was over `allreduce_cpus`.
    pub fn machine_file(&self, hosts: usize, cpus: usize, allreduce_cpus: usize) -> String {
        let mut text = format!("version = {VERSION}\nsource = {}\n", toml::Value::from(self.files.join(", ")));
        let mut line = |line: Option<String>| line.into_iter().for_each(|line| _ = writeln!(text, "{line}"));
        line(self.measured(Test::Latency).map(|ns| format!("latency_ns = {ns:.0}")));
        line(self.measured(Test::Bandwidth).map(|gbps| format!("bandwidth_gbps = {gbps:.3}")));
        line(
            self.measured(Test::Allreduce)
                .map(|ns| format!("allreduce = {{ cpus = {allreduce_cpus}, latency_ns = {ns:.0} }}")),
        );
        for Tier { cpus, latency } in &self.cores.tiers {
            line(Some(format!("\n[[tiers]]\ncpus = {cpus}\nlatency_ns = {latency:.0}")));
        }
        line(Some(format!("\n[[hosts]]\ncount = {hosts}\ncpus = {cpus}")));
        text
    }

    fn measured(&self, test: Test) -> Option<f64> {
        Some(test.summary(&self.runs)?.0)
    }
}

fn figure(word: &str) -> Option<f64> {
    word.parse().ok().filter(|figure| (0.0..1e9).contains(figure))
}
