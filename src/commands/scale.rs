//! `simval scale`.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::PathBuf;

use anyhow::Result;
use clap::builder::{OsStringValueParser, TypedValueParser};
use simval_antrace::{LargeModel, Placement, Playback, ScaleError, Sweep, Traced};
use simval_reports::Folder;

use super::replay::columns;
use crate::options::playback::PlaybackOptions;
use crate::options::trace::TraceOptions;
use crate::replays;
use crate::terminal::{self, FormatOption, Progress};

/// Predicts a model that is too large to trace, from traces of it at three or more smaller sizes
///
/// It gives the large model's nodes, events, work and memory, its speedup on each number of CPUs, the verdict, and what
/// to request from a cluster. The nodes are placed in blocks unless --placement says otherwise. A single count in
/// --cpus is the most CPUs that you have, and --events is the length of the large model's run.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simval scale 4=k4.arrow 6=k6.arrow 8=k8.arrow --to 32 --machine infiniband")]
pub(crate) struct Args {
    /// Each trace after its size, which is any number that the model takes
    #[arg(required = true, value_name = "SIZE=TRACE", value_parser = OsStringValueParser::new().try_map(sized))]
    traces: Vec<(f64, PathBuf)>,

    /// The size to predict
    #[arg(long, value_name = "SIZE", value_parser = size)]
    to: f64,

    /// Writes a page with the scaling plot and the request, as report.html in this folder
    #[arg(short = 'o', long = "output", value_name = "DIR")]
    folder: Option<PathBuf>,

    #[command(flatten)]
    format: FormatOption,

    #[command(flatten)]
    playback: PlaybackOptions,

    #[command(flatten)]
    reading: TraceOptions,
}

fn size(text: &str) -> Result<f64, String> {
    let size = text.trim().replace('_', "").parse().ok().filter(|size: &f64| size.is_finite() && *size > 0.0);
    size.ok_or_else(|| format!("{text:?} is no size; write a number above 0, such as 32 or 1e6"))
}

fn sized(word: OsString) -> Result<(f64, PathBuf), String> {
    let mut parts = word.as_bytes().splitn(2, |&byte| byte == b'=');
    match (parts.next(), parts.next()) {
        (Some(number), Some(path)) if !path.is_empty() => {
            Ok((size(&String::from_utf8_lossy(number))?, OsString::from_vec(path.to_vec()).into()))
        }
        _ => Err("write the model's size before each trace, as in 8=k8.arrow".to_owned()),
    }
}

pub(crate) fn run(mut args: Args) -> Result<()> {
    args.traces.sort_by(|a, b| a.0.total_cmp(&b.0));
    ScaleError::check_sizes(&Vec::from_iter(args.traces.iter().map(|it| it.0)), args.to)?;
    let (options, profile) = (&args.playback, args.playback.only_profile()?);
    let folder = args.folder.as_ref().map(|path| Folder::new(path, args.traces.iter().map(|it| &it.1))).transpose()?;
    let traces: Vec<_> = args.traces.iter().map(|(_, path)| args.reading.load(path)).collect::<Result<_>>()?;

    let mut traced = Vec::new();
    for (place, (trace, (size, _))) in traces.iter().zip(&args.traces).enumerate() {
        let playback = match place + 1 == traces.len() {
            true => options.playback(trace, profile.clone(), Placement::Best)?,
            false => options.quiet_playback(trace, profile.clone(), Placement::Best)?,
        };
        traced.push(Traced::new(*size, in_blocks(playback, options)));
    }
    let largest = &traced[traced.len() - 1].playback;
    let protocols = options.protocols(largest).unwrap_or_else(|| largest.usual_protocols());
    let counts = options.cpus().map(|listed| replays::verdict_cpus(largest, Some(listed))).unwrap_or_default();
    let progress = Progress::new("Replaying", 0);
    let mut model = simval_antrace::scale(&traced, args.to, &protocols, &counts, &|| progress.advance(1))?;
    drop(progress);
    let mut sweep = Sweep::default();
    (sweep.predictions, sweep.skipped) = (model.rows.clone(), model.skipped.clone());
    replays::rows_of(0, |_| sweep)?;

    let page = folder.map(|folder| folder.write_large_model(&model)).transpose()?;
    if !args.format.is_table() {
        // A program gets the rows that it asked for. The verdict is still drawn from all counts up to a single one.
        model.rows.retain(|row| options.cpus().is_none_or(|listed| listed.contains(&row.cpus)));
        return match args.format.is_json() {
            true => terminal::print_object(args.format, &model, &[]),
            false => terminal::print_rows(args.format, &model.rows, &[]),
        };
    }
    print(&model, args.format)?;
    page.map_or(Ok(()), |page| terminal::print_text(format!("\nReport: {}", page.display())))
}

/// Only a rule can place nodes that were never traced, so a verdict does not search for a partition by itself.
fn in_blocks<'a>(playback: Playback<'a>, given: &PlaybackOptions) -> Playback<'a> {
    let mut options = playback.options().clone();
    if !given.has_placement() && options.placement == Placement::Best {
        options.placement = Placement::Blocks;
    }
    playback.with_options(options)
}

fn print(model: &LargeModel, format: FormatOption) -> Result<()> {
    terminal::print_text(format!("{model}\n\n{}\n", model.verdict))?;
    terminal::print_rows(format, &model.rows, &columns(&model.rows))
}
