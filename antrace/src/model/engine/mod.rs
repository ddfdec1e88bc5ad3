//! The parallel engine that a prediction is for: which protocols it has, and by what rules they run.

mod effect;
mod file;
pub(crate) mod hazard;
mod plan;
pub(crate) mod settings;

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use simval_files::Toml;
use simval_overhead_profiles::{Overhead, Profile};

pub(crate) use self::file::{
    Cut, LookaheadFrom, MessagePer, Optimistic, Placing, Promise, Rules, Setup, Window, Windowed, check_version,
};
pub use self::hazard::Effect;
pub use self::plan::EnginePlan;
pub(crate) use self::plan::fill;
pub use self::settings::Setting;
use crate::{Builtin, Error, units};

/// The engines that can be named in place of a file. Of two for one simulator, the first is what its traces get.
const BUNDLED: &[(&str, &str)] = &[
    (Engine::OWN, include_str!("../../../bundled/engines/simval.toml")),
    ("ns3", include_str!("../../../bundled/engines/ns3.toml")),
    ("unison", include_str!("../../../bundled/engines/unison.toml")),
    ("omnetpp", include_str!("../../../bundled/engines/omnetpp.toml")),
    ("ross", include_str!("../../../bundled/engines/ross.toml")),
    ("sst", include_str!("../../../bundled/engines/sst.toml")),
    ("threads", include_str!("../../../bundled/engines/threads.toml")),
    ("mpi", include_str!("../../../bundled/engines/mpi.toml")),
    ("python", include_str!("../../../bundled/engines/python.toml")),
];

/// A parallel simulator's way of synchronising, as its file describes it. The default is SimVal's own.
///
/// ```
/// use simval_antrace::{Builtin, Engine};
///
/// let engine = Engine::parse("mine.toml", r#"
///     protocols = ["conservative"]
///     cut = "delayed-links"
///     conservative.null_every = 0.25      # lookaheads
/// "#)?;
/// assert_eq!((engine.name(), engine.protocols()), ("mine", &[Builtin::Conservative][..]));
/// # Ok::<(), simval_files::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Engine {
    rules: Arc<Rules>,
    /// The file that it was read from.
    path: Option<PathBuf>,
}

impl Engine {
    /// The name of SimVal's own engines.
    pub const OWN: &str = "simval";

    /// Every bundled engine.
    pub fn all() -> &'static [Self] {
        static ALL: LazyLock<Vec<Engine>> = LazyLock::new(|| {
            let read = |(name, text): &(&str, &str)| Engine::parse(name, text).expect("a test reads each");
            BUNDLED.iter().map(read).collect()
        });
        &ALL
    }

    /// The bundled engine with this name. Letter case and punctuation do not count, so `ns-3` is `ns3`.
    pub fn bundled(name: &str) -> Option<Self> {
        let is_named = |engine: &&Self| [engine.name(), engine.title()].iter().any(|own| plain(own) == plain(name));
        Self::all().iter().find(is_named).cloned()
    }

    /// The file of a bundled engine, to copy and edit.
    pub fn bundled_text(name: &str) -> Option<&'static str> {
        let engine = Self::bundled(name)?;
        BUNDLED.iter().find(|(name, _)| *name == engine.name()).map(|&(_, text)| text)
    }

    /// The bundled engine for traces that name `simulator` as their origin.
    pub fn of_simulator(simulator: &str) -> Option<Self> {
        Self::all().iter().find(|engine| engine.runs_models_of(simulator)).cloned()
    }

    /// A bundled engine by its name, or else the file at that path.
    pub fn load(name_or_path: impl AsRef<Path>) -> simval_files::Result<Self> {
        let (path, name) = (name_or_path.as_ref(), name_or_path.as_ref().to_string_lossy());
        if let Some(bundled) = Self::bundled(&name).filter(|_| !name.contains(['/', '.'])) {
            return Ok(bundled);
        }
        if !path.exists() {
            let help = simval_files::suggest(&name, Self::all().iter().map(Self::name));
            return Err(simval_files::Error::invalid("no such engine or file", help).in_file(path));
        }
        Ok(Self { rules: Arc::new(Rules::read(&Toml::read(path)?, path)?), path: Some(path.to_owned()) })
    }

    /// Reads an engine's TOML. `name` is what errors call it, and names the engine unless its text does.
    pub fn parse(name: &str, text: &str) -> simval_files::Result<Self> {
        Ok(Self { rules: Arc::new(Rules::read(&Toml::new(name, text), Path::new(name))?), path: None })
    }

    /// Its name on the command line and in results.
    pub fn name(&self) -> &str {
        &self.rules.name
    }

    /// Its name in a sentence.
    pub fn title(&self) -> &str {
        self.rules.title.as_deref().unwrap_or(self.name())
    }

    /// The file that it was loaded from, unless it is bundled.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// The protocols that it has, its usual one first.
    pub fn protocols(&self) -> &[Builtin] {
        &self.rules.protocols
    }

    /// Refuses a protocol that it lacks.
    pub fn check(&self, protocol: Builtin) -> Result<(), Error> {
        if self.protocols().contains(&protocol) {
            return Ok(());
        }
        let help = format!("it has {}", units::listed(self.protocols().iter().map(Builtin::to_string), usize::MAX));
        Err(Error::NotInEngine { engine: self.title().to_owned(), protocol: protocol.name(), help })
    }

    /// Whether a node may run on any CPU that is free.
    pub fn moves_nodes(&self) -> bool {
        self.rules.placement != Placing::Fixed
    }

    /// Whether it follows a placement that it is given.
    pub fn takes_placement(&self) -> bool {
        self.rules.placement != Placing::Pieces
    }

    /// Whether a rank may have several threads.
    pub fn has_threads(&self) -> bool {
        self.rules.threads
    }

    /// Whether its null messages are sent when a timer runs out.
    pub fn has_null_timers(&self) -> bool {
        self.rules.conservative.null_every.is_some()
    }

    /// Whether playback's counts have been checked against real runs of it.
    pub fn is_checked(&self) -> bool {
        self.rules.checked
    }

    /// The costs that it has, which calibration fits.
    pub fn costs(&self) -> &[Overhead] {
        self.rules.costs.as_deref().unwrap_or(Overhead::ALL)
    }

    /// Whether its file names this cost. A file that has no list names none.
    pub(crate) fn lists_cost(&self, overhead: Overhead) -> bool {
        self.rules.costs.as_ref().is_some_and(|costs| costs.contains(&overhead))
    }

    /// The profile that its file names, or else the default one.
    pub fn profile(&self) -> simval_files::Result<Profile> {
        let name = self.rules.profile.as_deref().unwrap_or(Profile::DEFAULT);
        let folder = self.path().and_then(Path::parent).unwrap_or(Path::new(""));
        Profile::bundled(name).map_or_else(|| Profile::load(folder.join(name)), Ok)
    }

    /// Whether it runs the models of `simulator`.
    pub fn runs_models_of(&self, simulator: &str) -> bool {
        self.rules.simulators.iter().any(|own| plain(own) == plain(simulator))
    }

    pub(crate) fn rules(&self) -> &Rules {
        &self.rules
    }
}

impl Default for Engine {
    fn default() -> Self {
        Self::all()[0].clone()
    }
}

fn plain(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_lowercase()
}
