//! Where each part of a plot goes. All lengths are CSS pixels.

use super::axis::Ticked;
use super::font::Font;
use super::{Ink, Key, Layer, Panel, Plot, Point, Region};

/// plotters works in whole pixels, so it is given this many for each CSS pixel.
pub(super) const DENSITY: f64 = 2.0;

const LINE: f64 = 20.0;
const GUTTER: f64 = 18.0;
/// Between an axis and its labels.
pub(super) const LABEL_GAP: f64 = 6.0;
/// Around a plot in a file of its own.
const MARGIN: f64 = 20.0;
/// Around one of a given size, since the paper has margins of its own.
const TIGHT_MARGIN: f64 = 2.0;
/// Panels stand side by side only if each is then this wide, or this wide where the height leaves no other way.
const ROOMY_PANEL: f64 = 220.0;
const NARROWEST_PANEL: f64 = 130.0;
/// The least height between a panel's axes.
const LOWEST_PANEL: f64 = 44.0;

/// The screen that a plot is laid out for. Scaling one layout would make its text too small on a phone.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Width {
    Wide,
    Narrow,
}

impl Width {
    fn pixels(self) -> f64 {
        match self {
            Self::Wide => 720.0,
            Self::Narrow => 330.0,
        }
    }
}

pub(super) struct Layout<'a> {
    pub(super) width: f64,
    pub(super) height: f64,
    pub(super) frames: Vec<Frame<'a>>,
    /// Titles, the names of axes, and the words of the legend.
    pub(super) captions: Vec<Caption>,
    /// The legend's swatches, in pixels.
    pub(super) swatches: Vec<Layer>,
    /// At the left and at the right.
    margin: f64,
}

/// A line of text, placed by the middle of its left edge or by its centre.
pub(super) struct Caption {
    pub(super) text: String,
    pub(super) at: Point,
    pub(super) is_centred: bool,
    pub(super) font: Font,
    pub(super) ink: Ink,
}

/// A panel in its place. The four edges are those of the area between its axes.
pub(super) struct Frame<'a> {
    pub(super) panel: &'a Panel,
    pub(super) x: Ticked,
    pub(super) y: Ticked,
    pub(super) left: f64,
    pub(super) right: f64,
    pub(super) top: f64,
    pub(super) bottom: f64,
}

impl<'a> Layout<'a> {
    /// The panels alone.
    pub(super) fn for_page(plot: &'a Plot, width: Width) -> Self {
        let mut layout = Self::empty(width.pixels(), 0.0);
        layout.add_panels(plot, if width == Width::Wide { plot.columns } else { 1 }, 1.0);
        layout
    }

    /// The title, the legend and the panels, at the size of the plot's style.
    pub(super) fn for_file(plot: &'a Plot) -> Self {
        let Some(size) = plot.style.size else {
            return Self::arranged(plot, Self::empty(Width::Wide.pixels() + 2.0 * MARGIN, MARGIN), plot.columns, 1.0);
        };
        let arranged = |columns, stretch| Self::arranged(plot, Self::empty(size.width, TIGHT_MARGIN), columns, stretch);
        let columns_of = |panel: f64| ((size.width / panel) as usize).clamp(1, plot.columns);
        let Some(height) = size.height else { return arranged(columns_of(ROOMY_PANEL), 1.0) };

        // The words keep their size, so the panels take up the whole difference.
        let least = LOWEST_PANEL / plot.panels.iter().map(|panel| panel.height).fold(LOWEST_PANEL, f64::max);
        let stretch_for = |columns| {
            let [once, twice] = [1.0, 2.0].map(|stretch| arranged(columns, stretch).height);
            1.0 + (height - once) / (twice - once).max(1.0)
        };
        let fitting =
            (columns_of(ROOMY_PANEL)..=columns_of(NARROWEST_PANEL)).find(|&columns| stretch_for(columns) >= least);
        let columns = fitting.unwrap_or(columns_of(NARROWEST_PANEL));
        let layout = arranged(columns, stretch_for(columns).max(least));
        Self { height: if fitting.is_some() { height } else { layout.height }, ..layout }
    }

    /// `stretch` multiplies the height of each panel.
    fn arranged(plot: &'a Plot, mut layout: Self, columns: usize, stretch: f64) -> Self {
        layout.height = layout.margin;
        if !plot.style.hides_title {
            layout.add_caption(&plot.title, (layout.margin, layout.margin.max(4.0) + 6.0), layout.room(), Font::Title);
            layout.height += 1.2 * LINE;
        }
        layout.add_legend(&plot.legend);
        layout.add_panels(plot, columns, stretch);
        layout.height += layout.margin / 2.0;
        layout
    }

    fn empty(width: f64, margin: f64) -> Self {
        Self { width, height: 0.0, frames: Vec::new(), captions: Vec::new(), swatches: Vec::new(), margin }
    }

    /// The width between the margins.
    fn room(&self) -> f64 {
        self.width - 2.0 * self.margin
    }

    fn add_caption(&mut self, text: &str, at: Point, room: f64, font: Font) {
        let ink = if matches!(font, Font::Label) { Ink::Muted } else { Ink::Text };
        self.captions.push(Caption { text: font.fit(text, room), at, is_centred: false, font, ink });
    }

    fn add_legend(&mut self, legend: &[Key]) {
        let indent = Key::SWATCH + LABEL_GAP;
        let room = self.room() - indent;
        let mut left = self.margin;
        for key in legend {
            let width = indent + Font::Label.width(&key.label).min(room);
            if left > self.margin && left + width > self.width - self.margin {
                (left, self.height) = (self.margin, self.height + LINE);
            }
            let middle = self.height + LINE / 2.0;
            self.swatches.push(key.layer((left, middle)));
            self.add_caption(&key.label, (left + indent, middle), room, Font::Label);
            left += width + GUTTER;
        }
        self.height += if legend.is_empty() { 0.0 } else { 1.4 * LINE };
    }

    fn add_panels(&mut self, plot: &'a Plot, columns: usize, stretch: f64) {
        let (left, pitch) = (self.margin, (self.room() + GUTTER) / columns as f64);
        for (index, row) in plot.panels.chunks(columns).enumerate() {
            let top = self.height + if index > 0 { GUTTER / 2.0 } else { 0.0 };
            for (column, panel) in row.iter().enumerate() {
                let bottom =
                    self.add_panel(panel, (left + column as f64 * pitch, top), pitch - GUTTER, panel.height * stretch);
                self.height = self.height.max(bottom);
            }
        }
    }

    /// Gives the bottom of the panel. The name of the vertical axis stands level above it, where it takes no width.
    fn add_panel(&mut self, panel: &'a Panel, (left, mut top): Point, width: f64, height: f64) -> f64 {
        for (text, font) in [(panel.title.as_deref().unwrap_or(""), Font::Heading), (&panel.y.label, Font::Label)] {
            if !text.is_empty() {
                self.add_caption(text, (left, top + LINE / 2.0), width, font);
                top += LINE;
            }
        }
        top += if panel.y.is_named() { 2.0 } else { LINE / 2.0 };

        let mut y =
            panel.y.ticked(height, |_| if panel.y.is_named() { 13.0 } else { (height / 2.5).clamp(16.0, 44.0) });
        for (_, label) in &mut y.ticks {
            *label = Font::Label.fit(label, width * 0.42);
        }
        let widest = |axis: &Ticked| axis.ticks.iter().map(|(_, label)| Font::Label.width(label)).fold(0.0, f64::max);
        let axis_left = (left + widest(&y) + LABEL_GAP).ceil();

        // The last label of the horizontal axis may overhang its end by half.
        let x_room = |label: &str| Font::Label.width(label) + if panel.x.is_named() { 5.0 } else { 14.0 };
        let overhang = widest(&panel.x.ticked(left + width - axis_left, x_room)) / 2.0;
        let right = (left + width - overhang.max(LABEL_GAP)).floor();
        let x = panel.x.ticked(right - axis_left, x_room);

        let bottom = top + height;
        let text = Font::Label.fit(&panel.x.label, width);
        let centre = ((axis_left + right) / 2.0).min(left + width - Font::Label.width(&text) / 2.0);
        let at = (centre, bottom + 1.6 * LINE);
        self.captions.push(Caption { text, at, is_centred: true, font: Font::Label, ink: Ink::Muted });
        self.frames.push(Frame { panel, x, y, left: axis_left, right, top, bottom });
        bottom + 2.2 * LINE
    }
}

impl Frame<'_> {
    fn place(&self, (x, y): Point) -> Point {
        let (across, up) = (self.panel.x.fraction(x), self.panel.y.fraction(y));
        (self.left + across * (self.right - self.left), self.bottom - up * (self.bottom - self.top))
    }

    /// Two opposite corners of the region of the panel's tip at `index`.
    pub(super) fn tip_corners(&self, index: usize) -> (Point, Point) {
        let across = |x| self.place((x, 0.0)).0;
        let down = |y| self.place((0.0, y)).1;
        match self.panel.tips[index].region {
            Region::Box(from, to) => (self.place(from), self.place(to)),
            Region::Row(row) => ((self.left, down(row as f64 - 0.5)), (self.right, down(row as f64 + 0.5))),
            Region::Column(x) => {
                let halfway_to = |neighbour: usize| match self.panel.tips.get(neighbour)?.region {
                    Region::Column(other) => Some((across(x) + across(other)) / 2.0),
                    _ => None,
                };
                let left = index.checked_sub(1).and_then(halfway_to).unwrap_or(self.left);
                ((left, self.top), (halfway_to(index + 1).unwrap_or(self.right), self.bottom))
            }
        }
    }
}

/// A length in plotters' pixels.
pub(super) fn dots(length: f64) -> i32 {
    (length * DENSITY).round() as i32
}
