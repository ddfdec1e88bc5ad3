//! Lines through predicted points: the form of most plots.

use crate::plot::{Axis, Dash, Ink, Key, Layer, Look, Mark, Panel, Plot, Point, Region, Swatch, Tip, Unit};
use crate::units;

/// The height of a plot that stands alone.
pub(super) const TALL: f64 = 280.0;
/// The height of one of several panels.
pub(super) const SHORT: f64 = 170.0;

const RANGE_OPACITY: f64 = 0.16;
/// With more points than this, markers would hide the line.
const MOST_MARKERS: usize = 32;
/// With more columns than this, a pointer could not pick one.
const MOST_TIPS: usize = 128;

/// A labelled line of values against CPU counts.
#[derive(Clone, Debug)]
pub struct Series {
    label: String,
    points: Vec<(usize, f64)>,
    extrapolated_past: usize,
}

impl Series {
    /// A series from pairs of a CPU count and a value, in any order.
    pub fn new(label: impl Into<String>, points: impl IntoIterator<Item = (usize, f64)>) -> Self {
        Self { label: label.into(), points: points.into_iter().collect(), extrapolated_past: usize::MAX }
    }

    /// Draws the line dashed beyond `cpus`, the last count for which the overheads were measured.
    #[must_use]
    pub fn extrapolated_past(self, cpus: usize) -> Self {
        Self { extrapolated_past: cpus, ..self }
    }
}

impl Plot {
    /// A line for each series against CPUs. `quantity` names the vertical axis with its unit, as in `speed (MHz)`.
    pub fn against_cpus(title: &str, quantity: &str, series: &[Series]) -> Self {
        let curve = |(index, series): (usize, &Series)| {
            let sample = |&(cpus, value): &(usize, f64)| Sample {
                is_extrapolated: cpus > series.extrapolated_past,
                ..Sample::new(cpus as f64, value)
            };
            Curve::new(&series.label, Look::nth(index), series.points.iter().map(sample))
        };
        let curves = Curves(series.iter().enumerate().map(curve).collect());
        let y = Axis::linear(quantity, 0.0, curves.top() * 1.08, Unit::Plain);
        Self::new(title, curves.legend(), vec![curves.against_cpus(y, TALL, units::number)])
    }
}

#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub(super) x: f64,
    pub(super) y: f64,
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) is_extrapolated: bool,
}

impl Sample {
    pub(super) fn new(x: f64, y: f64) -> Self {
        Self { x, y, low: y, high: y, is_extrapolated: false }
    }

    pub(super) fn point(&self) -> Point {
        (self.x, self.y)
    }

    fn has_range(&self) -> bool {
        self.low < self.high
    }
}

pub(super) struct Curve {
    pub(super) name: String,
    pub(super) look: Look,
    /// From left to right.
    pub(super) samples: Vec<Sample>,
}

impl Curve {
    pub(super) fn new(name: &str, look: Look, samples: impl Iterator<Item = Sample>) -> Self {
        let mut samples: Vec<_> = samples.filter(|sample| sample.y.is_finite()).collect();
        samples.sort_by(|a, b| a.x.total_cmp(&b.x));
        Self { name: name.to_owned(), look, samples }
    }

    pub(super) fn at(&self, x: f64) -> Option<&Sample> {
        self.samples.iter().find(|sample| sample.x == x)
    }

    fn range(&self) -> Layer {
        let highs = self.samples.iter().map(|sample| (sample.x, sample.high));
        let corners = highs.chain(self.samples.iter().rev().map(|sample| (sample.x, sample.low))).collect();
        let area = Mark::Area { corners, ink: self.look.ink, opacity: RANGE_OPACITY };
        Layer::new(self.samples.iter().any(Sample::has_range).then_some(area)).switched_by(&self.name)
    }

    /// The stretches of the line that are extrapolated, or those that are not.
    fn line(&self, is_extrapolated: bool) -> Layer {
        let kind = |pair: &&[Sample]| pair.iter().any(|sample| sample.is_extrapolated);
        let segments: Vec<_> = self.samples.windows(2).collect();
        let stretches = segments.chunk_by(|a, b| kind(a) == kind(b)).filter(|run| kind(&run[0]) == is_extrapolated);
        let line = |run: &[&[Sample]]| {
            let points = std::iter::once(run[0][0].point()).chain(run.iter().map(|pair| pair[1].point())).collect();
            Mark::Line { points, ink: self.look.ink, width: 2.0 }
        };
        let dash = if is_extrapolated { Dash::Dashed } else { Dash::Solid };
        Layer::new(stretches.map(line)).dashed(dash).switched_by(&self.name)
    }

    /// Whether `other` runs so close to this curve that it hides it.
    fn is_hidden_by(&self, other: &Self, y: &Axis) -> bool {
        let is_close = |sample: &Sample| {
            other.at(sample.x).is_some_and(|over| (y.fraction(over.y) - y.fraction(sample.y)).abs() < 0.01)
        };
        self.samples.iter().all(is_close)
    }

    /// The markers of a hidden curve are larger, to show around those above them.
    fn markers(&self, is_hidden: bool) -> Layer {
        let radius = if self.samples.len() > 12 { 2.5 } else { 3.5 } + if is_hidden { 2.0 } else { 0.0 };
        let shown = self.samples.iter().step_by(self.samples.len().div_ceil(MOST_MARKERS).max(1));
        let marker = |sample: &Sample| Mark::Marker { at: sample.point(), look: self.look, radius, is_hollow: false };
        Layer::new(shown.map(marker)).switched_by(&self.name)
    }
}

/// The curves of one panel.
pub(super) struct Curves(pub(super) Vec<Curve>);

impl Curves {
    pub(super) fn samples(&self) -> impl Iterator<Item = &Sample> {
        self.0.iter().flat_map(|curve| &curve.samples)
    }

    pub(super) fn top(&self) -> f64 {
        self.samples().map(|sample| sample.high.max(sample.y)).fold(0.0, f64::max)
    }

    /// Each x that some curve has, from left to right.
    pub(super) fn xs(&self) -> Vec<f64> {
        let mut xs: Vec<_> = self.samples().map(|sample| sample.x).collect();
        xs.sort_by(f64::total_cmp);
        xs.dedup();
        xs
    }

    pub(super) fn legend(&self) -> Vec<Key> {
        let mut keys: Vec<_> = self.0.iter().map(|curve| Key::new(&curve.name, Swatch::Series(curve.look))).collect();
        if self.samples().any(Sample::has_range) {
            keys.push(Key::new("range", Swatch::Block(Ink::Muted, 2.0 * RANGE_OPACITY)));
        }
        if self.samples().any(|sample| sample.is_extrapolated) {
            keys.push(Key::new("extrapolated", Swatch::Line(Ink::Text, Dash::Dashed)));
        }
        keys
    }

    /// Logarithmic where the counts are many doublings apart, which would crowd the small ones into a corner.
    pub(super) fn cpu_axis(&self) -> Axis {
        let xs = self.xs();
        let (least, most) = (xs.first().copied().unwrap_or(1.0), xs.last().copied().unwrap_or(1.0));
        if least > 0.0 && most > 32.0 * least && (xs.len() as f64) < most / 4.0 {
            Axis::logarithmic("CPUs", least, most, Unit::Whole)
        } else {
            let room = ((most - least) * 0.02).max(0.15);
            Axis::linear("CPUs", least - room, most + room, Unit::Whole)
        }
    }

    pub(super) fn against_cpus(&self, y: Axis, height: f64, write: impl Fn(f64) -> String) -> Panel {
        let mut panel = Panel::new(self.cpu_axis(), y, height);
        self.draw(&mut panel, |cpus| units::cpus(cpus as usize), write);
        panel
    }

    /// Adds the curves to `panel`, with a tip at each x.
    pub(super) fn draw(&self, panel: &mut Panel, heading: impl Fn(f64) -> String, write: impl Fn(f64) -> String) {
        panel.layers.extend(self.0.iter().map(Curve::range));
        for (index, curve) in self.0.iter().enumerate() {
            let is_hidden = self.0[index + 1..].iter().any(|later| curve.is_hidden_by(later, &panel.y));
            panel.layers.extend([curve.line(false), curve.line(true), curve.markers(is_hidden)]);
        }
        panel.layers.retain(|layer| !layer.marks.is_empty());

        let xs = self.xs();
        for &x in xs.iter().step_by(xs.len().div_ceil(MOST_TIPS).max(1)) {
            let mut here: Vec<_> = self.0.iter().filter_map(|curve| Some((&curve.name, curve.at(x)?))).collect();
            here.sort_by(|a, b| b.1.y.total_cmp(&a.1.y));
            let is_extrapolated = here.iter().any(|(_, sample)| sample.is_extrapolated);
            let mut lines = vec![heading(x) + if is_extrapolated { " (extrapolated)" } else { "" }];
            lines.extend(here.iter().map(|(name, sample)| {
                let range = sample.has_range().then(|| format!(" ({} to {})", write(sample.low), write(sample.high)));
                format!("{name}: {}{}", write(sample.y), range.unwrap_or_default())
            }));
            panel.tips.push(Tip { region: Region::Column(x), lines });
        }
    }
}
