//! One sequential run with the recorder loaded.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::{env, fs, io};

use simval_files::{Error, Result};
use simval_trace::{Fact, ReadOptions, TableRows, Trace, Warning, WarningKind};
use tempfile::TempDir;

use crate::launch::Launch;
use crate::sharing::library::{not_instrumented, sanitizer_of, watch_library};
use crate::simulators::Watching;
use crate::{Cache, Ending, Observer, Sharing, Subject, process};

/// The kind of fact that names the files which every rank would write, and how many of them it names.
const OUTPUT_FILE: &str = "output-file";
const FILES_NAMED: usize = 3;

/// Has a recorder log the model's accesses beside each recording.
const WATCH_VARIABLE: &str = "SIMVAL_WATCH";

/// The part of a run that is recorded, in simulated seconds or the model's own unit. The run stops at its end.
#[derive(Clone, Debug, Default)]
pub struct Window {
    /// A decimal number.
    pub from: Option<String>,
    /// A decimal number.
    pub until: Option<String>,
}

impl Window {
    pub(crate) fn variables(&self) -> impl Iterator<Item = (&'static str, &String)> {
        [("SIMVAL_FROM", &self.from), ("SIMVAL_UNTIL", &self.until)]
            .into_iter()
            .filter_map(|(name, time)| Some((name, time.as_ref()?)))
    }
}

/// What a run does about the state that nodes share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Watch {
    /// Nothing.
    Off,
    /// It logs the accesses, which makes its work too long.
    On,
    /// It is the same program, run again for its work.
    Idle,
}

/// What one run of a command left behind.
pub struct Recording {
    /// How the command ended.
    pub ending: Ending,
    /// The recorder's file for each simulation that the command made, in the order in which they began.
    pub simulations: Vec<PathBuf>,
    folder: TempDir,
    window: Window,
    /// The files that the model wrote, if that was watched.
    written: Option<Vec<String>>,
    is_instrumented: bool,
}

impl Recording {
    /// Runs the model in the current folder, with `output` as its standard output. The recorder's files are in a new
    /// folder in `place` for as long as the result lives.
    pub fn make(
        subject: &Subject,
        window: &Window,
        watch: Watch,
        place: &Path,
        output: Stdio,
        cache: &Cache,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let (watching, title) = (subject.simulator.watching(), subject.title());
        if window.variables().next().is_some() && !subject.simulator.takes_window() {
            let help = "leave out --from and --until, and shorten the run with the model's own arguments";
            return Err(Error::invalid(format!("SimVal cannot start or stop the recording of {title}"), help));
        }
        if watch == Watch::On && watching == Watching::Impossible {
            let help = "leave out --shared; a normal trace still has the global variables that several nodes write";
            return Err(Error::invalid(format!("--shared cannot watch models of {title}"), help));
        }
        let is_instrumented =
            watching == Watching::Instrumentation && (watch != Watch::Off || sanitizer_of(&subject.model).is_some());
        let library = is_instrumented.then(|| watch_library(subject, cache)).transpose()?;
        let launch = library.iter().fold(sequential_launch(subject, cache)?, |launch, library| launch.preload(library));
        let mut command = launch.command();
        command.env_remove(WATCH_VARIABLE).envs((watch == Watch::On).then_some((WATCH_VARIABLE, "1")));
        let unwritable = |error: io::Error| Error::writing(place, &error);
        let place = place.canonicalize().map_err(unwritable)?;
        let folder = TempDir::with_prefix_in(".simval-", place).map_err(unwritable)?;
        let ending = process::run(command.envs(window.variables()).stdout(output), folder.path(), observer, || false)?;
        let written = subject.has_parallel_engine().then(|| written_files(subject, folder.path()));
        let simulations = recorded_files(folder.path());
        Ok(Self { ending, simulations, folder, window: window.clone(), written, is_instrumented })
    }

    /// The state that the nodes shared in one of the simulations of a watched run, whose `table` is given.
    pub fn sharing(&self, subject: &Subject, simulation: usize, table: &TableRows) -> Result<Sharing> {
        let log = self.simulations[simulation].with_extension("rec.uses");
        let found = log.exists().then(|| Sharing::read(&log, table)).transpose()?;
        found.flatten().ok_or_else(|| not_instrumented(subject))
    }

    /// The events of one of the simulations, or none if it had none.
    pub fn table(&self, simulation: usize) -> Result<Option<TableRows>> {
        let Some(mut table) = read_table(&self.simulations[simulation])? else { return Ok(None) };
        let header = &mut table.header;
        (header.origin.recorded_from, header.origin.recorded_until) =
            (self.window.from.clone(), self.window.until.clone());
        if self.is_instrumented {
            header.warnings.push(Warning::new(
                WarningKind::DebugBuild,
                "the work is that of a build with ThreadSanitizer, which is slower, so the speedup may be overstated",
                "trace the normal build, and give that trace to `simval trace --shared --work-from`",
            ));
        }
        if let Some(files) = &self.written {
            header.looked_for.push(OUTPUT_FILE.to_owned());
            let subject = match files.len().checked_sub(FILES_NAMED + 1) {
                Some(more @ 1..) => format!("{} and {} more files", files[..FILES_NAMED].join(", "), more + 1),
                _ => files.join(", "),
            };
            header.facts.extend((!files.is_empty()).then(|| Fact::new(OUTPUT_FILE, subject, Vec::new())));
        }
        Ok(Some(table))
    }

    /// Leaves the recorder's files on disk, and gives their folder.
    pub fn keep(self) -> PathBuf {
        self.folder.keep()
    }
}

/// How to start a sequential run, with all that it needs compiled.
pub(crate) fn sequential_launch(subject: &Subject, cache: &Cache) -> Result<Launch> {
    let launch = subject.simulator.sequential(&subject.model, cache)?;
    Ok(if subject.has_parallel_engine() { launch.preload(&cache.outputs_library()?) } else { launch })
}

/// The results that `simval-outputs.c` has listed in `folder`, and that the model has not removed again.
fn written_files(subject: &Subject, folder: &Path) -> Vec<String> {
    let (listed, here) = (fs::read(folder.join("written")).unwrap_or_default(), env::current_dir().unwrap_or_default());
    let listed = String::from_utf8_lossy(&listed);
    let paths = listed.split('\0').map(Path::new).filter(|path| path.is_file());
    let names = paths.map(|path| path.strip_prefix(&here).unwrap_or(path).display().to_string());
    let names: BTreeSet<_> = names.filter(|name| subject.simulator.output_name(name).is_some()).collect();
    names.into_iter().collect()
}

/// A recorder's file is named after the time at which it was opened.
pub(crate) fn recorded_files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut files: Vec<_> = paths.filter(|path| path.extension().is_some_and(|ending| ending == "rec")).collect();
    files.sort();
    files
}

pub(crate) fn read_table(path: &Path) -> Result<Option<TableRows>> {
    match simval_trace::read(path, &ReadOptions::default()) {
        Ok(Trace::Table(rows)) => Ok(Some(rows)),
        Ok(Trace::Channel(_)) => Ok(None),
        Err(error) if error.to_string().ends_with(simval_trace::NOTHING_RAN) => Ok(None),
        Err(error) => Err(error),
    }
}
