//! Writes a profile as TOML that reads back the same.

use std::fmt;

use crate::curve::Curve;
use crate::parse::VERSION;
use crate::{Draw, Evidence, Overhead, PerOverhead, Profile, Scaling};

const DRAWS_IN_A_LINE: usize = 12;

/// The profile's file.
impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "version = {VERSION}")?;
        let Evidence { engine, fitted_machine, traced_by, doubts, .. } = &self.evidence;
        let labels = [
            ("engine", engine),
            ("machine", &self.machine),
            ("date", &self.date),
            ("fitted_machine", fitted_machine),
            ("traced_by", traced_by),
        ];
        for (key, text) in labels {
            if let Some(text) = text {
                writeln!(f, "{key} = {}", toml::Value::from(text.as_str()))?;
            }
        }
        write_errors(f, &self.evidence)?;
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
        if self.scaling != Scaling::default() || !self.evidence.draws.is_empty() {
            let Scaling { noise_round_ns, least_work } = self.scaling;
            writeln!(f, "noise_round_ns = {noise_round_ns}  # a shorter round is delayed by less of noise_ns")?;
            writeln!(f, "least_work = {least_work}  # the share of an event's work that no queue_saving_ns removes")?;
        }
        writeln!(f, "\n# Nanoseconds: one figure, or one for each number of CPUs. A cost that is left out is zero.")?;
        write_curves(f, &self.costs)?;
        if self.spreads != PerOverhead::default() {
            writeln!(f, "\n# How far each cost may be off either way, as a fraction of it.\n[spread]")?;
            write_curves(f, &self.spreads)?;
        }
        if !doubts.is_empty() {
            write!(f, "\n# Each is one way in which the costs may be off together, by one standard deviation.")?;
        }
        for doubt in doubts {
            writeln!(f, "\n[[doubt]]")?;
            for &overhead in Overhead::ALL.iter().filter(|&&overhead| doubt[overhead] != 0.0) {
                writeln!(f, "{} = {}", overhead.key(), doubt[overhead])?;
            }
        }
        write_draws(f, &self.evidence.draws)
    }
}

fn write_draws(f: &mut fmt::Formatter<'_>, draws: &[Draw]) -> fmt::Result {
    if draws.is_empty() {
        return Ok(());
    }
    writeln!(f, "\n# Other costs that explain the runs, as differences from those above. Ranges are made from them.")?;
    writeln!(f, "[draws]")?;
    let mut list = |key: &str, value: &dyn Fn(&Draw) -> f64| {
        let line = |draws: &[Draw]| Vec::from_iter(draws.iter().map(|draw| value(draw).to_string())).join(", ");
        writeln!(f, "{key} = [\n  {},\n]", Vec::from_iter(draws.chunks(DRAWS_IN_A_LINE).map(line)).join(",\n  "))
    };
    list("work_ratio", &|draw| draw.work_ratio)?;
    let mut varied = Overhead::ALL.iter().filter(|&&overhead| draws.iter().any(|draw| draw.costs[overhead] != 0.0));
    varied.try_for_each(|&overhead| list(overhead.key(), &|draw| draw.costs[overhead]))
}

fn write_errors(f: &mut fmt::Formatter<'_>, evidence: &Evidence) -> fmt::Result {
    if evidence.assumed {
        writeln!(f, "assumed = true")?;
    }
    let known = |error: f64| (error > 0.0).then_some(error);
    let figures = [
        ("fitted_cpus", evidence.fitted_cpus.map(|cpus| cpus as f64), "the most CPUs of a run that was fitted"),
        ("work_factor", evidence.work_factor, "a sequential run's time over its trace's work"),
        ("error", known(evidence.error), "how far real runs lay from their predictions"),
        ("trace_error", known(evidence.trace_error), "how far one trace's work lies from the next's"),
    ];
    for (key, figure, meaning) in figures {
        if let Some(figure) = figure {
            writeln!(f, "{key} = {figure}  # {meaning}")?;
        }
    }
    Ok(())
}

fn write_curves(f: &mut fmt::Formatter<'_>, curves: &PerOverhead<Curve>) -> fmt::Result {
    for &overhead in Overhead::ALL {
        match &curves[overhead] {
            curve if *curve == Curve::default() => {}
            Curve::Flat(value) => writeln!(f, "{} = {value}", overhead.key())?,
            Curve::ByCpus(points) => {
                let points: Vec<_> = points.iter().map(|(cpus, value)| format!("{cpus} = {value}")).collect();
                writeln!(f, "{} = {{ {} }}", overhead.key(), points.join(", "))?;
            }
        }
    }
    Ok(())
}
