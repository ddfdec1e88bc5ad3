//! Checks each file that a command is to write, before the command starts.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::ArgMatches;
use simval_files::{Error, Output, OutputName};
use simval_reports::PlotFormat;
use simval_trace::FileFormat;

use crate::terminal;

/// The arguments that name an output. Any other path is an input.
const OUTPUTS: &[&str] =
    &["output", "log", "view", "plot", "write_placement", "per_node", "per_flow", "per_run", "pcap"];

/// The commands whose `output` is a folder, which they check themselves.
const WRITE_A_FOLDER: [&str; 3] = ["adapter", "demo", "report"];

/// Refuses an output that cannot be written, or that would replace an input or another output.
pub(crate) fn check(line: &ArgMatches) -> Result<()> {
    let Some((command, arguments)) = line.subcommand().filter(|(name, _)| !WRITE_A_FOLDER.contains(name)) else {
        return Ok(());
    };
    let paths_of = |id| arguments.try_get_many::<PathBuf>(id).into_iter().flatten().flatten();
    let paths: Vec<_> = arguments.ids().flat_map(|id| paths_of(id.as_str()).map(move |path| (id, path))).collect();
    for &(id, output) in paths.iter().filter(|(id, _)| OUTPUTS.contains(&id.as_str())) {
        Output::check(output)?;
        if *id == "output" && Output::is_standard_output(output) {
            terminal::give_up_standard_output();
        }
        if let Some((other, _)) = paths.iter().find(|(other, path)| *other != id && replaces(output, path)) {
            let role = if OUTPUTS.contains(&other.as_str()) { "another output" } else { "an input" };
            return Err(is_also(output, role));
        }
        check_name(command, id.as_str(), output)?;
    }
    Ok(())
}

/// Refuses a name that promises another format than the output will have.
fn check_name(command: &str, argument: &str, output: &Path) -> Result<()> {
    let name = OutputName::of(output);
    match (command, argument) {
        (_, "plot") => _ = PlotFormat::of(output)?,
        (_, "log") => name.expect(&["csv"])?,
        (_, "view") if name.is_compressed() => {
            return Err(Error::invalid("a view cannot be compressed", "end its name in .view").in_file(output).into());
        }
        (_, "view") => name.expect(&["view", "jsonl"])?,
        ("collect" | "convert" | "ideal" | "trace", "output") => _ = FileFormat::for_output(output)?,
        ("calibrate" | "engines" | "machines", "output") => name.expect(&["toml"])?,
        ("export", "output") => name.expect(&["json"])?,
        _ => {}
    }
    Ok(())
}

/// Refuses an output that would replace one of `inputs`, which the command line does not name.
pub(crate) fn spare<'a>(inputs: &[PathBuf], outputs: impl IntoIterator<Item = &'a Path>) -> Result<()> {
    let clash = outputs.into_iter().find(|output| inputs.iter().any(|input| replaces(output, input)));
    clash.map_or(Ok(()), |output| Err(is_also(output, "an input")))
}

fn is_also(output: &Path, role: &str) -> anyhow::Error {
    let what = format!("this output is also {role} of the command");
    Error::invalid(what, "give the output another name").in_file(output).into()
}

fn replaces(output: &Path, other: &Path) -> bool {
    Output::replaced_file(output).is_some_and(|file| Output::replaced_file(other) == Some(file))
}
