//! Plots as PDF: one page of vector graphics, with its fonts embedded, as publishers ask.

mod typeface;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::convert::Infallible;
use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use pdf_writer::types::LineJoinStyle;
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref, Str, Stream, TextStr};
use plotters::prelude::IntoDrawingArea;
use plotters_backend::text_anchor::{HPos, VPos};
use plotters_backend::{
    BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind, FontStyle,
};

use self::typeface::Typeface;
use super::Plot;
use super::font::LINE_PER_SIZE;
use super::layout::{DENSITY, Layout, dots};
use super::paint::{self, Sheet};
use crate::Error;

const POINTS_PER_PIXEL: f64 = 72.0 / 96.0;
/// The regular font and the bold one, among the page's resources.
const FONTS: [Name; 2] = [Name(b"R"), Name(b"B")];

type Drawn = Result<(), DrawingErrorKind<Infallible>>;

/// What has been drawn, and what that needs.
struct Page {
    content: Content,
    typefaces: [Typeface; 2],
    /// In percent.
    opacities: BTreeSet<u8>,
    opacity: u8,
}

pub(super) fn file(plot: &Plot) -> Result<Vec<u8>, Error> {
    let layout = Layout::for_file(plot);
    let [width, height] = [layout.width, layout.height].map(|pixels| (pixels * POINTS_PER_PIXEL) as f32);
    let (mut content, scale) = (Content::new(), (POINTS_PER_PIXEL / DENSITY) as f32);
    content.transform([scale, 0.0, 0.0, -scale, 0.0, height]).set_line_join(LineJoinStyle::RoundJoin);
    let typefaces = [Typeface::new(false)?, Typeface::new(true)?];
    let page = RefCell::new(Page { content, typefaces, opacities: BTreeSet::new(), opacity: 100 });
    let size = (dots(layout.width) as u32, dots(layout.height) as u32);
    paint::whole(&Sheet { area: Backend { page: &page, size }.into_drawing_area(), text_drop: 0.0 }, &layout)?;
    let Page { content, typefaces, opacities, .. } = page.into_inner();

    let (mut pdf, mut next) = (Pdf::new(), Ref::new(1));
    let [catalog, tree, page, contents, info] = [(); 5].map(|()| next.bump());
    pdf.catalog(catalog).pages(tree);
    pdf.pages(tree).kids([page]).count(1);
    pdf.document_info(info).title(TextStr(&plot.title));
    stream(&mut pdf, contents, &deflated(&content.finish())?);
    let mut fonts = Vec::new();
    for (name, typeface) in FONTS.into_iter().zip(&typefaces).filter(|(_, typeface)| typeface.is_used()) {
        fonts.push((name, typeface.embed(&mut pdf, &mut next)?));
    }
    let states = Vec::from_iter(opacities.into_iter().map(|percent| (percent, next.bump())));
    for &(percent, id) in &states {
        let alpha = f32::from(percent) / 100.0;
        pdf.ext_graphics(id).non_stroking_alpha(alpha).stroking_alpha(alpha);
    }
    let mut page = pdf.page(page);
    page.parent(tree).media_box(Rect::new(0.0, 0.0, width, height)).contents(contents);
    let mut resources = page.resources();
    resources.fonts().pairs(fonts);
    let mut named = resources.ext_g_states();
    for (percent, id) in states {
        named.pair(Name(opacity_name(percent).as_bytes()), id);
    }
    named.finish();
    resources.finish();
    page.finish();
    Ok(pdf.finish())
}

fn opacity_name(percent: u8) -> String {
    format!("A{percent}")
}

fn deflated(bytes: &[u8]) -> Result<Vec<u8>, Error> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).map_err(Error::drawing)
}

fn stream<'a>(pdf: &'a mut Pdf, id: Ref, deflated: &'a [u8]) -> Stream<'a> {
    let mut stream = pdf.stream(id, deflated);
    stream.filter(Filter::FlateDecode);
    stream
}

impl Page {
    /// Chooses the colour for both lines and areas.
    fn ink(&mut self, BackendColor { alpha, rgb: (red, green, blue) }: BackendColor) -> &mut Content {
        let percent = (alpha * 100.0).round() as u8;
        if std::mem::replace(&mut self.opacity, percent) != percent {
            self.opacities.insert(percent);
            self.content.set_parameters(Name(opacity_name(percent).as_bytes()));
        }
        let [red, green, blue] = [red, green, blue].map(|part| (f32::from(part) / 0.255).round() / 1000.0);
        self.content.set_fill_rgb(red, green, blue).set_stroke_rgb(red, green, blue)
    }
}

struct Backend<'a> {
    page: &'a RefCell<Page>,
    size: (u32, u32),
}

impl Backend<'_> {
    /// Fills or strokes the path that `trace` makes.
    fn shape(&self, style: &impl BackendStyle, is_filled: bool, trace: impl FnOnce(&mut Content)) -> Drawn {
        if style.color().alpha > 0.0 {
            let mut page = self.page.borrow_mut();
            let content = page.ink(style.color()).set_line_width(style.stroke_width() as f32);
            trace(content);
            _ = if is_filled { content.fill_nonzero() } else { content.stroke() };
        }
        Ok(())
    }

    fn polyline(
        &self,
        points: impl IntoIterator<Item = BackendCoord>,
        style: &impl BackendStyle,
        is_filled: bool,
    ) -> Drawn {
        let mut points = points.into_iter().map(|(x, y)| (x as f32, y as f32));
        let Some((x, y)) = points.next() else { return Ok(()) };
        self.shape(style, is_filled, |content| {
            _ = points.fold(content.move_to(x, y), |path, (x, y)| path.line_to(x, y))
        })
    }
}

impl DrawingBackend for Backend<'_> {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        self.size
    }

    fn ensure_prepared(&mut self) -> Drawn {
        Ok(())
    }

    fn present(&mut self) -> Drawn {
        Ok(())
    }

    fn draw_pixel(&mut self, (x, y): BackendCoord, color: BackendColor) -> Drawn {
        self.draw_rect((x, y), (x + 1, y + 1), &color, true)
    }

    fn draw_line<S: BackendStyle>(&mut self, from: BackendCoord, to: BackendCoord, style: &S) -> Drawn {
        self.polyline([from, to], style, false)
    }

    fn draw_rect<S: BackendStyle>(&mut self, from: BackendCoord, to: BackendCoord, style: &S, fill: bool) -> Drawn {
        let (width, height) = ((to.0 - from.0) as f32, (to.1 - from.1) as f32);
        self.shape(style, fill, |content| _ = content.rect(from.0 as f32, from.1 as f32, width, height))
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(&mut self, path: I, style: &S) -> Drawn {
        self.polyline(path, style, false)
    }

    fn fill_polygon<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(&mut self, corners: I, style: &S) -> Drawn {
        self.polyline(corners, style, true)
    }

    /// As four Bézier curves, whose control points are 0.5523 of the radius along each tangent.
    fn draw_circle<S: BackendStyle>(&mut self, centre: BackendCoord, radius: u32, style: &S, fill: bool) -> Drawn {
        const REACH: f32 = 0.5523;
        let (x, y, radius) = (centre.0 as f32, centre.1 as f32, radius as f32);
        self.shape(style, fill, |content| {
            content.move_to(x + radius, y);
            for (u, v) in [(radius, 0.0), (0.0, radius), (-radius, 0.0), (0.0, -radius)] {
                let (first, second) = ((u - REACH * v, v + REACH * u), (REACH * u - v, REACH * v + u));
                content.cubic_to(x + first.0, y + first.1, x + second.0, y + second.1, x - v, y + u);
            }
        })
    }

    fn draw_text<S: BackendTextStyle>(&mut self, text: &str, style: &S, (x, y): BackendCoord) -> Drawn {
        if text.is_empty() {
            return Ok(());
        }
        let (mut page, size) = (self.page.borrow_mut(), (style.size() / LINE_PER_SIZE) as f32);
        let font = usize::from(matches!(style.style(), FontStyle::Bold));
        let (codes, width) = page.typefaces[font].encode(text);
        // How far the baseline's start is from the anchor, in ems.
        let left = match style.anchor().h_pos {
            HPos::Left => 0.0,
            HPos::Center => width / 2.0,
            HPos::Right => width,
        };
        let down = match style.anchor().v_pos {
            VPos::Top => 0.76,
            VPos::Center => 0.3,
            VPos::Bottom => -0.24,
        };
        let matrix = [1.0, 0.0, 0.0, -1.0, x as f32 - left * size, y as f32 + down * size];
        page.ink(style.color())
            .begin_text()
            .set_font(FONTS[font], size)
            .set_text_matrix(matrix)
            .show(Str(&codes))
            .end_text();
        Ok(())
    }
}
