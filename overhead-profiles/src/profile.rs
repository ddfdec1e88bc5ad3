//! A machine's costs on any number of CPUs.

use std::collections::BTreeMap;
use std::path::Path;

use crate::curve::Curve;
use crate::{Costs, Error, Evidence, Overhead, PerOverhead, parse};

/// The profiles that can be named in place of a file.
const BUNDLED: &[(&str, &str)] = &[
    (Profile::DEFAULT, include_str!("../bundled/default.toml")),
    ("zero", include_str!("../bundled/zero.toml")),
    ("ns3", include_str!("../bundled/ns3.toml")),
    ("unison", include_str!("../bundled/unison.toml")),
    ("omnetpp", include_str!("../bundled/omnetpp.toml")),
    ("ross", include_str!("../bundled/ross.toml")),
    ("sst", include_str!("../bundled/sst.toml")),
    ("threads", include_str!("../bundled/threads.toml")),
    ("mpi", include_str!("../bundled/mpi.toml")),
    ("python", include_str!("../bundled/python.toml")),
];

/// What each overhead costs on one machine, and how sure that is.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    pub(crate) name: String,
    pub(crate) machine: Option<String>,
    pub(crate) date: Option<String>,
    /// The time of the engine's reference loop at the speed that the costs are for.
    pub(crate) pace_ns: Option<f64>,
    pub(crate) hop_ns: Option<f64>,
    pub(crate) bandwidth_gbps: Option<f64>,
    pub(crate) costs: PerOverhead<Curve>,
    /// How far the 5th and the 95th percentile of each cost are from it, as a fraction of it.
    pub(crate) spreads: PerOverhead<Curve>,
    pub(crate) scaling: Scaling,
    pub(crate) evidence: Evidence,
}

/// The limits of two scaling costs. The defaults come from the published runs of Doryta on up to 1,024 ranks.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scaling {
    /// A round this long is delayed by all of [`Overhead::Noise`], and a shorter one in proportion.
    pub noise_round_ns: f64,
    /// The share of its work that an event keeps, however much [`Overhead::QueueSaving`] would save.
    pub least_work: f64,
}

impl Default for Scaling {
    fn default() -> Self {
        Self { noise_round_ns: 250_000.0, least_work: 0.25 }
    }
}

/// The costs at one CPU count.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The likeliest costs.
    pub costs: Costs,
    /// The low end of their spread.
    pub low: Costs,
    /// The high end of their spread, which widens with the distance past the measured counts.
    pub high: Costs,
    /// Whether any cost lies outside the CPU counts that the profile gives it for.
    pub extrapolated: bool,
}

/// Costs measured at one CPU count.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// The costs.
    pub costs: Costs,
    /// How far each may be off either way, as a fraction of it.
    pub spreads: PerOverhead<f64>,
}

impl Profile {
    /// The name of the profile that is used when none is given.
    pub const DEFAULT: &str = "default";

    /// No overhead at all.
    pub fn zero() -> Self {
        Self::bundled("zero").expect("it is in the list")
    }

    /// The names of the bundled profiles.
    pub fn bundled_names() -> impl Iterator<Item = &'static str> {
        BUNDLED.iter().map(|&(name, _)| name)
    }

    /// The bundled profile with this name.
    pub fn bundled(name: &str) -> Option<Self> {
        let (name, text) = BUNDLED.iter().find(|(bundled, _)| *bundled == name)?;
        Some(Self::parse(name, text).expect("a test reads each bundled profile"))
    }

    /// A bundled profile by its name, or else the file at that path.
    pub fn load(name_or_path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = name_or_path.as_ref();
        let name = path.display().to_string();
        if let Some(bundled) = Self::bundled(&name) {
            return Ok(bundled);
        }
        if !path.exists() {
            let bundled = Self::bundled_names().collect::<Vec<_>>().join(", ");
            let help = format!("give {bundled} or a TOML file; `simval calibrate -o FILE` makes one");
            return Err(Error::invalid("no such profile or file", help).in_file(path));
        }
        let toml = simval_files::Toml::read(path)?;
        if toml.text().trim().is_empty() {
            let help = "make it again with `simval calibrate`; for no overhead at all, give the profile `zero`";
            return Err(Error::invalid("the file is empty", help).in_file(path));
        }
        Self::parse(&name, toml.text())
    }

    /// Reads a profile's TOML. `name` is what errors and results call it.
    pub fn parse(name: &str, text: &str) -> Result<Self, Error> {
        parse::profile(name, text)
    }

    /// A profile of what was measured on `machine` at some CPU counts, with its cores at a pace of `pace_ns`.
    ///
    /// # Panics
    ///
    /// If there is no measurement.
    pub fn measured(
        name: &str,
        machine: &str,
        date: &str,
        pace_ns: f64,
        by_cpus: &BTreeMap<usize, Measurement>,
    ) -> Self {
        assert!(!by_cpus.is_empty(), "a profile needs a measurement");
        let curves = |pick: fn(&Measurement) -> &PerOverhead<f64>| {
            PerOverhead::from_fn(|overhead| {
                let points = by_cpus.iter().map(|(&cpus, measured)| (cpus, pick(measured)[overhead]));
                let is_known = overhead.is_in_version_1() || points.clone().any(|(_, value)| value > 0.0);
                if is_known { Curve::ByCpus(points.collect()) } else { Curve::default() }
            })
        };
        Self {
            pace_ns: Some(pace_ns),
            costs: curves(|measured| &measured.costs),
            spreads: curves(|measured| &measured.spreads),
            ..Self::empty(name).made_on(Some(machine), date)
        }
    }

    /// A profile whose `costs` are the same on any number of CPUs.
    pub fn of_costs(name: &str, costs: Costs) -> Self {
        Self { costs: PerOverhead::from_fn(|overhead| Curve::Flat(costs[overhead].max(0.0))), ..Self::empty(name) }
    }

    pub(crate) fn empty(name: &str) -> Self {
        let (machine, date, pace_ns, hop_ns, bandwidth_gbps, costs, spreads, scaling, evidence) = Default::default();
        Self {
            name: name.to_owned(),
            machine,
            date,
            pace_ns,
            hop_ns,
            bandwidth_gbps,
            costs,
            spreads,
            scaling,
            evidence,
        }
    }

    /// This profile, as one that was made on `date`, and on `machine` if that is known.
    #[must_use]
    pub fn made_on(self, machine: Option<&str>, date: &str) -> Self {
        Self { machine: machine.map(str::to_owned), date: Some(date.to_owned()), ..self }
    }

    /// This profile, resting on `evidence`.
    #[must_use]
    pub fn with_evidence(self, evidence: Evidence) -> Self {
        Self { evidence, ..self }
    }

    /// What the costs rest on.
    pub fn evidence(&self) -> &Evidence {
        &self.evidence
    }

    /// This profile with other limits to its scaling costs.
    #[must_use]
    pub fn with_scaling(self, scaling: Scaling) -> Self {
        Self { scaling, ..self }
    }

    /// The limits of its scaling costs.
    pub fn scaling(&self) -> Scaling {
        self.scaling
    }

    /// This profile, as one for cores between which a cache line takes `hop_ns`.
    #[must_use]
    pub fn with_hop_ns(self, hop_ns: Option<f64>) -> Self {
        Self { hop_ns, ..self }
    }

    /// This profile, as one for a cluster if it is given a [bandwidth](Self::bandwidth_gbps).
    #[must_use]
    pub fn with_bandwidth_gbps(self, bandwidth_gbps: Option<f64>) -> Self {
        Self { bandwidth_gbps, ..self }
    }

    /// In a cluster profile, how fast each rank can send. Each CPU is then a rank, and the costs are those of messages
    /// between ranks.
    pub fn bandwidth_gbps(&self) -> Option<f64> {
        self.bandwidth_gbps
    }

    /// How long a cache line took between two cores, or a message between two ranks, while the costs were measured. No
    /// prediction uses it, but it tells which real runs the costs are for.
    pub fn hop_ns(&self) -> Option<f64> {
        self.hop_ns
    }

    /// The bundled name or the path that the profile was loaded by.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The machine that the costs were measured on, as [`this_machine`](crate::this_machine) names it.
    pub fn machine(&self) -> Option<&str> {
        self.machine.as_deref()
    }

    /// The day that the costs were measured.
    pub fn date(&self) -> Option<&str> {
        self.date.as_deref()
    }

    /// This profile for cores on which the engine's reference loop takes `pace_ns`, as a trace records it.
    ///
    /// The costs that are a core's own computing scale with its speed, as the trace's work did. Unless both the profile
    /// and the trace give a pace, nothing changes.
    #[must_use]
    pub fn at_pace(mut self, pace_ns: Option<f64>) -> Self {
        if let (Some(old), Some(new)) = (self.pace_ns, pace_ns)
            && (new / old).is_normal()
            && new > 0.0
        {
            for &overhead in Overhead::ALL.iter().filter(|overhead| overhead.follows_pace()) {
                self.costs[overhead].scale(new / old);
            }
            self.pace_ns = Some(new);
        }
        self
    }

    /// The costs on `cpus` CPUs.
    pub fn at(&self, cpus: usize) -> Estimate {
        let extrapolated = self.evidence.fitted_cpus.is_some_and(|most| cpus > most);
        let mut estimate = Estimate { extrapolated, ..Estimate::default() };
        for &overhead in Overhead::ALL {
            let (cost, spread) = (self.costs[overhead].at(cpus), self.spreads[overhead].at(cpus).value);
            estimate.costs[overhead] = cost.value;
            estimate.low[overhead] = cost.value * (1.0 - spread).max(0.0);
            estimate.high[overhead] = cost.worst * (1.0 + spread);
            estimate.extrapolated |= cost.extrapolated;
        }
        estimate
    }
}

impl Default for Profile {
    fn default() -> Self {
        Self::bundled(Self::DEFAULT).expect("it is in the list")
    }
}
