//! Plots as SVG.
//!
//! plotters writes a flat list of elements. Each layer is therefore drawn on a sheet of its own and put into a group,
//! which a page can hide and which carries the dashes.

use plotters::prelude::{IntoDrawingArea, SVGBackend};

use super::layout::{Frame, Layout, dots};
use super::paint::{self, Sheet};
use super::{Dash, Ink, Key, Layer, Mark, Plot, Width};
use crate::Error;
use crate::text::markup;

const FONTS: &str = "system-ui, -apple-system, 'Segoe UI', Roboto, Helvetica, Arial, sans-serif";

pub(super) fn file(plot: &Plot) -> Result<String, Error> {
    let layout = Layout::for_file(plot);
    let mut svg =
        Svg::new(layout.width, layout.height, &format!(r#"xmlns="http://www.w3.org/2000/svg" font-family="{FONTS}""#));
    if !plot.style.hides_title {
        svg.text += &format!("<title>{}</title>", markup(&plot.title));
    }
    if let Some(description) = &plot.description {
        svg.text += &format!("<desc>{}</desc>", markup(description));
    }
    let paper = Mark::bar((0.0, 0.0), (layout.width, layout.height), Ink::Paper);
    svg.loose_layer(&Layer::new([paper]))?;
    svg.plot(&layout)?;
    Ok(svg.finish() + "\n")
}

pub(super) fn inline(plot: &Plot, width: Width) -> Result<String, Error> {
    let layout = Layout::for_page(plot, width);
    let class = if width == Width::Wide { "wide" } else { "narrow" };
    let attributes = format!(r#"class="{class}" role="img" aria-label="{}""#, markup(&plot.title));
    let mut svg = Svg::new(layout.width, layout.height, &attributes);
    svg.plot(&layout)?;
    layout.frames.iter().for_each(|frame| svg.tips(frame));
    Ok(svg.finish())
}

pub(super) fn swatch(key: &Key) -> Result<String, Error> {
    let mut svg = Svg::new(Key::SWATCH, 14.0, r#"aria-hidden="true""#);
    svg.loose_layer(&key.layer((0.0, 7.0)))?;
    Ok(svg.finish())
}

struct Svg {
    size: (u32, u32),
    text: String,
}

impl Svg {
    fn new(width: f64, height: f64, attributes: &str) -> Self {
        let size = (dots(width) as u32, dots(height) as u32);
        let dimensions = format!(r#"width="{width:.0}" height="{height:.0}" viewBox="0 0 {} {}""#, size.0, size.1);
        Self { size, text: format!(r#"<svg {attributes} {dimensions} stroke-linejoin="round">"#) }
    }

    fn finish(self) -> String {
        self.text + "</svg>"
    }

    fn plot(&mut self, layout: &Layout) -> Result<(), Error> {
        self.draw(|sheet| paint::captions(sheet, &layout.captions))?;
        layout.swatches.iter().try_for_each(|swatch| self.loose_layer(swatch))?;
        for frame in &layout.frames {
            self.text += &format!("<g{}>", attribute("data-dimmed-by", frame.panel.switch.as_deref()));
            self.draw(|sheet| paint::axes(sheet, frame))?;
            for layer in &frame.panel.layers {
                self.group(layer, |sheet| paint::marks(sheet, frame, &layer.marks, Dash::Solid))?;
            }
            self.text += "</g>";
        }
        Ok(())
    }

    fn loose_layer(&mut self, layer: &Layer) -> Result<(), Error> {
        self.group(layer, |sheet| paint::loose_marks(sheet, &layer.marks, Dash::Solid))
    }

    fn group(
        &mut self,
        layer: &Layer,
        paint: impl FnOnce(&Sheet<SVGBackend>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let dashes = layer.dash.pattern().map(|(on, off)| format!("{} {}", dots(on), dots(off)));
        let switch = attribute("data-hidden-by", layer.switch.as_deref());
        self.text += &format!("<g{switch}{}>", attribute("stroke-dasharray", dashes.as_deref()));
        self.draw(paint)?;
        self.text += "</g>";
        Ok(())
    }

    /// Adds what `paint` draws, without the attributes that say nothing. Text cannot be mistaken for one of them,
    /// since plotters escapes its quotes.
    fn draw(&mut self, paint: impl FnOnce(&Sheet<SVGBackend>) -> Result<(), Error>) -> Result<(), Error> {
        const NEEDLESS: [&str; 4] = ["\n", r#" opacity="1""#, r#" stroke="none""#, r#" font-family="sans-serif""#];
        let mut document = String::new();
        paint(&Sheet { area: SVGBackend::with_string(&mut document, self.size).into_drawing_area(), text_drop: 0.0 })?;
        let (_, elements) = document.split_once('>').unwrap_or_default();
        let elements = elements.trim_end().trim_end_matches("</svg>").to_owned();
        self.text += &NEEDLESS.iter().fold(elements, |elements, needless| elements.replace(needless, ""));
        Ok(())
    }

    /// Clear rectangles with titles, which a browser shows even with scripts off.
    fn tips(&mut self, frame: &Frame) {
        self.text += r#"<g class="tips">"#;
        for (index, tip) in frame.panel.tips.iter().enumerate() {
            let (from, to) = frame.tip_corners(index);
            let (x, y) = (dots(from.0.min(to.0)), dots(from.1.min(to.1)));
            let (width, height) = (dots((from.0 - to.0).abs()).max(1), dots((from.1 - to.1).abs()));
            let lines: Vec<_> = tip.lines.iter().map(|line| markup(line)).collect();
            let title = lines.join("\n");
            self.text +=
                &format!(r#"<rect x="{x}" y="{y}" width="{width}" height="{height}"><title>{title}</title></rect>"#);
        }
        self.text += "</g>";
    }
}

fn attribute(name: &str, value: Option<&str>) -> String {
    value.map(|value| format!(r#" {name}="{}""#, markup(value))).unwrap_or_default()
}
