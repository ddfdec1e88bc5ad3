//! `simval replay`.

use std::path::PathBuf;

use anyhow::Result;
use simval_antrace::{Builtin, Placement, Playback, Prediction, TimeParallel};
use simval_ideal_trace::IdealTrace;
use simval_trace::Segments;

use crate::options::playback::PlaybackOptions;
use crate::options::segments::SegmentOptions;
use crate::options::trace::TraceOptions;
use crate::replays;
use crate::terminal::{self, FormatOption};

const ASSUMED_COST: &str = "The work of each event is assumed, not measured.";
const ESTIMATED: &str = "The rows are estimated from a sample of the trace. Without --quick, every event is replayed.";

/// An exact sweep that replays so many events takes some seconds, and so mentions `--quick` as it starts.
const LONG_SWEEP: usize = 30_000_000;

/// Predicts a trace's run on any number of CPUs
///
/// Without --protocol and --cpus it predicts the engine's usual protocol on 1 CPU, as `simval run` does.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simval replay run.arrow --cpus 1-24 --protocol conservative,lazysync,optimistic")]
pub(crate) struct Args {
    /// A normal or ideal trace, in any format that SimVal reads
    trace: PathBuf,

    /// Writes each node's CPU in the fastest row as CSV, which --placement reads. Under hybrid it has each node's
    /// protocol too. A name that ends as the engine's own file does, such as .ini, gets that form
    #[arg(long, value_name = "FILE", conflicts_with = "time_parallel")]
    write_placement: Option<PathBuf>,

    /// Estimates every row of a large trace from a sample of it, which is many times faster
    #[arg(long, conflicts_with_all = ["exact", "time_parallel"])]
    quick: bool,

    #[command(flatten)]
    format: FormatOption,

    #[command(flatten)]
    playback: PlaybackOptions,

    #[command(flatten)]
    segments: SegmentOptions,

    #[command(flatten)]
    reading: TraceOptions,
}

pub(crate) fn run(args: Args) -> Result<()> {
    let profiles = args.playback.profiles()?;
    let trace = args.reading.load(&args.trace)?;
    if let Some(count) = args.segments.time_parallel {
        return in_segments(&args, &trace, count);
    }
    let (mut rows, mut fastest) = (Vec::new(), None::<(Playback<'_>, Prediction)>);
    for profile in profiles {
        let playback = args.playback.playback(&trace, profile, Placement::Blocks)?;
        args.write_placement.iter().try_for_each(|path| replays::check_placement_file(path, &playback))?;
        let protocols = args.playback.protocols(&playback).unwrap_or_else(|| vec![usual_protocol(&playback)]);
        let cpus = args.playback.cpus().unwrap_or_else(|| vec![replays::implied_cpus(&playback).unwrap_or(1)]);
        let own = sweep(&playback, &protocols, &cpus, args.quick)?;
        let candidates = fastest.into_iter().chain(own.iter().map(|row| (playback.clone(), row.clone())));
        fastest = candidates.min_by_key(|(_, row)| (row.wall_ns, row.cpus));
        rows.extend(own);
    }
    if let (Some(path), Some((playback, row))) = (&args.write_placement, &fastest) {
        replays::write_placement(path, playback, row)?;
    }
    if args.quick && !rows.iter().any(|row| row.estimated) {
        terminal::note("the trace is too short or too uneven for a sample, so every event was replayed");
    }
    terminal::print_rows(args.format, &rows, &columns(&rows))?;
    if args.format.is_table() {
        if rows.iter().all(|row| row.profile == rows[0].profile) {
            terminal::print_chart(&rows)?;
        }
        footnotes(&rows).iter().try_for_each(terminal::print_text)?;
        if args.playback.cpus().is_none() && rows.iter().all(|row| row.cpus == 1) {
            terminal::note("that is for 1 CPU; try --cpus 1-16 --protocol all");
        }
    }
    Ok(())
}

fn sweep(playback: &Playback<'_>, protocols: &[Builtin], cpus: &[usize], is_quick: bool) -> Result<Vec<Prediction>> {
    let (trace, count) = (playback.trace(), protocols.len() * cpus.len());
    if is_quick {
        return replays::rows_of(count, |progress| playback.sweep_sample(protocols, cpus, progress));
    }
    if trace.events().saturating_mul(count) >= LONG_SWEEP && !trace.sample().is_empty() {
        terminal::note(
            "this replays every event for each row; --quick estimates the rows from a sample, many times faster",
        );
    }
    replays::sweep(playback, protocols, cpus)
}

/// The engine's first, or hybrid where the options say which nodes are optimistic.
pub(super) fn usual_protocol(playback: &Playback<'_>) -> Builtin {
    let is_mixed = playback.options().optimistic_nodes.is_some() && playback.engine().check(Builtin::Hybrid).is_ok();
    if is_mixed { Builtin::Hybrid } else { playback.engine().protocols()[0] }
}

/// Like `run`, it takes all the cores of the machine that made the trace unless told otherwise.
fn in_segments(args: &Args, trace: &IdealTrace, count: usize) -> Result<()> {
    let model = TimeParallel::of(trace).ok_or_else(|| {
        let what = "--time-parallel is for event tables, and this is a channel trace";
        simval_files::Error::invalid(what, "firmware cannot start in mid-run; give a --protocol").in_file(&args.trace)
    })?;
    let segments = Segments::new(model.length(), count)?;
    let cpus = args.playback.cpus().unwrap_or_else(|| vec![trace.header().origin.machine_cpus.unwrap_or(count)]);
    let rows = model.predict(segments, args.segments.warmup(segments, trace.header().scale)?, &cpus);
    let columns = ["protocol", "cpus", "wall_ns:time", "speedup", "segments", "warmup", "warmup_share", "approximate"];
    terminal::print_rows(args.format, &rows, &columns)?;
    if args.format.is_table() && trace.header().cost_is_assumed() {
        terminal::print_text(ASSUMED_COST)?;
    }
    Ok(())
}

/// Those that have something to say.
pub(super) fn columns(rows: &[Prediction]) -> Vec<&'static str> {
    let any = |has: fn(&Prediction) -> bool| rows.iter().any(has);
    let has_range = any(|row| row.wall_low_ns < row.wall_high_ns);
    let columns = [
        ("protocol", true),
        ("cpus", true),
        ("wall_ns:time", true),
        ("speedup", true),
        ("speedup_low:low", has_range),
        ("speedup_high:high", has_range),
        ("speed_mhz:speed", true),
        ("syncs", true),
        ("context_switches:switches", true),
        ("rollbacks", true),
        ("peak_saved_bytes:saved state", true),
        ("bytes_per_rank:memory a rank", true),
        ("fits_in_memory:fits", any(|row| row.fits_in_memory == Some(false))),
        ("extrapolated", any(|row| row.extrapolated)),
        ("engine", rows.iter().any(|row| row.engine != rows[0].engine)),
        ("profile", rows.iter().any(|row| row.profile != rows[0].profile)),
    ];
    columns.into_iter().filter_map(|(column, is_shown)| is_shown.then_some(column)).collect()
}

fn footnotes(rows: &[Prediction]) -> Vec<String> {
    let Some(first) = rows.first() else { return Vec::new() };
    let one_profile = rows.iter().all(|row| row.profile == first.profile);
    let notes = [
        one_profile.then(|| format!("Engine: {}\nOverhead profile: {}", first.engine, first.profile)),
        rows.iter().any(|row| row.assumed_overheads).then(|| "The overheads are assumed, not measured.".to_owned()),
        first.assumed_cost.then(|| ASSUMED_COST.to_owned()),
        first.estimated.then(|| ESTIMATED.to_owned()),
    ];
    notes.into_iter().flatten().collect()
}
