//! What stands under a verdict's headline, in the terminal and on the page.

use super::headline::{Refusal, rough};
use super::text::{NO_BOTTLENECK, duration};
use super::verdict::{Flaw, Grounds};
use super::{Answer, Explanation, Hazard, Verdict, fraction};
use crate::estimate::prediction::{CLEARLY_FASTER, WORTH_PARALLELISING};
use crate::units::{self, number, percent};

/// How many hazards with one remedy are spelt out.
const HAZARDS_NAMED: usize = 3;
/// A part of the run is worth naming from this share on.
const LARGE_SHARE: f64 = 0.2;
/// Set-up is mentioned from this share of the run on.
const VISIBLE_SHARE: f64 = 0.005;

const UNSURE: &str = "The range includes both a slowdown and a useful gain. To narrow it, record with `simval trace --repeats 3`, or calibrate SimVal for your machine";

/// What a protocol does, for one who has not met it.
#[doc(hidden)]
pub fn protocol_in_words(name: &str) -> Option<&'static str> {
    Some(match name {
        "conservative" => "a CPU runs an event once its neighbours have promised not to send an earlier one",
        "lazysync" => "a form of the conservative protocol that sends fewer messages",
        "windowed" => "all CPUs run one window of simulated time, and then meet at a barrier",
        "optimistic" => "Time Warp: each CPU runs ahead, and rolls back when a message arrives late",
        "hybrid" => "some nodes are conservative and the others optimistic",
        _ => return None,
    })
}

fn placement_in_words(name: &str) -> &'static str {
    match name {
        "blocks" => "nodes in equal blocks, in their order",
        "round-robin" => "nodes dealt to the CPUs in turn",
        "dynamic" => "any free CPU takes the next node",
        "given" => "as in the file that you gave",
        _ => "a partition that balances the work and cuts few links",
    }
}

impl Verdict {
    /// The recommended run as a list of names and values.
    #[doc(hidden)]
    pub fn summary(&self) -> Vec<(&'static str, String)> {
        let grounds = &self.grounds;
        let is_parallel = !matches!(
            grounds.refusal,
            Some(Refusal::OnlyOneCpu | Refusal::CannotBeCut | Refusal::SideBySide | Refusal::OutOfMemory)
        );
        let meaning = protocol_in_words(&self.protocol).map(|words| format!(" ({words})")).unwrap_or_default();
        let of_run = [
            ("Protocol", Some(format!("{}{meaning}", self.protocol))),
            ("Placement", Some(placement_in_words(&self.placement).to_owned())),
            ("Lookahead", Some(self.lookahead_in_words())),
            ("Tuning", self.tuning.as_ref().map(|it| self.tuning_in_words(it))),
            ("Time", Some(self.time_in_words())),
            ("Set-up", self.setup_in_words()),
            ("More CPUs", self.more_cpus()),
        ];
        let bottleneck =
            grounds.bottleneck.clone().or((self.parallelise && grounds.is_explained).then(|| NO_BOTTLENECK.to_owned()));
        let is_wide = self.answer == Answer::CannotTell && grounds.flaw.is_none();
        let rest = [
            ("Memory", self.memory_in_words(is_parallel)),
            ("Campaign", self.campaign.as_ref().map(|campaign| campaign.sentence.clone())),
            ("Bottleneck", bottleneck.filter(|_| grounds.refusal != Some(Refusal::SideBySide))),
            ("To gain more", self.opening.as_ref().map(|opening| opening.sentence.clone())),
            ("Deadline", self.deadline.as_ref().map(|deadline| deadline.sentence.clone())),
            ("Not checked", (self.may_be_run() && !self.unchecked.is_empty()).then(|| self.unchecked.join("; "))),
            ("Why unsure", is_wide.then(|| UNSURE.to_owned())),
            ("Next", self.next_step()),
        ];
        let engine = [("Engine", Some(grounds.engine_title.clone()))];
        let all = engine.into_iter().chain(of_run.into_iter().filter(|_| is_parallel)).chain(rest);
        all.filter_map(|(name, value)| Some((name, value?))).collect()
    }

    /// What else a reader needs beside its [sentence](Self::sentence), a sentence each.
    #[doc(hidden)]
    pub fn details(&self) -> Vec<String> {
        self.summary().into_iter().map(|(name, value)| format!("{name}: {value}")).collect()
    }

    /// The hazards with their remedies. Many that have one remedy are cut short, so that no other gets lost.
    #[doc(hidden)]
    pub fn hazards_by_remedy(&self) -> Vec<(Vec<String>, &Hazard)> {
        let alike = self.hazards.chunk_by(|a, b| (&a.kind, a.effect) == (&b.kind, b.effect));
        let entries = alike.flat_map(|same_kind| {
            let (named, rest) = same_kind.split_at(same_kind.len().min(HAZARDS_NAMED));
            let mut entries: Vec<_> = (named.chunk_by(|a, b| a.remedy == b.remedy))
                .map(|same| (Vec::from_iter(same.iter().map(Hazard::finding)), &same[0]))
                .collect();
            if let Some((findings, _)) = entries.last_mut().filter(|_| !rest.is_empty()) {
                let subjects = units::listed(rest.iter().map(|hazard| hazard.subject.clone()), 2 * HAZARDS_NAMED);
                findings.push(format!("The same goes for {subjects}."));
            }
            entries
        });
        entries.collect()
    }

    fn lookahead_in_words(&self) -> String {
        match &self.grounds.lookahead_text {
            None => "unlimited, since no link joins two CPUs".to_owned(),
            Some(_) if self.lookahead == Some(0.0) => match &*self.protocol {
                "optimistic" | "hybrid" => "none, and this protocol needs none".to_owned(),
                _ => "none, so a CPU waits until those that send to it have passed its own time".to_owned(),
            },
            Some(time) => format!("{time} (the least simulated time that a message between CPUs takes)"),
        }
    }

    fn tuning_in_words(&self, options: &str) -> String {
        let settings = self.grounds.tunable.join(", ");
        format!(
            "{settings}. The plan uses this because it is faster than the engine's defaults. In SimVal's own commands, write {options}"
        )
    }

    fn memory_in_words(&self, is_parallel: bool) -> Option<String> {
        let grounds = &self.grounds;
        let [of_rank, alone] =
            [self.bytes_per_rank?, grounds.sequential_bytes?].map(|bytes| units::bytes(bytes as f64));
        let mut text = match is_parallel || grounds.refusal == Some(Refusal::OutOfMemory) {
            true => format!("{of_rank} in the largest process, against {alone} in a sequential run"),
            false => format!("{alone} in a sequential run"),
        };
        text.extend(grounds.host_bytes.map(|bytes| format!("; a host has {}", units::bytes(bytes))));
        text.extend(grounds.is_bound_by_memory.then_some(". A faster run was left out because it does not fit"));
        Some(text)
    }

    fn time_in_words(&self) -> String {
        let (time, alone) = (duration(self.wall_ns), duration(self.sequential_ns));
        let (hours, efficiency) = (number(self.cpu_hours), percent(self.efficiency));
        let speedup = number(self.speedup);
        format!("{time}, against {alone} on one CPU (speedup {speedup}, efficiency {efficiency}, {hours} CPU-hours)")
    }

    fn setup_in_words(&self) -> Option<String> {
        let setup = self.setup_ns.filter(|&setup| fraction(setup, self.wall_ns) >= VISIBLE_SHARE)?;
        let how = if self.grounds.is_setup_divided {
            "Each CPU builds only its own part"
        } else {
            "More CPUs do not shorten it"
        };
        let (time, events) = (duration(setup), rough(self.grounds.events_speedup));
        Some(format!("takes {time} of the parallel run. {how}. Counting only the events, the speedup is {events}"))
    }

    fn more_cpus(&self) -> Option<String> {
        let (most, top) = (self.grounds.most_cpus, self.grounds.top_speedup);
        let gain = match self.cpus < most {
            true if top < self.speedup * CLEARLY_FASTER => format!("gain nothing more; up to {most} were tried"),
            true => format!("make it at best {} times as fast, on {}", rough(top), units::cpus(self.fastest_cpus)),
            false if self.grounds.ceiling.is_some() => "would gain little".to_owned(),
            false => "were not tried; a larger --cpus tries them".to_owned(),
        };
        let why = self.grounds.ceiling.as_ref().map(|why| format!(". {why}")).unwrap_or_default();
        (self.parallelise && self.campaign.is_none() && !self.grounds.is_bound_by_memory).then(|| gain + &why)
    }

    fn next_step(&self) -> Option<String> {
        let command = self.next_command.as_ref();
        let cpus = units::cpus(self.cpus);
        match self.answer {
            Answer::CannotTell if self.grounds.flaw == Some(Flaw::Disturbed) => {
                Some("record the model again with `simval trace`, or on an idle machine".to_owned())
            }
            Answer::CannotTell if self.grounds.flaw == Some(Flaw::NoTraffic) => {
                Some("record a time in which the nodes communicate, for example with a later --until".to_owned())
            }
            Answer::CannotTell if self.hazards.is_empty() => Some(match command {
                Some(command) => format!("time one run on {cpus}: `{command}`"),
                None => format!(
                    "when you can, time a parallel run on {cpus}, and give that time to `simval calibrate --from`"
                ),
            }),
            Answer::ChangeFirst | Answer::CannotTell => {
                let then = command.map(|command| format!("; then run `{command}`")).unwrap_or_default();
                Some(format!("make the changes below and record the model again{then}"))
            }
            Answer::Parallelise => command.map(|command| format!("`{command}`")),
            Answer::DoNotParallelise => {
                let hint = "if your real run is longer than this trace, give its number of events with --events. \
                            Set-up then weighs less, and the answer may change";
                let Grounds { refusal, events_speedup, .. } = &self.grounds;
                let is_scaled = self.doubts.iter().any(|doubt| doubt.kind == "scaled");
                (refusal.is_none() && *events_speedup >= WORTH_PARALLELISING && !is_scaled).then(|| hint.to_owned())
            }
        }
    }
}

impl Explanation {
    /// What would make the sequential run faster. It is empty unless the verdict is to stay on one CPU.
    pub(super) fn sequential_advice(&self, setup_ns: f64) -> Vec<String> {
        if self.verdict.may_be_run() {
            return Vec::new();
        }
        let of_setup = setup_ns / self.verdict.sequential_ns.max(1) as f64;
        let halved = |what: String, share: f64| {
            let gain = 1.0 / (1.0 - share / 2.0);
            (share >= LARGE_SHARE).then(|| {
                format!(
                    "{what} {} of the time. Halving that makes the run {} times as fast.",
                    percent(share),
                    rough(gain)
                )
            })
        };
        let debug = self.verdict.doubts.iter().find(|doubt| doubt.is_debug_build());
        let kind = self.kinds.first().filter(|_| self.kinds.len() > 1);
        let node = self.nodes.iter().max_by(|a, b| a.work_share.total_cmp(&b.work_share));
        let stands_out = |share: f64| share < 1.0 && share * self.nodes.len() as f64 >= 2.0 * WORTH_PARALLELISING;
        let specific = [
            debug.map(|_| "Use an optimised build of the simulator. The trace is from a debug build.".to_owned()),
            halved("Set-up, before the first event, takes".to_owned(), of_setup),
            kind.and_then(|it| {
                halved(format!("Events of the kind {:?} take", it.kind), it.work_share * (1.0 - of_setup))
            }),
            (node.filter(|it| stands_out(it.work_share))).and_then(|it| {
                halved(format!("Node {} takes", self.shown(&it.node)), it.work_share * (1.0 - of_setup))
            }),
        ];
        let mut advice: Vec<_> = specific.into_iter().flatten().collect();
        if advice.is_empty() {
            advice.push(
                "No node or kind of event stands out. Use a profiler, or have the model schedule fewer events.".into(),
            );
        }
        let many = "If you need many runs, such as replications, start one on each CPU. They need no synchronisation.";
        advice.extend(self.verdict.campaign.is_none().then(|| many.to_owned()));
        advice
    }
}
