//! OMNeT++ 6. One preloaded library records a run and runs a rank; its source is in `adapters/omnetpp/loaded/`.

mod installation;
mod results;

use simval_files::{Error, Result};

use self::installation::Installation;
use super::Simulator;
use crate::launch::Launch;
use crate::{Cache, Model, Plan};

pub(super) struct Omnetpp;

/// Words of the engine's errors in a parallel run, what they mean, and what to do.
const FAILURES: [(&str, &str, &str); 9] = [
    (
        "cPlaceholderModule",
        "a module uses another module that is on another rank, where it is only a placeholder",
        "exchange messages instead, or give the module what it needs as parameters",
    ),
    (
        "perhaps its code was not linked in",
        "a message of a class that is not registered went to another rank",
        "define the class in a .msg file, or give it Register_Class, parsimPack and parsimUnpack",
    ),
    (
        "parsimPack()",
        "a message that cannot be packed went to another rank",
        "define its class and those of its fields in a .msg file, and send it with no control info or context pointer",
    ),
    (
        "doParsimPacking",
        "a message that went to another rank has a field that cannot be packed",
        "define the field's type in a .msg file, or write doParsimPacking and doParsimUnpacking for it",
    ),
    (
        "Dangling proxy gate",
        "the ranks built different networks",
        "make the connections depend only on parameters and on OMNeT++'s own random numbers",
    ),
    (
        "Zero delay on path",
        "the plan separates modules whose connection has no delay",
        "give that connection a delay, and record the model again",
    ),
    (
        "Causality violation",
        "a message reached another rank sooner than its connection's delay allows",
        "do not shorten the delay of a connection between ranks during the run",
    ),
    (
        "Not connected to remote gate",
        "a module sent a message straight to a module on another rank",
        "send it over a connection with a delay instead of with sendDirect",
    ),
    (
        "MPI_ERR_BUFFER",
        "the messages on their way to other ranks did not fit in MPI's buffer",
        "raise parsim-mpicommunications-mpibuffer in the plan's file",
    ),
];

impl Simulator for Omnetpp {
    fn name(&self) -> &'static str {
        "omnetpp"
    }

    fn title(&self) -> &'static str {
        "OMNeT++"
    }

    fn recognises(&self, model: &Model) -> bool {
        installation::kernel_of(model).is_some() || installation::is_linked_into(model)
    }

    fn sequential(&self, model: &Model, cache: &Cache) -> Result<Launch> {
        Ok(Installation::of(model)?.launch(model, cache)?.variable("SIMVAL_PLAN", ""))
    }

    fn rank(&self, model: &Model, plan: &Plan, cache: &Cache) -> Result<Launch> {
        let installation = Installation::of(model)?;
        if !installation.has_mpi() {
            let help = "install MPI, set WITH_PARSIM=yes in its configure.user, and build it and the model again";
            let what = "this OMNeT++ was built without parallel simulation on MPI";
            return Err(Error::invalid(what, help).in_file(&installation.root));
        }
        let mut launch = installation.launch(model, cache)?.variable("SIMVAL_PLAN", &plan.file);
        launch.arguments.extend(plan.settings.iter().map(|(name, value)| format!("{name}={value}").into()));
        Ok(launch)
    }

    fn output_name(&self, name: &str) -> Option<String> {
        results::are_in(name).then(|| name.to_owned())
    }

    fn results(&self, _name: &str, text: &str) -> Vec<String> {
        results::of(text)
    }

    fn explain_failure(&self, printed: &str) -> Option<(String, String)> {
        let (_, what, help) = FAILURES.iter().find(|(words, ..)| printed.contains(words))?;
        Some(((*what).to_owned(), (*help).to_owned()))
    }
}
