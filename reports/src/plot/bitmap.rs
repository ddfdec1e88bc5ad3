//! Plots as PNG.

use plotters::prelude::{BitMapBackend, DrawingBackend, IntoDrawingArea};

use super::layout::{Layout, dots};
use super::paint::{self, Sheet};
use super::{Ink, Plot};
use crate::Error;

pub(super) fn file(plot: &Plot) -> Result<Vec<u8>, Error> {
    let layout = Layout::for_file(plot);
    let (width, height) = (dots(layout.width) as u32, dots(layout.height) as u32);
    let mut pixels = vec![0; 3 * width as usize * height as usize];
    let area = BitMapBackend::with_buffer(&mut pixels, (width, height)).into_drawing_area();
    draw(Sheet { area, text_drop: 2.5 }, &layout)?;

    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fastest);
    let mut writer = encoder.write_header().map_err(Error::drawing)?;
    writer.write_image_data(&pixels).and_then(|()| writer.finish()).map_err(Error::drawing)?;
    Ok(file)
}

fn draw<B: DrawingBackend>(sheet: Sheet<B>, layout: &Layout) -> Result<(), Error> {
    sheet.area.fill(&Ink::Paper.rgb()).map_err(Error::drawing)?;
    paint::captions(&sheet, &layout.captions)?;
    for swatch in &layout.swatches {
        paint::loose_marks(&sheet, &swatch.marks, swatch.dash)?;
    }
    for frame in &layout.frames {
        paint::axes(&sheet, frame)?;
        for layer in &frame.panel.layers {
            paint::marks(&sheet, frame, &layer.marks, layer.dash)?;
        }
    }
    sheet.area.present().map_err(Error::drawing)
}
