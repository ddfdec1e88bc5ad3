//! What a study rests on: its inputs, its assumptions and its doubts.

use std::fmt::{self, Display};

use simval_antrace::{Playback, Prediction, Sweep};
use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::{Overhead, Profile};
use simval_trace::{Exploits, WarningKind};

use crate::{Validated, units};

/// Two predictions of one run that differ by more than this factor were not made from the same inputs.
const MISMATCH: f64 = 1.25;

pub(crate) type Facts = Vec<(String, String)>;

pub(crate) struct Basis {
    pub(crate) trace_name: String,
    pub(crate) trace: Facts,
    pub(crate) profile: Option<Profile>,
    pub(crate) caveats: Vec<Caveat>,
}

/// A reason to take the predictions with care.
pub(crate) struct Caveat {
    pub(crate) kind: CaveatKind,
    pub(crate) text: String,
    pub(crate) help: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum CaveatKind {
    /// Of the trace or the playback.
    Warning,
    /// Of the study itself.
    OwnWarning,
    Assumption,
}

impl Display for Caveat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.text)?;
        self.help.iter().try_for_each(|help| write!(f, "\nhelp: {help}"))
    }
}

impl Basis {
    pub(super) fn new(name: &str, playback: &Playback) -> Self {
        let trace = trace_facts(name, playback);
        let mut basis =
            Self { trace_name: name.to_owned(), trace, profile: playback.profile().cloned(), caveats: Vec::new() };
        for warning in &playback.trace().header().warnings {
            let is_assumed = matches!(warning.kind, WarningKind::AssumedCost | WarningKind::AssumedLookahead);
            basis.add(if is_assumed { CaveatKind::Assumption } else { CaveatKind::Warning }, warning);
        }
        playback.warnings().iter().for_each(|warning| basis.add(CaveatKind::Warning, warning));
        basis
    }

    /// Adds a message, unless it is there already. It may end with a line of help.
    pub(super) fn add(&mut self, kind: CaveatKind, message: impl Display) {
        let message = message.to_string();
        let (text, help) =
            message.split_once("\nhelp: ").map_or((message.as_str(), None), |(text, help)| (text, Some(help)));
        if self.caveats.iter().all(|caveat| caveat.text != text) {
            self.caveats.push(Caveat { kind, text: text.to_owned(), help: help.map(str::to_owned) });
            self.caveats.sort_by_key(|caveat| caveat.kind);
        }
    }

    pub(super) fn add_sweep(&mut self, sweep: &Sweep) {
        for (index, skipped) in sweep.skipped.iter().enumerate() {
            if sweep.skipped[..index].iter().all(|earlier| earlier.protocol != skipped.protocol) {
                self.add(CaveatKind::OwnWarning, &skipped.error);
            }
        }
        if sweep.predictions.iter().any(|row| row.estimated) {
            let message = "all but the best runs, the what-ifs and the timeline come from a sample of the trace, and each \
                           range holds the error of that\nhelp: replay everything in full with `--exact`";
            self.add(CaveatKind::Assumption, message);
        }
        if let Some(cpus) = sweep.predictions.iter().filter(|row| row.extrapolated).map(|row| row.cpus).min() {
            let message = format!(
                "the profile was not measured on {}, so its overheads are extrapolated wherever a line is dashed\n\
                 help: run `simval calibrate` on the machine that you plan to use, and give its file with `--profile`",
                units::cpus(cpus)
            );
            self.add(CaveatKind::Assumption, message);
        }
    }

    /// What every prediction takes for granted.
    pub(super) fn add_method(&mut self, playback: &Playback, best: &Prediction) {
        let options = playback.options();
        let Prediction { engine, profile, placement, .. } = best;
        let assumptions = [
            format!(
                "the engine is `{engine}`, and synchronisation costs what the profile `{profile}` says\n\
                 help: give another with `--engine`, and your machine's costs with `--profile`"
            ),
            format!(
                "the placement of nodes on CPUs is `{placement}`\n\
                 help: try another with `--placement`"
            ),
            "each event takes the time that it took in the traced run, but for what the profile adds or saves\n\
             help: a model that is limited by memory bandwidth, or fits the caches once it is split, will differ"
                .to_owned(),
        ];
        assumptions.into_iter().for_each(|message| self.add(CaveatKind::Assumption, message));
        if options.exploits != Exploits::NONE {
            self.add(CaveatKind::Assumption, format!("the engine takes extra lookahead from {}", options.exploits));
        }
    }

    pub(super) fn add_measured(&mut self, source: &str, measured: &[Validated], predictions: &[Prediction]) {
        self.trace.push(("Measured runs".to_owned(), source.to_owned()));
        let mismatch = measured.iter().filter(|row| !row.dilated).find_map(|row| {
            let ours = predictions.iter().find(|ours| ours.protocol == row.protocol && ours.cpus == row.cpus)?;
            let ratio = ours.wall_ns as f64 / row.predicted_ns as f64;
            (!(1.0 / MISMATCH..=MISMATCH).contains(&ratio)).then_some((row, ours))
        });
        if let Some((row, ours)) = mismatch {
            let [theirs, ours] = [row.predicted_ns, ours.wall_ns].map(|ns| units::duration(ns as f64));
            let message = format!(
                "{source} predicts {theirs} for {} on {}, and this trace {ours}, so its runs may be of something else\n\
                 help: collect and validate the same scenario, with the same settings and profile",
                row.protocol,
                units::cpus(row.cpus)
            );
            self.add(CaveatKind::OwnWarning, message);
        }
    }

    /// The profile's origin, and each of its costs on `cpus`.
    pub(crate) fn profile_facts(&self, cpus: usize) -> Option<Facts> {
        let profile = self.profile.as_ref()?;
        let costs = profile.evidence().assumed.then_some("assumed, not measured");
        let origin = [
            ("Name", Some(profile.name())),
            ("Costs", costs),
            ("Measured on", profile.machine()),
            ("Date", profile.date()),
        ];
        let mut facts = known(origin.map(|(name, value)| (name, value.map(str::to_owned))));
        let estimate = profile.at(cpus);
        for &overhead in Overhead::ALL.iter().filter(|&&overhead| estimate.high[overhead] > 0.0) {
            let [cost, low, high] =
                [estimate.costs, estimate.low, estimate.high].map(|costs| units::duration(costs[overhead]));
            let mut name = overhead.key().trim_end_matches("_ns").replace('_', " ");
            name[..1].make_ascii_uppercase();
            facts.push((name, if low == high { cost } else { format!("{cost} ({low} to {high})") }));
        }
        Some(facts)
    }
}

fn known<'a>(facts: impl IntoIterator<Item = (&'a str, Option<String>)>) -> Facts {
    facts.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?))).collect()
}

fn trace_facts(name: &str, playback: &Playback) -> Facts {
    let trace = playback.trace();
    let (header, origin) = (trace.header(), &trace.header().origin);
    let kind = if matches!(trace, IdealTrace::Channel(_)) { "channel trace" } else { "event table" };
    let work_ns = trace.work().0 as f64;
    let per_event = units::duration(work_ns / trace.events().max(1) as f64);
    let lookahead = match playback.lookahead().0 {
        u64::MAX => "unlimited: no node affects another".to_owned(),
        ticks => units::span(header.scale, ticks),
    };
    let run = origin.cpus.map(|cpus| match &origin.protocol {
        Some(protocol) => format!("{protocol} on {}", units::cpus(cpus)),
        None => units::cpus(cpus),
    });
    known([
        ("File", Some(format!("{name} ({kind})"))),
        (
            "Size",
            Some(format!("{} on {}", units::counted(trace.events(), "event"), units::counted(trace.nodes(), "node"))),
        ),
        ("Work", Some(format!("{}, or {per_event} an event", units::duration(work_ns)))),
        ("Set-up", header.setup.map(|time| units::duration(time.0 as f64))),
        ("Critical path", Some(units::duration(trace.critical_path().length.0 as f64))),
        ("Simulation time", Some(units::span(header.scale, trace.end().0))),
        ("Least lookahead", Some(lookahead)),
        ("Simulator", origin.simulator.clone()),
        ("Scenario", origin.scenario.clone()),
        ("Collected on", origin.machine.clone()),
        ("Collected with", run),
    ])
}
