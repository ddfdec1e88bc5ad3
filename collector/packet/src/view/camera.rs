//! Writes what a viewer shows, as lines of JSON.
//!
//! The first line describes the field. Each later one is a scene: a time, the positions then if nodes move, and the
//! transmissions since the last scene. The last scene says that it is the end.

use std::io::{self, BufWriter, Write};
use std::time::{Duration, Instant};

use serde::Serialize;
use simval_engine::{Control, Envelope, Partition};
use simval_field::Position;
use simval_trace::{NodeId, SimSpan, SimTime};

use super::{FORMAT, VERSION};
use crate::log::{Activity, Note};
use crate::radio::Flight;
use crate::region::Region;
use crate::time::{seconds, since_start};
use crate::{Error, Result, Scenario};

/// Of a larger network, the nodes that start nearest to its middle are shown.
const MOST_SHOWN: usize = 2000;
/// A run has about this many scenes, but no more than ten a simulated second and no fewer than one in two seconds.
const SCENES: u64 = 1000;
/// A viewer is never further behind than this for lack of a flush.
const FLUSH_INTERVAL: Duration = Duration::from_millis(100);
const KINDS: [Activity; 3] = [Activity::TransmitData, Activity::TransmitRouting, Activity::TransmitControl];

#[derive(Serialize)]
struct Scene {
    t: f64,
    /// Each is its time in microseconds, the places among those shown of its sender and its addressee (or -1), and
    /// its place in [`KINDS`].
    tx: Vec<(u64, usize, isize, usize)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    positions: Option<Vec<f64>>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    end: bool,
}

pub(crate) struct Camera<'a> {
    region: &'a mut Region,
    out: BufWriter<&'a mut (dyn Write + Send)>,
    control: &'a Control,
    outcome: io::Result<()>,
    flushed: Instant,
    /// In order of id.
    shown: Vec<NodeId>,
    nodes_move: bool,
    keeps_log: bool,
    /// How much of the log is in scenes already.
    filmed: usize,
    scene_length: SimSpan,
    scene_end: SimTime,
    end: SimTime,
}

impl<'a> Camera<'a> {
    pub(crate) fn new(
        scenario: &Scenario,
        region: &'a mut Region,
        film: &'a mut (dyn Write + Send),
        keeps_log: bool,
        control: &'a Control,
    ) -> Self {
        let scene_length = SimSpan(scenario.end.0 / SCENES).clamp(seconds(0.1), seconds(2.0));
        let mut camera = Self {
            region,
            out: BufWriter::new(film),
            control,
            outcome: Ok(()),
            flushed: Instant::now(),
            shown: shown(scenario),
            nodes_move: scenario.paths.top_speed() > 0.0,
            keeps_log,
            filmed: 0,
            scene_length,
            scene_end: SimTime::ZERO + scene_length,
            end: scenario.end,
        };
        let (area, is_whole) = (scenario.paths.area(), camera.shown.len() == scenario.nodes());
        let header = serde_json::json!({
            "format": FORMAT,
            "version": VERSION,
            "scenario": scenario.name(),
            "nodes": scenario.nodes(),
            "seconds": scenario.seconds(),
            "range_m": scenario.air.range_m,
            "area": is_whole.then_some([area.low.x, area.low.y, area.high.x, area.high.y]),
            "positions": camera.positions(SimTime::ZERO),
            "ids": camera.shown,
        });
        camera.write(&header, true);
        camera
    }

    pub(crate) fn finish(mut self) -> Result<()> {
        self.scene(self.end);
        self.outcome.map_err(|error| Error::invalid(format!("cannot write the view: {error}"), "write it elsewhere"))
    }

    /// Each shown node's `x` and `y` in turn, to the centimetre.
    fn positions(&mut self, at: SimTime) -> Vec<f64> {
        let bins = &mut self.region.kernel.channel.bins;
        let positions = self.shown.iter().map(|&node| bins.glance(node, since_start(at)));
        positions.flat_map(|Position { x, y, .. }| [x, y]).map(|metres| (metres * 100.0).round() / 100.0).collect()
    }

    fn scene(&mut self, at: SimTime) {
        let place = |node| self.shown.binary_search(&node).ok();
        let transmission = |note: &Note| {
            let kind = KINDS.iter().position(|&kind| kind == note.activity)?;
            let from = place(note.node)?;
            Some((note.at.0 / 1000, from, note.peer.node().and_then(place).map_or(-1, usize::cast_signed), kind))
        };
        let log = self.region.kernel.log.get_or_insert_default();
        let tx = log[self.filmed..].iter().filter_map(transmission).collect();
        if !self.keeps_log {
            log.clear();
        }
        self.filmed = log.len();

        let (positions, end) = (self.nodes_move.then(|| self.positions(at)), at == self.end);
        self.write(&Scene { t: since_start(at), tx, positions, end }, end || self.flushed.elapsed() >= FLUSH_INTERVAL);
    }

    fn write(&mut self, line: &impl Serialize, flushes: bool) {
        let mut write = || {
            serde_json::to_writer(&mut self.out, line)?;
            self.out.write_all(b"\n")?;
            if flushes {
                self.flushed = Instant::now();
                self.out.flush()?;
            }
            Ok(())
        };
        if self.outcome.is_ok() {
            self.outcome = write().inspect_err(|_| self.control.cancel());
        }
    }
}

fn shown(scenario: &Scenario) -> Vec<NodeId> {
    let (starts, area) = (scenario.paths.starts(), scenario.paths.area());
    let middle = Position::on_ground(area.low.x.midpoint(area.high.x), area.low.y.midpoint(area.high.y));
    let mut shown: Vec<_> = NodeId::all(starts.len()).collect();
    if shown.len() > MOST_SHOWN {
        let distance = |node: &NodeId| starts[node.index()].distance(middle);
        shown.select_nth_unstable_by(MOST_SHOWN, |a, b| distance(a).total_cmp(&distance(b)));
        shown.truncate(MOST_SHOWN);
        shown.sort_unstable();
    }
    shown
}

impl Partition for Camera<'_> {
    type Message = Box<Flight>;

    /// The end of a scene is an event too, since nodes move whether or not they transmit.
    fn next_time(&mut self) -> SimTime {
        self.region.next_time().min(self.scene_end)
    }

    fn run_before(&mut self, end: SimTime, outbox: &mut Vec<Envelope<Box<Flight>>>) {
        while self.scene_end < end {
            self.region.run_before(self.scene_end, outbox);
            self.scene(self.scene_end);
            self.scene_end = self.scene_end + self.scene_length;
        }
        self.region.run_before(end, outbox);
    }

    fn accept(&mut self, flight: Box<Flight>) {
        self.region.accept(flight);
    }
}
