//! A CSV file of timed runs, for `calibrate --from` and `report --measured`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::parser::ValueSource;
use clap::{Args, Command, FromArgMatches};
use simval_antrace::{Builtin, MAX_CPUS, Placement, Playback};
use simval_files::Error;
use simval_reports::{Spread, Validated};
use simval_trace::{Sheet, SheetRow as Row};

use crate::options::deadline;
use crate::options::playback::PlaybackOptions;
use crate::options::trace::TraceOptions;

const COLUMNS: [&str; 3] = ["trace", "cpus", "seconds"];
/// Columns that stand for the option of `replay` with their name.
const OPTION_COLUMNS: [&str; 4] = ["lookahead", "optimism", "gvt_interval", "checkpoint_interval"];
const HELP: &str = "start with the line `trace,cpus,seconds`, and give each run's trace, its CPUs and its time";

pub(crate) struct Runs {
    path: PathBuf,
    pub(crate) cases: Vec<Case>,
}

/// The rows that differ only in their time.
pub(crate) struct Case {
    /// The first of them.
    pub(crate) line: u64,
    pub(crate) label: String,
    pub(crate) trace: PathBuf,
    pub(crate) cpus: usize,
    protocol: Option<Builtin>,
    /// Its cells, as the options of `replay` that they stand for.
    words: Vec<String>,
    pub(crate) seconds: Vec<f64>,
}

/// What describes a run besides its trace.
#[derive(Clone, clap::Args)]
pub(crate) struct Description {
    #[command(flatten)]
    pub(crate) playback: PlaybackOptions,
    #[command(flatten)]
    pub(crate) reading: TraceOptions,
}

impl Runs {
    /// Whether the file at `path` has the columns of one.
    pub(crate) fn are_in(path: &Path) -> bool {
        simval_files::read_text(path).is_ok_and(|text| Sheet::find(&text, &COLUMNS, HELP).is_ok())
    }

    pub(crate) fn read(path: &Path) -> Result<Self, Error> {
        let (text, mut cases) = (simval_files::read_text(path)?, Vec::<Case>::new());
        for row in Sheet::find(&text, &COLUMNS, HELP).map_err(|error| error.in_file(path))?.rows() {
            let case = Case::of(&row, path).map_err(|error| error.in_file(path))?;
            match cases.iter_mut().find(|known| known.is_like(&case)) {
                Some(known) => known.seconds.extend(case.seconds),
                None => cases.push(case),
            }
        }
        Ok(Self { path: path.to_owned(), cases })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Does something for a case, whose line any error then names.
    pub(crate) fn at<T>(&self, case: &Case, act: impl FnOnce() -> Result<T>) -> Result<T> {
        act().with_context(|| format!("{}:{}", self.path.display(), case.line))
    }

    /// The runs of the model that `trace` is of, with what `playback` predicts for each.
    pub(crate) fn beside(&self, trace: &Path, playback: &Playback<'_>) -> Result<Vec<Validated>> {
        let has_one_model = self.cases.iter().all(|case| case.trace == self.cases[0].trace);
        let is_of_trace = |case: &&Case| {
            has_one_model || case.trace.canonicalize().is_ok_and(|own| trace.canonicalize().is_ok_and(|it| it == own))
        };
        let row = |case: &Case| {
            let predicted = playback.predict(&case.protocol(playback), case.cpus)?;
            let times =
                Spread::of(case.seconds.iter().map(|seconds| (seconds * 1e9).ceil())).expect("a case has a run");
            let mut row = Validated::new(predicted.protocol, case.cpus, predicted.wall_ns, times.median as u64);
            (row.measured_low_ns, row.measured_high_ns) = (times.least as u64, times.greatest as u64);
            Ok(row)
        };
        let rows: Vec<_> =
            self.cases.iter().filter(is_of_trace).map(|case| self.at(case, || row(case))).collect::<Result<_>>()?;
        if rows.is_empty() {
            let (what, help) = (format!("no run here is of {}", trace.display()), "name it in the column `trace`");
            return Err(Error::invalid(what, help).in_file(&self.path).into());
        }
        Ok(rows)
    }
}

impl Case {
    fn of(row: &Row<'_>, file: &Path) -> Result<Self, Error> {
        let wrong = |column: &str, help: &str| row.error(format!("{column} is {:?}", row.text(column)), help);
        let cpus = row.count("cpus").filter(|cpus| (1..=MAX_CPUS as u64).contains(cpus));
        let cpus =
            cpus.ok_or_else(|| wrong("cpus", "give the run's number of CPUs, which is 1 for a sequential run"))?;
        let clock = || deadline::seconds(&row.text("seconds").to_lowercase());
        let seconds = row.number("seconds").or_else(clock).filter(|seconds| (1e-9..1e10).contains(seconds));
        let seconds =
            seconds.ok_or_else(|| wrong("seconds", "give a time above 0, such as 299.1, 4m59.1s or 0:04:59"))?;
        let (label, beside) = (row.text("trace"), |name: &str| file.with_file_name(name));
        if label.is_empty() {
            return Err(row.error("this run has no trace", "give the file of its model's sequential trace"));
        }
        let protocol = match &*row.text("protocol").to_lowercase() {
            "sequential" if cpus > 1 => return Err(wrong("cpus", "give a sequential run 1 CPU")),
            "" | "sequential" => None,
            name => Some(name.parse().map_err(|what: String| wrong("protocol", &what))?),
        };
        let mut words: Vec<_> = row.text("options").split_whitespace().map(str::to_owned).collect();
        words.extend(protocol.map(|protocol: Builtin| format!("--protocol={protocol}")));
        words.extend(match row.text("placement") {
            "" => None,
            rule if Placement::named(rule).is_ok() => Some(format!("--placement={}", rule.to_lowercase())),
            name => Some(format!("--placement={}", Path::new(".").join(beside(name)).display())),
        });
        for column in ["engine", "machine"].into_iter().filter(|column| !row.text(column).is_empty()) {
            // A name with no file beside the table is a bundled one.
            let (name, file) = (row.text(column), Path::new(".").join(beside(row.text(column))));
            words.push(format!("--{column}={}", if file.is_file() { &file } else { Path::new(name) }.display()));
        }
        for column in OPTION_COLUMNS.into_iter().filter(|column| !row.text(column).is_empty()) {
            words.push(format!("--{}={}", column.replace('_', "-"), row.text(column)));
        }
        if !row.text("events").is_empty() {
            let events = row.count("events").filter(|&events| events > 0);
            words.push(format!(
                "--events={}",
                events.ok_or_else(|| wrong("events", "give the real run's number of events"))?
            ));
        }
        let (line, trace, seconds) = (row.line, beside(label), vec![seconds]);
        Ok(Self { line, label: label.to_owned(), trace, cpus: cpus as usize, protocol, words, seconds })
    }

    fn is_like(&self, other: &Self) -> bool {
        self.trace == other.trace && self.cpus == other.cpus && self.words == other.words
    }

    /// Its own, or else the engine's usual one.
    pub(crate) fn protocol(&self, playback: &Playback<'_>) -> Builtin {
        self.protocol.unwrap_or(playback.engine().protocols()[0])
    }

    /// The command's options, with this case's own in their place.
    pub(crate) fn description(&self, usual: &Description) -> Result<Description> {
        let refused = |error: clap::Error| {
            let text = error.to_string();
            let what = text.lines().next().unwrap_or_default().trim_start_matches("error: ");
            Error::invalid(what, "the column `options` takes those of `simval replay`")
        };
        let command = Command::new("options").no_binary_name(true).disable_help_flag(true).args_override_self(true);
        let mut given = Description::augment_args(command).try_get_matches_from(&self.words).map_err(refused)?;
        let defaults: Vec<_> = given
            .ids()
            .filter(|id| given.value_source(id.as_str()) == Some(ValueSource::DefaultValue))
            .cloned()
            .collect();
        for id in defaults {
            given.try_clear_id(id.as_str())?;
        }
        let mut description = usual.clone();
        description.update_from_arg_matches(&given).map_err(refused)?;
        Ok(description)
    }
}
