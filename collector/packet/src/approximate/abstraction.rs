//! MAC abstraction (Blum and others): while the load is steady, a packet crosses its link in one event, with the fate
//! that an earlier packet had there under the detailed MAC.
//!
//! The whole network changes mode at once, since a node that skipped the air would spoil the others' samples.
//! Broadcasts and routing messages always go through the detailed MAC, and so do the packets that it already holds.

use serde::Serialize;
use simval_trace::{NodeId, SimSpan, SimTime};

use super::load::Load;
use super::samples::{Fate, Links, Samples};
use crate::kernel::{Kernel, Kind};
use crate::radio::State;
use crate::time::{seconds, since_start};
use crate::{Address, Keys, Packet, Result, Scenario};

/// The detail of the `Handover` event that is a heartbeat. Any other is a place among the packets under way.
const HEARTBEAT: u32 = u32::MAX;
/// The share by which routing messages may change. They are few and come in bursts, so it is wide. It keeps the time
/// in which routes are first found out of the samples.
const ROUTING_THRESHOLD: f64 = 0.75;

/// The scenario's `[abstraction]`.
#[derive(Clone, Copy)]
pub(crate) struct Tuning {
    /// How many packets are watched before the MAC is abstracted.
    stride: usize,
    heartbeat: SimSpan,
    /// The share by which the load may change.
    threshold: f64,
}

impl Tuning {
    pub(crate) fn read(keys: &mut Keys<'_>) -> Result<Self> {
        Ok(Self {
            stride: keys.whole("stride", 2..=100_000_000)?.unwrap_or(2000) as usize,
            heartbeat: keys.span("heartbeat_s", 1e-3..=1e9)?.unwrap_or(seconds(2.0)),
            threshold: keys.number("threshold", 0.0..=10.0)?.unwrap_or(0.05),
        })
    }
}

/// How a run with an abstracted MAC spent its simulation time.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Modes {
    /// The share under the detailed MAC.
    pub detailed_share: f64,
    /// The share under the cheap model.
    pub abstract_share: f64,
    /// When the mode changed, in seconds: to the cheap model first, and then back and forth.
    pub mode_switches_s: Vec<f64>,
}

/// A packet on an abstracted link.
pub(crate) struct Handover {
    pub(crate) from: NodeId,
    pub(crate) to: NodeId,
    pub(crate) packet: Packet,
    /// If not, it comes back to its sender as a failure.
    pub(crate) arrives: bool,
}

/// The radios' time in each state, up to an instant.
type Meter = (SimTime, [i128; State::COUNT]);

pub(crate) struct Abstraction {
    tuning: Tuning,
    nodes_move: bool,
    samples: Samples,
    /// The cheap model, while it is in use.
    links: Option<Links>,
    /// Of the packets that can be abstracted, and of routing messages.
    traffic: Load,
    routing: Load,
    switches: Vec<SimTime>,
    sampling_began: Meter,
    sampling_ended: Meter,
    under_way: Vec<Option<Handover>>,
    vacant: Vec<u32>,
}

impl Abstraction {
    /// Starts, under the detailed MAC, in a kernel that has all the nodes.
    pub(crate) fn new(scenario: &Scenario, kernel: &mut Kernel) -> Self {
        kernel.schedule(kernel.now + scenario.abstraction.heartbeat, Kind::Handover, NodeId(0), HEARTBEAT);
        Self {
            tuning: scenario.abstraction,
            nodes_move: scenario.paths.top_speed() > 0.0,
            samples: Samples::default(),
            links: None,
            traffic: Load::default(),
            routing: Load::default(),
            switches: Vec::new(),
            sampling_began: Meter::default(),
            sampling_ended: Meter::default(),
            under_way: Vec::new(),
            vacant: Vec::new(),
        }
    }

    /// Takes a packet on its way to the MAC, and gives it back if the detailed MAC is to carry it.
    #[inline]
    pub(crate) fn intercept(
        &mut self,
        kernel: &mut Kernel,
        from: NodeId,
        to: Address,
        mut packet: Packet,
    ) -> Option<Packet> {
        packet.ticket = 0;
        self.routing.latest += u64::from(packet.is_control());
        let Some(to) = to.node().filter(|_| !packet.is_control()) else { return Some(packet) };
        self.traffic.latest += 1;
        if let Some(links) = &mut self.links {
            match links.next_fate(from, to).filter(|_| !self.nodes_move || are_in_range(kernel, from, to)) {
                Some(Fate::Arrives(delay)) => self.launch(kernel, delay, Handover { from, to, packet, arrives: true }),
                Some(Fate::Fails(delay)) => self.launch(kernel, delay, Handover { from, to, packet, arrives: false }),
                Some(Fate::Lost) => kernel.tally.count("dropped_by_abstraction", 1),
                None => {
                    self.sample_afresh(kernel);
                    return Some(packet);
                }
            }
            return None;
        }
        packet.ticket = self.samples.watch(from, to, kernel.now);
        Some(packet)
    }

    #[inline]
    fn launch(&mut self, kernel: &mut Kernel, delay: SimSpan, handover: Handover) {
        let place = self.vacant.pop().unwrap_or_else(|| {
            self.under_way.push(None);
            self.under_way.len() as u32 - 1
        });
        let node = if handover.arrives { handover.to } else { handover.from };
        kernel.schedule(kernel.now + delay, Kind::Handover, node, place);
        self.under_way[place as usize] = Some(handover);
    }

    /// Takes a `Handover` event, and returns its packet unless it is a heartbeat.
    #[inline]
    pub(crate) fn event(&mut self, kernel: &mut Kernel, detail: u32) -> Option<Handover> {
        if detail == HEARTBEAT {
            self.heartbeat(kernel);
            return None;
        }
        self.vacant.push(detail);
        self.under_way[detail as usize].take()
    }

    #[cold]
    fn heartbeat(&mut self, kernel: &mut Kernel) {
        let Tuning { stride, heartbeat, threshold } = self.tuning;
        kernel.schedule(kernel.now + heartbeat, Kind::Handover, NodeId(0), HEARTBEAT);
        for (ticket, at, arrived) in kernel.fates.drain(..) {
            self.samples.settle(ticket, at, if arrived { Fate::Arrives } else { Fate::Fails });
        }
        let [packets, messages] = [&mut self.traffic, &mut self.routing].map(|load| std::mem::take(&mut load.latest));
        if self.traffic.has_changed(packets, threshold) || self.routing.has_changed(messages, ROUTING_THRESHOLD) {
            return self.sample_afresh(kernel);
        }
        if self.links.is_some() {
            return;
        }
        self.traffic.learn(packets);
        self.routing.learn(messages);
        let settled = if packets > 0 && self.samples.len() >= stride { self.samples.settled(kernel.now) } else { 0 };
        if settled >= stride && self.samples.are_steady(settled, threshold) {
            self.links = Some(self.samples.links(settled, kernel.share.nodes));
            self.sampling_ended = meter(kernel);
            self.switches.push(kernel.now);
        } else if settled >= stride {
            self.samples.forget(settled / 2);
        }
    }

    /// Goes back to the detailed MAC, or stays with it, and throws away what is known.
    #[cold]
    fn sample_afresh(&mut self, kernel: &mut Kernel) {
        if self.links.take().is_some() {
            self.extrapolate_energy(kernel);
            self.switches.push(kernel.now);
        }
        self.samples.forget(self.samples.len());
        (self.traffic, self.routing) = Default::default();
        self.sampling_began = meter(kernel);
    }

    /// The radios have been all but silent since the sampling ended. They are charged as if it had gone on.
    fn extrapolate_energy(&self, kernel: &mut Kernel) {
        let ((began, before), (ended, after)) = (self.sampling_began, self.sampling_ended);
        let factor = (meter(kernel).0 - ended).0 as f64 / (ended - began).0.max(1) as f64;
        kernel.tally.state_ns =
            std::array::from_fn(|state| after[state] + ((after[state] - before[state]) as f64 * factor) as i128);
    }

    pub(crate) fn finish(&self, kernel: &mut Kernel, end: SimTime) -> Modes {
        kernel.now = end;
        if self.links.is_some() {
            self.extrapolate_energy(kernel);
        }
        let spells = self.switches.chunks(2).map(|spell| (*spell.get(1).unwrap_or(&end) - spell[0]).0);
        let abstract_share = spells.sum::<u64>() as f64 / end.0 as f64;
        let mode_switches_s = self.switches.iter().copied().map(since_start).collect();
        Modes { detailed_share: 1.0 - abstract_share, abstract_share, mode_switches_s }
    }
}

fn meter(kernel: &mut Kernel) -> Meter {
    kernel.charge_radios(kernel.now);
    (kernel.now, kernel.tally.state_ns)
}

fn are_in_range(kernel: &Kernel, from: NodeId, to: NodeId) -> bool {
    let [from, to] = [from, to].map(|node| kernel.channel.bins.glance(node, since_start(kernel.now)));
    from.distance(to) <= kernel.channel.air.range_m
}
