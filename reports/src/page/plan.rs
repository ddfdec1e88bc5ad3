//! The verdict's plan: what would break it, and how to carry it out.

use simval_antrace::{Answer, Effect, Verdict};

use super::view::{Block, Content, Item};
use crate::study::Study;
use crate::units;

/// The name of the row that lists the placement's files. A later report finds them by it.
pub(super) const FILES_ROW: &str = "Placement";

pub(super) fn blocks(study: &Study) -> Vec<Option<Block>> {
    [facts(study), steps(study)].into_iter().chain(request(&study.explanation.verdict)).collect()
}

/// What to ask a cluster for, and the script of the job.
pub(super) fn request(verdict: &Verdict) -> [Option<Block>; 2] {
    let figures = verdict.request.as_ref().map(|request| {
        let facts = request.summary().into_iter().map(|(name, value)| (name.to_owned(), value));
        let guide = "The ranges should hold nine real runs in ten. Core-hours are for all runs, and count only the CPUs \
                     in use; a centre may charge for whole hosts.";
        Block::new("request", "To request an allocation", guide, Content::Facts(facts.collect()))
    });
    let guide =
        "Its time limit and its memory are above the high ends of their ranges. Add your account and partition.";
    [figures, verdict.slurm_script().map(|script| Block::new("slurm", "A Slurm script", guide, Content::Code(script)))]
}

/// Each hazard with its effect and its remedy, unless the run is not to be made anyway.
pub(super) fn hazards(verdict: &Verdict) -> Vec<Item> {
    let entries = verdict.hazards_by_remedy().into_iter().filter(|_| verdict.may_be_run());
    let items = entries.map(|(findings, hazard)| Item {
        kind: "warning",
        tag: if hazard.effect == Effect::Fails { "fails" } else { "changes results" }.to_owned(),
        text: findings.join(" "),
        help: Some(format!("Remedy: {}", Vec::from_iter(hazard.remedy.lines().map(str::trim)).join(" "))),
    });
    items.collect()
}

/// A model that cannot be split has no parallel run to describe.
fn facts(study: &Study) -> Option<Block> {
    let (best, explanation) = (Some(study.best()).filter(|best| best.cpus_used() > 1)?, &study.explanation);
    let verdict = &explanation.verdict;
    let files = units::listed(study.placement_files.iter().map(|(name, _)| name.clone()), usize::MAX);
    let link = explanation.lookahead_link.as_ref().map(|link| format!(", set by the link {} → {}", link.from, link.to));
    let lookahead = study.lookahead.clone().unwrap_or("unlimited: no link joins two CPUs".to_owned());
    let setup_ns = verdict.setup_ns.unwrap_or(0);
    let [time, low, high] = [best.wall_ns, best.wall_low_ns, best.wall_high_ns]
        .map(|ns| units::duration(ns.saturating_add(setup_ns) as f64));
    let settings = Vec::from_iter(verdict.settings.iter().map(|(name, value)| format!("{name}={value}"))).join(" ");
    let facts = [
        ("Engine", study.engine.clone()),
        ("Protocol", best.protocol.clone()),
        ("CPUs", units::count(best.cpus as u64)),
        (FILES_ROW, if files.is_empty() { best.placement.clone() } else { format!("{}, in {files}", best.placement) }),
        ("Settings", settings),
        ("Lookahead", lookahead + &link.unwrap_or_default()),
        ("Time", if low == high { time } else { format!("{time} ({low} to {high})") }),
        ("Efficiency", units::percent(verdict.efficiency)),
        ("CPU-hours", units::number(verdict.cpu_hours)),
    ];
    let (title, guide) = match verdict.answer {
        Answer::DoNotParallelise => ("The best parallel run", "It is not worth making."),
        Answer::CannotTell => ("The run to time", "Its real time would settle the question."),
        _ => ("The run to make", "Efficiency is the speedup divided by the number of CPUs."),
    };
    let facts = facts.into_iter().filter(|(_, value)| !value.is_empty()).map(|(name, value)| (name.to_owned(), value));
    Some(Block::new("plan", title, guide, Content::Facts(facts.collect())))
}

fn steps(study: &Study) -> Option<Block> {
    let verdict = &study.explanation.verdict;
    let plan = verdict.plan.as_ref().filter(|_| verdict.may_be_run())?;
    let file = plan.file.iter().map(|file| format!("The file `{file}` is beside this page."));
    let guide = Vec::from_iter(file.chain(verdict.plan_notes())).join(" ");
    let text: Vec<_> =
        [&plan.steps].into_iter().chain(&plan.command).filter(|part| !part.is_empty()).cloned().collect();
    let title = format!("How to run it in {}", study.engine);
    Some(Block::new("steps", &title, guide, Content::Code(text.join("\n\n"))))
}
