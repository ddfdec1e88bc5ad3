//! The page of one study.

use simval_antrace::{Answer, Cause, GroupShare, Prediction, Suggestion, Verdict, protocol_in_words};

use super::view::{Block, Content, Grid, Item, Link, Tile, View, sections};
use crate::figures::{self, run_name};
use crate::study::{Caveat, CaveatKind, Study};
use crate::{Error, units};

/// A longer table is left to the CSV file, to keep the page small.
const MOST_ROWS: usize = 640;

pub(super) fn view(study: &Study, prefix: &str) -> Result<View, Error> {
    let block = |figure: Option<figures::Figure>| figure.map(Block::from);
    let list = vec![
        (
            "Speedup",
            "",
            vec![
                sequential_advice(study),
                Some(figures::speedup(study).into()),
                protocols(study),
                block(figures::scaling(study)),
                block(figures::measured(study)),
                block(figures::speed(study)),
            ],
        ),
        ("Plan", "The plan", super::plan::blocks(study)),
        (
            "Limits",
            "Bottlenecks",
            vec![
                causes(study),
                Some(figures::cpu_time(study).into()),
                block(figures::counts(study)),
                block(figures::timeline(study)),
                block(figures::nodes(study)),
                kinds(study)?,
                groups(study),
                block(figures::holdups(study)),
                block(figures::parallelism(study)),
            ],
        ),
        (
            "Remedies",
            "What would help",
            vec![
                suggestions(study),
                shared_state(study),
                other_engine(study),
                new_engine(study),
                block(figures::against_lookahead(study)),
                block(figures::against_overhead(study)),
            ],
        ),
        ("Figures", "The figures", vec![Some(predictions(&study.predictions, &study.explanation.verdict)?)]),
        ("Basis", "What this rests on", basis(study).into()),
    ];
    let verdict = &study.explanation.verdict;
    Ok(View {
        label: study.label.clone(),
        tone: tone(verdict),
        headline: verdict.headline.clone(),
        reason: verdict.care().unwrap_or_default(),
        summary: verdict.summary(),
        hazards: super::plan::hazards(verdict),
        cautions: cautions(verdict).collect(),
        doubts: Some(Link { anchor: format!("{prefix}caveats"), text: doubts(&study.basis.caveats) }),
        tiles: tiles(study),
        sections: sections(prefix, list),
    })
}

pub(super) fn tone(verdict: &Verdict) -> &'static str {
    match verdict.answer {
        Answer::Parallelise => "gain",
        Answer::DoNotParallelise => "no-gain",
        _ => "caution",
    }
}

fn sequential_advice(study: &Study) -> Option<Block> {
    let item =
        |(text, rank): (&String, usize)| Item { kind: "rank", tag: rank.to_string(), text: text.clone(), help: None };
    let items: Vec<_> = study.explanation.sequential_advice.iter().zip(1..).map(item).collect();
    (!items.is_empty())
        .then(|| Block::new("sequential", "To make the sequential run faster", "", Content::Items(items)))
}

fn protocols(study: &Study) -> Option<Block> {
    let described = |(name, _): (&str, _)| Some((name.to_owned(), sentence(protocol_in_words(name)?)));
    let facts: Vec<_> = study.by_protocol().into_iter().filter_map(described).collect();
    let guide = "A protocol is how CPUs keep their events in the order of simulated time. All but the optimistic ones \
                 depend on lookahead: the least simulated time that a message between two CPUs takes.";
    (!facts.is_empty()).then(|| Block::new("protocols", "The protocols", guide, Content::Facts(facts)))
}

pub(super) fn cautions(verdict: &Verdict) -> impl Iterator<Item = String> {
    verdict.doubts.iter().map(|doubt| sentence(&doubt.message))
}

fn doubts(caveats: &[Caveat]) -> String {
    let assumptions = caveats.iter().filter(|caveat| caveat.kind == CaveatKind::Assumption).count();
    let warnings = match caveats.len() - assumptions {
        0 => String::new(),
        warnings => format!(", with {}", units::counted(warnings, "warning")),
    };
    format!("Rests on {}{warnings}", units::counted(assumptions, "assumption"))
}

fn tiles(study: &Study) -> Vec<Tile> {
    let (best, verdict) = (study.best(), &study.explanation.verdict);
    let [low, high] = [verdict.speedup_low, verdict.speedup_high].map(units::factor);
    let range = if low == high { "the profile gives no spread".to_owned() } else { format!("range {low} to {high}") };
    vec![
        Tile {
            name: "Speedup",
            value: units::factor(verdict.speedup),
            detail: range
                + if best.assumed_cost || best.assumed_overheads {
                    ", at assumed costs"
                } else if best.extrapolated {
                    ", extrapolated"
                } else {
                    ""
                },
        },
        Tile {
            name: "Best protocol",
            value: best.protocol.clone(),
            detail: format!("on {}, in {}", units::cpus(best.cpus), study.engine),
        },
        Tile {
            name: "Predicted time",
            value: units::duration(verdict.wall_ns as f64),
            detail: format!("against {} in sequence", units::duration(verdict.sequential_ns as f64)),
        },
        Tile {
            name: "Ceiling",
            value: units::factor(study.bound()),
            detail: "set by the longest chain of events".to_owned(),
        },
    ]
}

fn causes(study: &Study) -> Option<Block> {
    let item = |(cause, rank): (&Cause, usize)| Item {
        kind: "rank",
        tag: rank.to_string(),
        text: sentence(&cause.sentence),
        help: None,
    };
    let items: Vec<_> = study.explanation.causes.iter().zip(1..).map(item).collect();
    let guide = format!("For {}, the worst first.", run_name(&study.explanation.prediction));
    (!items.is_empty()).then(|| Block::new("causes", "Causes", guide, Content::Items(items)))
}

fn kinds(study: &Study) -> Result<Option<Block>, Error> {
    let kinds = &study.explanation.kinds;
    if kinds.is_empty() {
        return Ok(None);
    }
    let columns =
        ["kind", "events", "work_ns:work", "work_share:of all work", "critical_path_share:of the critical path"];
    let grid = Grid::new(kinds, &columns, |_| ("", false))?;
    Ok(Some(Block::new("kinds", "Kinds of event", "Those with most work first.", Content::Table(grid))))
}

fn groups(study: &Study) -> Option<Block> {
    let item = |group: &GroupShare| {
        let names = group.nodes.iter().cloned().chain(std::iter::repeat(String::new())).take(group.count);
        Item {
            kind: "share",
            tag: units::percent(group.work_share),
            text: units::listed(names, group.nodes.len()) + &group.reason(),
            help: None,
        }
    };
    let items: Vec<_> = study.explanation.groups.iter().map(item).collect();
    let guide =
        "Each group shares state, or has links that the engine cannot cut. The figure is its share of the work.";
    (!items.is_empty()).then(|| Block::new("groups", "Nodes that must share a CPU", guide, Content::Items(items)))
}

fn sentences(tag: &str, sentences: Vec<String>) -> Content {
    Content::Items(
        sentences.into_iter().map(|text| Item { kind: "share", tag: tag.to_owned(), text, help: None }).collect(),
    )
}

fn shared_state(study: &Study) -> Option<Block> {
    let content = sentences("state", study.explanation.sharing.as_ref()?.sentences());
    Some(Block::new("shared-state", "Shared state", "The most costly piece comes first.", content))
}

fn new_engine(study: &Study) -> Option<Block> {
    let content = sentences("windowed", study.explanation.new_engine.as_ref()?.sentences());
    Some(Block::new(
        "new-engine",
        "If you write an engine",
        "The costs are those of three small real engines.",
        content,
    ))
}

fn other_engine(study: &Study) -> Option<Block> {
    let other = study.explanation.other_engine.as_ref()?;
    let item = Item { kind: "share", tag: other.protocol.clone(), text: other.sentence.clone(), help: None };
    Some(Block::new(
        "other-engine",
        "Beyond this engine",
        "This is no part of the verdict.",
        Content::Items(vec![item]),
    ))
}

fn suggestions(study: &Study) -> Option<Block> {
    let base = &study.explanation.prediction;
    let item = |suggestion: &Suggestion| Item {
        kind: "gain",
        tag: format!("{:+.0}%", 100.0 * (suggestion.gain - 1.0)),
        text: sentence(&suggestion.sentence),
        help: None,
    };
    let items: Vec<_> = study.explanation.suggestions.iter().map(item).collect();

    let guide =
        format!("Each is a replay with that one change, from {} for {}.", units::factor(base.speedup), run_name(base));
    (!items.is_empty()).then(|| Block::new("changes", "Changes, and what each gains", guide, Content::Items(items)))
}

pub(super) fn predictions(all: &[Prediction], verdict: &Verdict) -> Result<Block, Error> {
    let is_best = |row: &Prediction| verdict.names(row);
    let rows = all.iter().enumerate().filter(|&(place, row)| place < MOST_ROWS || is_best(row));
    let shown: Vec<_> = rows.map(|(_, row)| row.clone()).collect();
    let grid = Grid::new(&shown, &columns(&shown), |row| (&row.protocol, is_best(row)))?;
    let (title, rest) = if shown.len() < all.len() {
        ("The first predictions", "row and field")
    } else {
        ("Every prediction", "field")
    };
    let setup = verdict.setup_ns.map_or("", |_| " Like the plots, it leaves out set-up.");
    let guide = format!("The verdict's row is marked. The file `results.csv` has every {rest}, exactly.{setup}");
    Ok(Block::new("predictions", title, guide, Content::Table(grid)))
}

/// Those that have something to say.
fn columns(rows: &[Prediction]) -> Vec<&'static str> {
    let mut columns = vec!["protocol", "cpus", "wall_ns:time", "speedup"];
    if rows.iter().any(|row| row.speedup_low < row.speedup_high) {
        columns.extend(["speedup_low:low", "speedup_high:high"]);
    }
    columns.extend(["efficiency", "speed_mhz", "syncs:synchronisations", "context_switches:switches", "rollbacks"]);
    columns.push("bytes_per_rank:memory a rank");
    columns.extend(rows.iter().any(|row| row.fits_in_memory == Some(false)).then_some("fits_in_memory:fits"));
    columns.extend(rows.iter().any(|row| row.extrapolated).then_some("extrapolated"));
    columns
}

fn basis(study: &Study) -> [Option<Block>; 3] {
    let item = |caveat: &Caveat| {
        let kind = if caveat.kind == CaveatKind::Assumption { "assumption" } else { "warning" };
        Item { kind, tag: kind.to_owned(), text: sentence(&caveat.text), help: caveat.help.as_deref().map(sentence) }
    };
    let (basis, cpus) = (&study.basis, study.best().cpus);
    let costs =
        format!("What each overhead costs on {}, with its spread. Any that is not listed is zero.", units::cpus(cpus));
    [
        Some(Block::new(
            "caveats",
            "Warnings and assumptions",
            "",
            Content::Items(basis.caveats.iter().map(item).collect()),
        )),
        Some(Block::new("trace", "The trace", "", Content::Facts(basis.trace.clone()))),
        basis.profile_facts(cpus).map(|facts| Block::new("profile", "The profile", costs, Content::Facts(facts))),
    ]
}

/// A message as a sentence. A first word that is not plain may be a file's name, and keeps its case.
fn sentence(message: &str) -> String {
    let mut text = message.to_owned();
    if message
        .split(' ')
        .next()
        .is_some_and(|word| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_lowercase()))
    {
        text[..1].make_ascii_uppercase();
    }
    if text.ends_with(['.', '?']) { text } else { text + "." }
}
