//! Why a validation or a calibration fails.

use simval_antrace::units;

/// Why a validation or a calibration fails.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A real run failed.
    #[error("{0}")]
    Run(String),
    /// A trace or a workload could not be made.
    #[error(transparent)]
    Input(#[from] simval_files::Error),
    /// A replay failed.
    #[error(transparent)]
    Playback(#[from] simval_antrace::Error),
    /// The subject cannot really run under a protocol.
    #[error("this scenario has no {0} engine\nhelp: leave that protocol out; `simval replay` still predicts it")]
    NoEngine(simval_engine::Protocol),
    /// The machine has too few cores, and the subject cannot be dilated.
    #[error(
        "{asked} CPUs are more than this machine's {cores}, and only emulated scenarios can run dilated\nhelp: give --cpus 1-{cores}"
    )]
    #[non_exhaustive]
    TooFewCores {
        /// How many CPUs were asked for.
        asked: usize,
        /// How many there are.
        cores: usize,
    },
    /// The cluster has too few ranks.
    #[error("{asked} CPUs are more than this job's {ranks} ranks, which have one each\nhelp: give --cpus 1-{ranks}")]
    #[non_exhaustive]
    TooFewRanks {
        /// How many CPUs were asked for.
        asked: usize,
        /// How many ranks there are.
        ranks: usize,
    },
    /// Playback has nothing by the name of a real engine's protocol or placement.
    #[error("playback cannot predict {0}\nhelp: choose one that `simval replay` takes")]
    Unknown(String),
    /// A fit to so few runs could not show that it is wrong.
    #[error(
        "a fit needs at least {least} different parallel runs, and there are {cases}\nhelp: add runs on other CPU counts, \
         under another protocol, or of other models, best one with few events between CPUs and one with many; and a \
         sequential run of each model"
    )]
    #[non_exhaustive]
    TooFewRuns {
        /// How many there are.
        cases: usize,
        /// How many are needed.
        least: usize,
    },
    /// A run's time is too far from its trace's work for any machine.
    #[error(
        "the run of {trace} on {} took {} as long as the work in that trace\nhelp: if the trace is a sample of the run, \
         give the run's number of events in the column `events`; and check that the times are in seconds, and the \
         trace's work in nanoseconds",
        units::cpus(*cpus),
        if *ratio >= 1.0 { format!("{} times", units::number(*ratio)) } else { format!("1/{}", units::number(ratio.recip())) }
    )]
    #[non_exhaustive]
    ImplausibleRun {
        /// The label of the run's model.
        trace: String,
        /// Its CPU count.
        cpus: usize,
        /// Its time over the trace's work.
        ratio: f64,
    },
    /// Two runs of one scenario simulated different things.
    #[error(
        "{protocol} on {cpus} CPUs gives another digest than the traced run\nhelp: this is a bug in SimVal; please report it with the scenario"
    )]
    #[non_exhaustive]
    Digest {
        /// The protocol of the run that differs.
        protocol: simval_engine::Protocol,
        /// Its CPU count.
        cpus: usize,
    },
}
