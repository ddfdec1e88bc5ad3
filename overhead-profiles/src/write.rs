//! Writes a profile as TOML that reads back the same.

use std::fmt;

use crate::curve::Curve;
use crate::parse::VERSION;
use crate::{Overhead, PerOverhead, Profile};

/// The profile's file.
impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "version = {VERSION}")?;
        for (key, text) in [("machine", &self.machine), ("date", &self.date)] {
            if let Some(text) = text {
                writeln!(f, "{key} = {}", toml::Value::from(text.as_str()))?;
            }
        }
        if let Some(pace_ns) = self.pace_ns {
            writeln!(
                f,
                "\n# The time of the engine's reference loop. Costs are scaled to the pace that a trace gives."
            )?;
            writeln!(f, "pace_ns = {pace_ns}")?;
        }
        if let Some(hop_ns) = self.hop_ns {
            let trip = match self.bandwidth_gbps {
                Some(_) => "a small message took between two ranks, sending and receiving included",
                None => "a cache line took between two cores",
            };
            writeln!(f, "# How long {trip}.\nhop_ns = {hop_ns}")?;
        }
        if let Some(gbps) = self.bandwidth_gbps {
            writeln!(f, "# Each CPU is a rank of a cluster, and can send so many gigabits a second.")?;
            writeln!(f, "bandwidth_gbps = {gbps}")?;
        }
        writeln!(f, "\n# Nanoseconds, by the number of CPUs.")?;
        write_curves(f, &self.costs)?;
        writeln!(f, "\n# How far each cost may be off either way, as a fraction of it.\n[spread]")?;
        write_curves(f, &self.spreads)
    }
}

fn write_curves(f: &mut fmt::Formatter<'_>, curves: &PerOverhead<Curve>) -> fmt::Result {
    for &overhead in Overhead::ALL {
        match &curves[overhead] {
            Curve::Flat(value) => writeln!(f, "{} = {value}", overhead.key())?,
            Curve::ByCpus(points) => {
                let points: Vec<_> = points.iter().map(|(cpus, value)| format!("{cpus} = {value}")).collect();
                writeln!(f, "{} = {{ {} }}", overhead.key(), points.join(", "))?;
            }
        }
    }
    Ok(())
}
