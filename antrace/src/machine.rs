//! The machine to predict for: CPUs of any speeds, on one host or several.

use std::path::Path;

use serde::Deserialize;
use simval_files::Toml;
use toml::Spanned;

use crate::scheduler::Seat;
use crate::{MAX_CPUS, Nanos};

/// CPUs in a fixed order. A prediction for `n` CPUs takes the first `n`.
///
/// ```
/// let machine = simval_antrace::Machine::parse("cluster.toml", "
///     version = 1             # optional
///     latency_ns = 1500       # between hosts, on top of the profile's
///     bandwidth_gbps = 10     # of each host's link; unlimited if left out
///     message_bytes = 64
///
///     [[hosts]]
///     count = 2
///     cpus = 8
///
///     [[hosts]]
///     speeds = [2, 2, 0.5]    # relative to the CPU that made the trace
/// ")?;
/// assert_eq!(machine.cpus(), 19);
/// # Ok::<(), simval_files::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Machine {
    speeds: Vec<f64>,
    hosts: Vec<usize>,
    latency: Nanos,
    /// How long a message occupies a host's whole link.
    transfer: Nanos,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Description {
    version: Option<Spanned<u32>>,
    latency_ns: Option<Spanned<f64>>,
    bandwidth_gbps: Option<Spanned<f64>>,
    message_bytes: Option<Spanned<f64>>,
    hosts: Spanned<Vec<Spanned<Host>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Host {
    count: Option<usize>,
    cpus: Option<usize>,
    speed: Option<Spanned<f64>>,
    speeds: Option<Vec<Spanned<f64>>>,
}

/// The newest version of the file. One that gives none is of version 1.
const VERSION: u32 = 1;
/// A cache line, which holds an event's header.
const MESSAGE_BYTES: f64 = 64.0;

impl Machine {
    /// Reads a machine's TOML file.
    pub fn load(path: impl AsRef<Path>) -> simval_files::Result<Self> {
        Self::from_toml(&Toml::read(path)?)
    }

    /// Reads a machine's TOML. `name` is what errors call it.
    pub fn parse(name: &str, text: &str) -> simval_files::Result<Self> {
        Self::from_toml(&Toml::new(name, text))
    }

    fn from_toml(toml: &Toml) -> simval_files::Result<Self> {
        let description: Description = toml.parse()?;
        if let Some(version) = description.version.filter(|version| *version.get_ref() > VERSION) {
            let what =
                format!("this machine file is of version {}, and the newest known is {VERSION}", version.get_ref());
            return Err(toml.error_at(version.span(), what, "upgrade SimVal"));
        }
        let or = |key, value: &Option<Spanned<f64>>, least, default| {
            value.as_ref().map_or(Ok(default), |value| number(toml, key, value, least))
        };
        let bits = 8.0 * or("message_bytes", &description.message_bytes, 0.0, MESSAGE_BYTES)?;
        let mut machine = Self {
            speeds: Vec::new(),
            hosts: Vec::new(),
            latency: or("latency_ns", &description.latency_ns, 0.0, 0.0)?,
            transfer: bits / or("bandwidth_gbps", &description.bandwidth_gbps, 1e-6, f64::INFINITY)?,
        };
        for host in description.hosts.get_ref() {
            machine.add(toml, host)?;
        }
        if machine.speeds.is_empty() {
            return Err(toml.error_at(description.hosts.span(), "there is no host", "add [[hosts]] with `cpus = 4`"));
        }
        Ok(machine)
    }

    /// So many ranks, each with one CPU and a link of its own. All their latency is the profile's.
    pub(crate) fn of_ranks(ranks: usize, bandwidth_gbps: f64) -> Self {
        let transfer = 8.0 * MESSAGE_BYTES / bandwidth_gbps;
        Self { speeds: vec![1.0; ranks], hosts: (0..ranks).collect(), latency: 0.0, transfer }
    }

    fn add(&mut self, toml: &Toml, host: &Spanned<Host>) -> simval_files::Result<()> {
        let wrong = |what: &str, help: &str| Err(toml.error_at(host.span(), what, help));
        let speed_of = |value| number(toml, "speed", value, 1e-6);
        let Host { count, cpus, speed, speeds } = host.get_ref();
        let (count, listed) = (count.unwrap_or(1), speeds.as_ref().map(Vec::len));
        let Some(cpus) = cpus.or(listed).filter(|&cpus| cpus > 0 && count > 0) else {
            return wrong("this host has no CPUs", "give `cpus` or `speeds`, and a `count` of 1 or more");
        };
        if cpus.saturating_mul(count) > MAX_CPUS - self.speeds.len() {
            return wrong(&format!("the machine has more than {MAX_CPUS} CPUs"), "describe a part of it");
        }
        let speeds: Vec<_> = match (speed, speeds) {
            (None, Some(speeds)) if speeds.len() == cpus => speeds.iter().map(speed_of).collect::<Result<_, _>>()?,
            (_, Some(_)) => return wrong("`speeds` disagrees with `cpus` or `speed`", "give `speeds` alone"),
            (speed, None) => vec![speed.as_ref().map_or(Ok(1.0), speed_of)?; cpus],
        };
        for _ in 0..count {
            let id = self.hosts.last().map_or(0, |last| last + 1);
            self.hosts.extend(std::iter::repeat_n(id, cpus));
            self.speeds.extend(&speeds);
        }
        Ok(())
    }

    /// How many CPUs it has.
    pub fn cpus(&self) -> usize {
        self.speeds.len()
    }

    pub(crate) fn speeds(&self) -> &[f64] {
        &self.speeds
    }

    pub(crate) fn latency(&self) -> Nanos {
        self.latency
    }

    /// Where each of the first `cpus` CPUs is, or nothing if they share a host. Those of a host share its link evenly.
    pub(crate) fn seats(&self, cpus: usize) -> Vec<Seat> {
        let hosts = self.hosts[..cpus].chunk_by(|a, b| a == b).filter(|host| host.len() < cpus);
        let seat = |host: &[usize]| Seat {
            host: host[0],
            transfer: self.transfer * host.len() as f64,
            strangers: cpus - host.len(),
        };
        hosts.flat_map(|host| std::iter::repeat_n(seat(host), host.len())).collect()
    }
}

fn number(toml: &Toml, key: &str, value: &Spanned<f64>, least: f64) -> simval_files::Result<f64> {
    const MOST: f64 = 1e12;
    let number = *value.get_ref();
    if !(least..=MOST).contains(&number) {
        let help = format!("give a number from {least} to {MOST:e}");
        return Err(toml.error_at(value.span(), format!("`{key}` cannot be {number}"), help));
    }
    Ok(number.abs())
}
