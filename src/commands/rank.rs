//! `simval rank`.

use std::path::PathBuf;

use anyhow::Result;
use simval_antrace::Builtin;
use simval_launch::Plan;

use crate::adapters;
use crate::options::model::ModelOptions;

/// Runs an unchanged model as one rank of a plan, under mpirun or srun
///
/// It loads what the plan needs into the model, and gives each rank its own copy of every output file: flows.txt
/// becomes flows.rank0.txt, flows.rank1.txt and so on. `simval explain` prints the whole command.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mpirun -n 4 simval rank placement.csv -- ./model")]
pub(crate) struct Args {
    /// The file from `simval explain --write-placement`
    plan: PathBuf,

    /// The synchronisation protocol [default: the engine's usual one]
    #[arg(long, value_name = "NAME")]
    protocol: Option<Builtin>,

    /// One of the engine's own options that the plan assumes, such as --batch=8; repeatable
    #[arg(long, value_name = "OPTION=VALUE", value_parser = setting, allow_hyphen_values = true)]
    setting: Vec<(String, String)>,

    #[command(flatten)]
    model: ModelOptions,
}

fn setting(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(name, value)| (name.into(), value.into())).ok_or("write it as OPTION=VALUE")
}

pub(crate) fn run(args: Args) -> Result<()> {
    let (rank, cpus) = Plan::place_in_job()?;
    let protocol = args.protocol.map(|protocol| protocol.to_string());
    let plan = Plan { file: std::path::absolute(args.plan)?, cpus, protocol, settings: args.setting };
    match simval_launch::become_rank(&args.model.subject()?, &plan, rank, &adapters::cache()?)? {}
}
