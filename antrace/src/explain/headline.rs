//! The first line of a verdict: the answer, the gain, and whether the plan is ready.

use simval_trace::Warning;

use super::text::duration;
use super::verdict::Flaw;
use super::{Answer, Opening, Verdict};
use crate::estimate::prediction::WORTH_PARALLELISING;
use crate::units::{self, counted, number};

/// A reason to stay on one CPU, other than that the gain is too small.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Refusal {
    OnlyOneCpu,
    CannotBeCut,
    /// A sequential run meets the deadline at the least cost.
    InTimeAlone,
    /// A campaign is done soonest if each of its runs is sequential.
    SideBySide,
    /// No parallel run that was tried fits in the memory of the hosts.
    OutOfMemory,
    /// The simulator has no parallel engine. The trace's warning says what its users can do instead.
    NoEngine(Warning),
}

pub(super) fn of(verdict: &Verdict) -> String {
    let (gain, state) = (gain(verdict), state_of_plan(verdict));
    let line = match verdict.answer {
        Answer::Parallelise | Answer::ChangeFirst if verdict.needed_for_memory => {
            let first = if verdict.answer == Answer::Parallelise {
                "Parallelise"
            } else {
                "Change the model first, then parallelise"
            };
            let alone = if verdict.speedup < WORTH_PARALLELISING { " for memory alone" } else { "" };
            format!("{first}{alone}: the model does not fit in one host's memory. It is {gain}.{state}")
        }
        Answer::Parallelise => format!("Parallelise: {gain}.{state}"),
        Answer::ChangeFirst => format!("Change the model first, then parallelise: {gain}.{state}"),
        Answer::CannotTell if verdict.grounds.flaw == Some(Flaw::Disturbed) => format!(
            "SimVal cannot tell whether to parallelise: other programs disturbed the traced run too much.{state}"
        ),
        Answer::CannotTell if verdict.grounds.flaw == Some(Flaw::NoTraffic) => {
            "SimVal cannot tell whether to parallelise: no message crosses any link in the recorded time.".to_owned()
        }
        Answer::CannotTell => {
            let [_, low, high] = figures(verdict);
            let cpus = units::cpus(verdict.cpus);
            format!("SimVal cannot tell whether to parallelise: from {low} to {high} times as fast on {cpus}.{state}")
        }
        Answer::DoNotParallelise => refusal(verdict, &gain),
    };
    match verdict.opening.as_ref().filter(|_| matches!(verdict.answer, Answer::CannotTell | Answer::DoNotParallelise)) {
        Some(opening) if opening.is_about_shared_state() => {
            format!("{line} If its nodes shared no state, it would be {} times as fast.", rough(opening.speedup))
        }
        Some(opening) => format!("{line} A small change would make it {} times as fast.", rough(opening.speedup)),
        None => line,
    }
}

fn refusal(verdict: &Verdict, gain: &str) -> String {
    let engine = &verdict.grounds.engine_title;
    match &verdict.grounds.refusal {
        Some(Refusal::OnlyOneCpu) => "Only 1 CPU was tried, so there is no parallel run to judge.".to_owned(),
        Some(Refusal::CannotBeCut) if verdict.opening.as_ref().is_some_and(Opening::is_about_shared_state) => {
            "Do not parallelise this as it is: shared state keeps all its nodes on one CPU.".to_owned()
        }
        None if verdict.speedup < 0.995 => format!("Do not parallelise this: it would be slower. The best parallel run is {gain}."),
        None => format!("Do not parallelise this: the best parallel run is only {gain}."),
        Some(Refusal::CannotBeCut) => format!("Do not parallelise this: {engine} cannot split the model anywhere."),
        Some(Refusal::InTimeAlone) => {
            let time = duration(verdict.sequential_ns);
            format!("Do not parallelise this: a sequential run takes {time}, and meets the deadline at the least cost.")
        }
        Some(Refusal::SideBySide) => {
            let at_once = verdict.campaign.as_ref().map_or(1, |campaign| campaign.at_once);
            format!("Do not parallelise each run: start them side by side, {} at a time, on one CPU each.", units::count(at_once as u64))
        }
        Some(Refusal::OutOfMemory) if verdict.grounds.outgrows_a_host => {
            "The model does not fit in this machine's memory, either sequentially or in any parallel run that was tried.".to_owned()
        }
        Some(Refusal::OutOfMemory) => "Do not parallelise this: no parallel run that was tried fits in the hosts' memory.".to_owned(),
        Some(Refusal::NoEngine(Warning { message, help, .. })) => format!(
            "Do not parallelise a single run: {message}, so {help}. Ported to a parallel engine, it would be {gain}."
        ),
    }
}

/// Such as `about 2.9 times as fast on 24 CPUs (2.2 to 3.4)`.
fn gain(verdict: &Verdict) -> String {
    let [speedup, low, high] = figures(verdict);
    let range = if low == high { String::new() } else { format!(" ({low} to {high})") };
    let about = if verdict.answer == Answer::DoNotParallelise { "" } else { "about " };
    format!("{about}{speedup} times as fast on {}{range}", units::cpus(verdict.cpus))
}

/// A sentence with a space before it, or nothing where the engine has no plan to judge.
fn state_of_plan(verdict: &Verdict) -> String {
    let state = match (verdict.hazards.first(), verdict.grounds.unexamined) {
        (Some(worst), _) => {
            let (effect, count) = (worst.effect.in_words(), counted(verdict.hazards.len(), "hazard"));
            &format!("The plan needs changes: as it is, {effect} ({count}).")
        }
        _ if !verdict.grounds.has_plan => return String::new(),
        (_, Some(why)) => why,
        _ if verdict.answer == Answer::Parallelise => "The plan is ready.",
        _ => "No hazard was found in the plan.",
    };
    format!(" {state}")
}

/// The speedup and the ends of its range, with as many decimals as each other where they are of a like size.
fn figures(verdict: &Verdict) -> [String; 3] {
    let all = [verdict.speedup, verdict.speedup_low, verdict.speedup_high];
    all.map(|it| if verdict.speedup >= 1.995 && (1.1..2.0).contains(&it) { format!("{it:.1}") } else { rough(it) })
}

/// A speedup to no more digits than a prediction deserves. Near 1, the second decimal decides the answer.
pub(super) fn rough(speedup: f64) -> String {
    match speedup {
        0.1..1.995 => format!("{speedup:.2}"),
        1.995..99.95 => format!("{speedup:.1}"),
        _ => number(speedup),
    }
}
