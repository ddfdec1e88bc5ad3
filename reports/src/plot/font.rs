//! The embedded font. It draws the text of bitmaps and PDF files, and measures all text: it is wider than the browsers' own, so
//! what fits in it fits in theirs.

use std::sync::Once;

use plotters::style::{FontDesc, FontFamily, FontStyle, TextStyle, register_font};

use super::Ink;
use super::layout::DENSITY;
use crate::text::printable;

/// plotters takes the height of a line, which it holds to be this many times the size.
pub(super) const LINE_PER_SIZE: f64 = 1.24;

pub(super) fn font_file(is_bold: bool) -> &'static [u8] {
    if is_bold { dejavu::sans::bold() } else { dejavu::sans::regular() }
}

/// The size and weight of some text.
#[derive(Clone, Copy)]
pub(super) enum Font {
    Label,
    Heading,
    Title,
}

impl Font {
    /// In CSS pixels.
    fn size(self) -> f64 {
        match self {
            Self::Label => 12.0,
            Self::Heading => 13.0,
            Self::Title => 16.0,
        }
    }

    fn description(self) -> FontDesc<'static> {
        static REGISTERED: Once = Once::new();
        REGISTERED.call_once(|| {
            for (style, bytes) in [(FontStyle::Normal, font_file(false)), (FontStyle::Bold, font_file(true))] {
                assert!(register_font("sans-serif", style, bytes).is_ok(), "the embedded font is valid");
            }
        });
        let style = if matches!(self, Self::Label) { FontStyle::Normal } else { FontStyle::Bold };
        FontDesc::new(FontFamily::SansSerif, self.size() * LINE_PER_SIZE * DENSITY, style)
    }

    pub(super) fn style(self, ink: Ink) -> TextStyle<'static> {
        self.description().color(&ink.rgb())
    }

    /// The width of `text` in CSS pixels. East Asian characters, which the font lacks, are given a square each.
    pub(super) fn width(self, text: &str) -> f64 {
        let measured = self.description().box_size(text).map_or(0.0, |(width, _)| f64::from(width) / DENSITY);
        let wide_characters = console::measure_text_width(text).saturating_sub(text.chars().count());
        measured + wide_characters as f64 * self.size() * 0.4
    }

    /// `text` made printable, and shortened in the middle until it fits: names often differ only at their ends.
    pub(super) fn fit(self, text: &str, width: f64) -> String {
        let text = printable(text);
        if self.width(&text) <= width + 0.5 {
            return text.into_owned();
        }
        let characters: Vec<char> = text.chars().collect();
        let keeping = |count: usize| -> String {
            let (head, tail) = (&characters[..count / 2], &characters[characters.len() - count.div_ceil(2)..]);
            head.iter().chain(&['…']).chain(tail).collect()
        };
        let counts: Vec<_> = (0..characters.len()).collect();
        keeping(counts.partition_point(|&count| self.width(&keeping(count)) <= width).saturating_sub(1))
    }
}
