//! How a plot is set in a file of its own: its size, and whether it has its title.

use std::str::FromStr;

/// Each unit of length, in CSS pixels.
const UNITS: [(&str, f64); 5] =
    [("mm", 96.0 / 25.4), ("cm", 96.0 / 2.54), ("in", 96.0), ("pt", 96.0 / 72.0), ("px", 1.0)];
/// From 4 cm to 1 m.
const SIDES: std::ops::RangeInclusive<f64> = 151.0..=3780.0;

/// The size of a plot on paper. Its text stays at 9 points, and the rest is laid out to fit.
///
/// It is parsed from a width such as `8.5cm`, or a width and a height such as `3.3x2.4in`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlotSize {
    /// In CSS pixels.
    pub(super) width: f64,
    pub(super) height: Option<f64>,
}

impl FromStr for PlotSize {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        const FORM: &str = "write a width, or WIDTHxHEIGHT, with a unit of mm, cm, in, pt or px, such as 8.5x6cm";
        // The x of "px" does not divide the two sides.
        let text = text.to_lowercase().replace(' ', "").replace("px", "PX").replace('×', "x");
        let sides = Vec::from_iter(text.split('x').map(str::to_lowercase));
        let unit_of = |side: &str| UNITS.into_iter().find(|(unit, _)| side.ends_with(unit));
        let last_unit = sides.last().and_then(|side| unit_of(side)).ok_or(FORM)?;
        let pixels = |side: &String| {
            let (unit, pixels) = unit_of(side).unwrap_or(last_unit);
            let length = side.strip_suffix(unit).unwrap_or(side).parse::<f64>().map_err(|_| FORM)? * pixels;
            if SIDES.contains(&length) { Ok(length) } else { Err("each side must be from 4 cm to 1 m") }
        };
        match &sides[..] {
            [width] => Ok(Self { width: pixels(width)?, height: None }),
            [width, height] => Ok(Self { width: pixels(width)?, height: Some(pixels(height)?) }),
            _ => Err(FORM.into()),
        }
    }
}

/// The choices that fit a plot to a paper. The default suits a screen.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PlotStyle {
    /// Its size. A plot whose labels leave no room within the height comes out taller.
    pub size: Option<PlotSize>,
    /// Leaves out the title, where a caption takes its place.
    pub hides_title: bool,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_inch_is_96_pixels_in_any_unit() {
        for text in ["4x2in", "10.16 x 5.08 cm", "101.6mmx2IN", "288×144pt", "384pxx192px", "384x192px"] {
            let PlotSize { width, height } = text.parse().unwrap();
            assert!((width - 384.0).abs() < 1e-9 && (height.unwrap() - 192.0).abs() < 1e-9, "{text}");
        }
        for text in ["", "8", "8x6", "cm", "1x1cm", "8x6x4cm", "nanx6cm", "-8cm", "9e9in"] {
            assert!(text.parse::<PlotSize>().is_err(), "{text}");
        }
    }
}
