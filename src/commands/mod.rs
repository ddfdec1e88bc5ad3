//! The subcommands. Each has `Args`, whose doc comment is its help, and `run`.

mod adapter;
mod calibrate;
mod collect;
mod completions;
mod convert;
mod demo;
mod engines;
mod explain;
mod export;
mod ideal;
mod info;
mod machines;
mod manual;
mod rank;
mod replay;
mod report;
mod run;
mod scale;
mod trace;
mod try_plan;
mod validate;
mod view;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Demo(demo::Args),
    Trace(trace::Args),
    Try(try_plan::Args),
    Rank(rank::Args),
    Adapter(adapter::Args),
    Run(run::Args),
    Collect(collect::Args),
    View(view::Args),
    Ideal(ideal::Args),
    Info(info::Args),
    Replay(replay::Args),
    Explain(explain::Args),
    Scale(scale::Args),
    Report(report::Args),
    Export(export::Args),
    Engines(engines::Args),
    Machines(machines::Args),
    Calibrate(calibrate::Args),
    Validate(validate::Args),
    Convert(convert::Args),
    Completions(completions::Args),
    Manual(manual::Args),
}

impl Command {
    /// Whether the ranks of an MPI job share its work.
    pub(crate) fn is_shared(&self) -> bool {
        use Command::{Calibrate, Collect, Explain, Replay, Report, Run, Validate};
        matches!(self, Run(_) | Collect(_) | Replay(_) | Explain(_) | Report(_) | Calibrate(_) | Validate(_))
    }

    pub(crate) fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Demo(args) => demo::run(args),
            Self::Trace(args) => trace::run(args),
            Self::Try(args) => try_plan::run(args),
            Self::Rank(args) => rank::run(args),
            Self::Adapter(args) => adapter::run(args),
            Self::Run(args) => run::run(args),
            Self::Collect(args) => collect::run(args),
            Self::View(args) => view::run(args),
            Self::Ideal(args) => ideal::run(args),
            Self::Info(args) => info::run(args),
            Self::Replay(args) => replay::run(args),
            Self::Explain(args) => explain::run(args),
            Self::Scale(args) => scale::run(args),
            Self::Report(args) => report::run(args),
            Self::Export(args) => export::run(args),
            Self::Engines(args) => engines::run(args),
            Self::Machines(args) => machines::run(args),
            Self::Calibrate(args) => calibrate::run(args),
            Self::Validate(args) => validate::run(args),
            Self::Convert(args) => convert::run(args),
            Self::Completions(args) => completions::run(args),
            Self::Manual(args) => manual::run(args),
        }
    }
}
