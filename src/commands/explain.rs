//! `simval explain`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use simval_antrace::{Builtin, Engine, Explanation, Placement, Playback, Prediction};

use super::replay::usual_protocol;
use crate::options::playback::PlaybackOptions;
use crate::options::trace::TraceOptions;
use crate::terminal::{self, FormatOption, Progress};
use crate::{planning, replays};

/// The CPU count of the run that the options name, when they give or imply none.
const USUAL_CPUS: usize = 8;

/// Says whether to parallelise, by what plan, what would break that plan, and what limits it
///
/// The verdict is the best run over the placements, the protocols and the CPU counts. --protocol and a list of --cpus
/// narrow that, and a single count is the most CPUs that you have. The details that follow are about the same run.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simval explain run.arrow --cpus 16")]
pub(crate) struct Args {
    /// A normal or ideal trace, in any format that SimVal reads
    trace: PathBuf,

    /// Writes the verdict's placement as CSV, which --placement reads. A name that ends as the engine's own file does,
    /// such as .ini, gets that form
    #[arg(long, value_name = "FILE")]
    write_placement: Option<PathBuf>,

    /// Gives the details for the first --protocol on the largest --cpus (8 by default), and not for the verdict's run.
    /// A --format for programs does so whenever either option is given
    #[arg(long)]
    as_given: bool,

    #[command(flatten)]
    format: FormatOption,

    #[command(flatten)]
    playback: PlaybackOptions,

    #[command(flatten)]
    reading: TraceOptions,
}

pub(crate) fn run(args: Args) -> Result<()> {
    let (options, profile) = (&args.playback, args.playback.only_profile()?);
    let trace = args.reading.load(&args.trace)?;
    let playback = options.playback(&trace, profile, Placement::Best)?;
    args.write_placement.iter().try_for_each(|path| replays::check_placement_file(path, &playback))?;

    let counts = replays::verdict_cpus(&playback, options.cpus());
    let names_a_run = options.cpus().is_some() || options.protocols(&playback).is_some();
    let given_cpus = (args.as_given || names_a_run && !args.format.is_table()).then(|| {
        let most = counts.iter().copied().max().unwrap_or(1);
        if options.cpus().is_some() || replays::implied_cpus(&playback).is_some() { most } else { most.min(USUAL_CPUS) }
    });
    let (playback, rows) = planning::predictions(options, &playback, counts, given_cpus)?;
    let progress = Progress::new("Trying changes", 0);
    let mut explanation = match given_cpus {
        Some(cpus) => explain_as_given(options, &playback, cpus, &rows, &|| progress.advance(1))?,
        None => playback.explain_best(&rows, &|| progress.advance(1))?,
    };
    drop(progress);

    explanation.verdict.next_command = planning::try_command(&explanation.verdict, playback.engine());
    if let Some(path) = &args.write_placement {
        write_plan(path, &playback, &rows, &mut explanation)?;
    }
    if args.format.is_table() {
        terminal::print_text(explanation.to_string())
    } else {
        terminal::print_object(args.format, &explanation, &[])
    }
}

/// Explains the run that `simval replay` predicts with these options.
fn explain_as_given(
    options: &PlaybackOptions,
    playback: &Playback<'_>,
    cpus: usize,
    rows: &[Prediction],
    progress: simval_antrace::Progress<'_>,
) -> Result<Explanation> {
    // SimVal's own engines place the nodes in blocks unless they are told otherwise. Other engines must be told.
    let mut run = playback.untuned();
    if playback.engine().name() == Engine::OWN && !options.has_placement() {
        let mut in_blocks = run.options().clone();
        in_blocks.placement = Placement::Blocks;
        run = run.with_options(in_blocks);
    }
    let explain = |protocol: Builtin| playback.explain_run(&run, &protocol, cpus, rows, progress);
    // Unless the user chose it, a protocol that cannot advance gives way to the first that can.
    let chosen = options.protocols(playback).and_then(|listed| listed.first().copied());
    let mut others = playback.usual_protocols().into_iter().filter(|_| chosen.is_none());
    let first = explain(chosen.unwrap_or(usual_protocol(playback)));
    Ok(first.or_else(|error| others.find_map(|protocol| explain(protocol).ok()).ok_or(error))?)
}

fn write_plan(path: &Path, playback: &Playback<'_>, rows: &[Prediction], explanation: &mut Explanation) -> Result<()> {
    let row = rows.iter().find(|row| explanation.verdict.names(row)).unwrap_or(&explanation.prediction);
    if row.fits_in_memory == Some(false) {
        terminal::warn(format!("{} was not written, since no parallel run fits in memory", path.display()));
        return Ok(());
    }
    if row.cpus_used() < 2 && row.cpus > 1 {
        terminal::warn(format!("{} was not written, since the model cannot be split", path.display()));
        return Ok(());
    }
    replays::write_placement(path, playback, row)?;
    if let Some(plan) = explanation.verdict.plan.as_mut().filter(|_| replays::is_read_by(path, playback.engine())) {
        plan.use_file(&path.to_string_lossy());
    }
    explanation.verdict.write_script();
    Ok(())
}
