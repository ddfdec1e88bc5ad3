//! The large model, as far as the traced sizes show it: its totals, and how each part of the largest trace grows.

use simval_trace::{Header, SimSpan};

use super::law::{Forecast, Term, drift, forecast, growth_like, last};
use super::shape::{LEVEL, Segment, Shape};

/// The relative error of a count that a model sets exactly, and the least one of its number of events.
const EXACT: f64 = 1e-4;
const LEAST_EVENT_NOISE: f64 = 0.005;
/// The least relative error of a time or a size that was measured, and of work that a program wrote down.
const MEASURED: f64 = 0.1;
const COMPUTED: f64 = 0.01;
/// The relative error of a process's resident memory.
const MEMORY_NOISE: f64 = 0.03;
/// A piece with so many times the usual work is heavy.
const HEAVY: f64 = 2.0;
/// A segment sends to any receiver if this share of its far messages each take a link of their own.
const NEW_LINKS: f64 = 0.3;

pub(super) struct Growth<'a> {
    /// The largest trace.
    pub(super) shape: &'a Shape<'a>,
    pub(super) nodes: Forecast,
    pub(super) pieces: f64,
    pub(super) events: Forecast,
    pub(super) work: Forecast,
    /// How many copies of the largest trace have as many events in a unit of simulated time as the large model.
    pub(super) copies: f64,
    /// What the work of each event is multiplied by.
    pub(super) work_factor: f64,
    /// What each declared lookahead is multiplied by.
    pub(super) delay_factor: f64,
    /// How many times the layout of the largest trace is repeated.
    pub(super) tiles: usize,
    /// For each segment of the largest trace.
    pub(super) roles: Vec<Role>,
    /// For each distance in the largest trace, what it is multiplied by, unless it grows as the whole model does.
    reaches: Vec<Option<f64>>,
    /// The large model's set-up time, its memory by then, and its most memory.
    pub(super) setup_ns: Option<f64>,
    pub(super) setup_bytes: Option<f64>,
    pub(super) peak_bytes: Option<f64>,
    /// The standard deviation of the logarithm of that last figure.
    pub(super) memory_error: f64,
}

/// How a segment grows.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Role {
    /// What the load of each of its pieces is multiplied by: 1 for a host, and more for a switch or a hub.
    pub(super) load: f64,
    /// Whether it keeps both its pieces and their load, as a single slow node does.
    pub(super) is_fixed: bool,
    /// Whether its far messages go to any piece of the receiver's segment, and not over a few lasting links.
    pub(super) scatters: bool,
    /// Whether most of its messages go over such lasting links, so that its place among the other segments matters.
    pub(super) is_wired: bool,
}

impl<'a> Growth<'a> {
    /// `shapes` are those of the traced `sizes`. There are at least two.
    pub(super) fn of(shapes: &'a [Shape<'a>], sizes: &Term) -> Self {
        let of_each = |count: &dyn Fn(&Shape<'_>) -> f64| Vec::from_iter(shapes.iter().map(count));
        // A node that only stands for global events would add a constant term, which three sizes cannot show.
        let unplaced = |shape: &Shape<'_>| shape.table.header().unplaced.len() as f64;
        let (shape, placed) =
            (&shapes[shapes.len() - 1], of_each(&|it| (it.table.nodes() as f64 - unplaced(it)).max(1.0)));
        let found = forecast(&placed, EXACT, sizes, None);
        let nodes = Term { traced: placed, target: found.value.round().max(1.0) };
        let all_pieces = of_each(&|it| it.pieces as f64);
        let target = forecast(&all_pieces, EXACT, sizes, Some(&nodes)).value.round().clamp(1.0, nodes.target);
        let pieces = Term { traced: all_pieces, target };

        let all_events = of_each(&|it| it.table.events() as f64);
        let events = forecast(&all_events, all_events[0].powf(-0.5).max(LEAST_EVENT_NOISE), sizes, Some(&nodes));
        let durations = of_each(&duration);
        let stretch = drift(&durations, MEASURED, &pieces).value / last(&durations);
        let rates = Vec::from_iter(all_events.iter().zip(&durations).map(|(events, time)| events / time));
        let rates = Term { traced: rates, target: events.value / (last(&durations) * stretch) };

        let is_measured = shape.table.header().origin.machine.is_some() && !shape.table.header().cost_is_assumed();
        let cost = drift(&of_each(&|it| it.typical_work), if is_measured { MEASURED } else { COMPUTED }, &pieces);
        let bytes = |field: fn(&Header) -> Option<u64>| {
            let values: Option<Vec<_>> = shapes.iter().map(|it| Some(field(it.table.header())? as f64)).collect();
            values.map(|values| of_resource(&values, MEMORY_NOISE, sizes, &nodes))
        };
        let setups: Option<Vec<_>> = shapes.iter().map(|it| Some(it.table.header().setup?.0 as f64)).collect();
        let (setup_bytes, peak) = (bytes(|it| it.setup_bytes).map(|it| it.value), bytes(|it| it.peak_bytes));
        let mut growth = Self {
            shape,
            nodes: Forecast { value: nodes.target + unplaced(shape), ..found },
            pieces: pieces.target,
            events,
            work: events,
            copies: rates.growth(),
            work_factor: cost.value / shape.typical_work,
            delay_factor: delay_factor(shapes, &pieces),
            tiles: tiles(&of_each(&|it| it.heavy_stretches()), sizes, &pieces),
            roles: shape.segments.iter().map(|segment| role(segment, shapes, sizes, &pieces, &rates)).collect(),
            reaches: reaches(shapes, &pieces),
            setup_ns: setups.map(|values| of_resource(&values, MEASURED, sizes, &nodes).value),
            setup_bytes,
            peak_bytes: peak.map(|peak| peak.value.max(setup_bytes.unwrap_or(0.0))),
            memory_error: peak.map_or(0.0, |peak| peak.error),
        };
        growth.find_wiring();
        growth.work = Forecast { value: events.value * growth.mean_work(), error: events.error.hypot(cost.error) };
        growth
    }

    /// The offset that a message has in the large model, if its receiver is found by its distance from the sender.
    pub(super) fn local_offset(&self, from: usize, to: usize) -> Option<f64> {
        let is_plain = |piece| self.roles[self.shape.segment_of(piece)].load == 1.0;
        let offset = self.shape.offset(from, to);
        let reach = self.reaches[offset.unsigned_abs()].filter(|_| is_plain(from) && is_plain(to))?;
        Some(offset as f64 * reach)
    }

    fn find_wiring(&mut self) {
        let (shape, mut far) = (self.shape, Vec::new());
        // For each segment: its messages, those of them that are far, and the links that those take.
        let mut counts = vec![[0.0; 3]; self.roles.len()];
        for (from, to) in shape.messages() {
            counts[shape.segment_of(from)][0] += 1.0;
            if self.local_offset(from, to).is_none() {
                counts[shape.segment_of(from)][1] += 1.0;
                far.push((from as u32, to as u32));
            }
        }
        far.sort_unstable();
        far.dedup();
        far.iter().for_each(|&(from, _)| counts[shape.segment_of(from as usize)][2] += 1.0);
        for ((role, segment), [all, far, links]) in self.roles.iter_mut().zip(&shape.segments).zip(counts) {
            let has_many = links > 2.0 * segment.len();
            role.scatters =
                has_many && (links >= NEW_LINKS * far || 4.0 * links >= segment.len() * shape.pieces as f64);
            role.is_wired = !role.scatters && 2.0 * far > all;
        }
    }

    /// The mean work of the large model's events. Only one copy of a fixed segment keeps its work.
    fn mean_work(&self) -> f64 {
        let (table, usual) = (self.shape.table, self.shape.segments[self.commonest()].work_per_event());
        let fixed = self.shape.segments.iter().zip(&self.roles).filter(|(_, role)| role.is_fixed);
        let excess = fixed.map(|(it, _)| (it.work - it.events * usual) * it.len()).sum::<f64>();
        let work = table.work().0 as f64 - excess * (1.0 - 1.0 / self.copies.max(1.0));
        self.work_factor * work / table.events() as f64
    }

    /// The segment with the most pieces, among those that grow.
    pub(super) fn commonest(&self) -> usize {
        (0..self.roles.len())
            .max_by_key(|&id| (!self.roles[id].is_fixed, self.shape.segments[id].pieces.len()))
            .unwrap_or(0)
    }
}

/// The simulated time from a trace's first event to its last, in the unit of its `sim_time`.
fn duration(shape: &Shape<'_>) -> f64 {
    shape.table.header().scale.units((shape.table.end() - shape.table.times()[0]).0.max(1))
}

/// A time or a size that is a constant, such as that of the libraries, and a part that grows. The constant hides the
/// growth of a small model, so it is the differences from the smallest size whose law is found.
fn of_resource(values: &[f64], noise: f64, sizes: &Term, nodes: &Term) -> Forecast {
    let rise = |values: &[f64]| Vec::from_iter(values[1..].iter().map(|value| value - values[0]));
    let rises = rise(values);
    let terms = [nodes.clone(), nodes.map(|nodes| nodes * nodes), sizes.clone(), sizes.power(2.0), sizes.power(3.0)];
    let terms = terms.map(|term| Term { traced: rise(&term.traced), target: term.target - term.traced[0] });
    let error = noise * last(values) / last(&rises).abs().max(noise * last(values)).max(1.0);
    // Only a rise that stands well above the noise can show a faster law than that of the nodes.
    let is_clear = rises[0] > 3.0 * noise * values[0] && rises.len() > 1;
    let terms = terms.into_iter().enumerate().filter(|(place, term)| *place == 0 || is_clear && term.target > 0.0);
    let growth = growth_like(&rises, &Vec::from_iter(terms.map(|(_, term)| term)));
    let growth = if last(&rises) > 0.0 && rises[0] <= 0.0 { nodes.growth() } else { growth };
    let value = (values[0] + last(&rises) * growth).max(last(values));
    Forecast { value, error: (error * (1.0 - last(values) / value.max(1.0))).hypot(noise) }
}

/// A lookahead that clearly shrinks with the size, as when nodes are packed closer, goes on doing so.
fn delay_factor(shapes: &[Shape<'_>], pieces: &Term) -> f64 {
    let lookahead = |shape: &Shape<'_>| {
        let ticks = Some(shape.table.lookahead()).filter(|&it| it > SimSpan::ZERO && it.0 < u64::MAX)?;
        Some(shape.table.header().scale.units(ticks.0))
    };
    let values: Option<Vec<_>> = shapes.iter().map(lookahead).collect();
    let factor = values.map_or(1.0, |values| drift(&values, COMPUTED, pieces).value / last(&values));
    if factor < 1.0 / LEVEL { factor } else { 1.0 }
}

/// A layout repeats if each size has more heavy stretches than the one before, as a fat tree does that is built by pods.
fn tiles(stretches: &[f64], sizes: &Term, pieces: &Term) -> usize {
    let repeats = stretches[0] >= 1.0 && last(stretches) >= 3.0 && stretches.windows(2).all(|pair| pair[0] < pair[1]);
    let growth = growth_like(stretches, &[pieces.clone(), pieces.power(0.5), sizes.clone()]);
    if repeats { growth.min(pieces.growth()).round().max(1.0) as usize } else { 1 }
}

/// A segment is matched with the pieces of the other traces that have the same rank by load, counted in events.
fn role(segment: &Segment, shapes: &[Shape<'_>], sizes: &Term, pieces: &Term, rates: &Term) -> Role {
    let largest = &shapes[shapes.len() - 1];
    let times = segment.work / largest.usual_work().max(1.0);
    if times >= HEAVY {
        let counts = Vec::from_iter(shapes.iter().map(|it| it.pieces_above(times / LEVEL)));
        let heavier = Vec::from_iter(shapes.iter().map(|it| it.pieces_above(times * LEVEL)));
        let is_same = |counts: &[f64]| counts.iter().all(|&count| count == counts[0]);
        if is_same(&counts) && is_same(&heavier) && pieces.traced[0] * LEVEL.powi(2) < last(&pieces.traced) {
            return Role { load: 1.0, is_fixed: true, ..Role::default() };
        }
    }
    let rank = (largest.share_above(segment.events * LEVEL) + largest.share_above(segment.events / LEVEL)) / 2.0;
    let loads = Vec::from_iter(shapes.iter().map(|it| it.events_at(rank) / duration(it)));
    let of_mean = Vec::from_iter(rates.traced.iter().zip(&pieces.traced).map(|(rate, pieces)| rate / pieces));
    let of_mean = Term { traced: of_mean, target: rates.target / pieces.target };
    let mut terms = vec![sizes.power(0.0), of_mean.clone(), rates.clone(), pieces.power(0.5)];
    terms.extend([1.0, 2.0].map(|power| sizes.power(power)).into_iter().filter(|it| it.growth() < rates.growth()));
    // Where all pieces get busier alike, none becomes a switch or a hub.
    let load = growth_like(&loads, &terms) / of_mean.growth().max(1.0);
    Role { load: if load < LEVEL { 1.0 } else { load * of_mean.growth().max(1.0) }, ..Role::default() }
}

/// A distance is matched with the one of the same rank in each other trace. It stays in a ring, grows with the side of
/// a torus, and grows with the whole model where messages go anywhere.
fn reaches(shapes: &[Shape<'_>], pieces: &Term) -> Vec<Option<f64>> {
    let largest = &shapes[shapes.len() - 1];
    let terms = [0.0, 1.0 / 3.0, 0.5, 2.0 / 3.0, 1.0].map(|exponent| pieces.power(exponent));
    let reach = |distance| {
        let rank = largest.rank_of_distance(distance);
        let growth = growth_like(&Vec::from_iter(shapes.iter().map(|it| it.distance_at(rank))), &terms);
        Some(growth).filter(|&growth| growth == 1.0 || growth < pieces.growth())
    };
    (0..=largest.pieces / 2).map(reach).collect()
}
