//! `simval explain`.

use std::path::PathBuf;

use anyhow::Result;
use simval_antrace::{Builtin, Engine, Placement};

use super::replay::usual_protocol;
use crate::options::playback::PlaybackOptions;
use crate::options::trace::TraceOptions;
use crate::replays;
use crate::terminal::{self, FormatOption, Progress};

/// The CPU count that is explained when none is given or implied.
const USUAL_CPUS: usize = 8;

/// Says where a parallel run's time would go, what is in the way, and what would help
///
/// It explains the first --protocol (by default the engine's usual one) on the largest --cpus (8 by default). Its
/// verdict is the best over the placements, and over the protocols and counts that are listed; where only one is, over
/// all of the engine's protocols and the counts up to that one.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simval explain run.arrow --cpus 16")]
pub(crate) struct Args {
    /// A normal or ideal trace, in any format that SimVal reads
    trace: PathBuf,

    /// Writes the verdict's placement as CSV, which --placement reads. A name that ends as the engine's own file does,
    /// such as .ini, gets that form
    #[arg(long, value_name = "FILE")]
    write_placement: Option<PathBuf>,

    #[command(flatten)]
    format: FormatOption,

    #[command(flatten)]
    playback: PlaybackOptions,

    #[command(flatten)]
    reading: TraceOptions,
}

pub(crate) fn run(args: Args) -> Result<()> {
    let profile = args.playback.only_profile()?;
    let trace = args.reading.load(&args.trace)?;
    let playback = args.playback.playback(&trace, profile, Placement::Best)?;
    args.write_placement.iter().try_for_each(|path| replays::check_placement_file(path, &playback))?;

    let listed = args.playback.protocols(&playback).unwrap_or_default();
    let mut protocols = if listed.len() > 1 { listed.clone() } else { playback.usual_protocols() };
    protocols.extend(listed.first().filter(|protocol| !protocols.contains(protocol)));
    let mut counts = replays::verdict_cpus(&playback, args.playback.cpus());
    let most = counts.iter().copied().max().unwrap_or(1);
    let is_chosen = args.playback.cpus().is_some() || replays::implied_cpus(&playback).is_some();
    let cpus = if is_chosen { most } else { most.min(USUAL_CPUS) };
    counts.extend((!counts.contains(&cpus)).then_some(cpus));
    let rows = if args.playback.cpus().is_some_and(|listed| listed.len() > 1) {
        replays::sweep(&playback, &protocols, &counts)?
    } else {
        counts.sort_unstable();
        let replays = protocols.len() * counts.len();
        replays::rows_of(replays, |progress| playback.sweep_for_verdict(&protocols, &counts, cpus, progress))?
    };
    // SimVal's own engines place the nodes in blocks unless they are told otherwise. Other engines must be told.
    let mut options = playback.options().clone();
    if playback.engine().name() == Engine::OWN && !args.playback.has_placement() {
        options.placement = Placement::Blocks;
    }
    let run = if options.placement == playback.options().placement {
        playback.clone()
    } else {
        playback.with_options(options)
    };
    let progress = Progress::new("Trying changes", 0);
    let explain = |protocol: Builtin| playback.explain_run(&run, &protocol, cpus, &rows, &|| progress.advance(1));
    // Unless the user chose it, a protocol that cannot advance gives way to the first that can.
    let first = explain(listed.first().copied().unwrap_or(usual_protocol(&playback)));
    let mut others = protocols.into_iter().filter(|_| listed.is_empty());
    let mut explanation = first.or_else(|error| others.find_map(|protocol| explain(protocol).ok()).ok_or(error))?;
    drop(progress);
    let planned = rows.iter().find(|row| explanation.verdict.names(row)).unwrap_or(&explanation.prediction);
    args.write_placement.iter().try_for_each(|path| replays::write_placement(path, &playback, planned))?;
    let written = args.write_placement.as_ref().filter(|path| replays::is_read_by(path, playback.engine()));
    if let Some((plan, path)) = explanation.verdict.plan.as_mut().zip(written) {
        plan.use_file(&path.to_string_lossy());
    }
    if args.format.is_table() {
        terminal::print_text(explanation.to_string())
    } else {
        terminal::print_object(args.format, &explanation, &[])
    }
}
