//! What is particular to each simulator. A new one is a file here and a line in [`ALL`].

mod ns3;
mod omnetpp;
mod own;
mod ross;
mod simpy;
mod sst;

use simval_files::{Error, Result};

use crate::launch::Launch;
use crate::{Cache, Model, Plan};

/// The first that recognises a command takes it. SST and ns-3 run Python too, so they come before SimPy.
const ALL: &[&dyn Simulator] = &[&ns3::Ns3, &omnetpp::Omnetpp, &ross::Ross, &sst::Sst, &simpy::SimPy, &own::Own];

/// A simulator whose models can be recorded.
pub(crate) trait Simulator: Sync {
    /// Its name for `--simulator`: `omnetpp`.
    fn name(&self) -> &'static str;

    /// Its name in a sentence and in a trace's origin: `OMNeT++`.
    fn title(&self) -> &'static str;

    /// Whether `model` is one of its models.
    fn recognises(&self, model: &Model) -> bool;

    /// How to run `model` with the recorder loaded. The recorder's variables are set by the caller.
    fn sequential(&self, model: &Model, cache: &Cache) -> Result<Launch>;

    /// Whether it can run a model on several ranks.
    fn has_parallel_engine(&self) -> bool {
        true
    }

    /// Whether its recorder can stop a run, and leave out its start.
    fn takes_window(&self) -> bool {
        true
    }

    /// How `--shared` sees what a model does with its memory.
    fn watching(&self) -> Watching {
        Watching::Instrumentation
    }

    /// How to run one rank of `plan`. That records too, if the recorder's variables are set.
    fn rank(&self, _model: &Model, _plan: &Plan, _cache: &Cache) -> Result<Launch> {
        let what = format!("{} has no parallel engine, so there is no plan to run", self.title());
        Err(Error::invalid(what, "`simval explain` says what porting the model would gain"))
    }

    /// The name under which an output is compared, or none if it holds no results. `name` is `standard output`,
    /// `standard error`, or the path of a file from the model's folder, without the rank that SimVal put in it.
    fn output_name(&self, name: &str) -> Option<String> {
        Some(name.to_owned())
    }

    /// The lines of the output of that name which are results, without the engine's own remarks and wall-clock times.
    fn results(&self, _name: &str, text: &str) -> Vec<String> {
        text.lines().map(str::to_owned).collect()
    }

    /// What the errors that a failed parallel run has `printed` mean for its user, and what to do.
    fn explain_failure(&self, _printed: &str) -> Option<(String, String)> {
        None
    }
}

/// How the accesses of a simulator's models are watched.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Watching {
    /// The model is built with ThreadSanitizer.
    Instrumentation,
    /// The recorder does it alone.
    Recorder,
    Impossible,
}

/// The names that `--simulator` takes.
pub fn simulator_names() -> impl Iterator<Item = &'static str> {
    ALL.iter().map(|simulator| simulator.name())
}

/// A model with its simulator.
pub struct Subject {
    pub(crate) model: Model,
    pub(crate) simulator: &'static dyn Simulator,
}

impl Subject {
    /// Finds the simulator of `model`, unless the user has `named` it.
    pub fn new(model: Model, named: Option<&str>) -> Result<Self> {
        let is_named = |it: &&dyn Simulator| {
            named.is_none_or(|name| [it.name(), it.title()].iter().any(|own| own.eq_ignore_ascii_case(name)))
        };
        let candidates: Vec<_> = ALL.iter().copied().filter(is_named).collect();
        let recognised = |model: Model| {
            let simulator = *candidates.iter().find(|simulator| simulator.recognises(&model))?;
            Some(Self { model, simulator })
        };
        let found = recognised(model.clone()).or_else(|| model.started_programs().into_iter().find_map(recognised));
        let names = simulator_names().collect::<Vec<_>>().join(", ");
        match (found, named, candidates.first()) {
            (Some(subject), ..) => Ok(subject),
            (None, Some(_), Some(&simulator)) => Ok(Self { model, simulator }),
            (None, Some(name), None) => {
                Err(Error::invalid(format!("there is no simulator {name:?}"), format!("name one of {names}")))
            }
            (None, None, _) => {
                let help = format!(
                    "give the model's own program, or name its simulator with --simulator ({names}); \
                     a simulator of your own records itself with the files from `simval adapter c`"
                );
                Err(Error::invalid("this program uses no simulator that SimVal knows", help).in_file(&model.program))
            }
        }
    }

    /// The simulator's name in a sentence and in a trace's origin.
    pub fn title(&self) -> &'static str {
        self.simulator.title()
    }

    /// Whether there is an engine that could run a plan.
    pub fn has_parallel_engine(&self) -> bool {
        self.simulator.has_parallel_engine()
    }
}
