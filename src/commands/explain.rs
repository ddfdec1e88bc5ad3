//! `simval explain`.

use std::path::PathBuf;

use anyhow::Result;
use simval_antrace::{Builtin, Placement};

use crate::options::playback::{self, PlaybackOptions};
use crate::options::trace::TraceOptions;
use crate::terminal::{self, FormatOption, Progress};

/// The CPU count that is explained when none is given or implied.
const USUAL_CPUS: usize = 8;

/// Says where a parallel run's time would go, what is in the way, and what would help
///
/// It explains the first --protocol (conservative by default) on the largest --cpus (8 by default). Its verdict is
/// drawn from the protocols and counts that are listed; where only one is, from all protocols and from doubling counts.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simval explain run.arrow --cpus 16")]
pub(crate) struct Args {
    /// A normal or ideal trace, in any format that SimVal reads
    trace: PathBuf,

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
    let playback = args.playback.playback(&trace, profile)?;

    let listed = args.playback.protocols().unwrap_or_default();
    // The search of hybrid takes six replays, so unless it is asked for it is tried only where it may be suggested.
    let spares_hybrid = listed.len() < 2 && !listed.contains(&Builtin::Hybrid);
    let mut protocols = if listed.len() > 1 { listed.clone() } else { Builtin::ALL.to_vec() };
    protocols.retain(|&protocol| !(spares_hybrid && protocol == Builtin::Hybrid));
    let is_placed = matches!(playback.options().placement, Placement::Given(_));
    let (counts, cpus) = match args.playback.cpus() {
        Some(counts) => {
            let most = counts.iter().copied().max().unwrap_or(1);
            (if counts.len() > 1 || is_placed { counts } else { playback::doubling_to(most) }, most)
        }
        None => {
            let usual = trace.nodes().clamp(2, USUAL_CPUS);
            (args.playback.default_cpus(&playback), playback::implied_cpus(&playback).unwrap_or(usual))
        }
    };
    let mut rows = playback::sweep(&playback, &protocols, &counts)?;
    if spares_hybrid {
        rows.extend(playback::sweep(&playback, &[Builtin::Hybrid], &[cpus])?);
    }
    // Unless the user chose it, a protocol that cannot advance gives way to the first that can.
    let advances = |protocol: &Builtin| rows.iter().any(|row| row.protocol == protocol.name() && row.cpus == cpus);
    let protocol = listed.first().copied().or_else(|| protocols.iter().copied().find(advances)).unwrap_or_default();

    let progress = Progress::new("Trying changes", 0);
    let explanation = playback.explain(protocol, cpus, &rows, &|| progress.advance(1))?;
    drop(progress);
    if args.format.is_table() {
        terminal::print_text(explanation.to_string())
    } else {
        terminal::print_object(args.format, &explanation, &[])
    }
}
