//! A scenario file with `model = "packet"`.

mod air;
mod layout;
pub(crate) mod memory;
mod models;

use std::sync::Arc;

use fastrand::Rng;
use simval_document::Item;
use simval_field::{MovingBins, Paths, Position};
use simval_trace::{SimSpan, SimTime};

pub use self::layout::Placement;
pub use self::models::Models;
use crate::approximate::abstraction::Tuning;
use crate::kernel::{Event, MOST_NODES};
use crate::keys::{Facts, Keys};
use crate::radio::{Air, Transceiver};
use crate::stack::Prototype;
use crate::time::{seconds, since_start};
use crate::{Application, Mac, Radio, Result, Results, Routing, Settings, Simulation, Transport};

const VERSION: u64 = 1;

const KEYS: &[&str] = &[
    "version",
    "model",
    "node_count",
    "seconds",
    "seed",
    "range_m",
    "sense_range_m",
    "layout",
    "movement",
    "radio",
    "propagation",
    "fading",
    "interference",
    "reception",
    "mac",
    "routing",
    "transport",
    "application",
    "abstraction",
];

/// About 30 years, which leaves room for any timer before the nanoseconds overflow.
const LONGEST_S: f64 = 1e9;
/// What a node takes whatever its layers: its place, radio, random stream and one pending event.
const BARE_NODE_BYTES: usize = size_of::<(Position, Rng, Event)>() + size_of::<Transceiver>();

/// A network with its models set up, which can be run any number of times. [`Models`] reads one.
pub struct Scenario {
    name: String,
    notes: Vec<String>,
    pub(crate) seed: u64,
    pub(crate) end: SimTime,
    pub(crate) paths: Arc<Paths>,
    pub(crate) air: Arc<Air>,
    pub(crate) mac: Prototype<dyn Mac>,
    pub(crate) routing: Prototype<dyn Routing>,
    pub(crate) transport: Prototype<dyn Transport>,
    pub(crate) application: Prototype<dyn Application>,
    pub(crate) abstraction: Tuning,
}

impl Scenario {
    /// Whether a scenario file says `model = "packet"`.
    pub fn is_in(document: &Item) -> bool {
        document.get("model").is_some_and(|model| model.text().is_ok_and(|name| name.eq_ignore_ascii_case("packet")))
    }

    fn read(models: &Models, document: &Item) -> Result<Self> {
        document.check_version(VERSION)?;
        if let Some(model) = document.get("model").filter(|_| !Self::is_in(document)) {
            return Err(model.is_not("\"packet\""));
        }
        let top = document.table(KEYS)?;
        let count = top.require("node_count", "100")?;
        let nodes = count.whole(1..=MOST_NODES as u64 - 1)? as usize;
        let end = SimTime::ZERO + seconds(top.require("seconds", "60")?.number(1e-9..=LONGEST_S)?);
        let seed = top.whole("seed", 0..=u64::MAX)?.unwrap_or(1);
        let fits = |bytes: f64| {
            let help = "lower `node_count`, or choose leaner layers";
            memory::check(bytes, &format!("{nodes} nodes"), help).map_err(|error| count.caused(error))
        };
        fits(nodes as f64 * (BARE_NODE_BYTES + MovingBins::BYTES_PER_NODE) as f64)?;

        let mut facts = Facts { nodes, seed, radio: Radio::WIFI, positions: &[], has_streams: false };
        facts.radio = air::radio(models, document, facts)?;
        let air = Arc::new(air::read(models, document, facts)?);
        let mut notes = Vec::new();
        let paths = Arc::new(layout::read(models, document, facts, &mut notes)?);
        facts.positions = paths.starts();
        facts.has_streams = models.transport.chosen(document)?.0 == "tcp";
        let scenario = Self {
            name: document.path().display().to_string(),
            notes,
            seed,
            end,
            air,
            mac: models.mac.read(document, facts)?,
            routing: models.routing.read(document, facts)?,
            transport: models.transport.read(document, facts)?,
            application: models.application.read(document, facts)?,
            abstraction: Keys::without_model(document, "abstraction", facts)?.read(Tuning::read)?,
            paths: Arc::clone(&paths),
        };
        fits(scenario.bytes(1, 1))?;
        Ok(scenario)
    }

    /// The least memory that `here` of a run's `regions` take. Each region follows the movement of all nodes.
    pub(crate) fn bytes(&self, here: usize, regions: usize) -> f64 {
        let Self { mac, routing, transport, application, .. } = self;
        let layers =
            mac.bytes_per_node + routing.bytes_per_node + transport.bytes_per_node + application.bytes_per_node;
        let tables = routing.ask(|routing| routing.table_bytes(self.nodes()));
        let own = ((BARE_NODE_BYTES + layers) as f64 + tables as f64) / regions as f64;
        self.nodes() as f64 * here as f64 * (own + MovingBins::BYTES_PER_NODE as f64)
    }

    /// The file that it was read from.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What the user should know about how the file was read.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// How many nodes there are.
    pub fn nodes(&self) -> usize {
        self.paths.starts().len()
    }

    /// What all its randomness comes from.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// When the simulation ends, in nanoseconds. An event at this time does not run.
    pub fn end(&self) -> SimTime {
        self.end
    }

    /// How long is simulated.
    pub fn seconds(&self) -> f64 {
        since_start(self.end)
    }

    /// The least time in which one node can affect another.
    pub fn lookahead(&self) -> SimSpan {
        self.air.radio.lookahead()
    }

    /// Where the nodes start, and how they move.
    pub fn paths(&self) -> &Paths {
        &self.paths
    }

    /// Simulates on one CPU. [`Simulation`] has the other ways.
    pub fn run(&self) -> Result<Results> {
        Ok(Simulation::new(self).run(&Settings::new(Default::default(), 1))?.results)
    }
}
