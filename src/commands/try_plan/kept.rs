//! The folder that keeps each trial of a trace, and the list of their times that `calibrate --from` reads.

use std::fs::{self, OpenOptions};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use anyhow::Result;
use simval_antrace::Placement;
use simval_files::Error;
use simval_launch::Findings;

use crate::options::playback::PlaybackOptions;
use crate::options::trace::TraceOptions;
use crate::planning::PlanToTry;
use crate::runs::{Description, Runs};

const RUNS: &str = "runs.csv";
const COLUMNS: [&str; 7] = ["trace", "cpus", "seconds", "protocol", "placement", "events", "options"];
const TRACE: &str = "sequential.arrow";
const PLACEMENT: &str = "cpus.csv";

/// One trial's folder. Trials are numbered from 1.
pub(super) struct Kept {
    all: PathBuf,
    number: String,
}

impl Kept {
    pub(super) fn new(all: PathBuf) -> Result<Self> {
        let unwritable = |error: io::Error| {
            Error::invalid(format!("cannot keep the trial there: {error}"), "name another folder with --keep")
                .in_file(&all)
        };
        fs::create_dir_all(&all).map_err(unwritable)?;
        let mut number = 1;
        while let Err(error) = fs::create_dir(all.join(number.to_string())) {
            if error.kind() != ErrorKind::AlreadyExists {
                return Err(unwritable(error).into());
            }
            number += 1;
        }
        Ok(Self { all, number: number.to_string() })
    }

    pub(super) fn folder(&self) -> PathBuf {
        self.all.join(&self.number)
    }

    pub(super) fn absolute(&self) -> Result<PathBuf> {
        Ok(self.folder().canonicalize()?)
    }

    /// Writes a file of this trial, and gives its absolute path.
    pub(super) fn write(&self, name: &str, text: &str) -> Result<PathBuf> {
        let path = self.absolute()?.join(Path::new(name).file_name().unwrap_or(PLACEMENT.as_ref()));
        simval_files::write(&path, text)?;
        Ok(path)
    }

    /// Removes a trial that was not made to its end. The folder of all trials goes too, if that leaves it empty.
    pub(super) fn discard(&self) {
        _ = fs::remove_dir_all(self.folder()).and_then(|()| fs::remove_dir(&self.all));
    }

    /// Predicts the parallel run from the sequential one's own trace, as `calibrate --from` would. If the times mean
    /// something, they join the list of all trials, whose path is then given too.
    pub(super) fn time(
        &self,
        planned: &PlanToTry,
        findings: &Findings,
        options: &PlaybackOptions,
        is_same: bool,
    ) -> Result<(Option<u64>, Option<PathBuf>)> {
        let (Some(table), Some(sequential), Some(parallel)) = (&findings.trace, findings.sequential, findings.parallel)
        else {
            return Ok((None, None));
        };
        table.write(self.folder().join(TRACE))?;
        self.write(PLACEMENT, &planned.placement_csv)?;
        let rows = |folder: &Path| {
            let [trace, placement] = [TRACE, PLACEMENT].map(|name| folder.join(name).display().to_string());
            let [alone, together] =
                [sequential, parallel].map(|times| times.events.as_secs_f64().max(1e-6).to_string());
            let (cpus, events, words) = (planned.cpus.to_string(), table.len().to_string(), planned.options.join(" "));
            [
                [trace.clone(), cpus, together, planned.protocol.clone(), placement, events.clone(), words],
                [trace, "1".into(), alone, "sequential".into(), String::new(), events, String::new()],
            ]
        };
        let own = self.folder().join(RUNS);
        append(&own, &rows(Path::new("")))?;
        let case = Runs::read(&own)?.cases.swap_remove(0);
        let described =
            case.description(&Description { playback: options.clone(), reading: TraceOptions::default() })?;
        let trace = simval_ideal_trace::IdealTrace::load(&case.trace, &described.reading.read_options())?;
        let playback = described.playback.quiet_playback(&trace, options.only_profile()?, Placement::Blocks)?;
        let predicted = playback.predict(&case.protocol(&playback), case.cpus)?;

        let all = (is_same && !findings.is_oversubscribed && !findings.is_disturbed).then(|| self.all.join(RUNS));
        all.iter().try_for_each(|all| append(all, &rows(Path::new(&self.number))))?;
        Ok((Some(predicted.wall_ns), all))
    }
}

fn append(path: &Path, rows: &[[String; 7]]) -> Result<()> {
    let append = || -> io::Result<()> {
        let file = OpenOptions::new().append(true).create(true).open(path)?;
        let is_new = file.metadata()?.len() == 0;
        let mut table = csv::Writer::from_writer(file);
        if is_new {
            table.write_record(COLUMNS)?;
        }
        rows.iter().try_for_each(|row| table.write_record(row))?;
        table.flush()
    };
    Ok(append().map_err(|error| Error::writing(path, &error))?)
}
