//! The things that a plot is made of, placed by the values on its axes.

use super::{Ink, Look};

/// An x and a y.
pub(crate) type Point = (f64, f64);

#[derive(Clone, Debug)]
pub(crate) enum Mark {
    /// A line of a width in CSS pixels, dashed as its layer is.
    Line { points: Vec<Point>, ink: Ink, width: f64 },
    /// A filled polygon.
    Area { corners: Vec<Point>, ink: Ink, opacity: f64 },
    /// A filled rectangle between two opposite corners.
    Bar { from: Point, to: Point, ink: Ink, opacity: f64 },
    /// A marker of a radius in CSS pixels.
    Marker { at: Point, look: Look, radius: f64, is_hollow: bool },
    /// A few words beside a point.
    Label { at: Point, side: Side, text: String, ink: Ink },
    /// Two names with words between them, from the left edge of a panel. The names are shortened to fit its width.
    Relation { y: f64, subject: String, verb: &'static str, object: String },
}

impl Mark {
    pub(crate) fn bar(from: Point, to: Point, ink: Ink) -> Self {
        Self::Bar { from, to, ink, opacity: 1.0 }
    }

    pub(crate) fn thin_line(points: impl Into<Vec<Point>>, ink: Ink) -> Self {
        Self::Line { points: points.into(), ink, width: 1.0 }
    }

    pub(crate) fn label(at: Point, side: Side, text: impl Into<String>, ink: Ink) -> Self {
        Self::Label { at, side, text: text.into(), ink }
    }
}

/// Where a label stands, seen from its point.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Side {
    Right,
    AboveLeft,
    AboveRight,
    BelowRight,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Dash {
    #[default]
    Solid,
    Dashed,
    Dotted,
}

impl Dash {
    /// The lengths of a dash and of a gap, in CSS pixels.
    pub(super) fn pattern(self) -> Option<(f64, f64)> {
        match self {
            Self::Solid => None,
            Self::Dashed => Some((6.0, 4.0)),
            Self::Dotted => Some((1.5, 3.0)),
        }
    }
}

/// Marks that are dashed alike, and shown or hidden together.
#[derive(Clone, Debug, Default)]
pub(crate) struct Layer {
    /// The name of the page's switch that hides this layer.
    pub(crate) switch: Option<String>,
    pub(crate) dash: Dash,
    pub(crate) marks: Vec<Mark>,
}

impl Layer {
    pub(crate) fn new(marks: impl IntoIterator<Item = Mark>) -> Self {
        Self { marks: marks.into_iter().collect(), ..Self::default() }
    }

    pub(crate) fn dashed(self, dash: Dash) -> Self {
        Self { dash, ..self }
    }

    pub(crate) fn switched_by(self, switch: &str) -> Self {
        Self { switch: Some(switch.to_owned()), ..self }
    }
}

/// An entry of a legend.
#[derive(Clone, Debug)]
pub(crate) struct Key {
    pub(crate) label: String,
    pub(crate) swatch: Swatch,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Swatch {
    /// A line with a marker. On a page, its key is the switch that has the same name.
    Series(Look),
    Line(Ink, Dash),
    Block(Ink, f64),
    Hollow(Look),
}

impl Key {
    /// The width of a swatch, in CSS pixels.
    pub(super) const SWATCH: f64 = 22.0;

    pub(crate) fn new(label: impl Into<String>, swatch: Swatch) -> Self {
        Self { label: label.into(), swatch }
    }

    /// The swatch in CSS pixels, with the middle of its left edge at the given point.
    pub(super) fn layer(&self, (left, y): Point) -> Layer {
        let (middle, right) = (left + Self::SWATCH / 2.0, left + Self::SWATCH);
        let line = |ink, width| Mark::Line { points: vec![(left, y), (right, y)], ink, width };
        let marker = |look, radius, is_hollow| Mark::Marker { at: (middle, y), look, radius, is_hollow };
        match self.swatch {
            Swatch::Series(look) => Layer::new([line(look.ink, 2.0), marker(look, 3.5, false)]),
            Swatch::Line(ink, dash) => Layer::new([line(ink, 1.5)]).dashed(dash),
            Swatch::Block(ink, opacity) => {
                Layer::new([Mark::Bar { from: (left + 4.0, y - 5.0), to: (right, y + 5.0), ink, opacity }])
            }
            Swatch::Hollow(look) => Layer::new([marker(look, 5.0, true)]),
        }
    }
}

/// What is shown while the pointer is over a region: a heading, and then values.
#[derive(Clone, Debug)]
pub(crate) struct Tip {
    pub(crate) region: Region,
    /// A line that starts with the name of a switch and a colon is hidden by that switch.
    pub(crate) lines: Vec<String>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Region {
    /// The full height, for as far as this x is the nearest that has a tip. Columns come from left to right.
    Column(f64),
    /// The full width, at this row of an axis of rows.
    Row(usize),
    /// Between two opposite corners.
    Box(Point, Point),
}
