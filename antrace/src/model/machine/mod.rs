//! The machine to predict for: CPUs of any speeds, in tiers of distance, on one host or several.

mod benchmarks;
mod file;

use std::path::Path;

use simval_files::Toml;

pub use self::benchmarks::Benchmarks;
use crate::Nanos;
use crate::kernel::{Network, Seat};

/// A cache line, which holds an event's header.
const MESSAGE_BYTES: f64 = 64.0;

/// The machines that can be named in place of a file.
const BUNDLED: &[(&str, &str)] = &[
    ("laptop", include_str!("../../../bundled/machines/laptop.toml")),
    ("amd-server", include_str!("../../../bundled/machines/amd-server.toml")),
    ("intel-server", include_str!("../../../bundled/machines/intel-server.toml")),
    ("arm-server", include_str!("../../../bundled/machines/arm-server.toml")),
    ("infiniband", include_str!("../../../bundled/machines/infiniband.toml")),
    ("ethernet", include_str!("../../../bundled/machines/ethernet.toml")),
];

/// CPUs in a fixed order. A prediction for `n` CPUs takes the first `n`.
///
/// ```
/// let machine = simval_antrace::Machine::parse("cluster.toml", "
///     latency_ns = 1500       # between hosts, on top of the profile's
///     bandwidth_gbps = 10     # of each host's link; unlimited if left out
///     tiers = [{ cpus = 4, latency_ns = 25 }, { cpus = 8, latency_ns = 110 }]
///
///     [[hosts]]
///     count = 2
///     cpus = 8
///     memory_gb = 64
///
///     [[hosts]]
///     speeds = [2, 2, 0.5]    # relative to the CPU that made the trace
/// ")?;
/// assert_eq!((machine.cpus(), machine.hosts()), (19, 3));
/// # Ok::<(), simval_files::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Machine {
    name: String,
    description: Option<String>,
    source: Option<String>,
    speeds: Vec<f64>,
    hosts: Vec<usize>,
    /// The bytes of each host, where its file gives them.
    memories: Vec<Option<f64>>,
    /// From the nearest out.
    tiers: Vec<Tier>,
    latency: Nanos,
    message_bytes: f64,
    /// How long a byte occupies a host's whole link.
    per_byte: Nanos,
    /// The least that one stage of a reduction takes.
    reduction_stage: Nanos,
}

/// Each so many CPUs of a host are this far from each other, unless a smaller tier joins them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tier {
    pub(crate) cpus: usize,
    pub(crate) latency: Nanos,
}

impl Machine {
    /// The names of the bundled machines.
    pub fn bundled_names() -> impl Iterator<Item = &'static str> {
        BUNDLED.iter().map(|&(name, _)| name)
    }

    /// The file of a bundled machine, to copy and edit.
    pub fn bundled_text(name: &str) -> Option<&'static str> {
        BUNDLED.iter().find(|(bundled, _)| bundled.eq_ignore_ascii_case(name)).map(|&(_, text)| text)
    }

    /// Reads a machine's TOML file, or if there is no such file takes the bundled machine of that name.
    pub fn load(path: impl AsRef<Path>) -> simval_files::Result<Self> {
        let (path, name) = (path.as_ref(), path.as_ref().to_string_lossy());
        match Self::bundled_text(&name) {
            Some(text) if !path.is_file() => Self::parse(&name.to_lowercase(), text),
            None if !path.exists() && !name.contains(['.', '/']) => {
                let help = simval_files::suggest(&name, Self::bundled_names());
                Err(simval_files::Error::invalid("no such machine or file", help).in_file(path))
            }
            _ => file::read(&Toml::read(path)?, path),
        }
    }

    /// Reads a machine's TOML. `name` is what errors call it.
    pub fn parse(name: &str, text: &str) -> simval_files::Result<Self> {
        file::read(&Toml::new(name, text), Path::new(name))
    }

    /// So many ranks, each with one CPU and a link of its own. All their latency is the profile's.
    pub(crate) fn of_ranks(ranks: usize, bandwidth_gbps: f64) -> Self {
        let (speeds, hosts) = (vec![1.0; ranks], (0..ranks).collect());
        Self { speeds, hosts, message_bytes: MESSAGE_BYTES, per_byte: 8.0 / bandwidth_gbps, ..Self::default() }
    }

    /// The name of its file, without the folder and the extension.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it is, if its file says.
    pub fn description(&self) -> Option<&str> {
        self.description.as_deref()
    }

    /// Where its figures are from, if its file says.
    pub fn source(&self) -> Option<&str> {
        self.source.as_deref()
    }

    /// How many CPUs it has.
    pub fn cpus(&self) -> usize {
        self.speeds.len()
    }

    /// How many hosts it has.
    pub fn hosts(&self) -> usize {
        self.hosts.last().map_or(0, |last| last + 1)
    }

    pub(crate) fn speeds(&self) -> &[f64] {
        &self.speeds
    }

    pub(crate) fn host_of(&self, cpu: usize) -> usize {
        self.hosts[cpu]
    }

    pub(crate) fn memory_of(&self, host: usize) -> Option<f64> {
        self.memories.get(host).copied().flatten()
    }

    /// The memory of the largest host, if that of each is known.
    pub(crate) fn most_memory(&self) -> Option<f64> {
        self.memories.iter().copied().reduce(|a, b| Some(a?.max(b?))).flatten()
    }

    /// The most of its first `cpus` CPUs that share a host.
    pub(crate) fn most_on_a_host(&self, cpus: usize) -> usize {
        self.hosts[..cpus].chunk_by(|a, b| a == b).map(<[_]>::len).max().unwrap_or(1)
    }

    /// The same with only so many of each host's CPUs in use.
    pub(crate) fn with_cpus_per_host(&self, most: usize) -> Self {
        let kept = || (0..self.cpus()).filter(|&cpu| cpu < most || self.hosts[cpu - most] != self.hosts[cpu]);
        let (speeds, hosts) = kept().map(|cpu| (self.speeds[cpu], self.hosts[cpu])).unzip();
        Self { speeds, hosts, ..self.clone() }
    }

    /// How many runs of `cpus` CPUs and `bytes` each fit on its first `available` CPUs at once.
    ///
    /// A run that one host can hold stays on one. Any other takes whole hosts.
    pub(crate) fn room_for(&self, available: usize, cpus: usize, bytes: Option<f64>) -> usize {
        let (mut runs, mut gathered) = (0, 0);
        for host in self.hosts[..available.min(self.cpus())].chunk_by(|a, b| a == b) {
            if host.len() >= cpus {
                let by_memory = self.memory_of(host[0]).zip(bytes).map(|(has, needs)| (has / needs) as usize);
                runs += (host.len() / cpus).min(by_memory.unwrap_or(usize::MAX));
            } else if gathered + host.len() >= cpus {
                (runs, gathered) = (runs + 1, 0);
            } else {
                gathered += host.len();
            }
        }
        runs
    }

    /// The distances between its first `cpus` CPUs, with every delay multiplied by `factor`.
    pub(crate) fn network(&self, cpus: usize, factor: f64) -> Network {
        let hosts = || self.hosts[..cpus].chunk_by(|a, b| a == b);
        let seats = hosts().filter(|host| host.len() < cpus).flat_map(|host| {
            // The CPUs of a host share its link evenly.
            let (id, sharers) = (host[0], host.len());
            let per_byte = self.per_byte * sharers as f64 * factor;
            (0..sharers).map(move |place| Seat { host: id, place, per_byte, strangers: cpus - sharers })
        });
        let tiers = self.tiers.iter().map(|tier| Tier { latency: tier.latency * factor, ..*tier });
        let mut network = Network {
            seats: seats.collect(),
            tiers: tiers.collect(),
            across_host: 0.0,
            is_dynamic: false,
            latency: self.latency * factor,
            message_bytes: self.message_bytes,
            reduction_stage: self.reduction_stage * factor,
        };
        network.across_host = network.within_host(0, self.most_on_a_host(cpus) - 1);
        network
    }
}
