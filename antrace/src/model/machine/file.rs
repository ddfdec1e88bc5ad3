//! A machine's TOML file.

use std::path::Path;

use serde::Deserialize;
use simval_files::{Result, Toml};
use toml::Spanned;

use super::{MESSAGE_BYTES, Machine, Tier};
use crate::MAX_CPUS;
use crate::model::engine::check_version;

/// The newest version of the file. Version 2 adds `description`, `source`, `tiers` and `allreduce`, and
/// version 3 a host's `memory_gb`.
const NEWEST: u32 = 3;
/// The version of the files that are made from benchmarks, which give no memory.
pub(super) const VERSION: u32 = 2;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Description {
    #[serde(rename = "version")]
    _version: Option<u32>,
    description: Option<String>,
    source: Option<String>,
    latency_ns: Option<Spanned<f64>>,
    bandwidth_gbps: Option<Spanned<f64>>,
    message_bytes: Option<Spanned<f64>>,
    allreduce: Option<Allreduce>,
    #[serde(default)]
    tiers: Vec<TierEntry>,
    hosts: Spanned<Vec<Spanned<Host>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Allreduce {
    cpus: Spanned<f64>,
    latency_ns: Spanned<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TierEntry {
    /// For the reader: `cache`, `socket`, `host`.
    #[serde(rename = "name")]
    _name: Option<String>,
    cpus: Spanned<usize>,
    latency_ns: Spanned<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Host {
    count: Option<usize>,
    cpus: Option<usize>,
    speed: Option<Spanned<f64>>,
    speeds: Option<Vec<Spanned<f64>>>,
    memory_gb: Option<Spanned<f64>>,
}

pub(super) fn read(toml: &Toml, path: &Path) -> Result<Machine> {
    check_version(toml, "machine", NEWEST)?;
    let file: Description = toml.parse()?;
    let or = |key, value: &Option<Spanned<f64>>, least, default| {
        value.as_ref().map_or(Ok(default), |value| number(toml, key, value, least))
    };
    let stage = |all: &Allreduce| {
        let stages = number(toml, "cpus", &all.cpus, 2.0)?.log2().ceil();
        Ok(number(toml, "latency_ns", &all.latency_ns, 0.0)? / stages)
    };
    let mut machine = Machine {
        name: path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
        tiers: tiers(toml, &file.tiers)?,
        latency: or("latency_ns", &file.latency_ns, 0.0, 0.0)?,
        message_bytes: or("message_bytes", &file.message_bytes, 0.0, MESSAGE_BYTES)?,
        per_byte: 8.0 / or("bandwidth_gbps", &file.bandwidth_gbps, 1e-6, f64::INFINITY)?,
        reduction_stage: file.allreduce.as_ref().map_or(Ok(0.0), stage)?,
        description: file.description,
        source: file.source,
        ..Machine::default()
    };
    for host in file.hosts.get_ref() {
        add_hosts(&mut machine, toml, host)?;
    }
    if machine.speeds.is_empty() {
        return Err(toml.error_at(file.hosts.span(), "there is no host", "add [[hosts]] with `cpus = 4`"));
    }
    Ok(machine)
}

fn tiers(toml: &Toml, entries: &[TierEntry]) -> Result<Vec<Tier>> {
    let mut tiers: Vec<Tier> = Vec::new();
    for entry in entries {
        let (cpus, inner) = (*entry.cpus.get_ref(), tiers.last().map_or(1, |tier| tier.cpus));
        if cpus <= inner || cpus % inner != 0 {
            let help = format!(
                "list the tiers from the nearest out, and give this one {} CPUs or another multiple of {inner}",
                inner.saturating_mul(2)
            );
            return Err(toml.error_at(entry.cpus.span(), format!("a tier of {cpus} CPUs cannot come here"), help));
        }
        tiers.push(Tier { cpus, latency: number(toml, "latency_ns", &entry.latency_ns, 0.0)? });
    }
    Ok(tiers)
}

fn add_hosts(machine: &mut Machine, toml: &Toml, host: &Spanned<Host>) -> Result<()> {
    let wrong = |what: &str, help: &str| Err(toml.error_at(host.span(), what, help));
    let speed_of = |value| number(toml, "speed", value, 1e-6);
    let Host { count, cpus, speed, speeds, memory_gb } = host.get_ref();
    let (count, listed) = (count.unwrap_or(1), speeds.as_ref().map(Vec::len));
    let Some(cpus) = cpus.or(listed).filter(|&cpus| cpus > 0 && count > 0) else {
        return wrong("this host has no CPUs", "give `cpus` or `speeds`, and a `count` of 1 or more");
    };
    if cpus.saturating_mul(count) > MAX_CPUS - machine.speeds.len() {
        return wrong(&format!("the machine has more than {MAX_CPUS} CPUs"), "describe a part of it");
    }
    let speeds: Vec<_> = match (speed, speeds) {
        (None, Some(speeds)) if speeds.len() == cpus => speeds.iter().map(speed_of).collect::<Result<_>>()?,
        (_, Some(_)) => return wrong("`speeds` disagrees with `cpus` or `speed`", "give `speeds` alone"),
        (speed, None) => vec![speed.as_ref().map_or(Ok(1.0), speed_of)?; cpus],
    };
    let memory = memory_gb.as_ref().map(|gb| number(toml, "memory_gb", gb, 1e-6)).transpose()?;
    for _ in 0..count {
        machine.memories.push(memory.map(|gb| gb * 1e9));
        machine.hosts.extend(std::iter::repeat_n(machine.hosts(), cpus));
        machine.speeds.extend(&speeds);
    }
    Ok(())
}

fn number(toml: &Toml, key: &str, value: &Spanned<f64>, least: f64) -> Result<f64> {
    const MOST: f64 = 1e12;
    let number = *value.get_ref();
    if !(least..=MOST).contains(&number) {
        let help = format!("give a number from {least} to {MOST:e}");
        return Err(toml.error_at(value.span(), format!("`{key}` cannot be {number}"), help));
    }
    Ok(number.abs())
}
