//! Colours and shapes. The hues are Okabe and Ito's, which colour-blind readers can tell apart.

use plotters::style::RGBColor;

/// A colour, by its role. It has one value on light paper and another on dark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ink {
    Text,
    Muted,
    Faint,
    Grid,
    Paper,
    Blue,
    Vermilion,
    Green,
    Purple,
    Orange,
    Sky,
}

impl Ink {
    const ALL: [Self; 11] = [
        Self::Text,
        Self::Muted,
        Self::Faint,
        Self::Grid,
        Self::Paper,
        Self::Blue,
        Self::Vermilion,
        Self::Green,
        Self::Purple,
        Self::Orange,
        Self::Sky,
    ];

    fn light_and_dark(self) -> (u32, u32) {
        match self {
            Self::Text => (0x1B232E, 0xE6EAF0),
            Self::Muted => (0x5B6675, 0x9DA8B7),
            Self::Faint => (0xCDD3DB, 0x414B59),
            Self::Grid => (0xE9ECF0, 0x29313C),
            Self::Paper => (0xFFFFFF, 0x181E27),
            Self::Blue => (0x0072B2, 0x3B95DB),
            Self::Vermilion => (0xD55E00, 0xEE7226),
            Self::Green => (0x009E73, 0x1DBA8C),
            Self::Purple => (0xCC79A7, 0xDB8DB8),
            Self::Orange => (0xE69F00, 0xF2BC42),
            Self::Sky => (0x56B4E9, 0x9AD7F7),
        }
    }

    /// The colour on light paper, in which every plot is drawn.
    pub(super) fn rgb(self) -> RGBColor {
        let [_, red, green, blue] = self.light_and_dark().0.to_be_bytes();
        RGBColor(red, green, blue)
    }

    /// The CSS rules that repaint a drawn plot for dark paper.
    pub(crate) fn dark_rules() -> String {
        let rules = |ink: &Self| {
            let (light, dark) = ink.light_and_dark();
            ["fill", "stroke"].map(|part| format!("svg [{part}=\"#{light:06X}\"]{{{part}:#{dark:06X}}}")).concat()
        };
        Self::ALL.iter().map(rules).collect()
    }
}

/// The shape of a marker, so that a series can be told without its colour.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    Circle,
    Square,
    Triangle,
    Diamond,
    Wedge,
}

impl Shape {
    /// The corners of a shape that looks as large as a circle of radius 1. A circle has none.
    pub(super) fn corners(self) -> &'static [(f64, f64)] {
        match self {
            Self::Circle => &[],
            Self::Square => &[(-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)],
            Self::Triangle => &[(0.0, -1.3), (1.2, 0.9), (-1.2, 0.9)],
            Self::Diamond => &[(0.0, -1.3), (1.3, 0.0), (0.0, 1.3), (-1.3, 0.0)],
            Self::Wedge => &[(0.0, 1.3), (1.2, -0.9), (-1.2, -0.9)],
        }
    }
}

/// How one series is told from the others.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Look {
    pub(crate) ink: Ink,
    pub(crate) shape: Shape,
}

impl Look {
    /// The look of the series at `index`. The first thirty all differ.
    pub(crate) fn nth(index: usize) -> Self {
        const INKS: [Ink; 6] = [Ink::Blue, Ink::Vermilion, Ink::Green, Ink::Purple, Ink::Orange, Ink::Sky];
        const SHAPES: [Shape; 5] = [Shape::Circle, Shape::Square, Shape::Triangle, Shape::Diamond, Shape::Wedge];
        Self { ink: INKS[index % INKS.len()], shape: SHAPES[index % SHAPES.len()] }
    }
}
