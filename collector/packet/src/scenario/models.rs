//! The models that a scenario may name.

use std::ops::RangeInclusive;
use std::path::Path;

use simval_document::{Item, Override};
use simval_field::{Movement, RandomWalk, RandomWaypoint, Still};

use super::layout::Placement;
use crate::application::{cbr::Cbr, discovery::Discovery, sensing::Sensing};
use crate::keys::{Facts, Keys, choose, model_name};
use crate::mac::{bmac::BMac, dcf::Dcf, ideal::Ideal, maca::Maca};
use crate::radio::fading::{Rayleigh, Rician};
use crate::radio::propagation::{FreeSpace, Gains, TwoRay};
use crate::radio::reception::{Additive, BitErrors, Independent, Threshold};
use crate::routing::{aodv::Aodv, bellman_ford::BellmanFord, direct::Direct, dsdv::Dsdv, flooding::Flooding};
use crate::stack::Prototype;
use crate::transport::{tcp::Tcp, udp::Udp};
use crate::{Application, Fading, Interference, Mac, Propagation, Reception, Result, Routing, Scenario, Transport};

type Reader<T> = Box<dyn Fn(&mut Keys<'_>) -> Result<T>>;

/// The models of one layer, by name. The first is the default.
pub(super) struct Menu<T> {
    layer: &'static str,
    models: Vec<(&'static str, Reader<T>)>,
}

impl<T> Menu<T> {
    fn new(layer: &'static str) -> Self {
        Self { layer, models: Vec::new() }
    }

    fn add(&mut self, name: &'static str, read: impl Fn(&mut Keys<'_>) -> Result<T> + 'static) {
        match self.models.iter_mut().find(|(known, _)| *known == name) {
            Some((_, reader)) => *reader = Box::new(read),
            None => self.models.push((name, Box::new(read))),
        }
    }

    pub(super) fn chosen(&self, document: &Item) -> Result<&(&'static str, Reader<T>)> {
        let Some(name) = model_name(document, self.layer) else { return Ok(&self.models[0]) };
        choose(name, &format!("{} model", self.layer), self.models.iter().map(|model| (model.0, model)))
    }

    pub(super) fn read(&self, document: &Item, facts: Facts<'_>) -> Result<T> {
        let (_, read) = self.chosen(document)?;
        Keys::of(document, self.layer, facts).read(read)
    }
}

/// The models that scenarios can choose from: ours, and any that are added.
///
/// Each `add_` method takes the name by which a scenario asks for the model, and a function that makes it from its
/// [`Keys`]. A name that is taken is replaced.
pub struct Models {
    pub(super) placement: Menu<Box<dyn Placement>>,
    pub(super) movement: Menu<Box<dyn Movement>>,
    /// None is the disc, which is made from the ranges.
    pub(super) propagation: Menu<Option<Box<dyn Gains>>>,
    pub(super) fading: Menu<Option<Box<dyn Fading>>>,
    pub(super) interference: Menu<Box<dyn Interference>>,
    pub(super) reception: Menu<Box<dyn Reception>>,
    pub(super) mac: Menu<Prototype<dyn Mac>>,
    pub(super) routing: Menu<Prototype<dyn Routing>>,
    pub(super) transport: Menu<Prototype<dyn Transport>>,
    pub(super) application: Menu<Prototype<dyn Application>>,
}

macro_rules! adders {
    ($($method:ident($layer:ident): [$($bound:tt)*] => $wrap:expr;)*) => {$(
        #[doc = concat!("Adds a model of ", stringify!($layer), ".")]
        pub fn $method<M: $($bound)*>(
            &mut self,
            name: &'static str,
            read: impl Fn(&mut Keys<'_>) -> Result<M> + 'static,
        ) -> &mut Self {
            self.$layer.add(name, move |keys| read(keys).map($wrap));
            self
        }
    )*};
}

impl Models {
    /// The models of this crate.
    pub fn new() -> Self {
        let mut models = Self {
            placement: Menu::new("layout"),
            movement: Menu::new("movement"),
            propagation: Menu::new("propagation"),
            fading: Menu::new("fading"),
            interference: Menu::new("interference"),
            reception: Menu::new("reception"),
            mac: Menu::new("mac"),
            routing: Menu::new("routing"),
            transport: Menu::new("transport"),
            application: Menu::new("application"),
        };
        models.propagation.add("disc", |_| Ok(None));
        models.fading.add("none", |_| Ok(None));
        models
            .add_movement("static", |_| Ok(Still))
            .add_movement("random-waypoint", random_waypoint)
            .add_movement("random-walk", random_walk)
            .add_propagation("free-space", FreeSpace::read)
            .add_propagation("two-ray", TwoRay::read)
            .add_fading("rayleigh", |_| Ok(Rayleigh))
            .add_fading("rician", Rician::read)
            .add_interference("additive", |_| Ok(Additive))
            .add_interference("independent", |_| Ok(Independent))
            .add_reception("threshold", Threshold::read)
            .add_reception("bit-errors", BitErrors::read)
            .add_mac("dcf", Dcf::read)
            .add_mac("b-mac", BMac::read)
            .add_mac("maca", Maca::read)
            .add_mac("ideal", Ideal::read)
            .add_routing("aodv", Aodv::read)
            .add_routing("dsdv", Dsdv::read)
            .add_routing("bellman-ford", BellmanFord::read)
            .add_routing("flooding", Flooding::read)
            .add_routing("direct", |_| Ok(Direct))
            .add_transport("udp", Udp::read)
            .add_transport("tcp", Tcp::read)
            .add_application("neighbour-discovery", Discovery::read)
            .add_application("cbr", Cbr::read)
            .add_application("sensing", Sensing::read);
        models
    }

    adders! {
        add_placement(placement): [Placement] => |model| Box::new(model) as _;
        add_movement(movement): [Movement + 'static] => |model| Box::new(model) as _;
        add_propagation(propagation): [Propagation] => |model| Some(Box::new(model) as _);
        add_fading(fading): [Fading] => |model| Some(Box::new(model) as _);
        add_interference(interference): [Interference] => |model| Box::new(model) as _;
        add_reception(reception): [Reception] => |model| Box::new(model) as _;
        add_mac(mac): [Mac + Clone] => Prototype::new;
        add_routing(routing): [Routing + Clone] => Prototype::new;
        add_transport(transport): [Transport + Clone] => Prototype::new;
        add_application(application): [Application + Clone] => Prototype::new;
    }

    /// Reads a scenario file, with `overrides` such as `"node_count=500".parse()?`.
    pub fn load(&self, path: impl AsRef<Path>, overrides: &[Override]) -> Result<Scenario> {
        self.read(&Item::load(path.as_ref(), overrides)?)
    }

    /// Reads a scenario from its text.
    pub fn parse(&self, text: &str) -> Result<Scenario> {
        self.read(&Item::parse("scenario".as_ref(), text, &[])?)
    }

    /// Reads a scenario that is already loaded.
    pub fn read(&self, document: &Item) -> Result<Scenario> {
        Scenario::read(self, document)
    }
}

impl Default for Models {
    fn default() -> Self {
        Self::new()
    }
}

fn random_waypoint(keys: &mut Keys<'_>) -> Result<RandomWaypoint> {
    Ok(RandomWaypoint { speed: speed(keys)?, pause_s: keys.number("pause_s", 0.0..=1e9)?.unwrap_or(0.0) })
}

fn random_walk(keys: &mut Keys<'_>) -> Result<RandomWalk> {
    Ok(RandomWalk { speed: speed(keys)?, step_s: keys.number("step_s", 1e-3..=1e9)?.unwrap_or(10.0) })
}

/// A speed of zero is refused: a node that drew one would stand for ever, and the network would slowly freeze.
fn speed(keys: &mut Keys<'_>) -> Result<RangeInclusive<f64>> {
    let greatest = keys.number("speed_mps", 1e-3..=1e5)?.unwrap_or(1.0);
    Ok(keys.number("min_speed_mps", 1e-3..=greatest)?.unwrap_or(greatest)..=greatest)
}
