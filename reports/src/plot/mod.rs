//! Plots as data, and how plotters draws them. What each plot shows is in `figures`.

mod axis;
mod bitmap;
mod font;
mod ink;
mod layout;
mod marks;
mod paint;
mod pdf;
mod style;
mod svg;

use std::path::Path;

pub(crate) use axis::{Axis, Unit};
pub(crate) use ink::{Ink, Look};
pub(crate) use layout::Width;
pub(crate) use marks::{Dash, Key, Layer, Mark, Point, Region, Side, Swatch, Tip};
pub use style::{PlotSize, PlotStyle};

use crate::Error;

/// A plot, ready to be drawn as SVG, PNG or PDF.
///
/// ```
/// use simval_reports::{Plot, Series};
///
/// let series = [Series::new("conservative", [(1, 0.9), (2, 1.6), (4, 2.1)])];
/// let svg = Plot::against_cpus("A flood", "speedup (×)", &series).svg()?;
/// assert!(svg.contains("conservative"));
/// # Ok::<(), simval_reports::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Plot {
    pub(crate) title: String,
    pub(crate) legend: Vec<Key>,
    pub(crate) panels: Vec<Panel>,
    /// How many panels stand side by side where there is room.
    pub(crate) columns: usize,
    style: PlotStyle,
    /// What it was made from, which an SVG file carries unseen.
    description: Option<String>,
}

/// The kinds of file that a plot can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PlotFormat {
    /// See [`Plot::svg`].
    Svg,
    /// See [`Plot::png`].
    Png,
    /// See [`Plot::pdf`].
    Pdf,
}

impl PlotFormat {
    /// The format that the extension of `path` names: `svg`, `png` or `pdf`.
    pub fn of(path: &Path) -> Result<Self, Error> {
        let is_named = |format: &Self| path.extension().is_some_and(|end| end.eq_ignore_ascii_case(format.extension()));
        [Self::Svg, Self::Png, Self::Pdf].into_iter().find(is_named).ok_or_else(|| Error::PlotFormat(path.to_owned()))
    }

    pub(crate) fn extension(self) -> &'static str {
        match self {
            Self::Svg => "svg",
            Self::Png => "png",
            Self::Pdf => "pdf",
        }
    }
}

/// One pair of axes and what is drawn between them.
#[derive(Clone, Debug)]
pub(crate) struct Panel {
    pub(crate) title: Option<String>,
    /// The switch that dims the whole panel.
    pub(crate) switch: Option<String>,
    pub(crate) x: Axis,
    pub(crate) y: Axis,
    /// The height between the axes, in CSS pixels.
    pub(crate) height: f64,
    /// From the back to the front.
    pub(crate) layers: Vec<Layer>,
    pub(crate) tips: Vec<Tip>,
}

impl Panel {
    pub(crate) fn new(x: Axis, y: Axis, height: f64) -> Self {
        Self { title: None, switch: None, x, y, height, layers: Vec::new(), tips: Vec::new() }
    }

    pub(crate) fn titled(self, title: impl Into<String>) -> Self {
        Self { title: Some(title.into()), ..self }
    }
}

impl Plot {
    pub(crate) fn new(title: impl Into<String>, legend: Vec<Key>, panels: Vec<Panel>) -> Self {
        Self { title: title.into(), legend, panels, columns: 1, style: PlotStyle::default(), description: None }
    }

    pub(crate) fn in_columns(self, columns: usize) -> Self {
        Self { columns: columns.min(self.panels.len()).max(1), ..self }
    }

    /// The plot as its files are to show it.
    #[must_use]
    pub fn styled(self, style: PlotStyle) -> Self {
        Self { style, ..self }
    }

    /// It serves the `simval` command, and is no part of the promised interface.
    #[doc(hidden)]
    #[must_use]
    pub fn described(self, description: String) -> Self {
        Self { description: Some(description), ..self }
    }

    /// Whether its files have the height that its style asks for, if that asks for one.
    pub fn fits(&self) -> bool {
        self.style
            .size
            .and_then(|size| size.height)
            .is_none_or(|height| layout::Layout::for_file(self).height <= height)
    }

    /// The plot as an SVG file, with its title and legend.
    pub fn svg(&self) -> Result<String, Error> {
        svg::file(self)
    }

    /// The plot as a PNG file, at twice the size of the SVG.
    pub fn png(&self) -> Result<Vec<u8>, Error> {
        bitmap::file(self)
    }

    /// The plot as a PDF file of one page, with vector graphics and embedded fonts.
    pub fn pdf(&self) -> Result<Vec<u8>, Error> {
        pdf::file(self)
    }

    /// The plot in the format that the extension of `path` names: `svg`, `png` or `pdf`. Nothing is written.
    pub fn bytes_for(&self, path: &Path) -> Result<Vec<u8>, Error> {
        self.bytes(PlotFormat::of(path)?)
    }

    pub(crate) fn bytes(&self, format: PlotFormat) -> Result<Vec<u8>, Error> {
        match format {
            PlotFormat::Svg => self.svg().map(String::into_bytes),
            PlotFormat::Png => self.png(),
            PlotFormat::Pdf => self.pdf(),
        }
    }

    /// The plot as an element of a page, which shows the title and the legend itself.
    pub(crate) fn inline_svg(&self, width: Width) -> Result<String, Error> {
        svg::inline(self, width)
    }
}

impl Key {
    /// The swatch as an element of a page.
    pub(crate) fn inline_svg(&self) -> Result<String, Error> {
        svg::swatch(self)
    }
}
