//! Draws the parts of a plot on any of plotters' backends.

use plotters::coord::{CoordTranslate, Shift};
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Ticked;
use super::font::Font;
use super::layout::{Caption, Frame, LABEL_GAP, Layout, dots};
use super::{Dash, Ink, Look, Mark, Point, Side};
use crate::Error;
use crate::text::printable;

type Chart<'a, Backend> = ChartContext<'a, Backend, Cartesian2d<Ticked, Ticked>>;

/// What is drawn on.
pub(super) struct Sheet<Backend: DrawingBackend> {
    pub(super) area: DrawingArea<Backend, Shift>,
    /// How far text must be lowered for this backend to centre it, in CSS pixels.
    pub(super) text_drop: f64,
}

/// The coordinates of what is placed in CSS pixels, not by a panel's axes.
struct CssPixels;

impl CoordTranslate for CssPixels {
    type From = Point;

    fn translate(&self, &(x, y): &Point) -> (i32, i32) {
        (dots(x), dots(y))
    }
}

fn chart<'a, B: DrawingBackend>(sheet: &Sheet<B>, frame: &Frame) -> Result<Chart<'a, B>, Error> {
    let (width, height) = sheet.area.dim_in_pixel();
    ChartBuilder::on(&sheet.area)
        .margin_top(dots(frame.top))
        .margin_right(width as i32 - dots(frame.right))
        .y_label_area_size(dots(frame.left))
        .x_label_area_size(height as i32 - dots(frame.bottom))
        .build_cartesian_2d(frame.x.clone(), frame.y.clone())
        .map_err(Error::drawing)
}

/// A whole plot, on a backend that needs no groups.
pub(super) fn whole<B: DrawingBackend>(sheet: &Sheet<B>, layout: &Layout) -> Result<(), Error> {
    sheet.area.fill(&Ink::Paper.rgb()).map_err(Error::drawing)?;
    captions(sheet, &layout.captions)?;
    for swatch in &layout.swatches {
        loose_marks(sheet, &swatch.marks, swatch.dash)?;
    }
    for frame in &layout.frames {
        axes(sheet, frame)?;
        for layer in &frame.panel.layers {
            marks(sheet, frame, &layer.marks, layer.dash)?;
        }
    }
    sheet.area.present().map_err(Error::drawing)
}

/// The grid, and the labels of the ticks.
pub(super) fn axes<B: DrawingBackend>(sheet: &Sheet<B>, frame: &Frame) -> Result<(), Error> {
    let mut chart = chart(sheet, frame)?;
    let (x_label, y_label) = (|x: &f64| frame.x.label(*x), |y: &f64| frame.y.label(*y));
    let mut mesh = chart.configure_mesh();
    mesh.bold_line_style(Ink::Grid.rgb().stroke_width(dots(1.0) as u32))
        .axis_style(TRANSPARENT)
        // plotters keeps labels twice the length of a tick from the axis.
        .set_all_tick_mark_size(dots(LABEL_GAP / 2.0))
        .y_label_offset(dots(sheet.text_drop))
        .x_label_formatter(&x_label)
        .y_label_formatter(&y_label)
        .x_label_style(Font::Label.style(Ink::Muted))
        .y_label_style(Font::Label.style(if frame.panel.y.is_named() { Ink::Text } else { Ink::Muted }));
    if frame.panel.y.is_named() {
        mesh.disable_y_mesh();
    }
    if frame.panel.x.is_named() || !frame.panel.y.is_named() {
        mesh.disable_x_mesh();
    }
    mesh.draw().map_err(Error::drawing)?;
    let baseline = Mark::thin_line([(frame.left, frame.bottom), (frame.right, frame.bottom)], Ink::Faint);
    loose_marks(sheet, &[baseline], Dash::Solid)
}

/// Marks that are placed by a panel's axes.
pub(super) fn marks<B: DrawingBackend>(
    sheet: &Sheet<B>,
    frame: &Frame,
    marks: &[Mark],
    dash: Dash,
) -> Result<(), Error> {
    let chart = chart(sheet, frame)?;
    marks.iter().try_for_each(|mark| draw(chart.plotting_area(), mark, dash, sheet.text_drop, frame.right - frame.left))
}

/// Marks that are placed in CSS pixels.
pub(super) fn loose_marks<B: DrawingBackend>(sheet: &Sheet<B>, marks: &[Mark], dash: Dash) -> Result<(), Error> {
    let area = sheet.area.apply_coord_spec(CssPixels);
    marks.iter().try_for_each(|mark| draw(&area, mark, dash, sheet.text_drop, f64::INFINITY))
}

pub(super) fn captions<B: DrawingBackend>(sheet: &Sheet<B>, captions: &[Caption]) -> Result<(), Error> {
    captions.iter().try_for_each(|caption| {
        let anchor = Pos::new(if caption.is_centred { HPos::Center } else { HPos::Left }, VPos::Center);
        let style = caption.font.style(caption.ink).pos(anchor);
        let (x, y) = caption.at;
        sheet.area.draw_text(&caption.text, &style, (dots(x), dots(y + sheet.text_drop))).map_err(Error::drawing)
    })
}

fn draw<B, C>(area: &DrawingArea<B, C>, mark: &Mark, dash: Dash, text_drop: f64, room: f64) -> Result<(), Error>
where
    B: DrawingBackend,
    C: CoordTranslate<From = Point>,
{
    match mark {
        Mark::Line { points, ink, width } => {
            let style = ink.rgb().stroke_width(dots(*width) as u32);
            match dash.pattern() {
                Some((on, off)) => area.draw(&DashedPathElement::new(points.clone(), dots(on), dots(off), style)),
                None => area.draw(&PathElement::new(points.clone(), style)),
            }
        }
        Mark::Area { corners, ink, opacity } => area.draw(&Polygon::new(corners.clone(), ink.rgb().mix(*opacity))),
        Mark::Bar { from, to, ink, opacity } => {
            area.draw(&Rectangle::new([*from, *to], ink.rgb().mix(*opacity).filled()))
        }
        &Mark::Marker { at, look, radius, is_hollow } => {
            let hole = Look { ink: Ink::Paper, ..look };
            marker(area, at, look, radius)
                .and_then(|()| if is_hollow { marker(area, at, hole, radius - 2.0) } else { Ok(()) })
        }
        Mark::Relation { y, subject, verb, object } => {
            let room = room - Font::Label.width(&format!(" {verb} "));
            let subject = Font::Label.fit(subject, (room / 2.0).max(room - Font::Label.width(object)));
            let object = Font::Label.fit(object, room - Font::Label.width(&subject));
            let style = Font::Label.style(Ink::Text).pos(Pos::new(HPos::Left, VPos::Center));
            let text = Text::new(format!("{subject} {verb} {object}"), (0, dots(text_drop)), style);
            area.draw(&(EmptyElement::at((0.0, *y)) + text))
        }
        Mark::Label { at, side, text, ink } => {
            let (across, down, x, y) = match side {
                Side::Right => (HPos::Left, VPos::Center, 5.0, 0.0),
                Side::AboveLeft => (HPos::Right, VPos::Center, 0.0, -10.0),
                Side::AboveRight => (HPos::Left, VPos::Center, -3.0, -10.0),
                Side::BelowRight => (HPos::Left, VPos::Center, 5.0, 11.0),
            };
            let style = Font::Label.style(*ink).pos(Pos::new(across, down));
            area.draw(
                &(EmptyElement::at(*at)
                    + Text::new(printable(text).into_owned(), (dots(x), dots(y + text_drop)), style)),
            )
        }
    }
    .map_err(Error::drawing)
}

fn marker<B, C>(area: &DrawingArea<B, C>, at: Point, look: Look, radius: f64) -> DrawResult<(), B>
where
    B: DrawingBackend,
    C: CoordTranslate<From = Point>,
{
    let style = look.ink.rgb().filled();
    let corners: Vec<_> = look.shape.corners().iter().map(|(x, y)| (dots(x * radius), dots(y * radius))).collect();
    if corners.is_empty() {
        area.draw(&Circle::new(at, dots(radius), style))
    } else {
        area.draw(&(EmptyElement::at(at) + Polygon::new(corners, style)))
    }
}
