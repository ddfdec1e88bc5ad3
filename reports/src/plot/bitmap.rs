//! Plots as PNG.

use plotters::prelude::{BitMapBackend, IntoDrawingArea};

use super::Plot;
use super::layout::{DENSITY, Layout, dots};
use super::paint::{self, Sheet};
use crate::Error;

pub(super) fn file(plot: &Plot) -> Result<Vec<u8>, Error> {
    let layout = Layout::for_file(plot);
    let (width, height) = (dots(layout.width) as u32, dots(layout.height) as u32);
    let mut pixels = vec![0; 3 * width as usize * height as usize];
    let area = BitMapBackend::with_buffer(&mut pixels, (width, height)).into_drawing_area();
    paint::whole(&Sheet { area, text_drop: 2.5 }, &layout)?;

    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fastest);
    let dots_per_metre = (96.0 * DENSITY / 0.0254).round() as u32;
    let density = png::PixelDimensions { xppu: dots_per_metre, yppu: dots_per_metre, unit: png::Unit::Meter };
    encoder.set_pixel_dims(plot.style.size.map(|_| density));
    let mut writer = encoder.write_header().map_err(Error::drawing)?;
    writer.write_image_data(&pixels).and_then(|()| writer.finish()).map_err(Error::drawing)?;
    Ok(file)
}
