//! The glyphs of the embedded font that a page uses, as a font of the PDF file.

use std::collections::BTreeMap;

use pdf_writer::types::{CidFontType, FontFlags, SystemInfo, UnicodeCmap};
use pdf_writer::{Finish, Name, Pdf, Rect, Ref, Str};
use subsetter::GlyphRemapper;
use ttf_parser::{Face, GlyphId};

use super::{deflated, stream};
use crate::Error;
use crate::plot::font::font_file;

/// The text's codes are the numbers of the glyphs in the subset.
const IDENTITY: SystemInfo = SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

pub(super) struct Typeface {
    is_bold: bool,
    face: Face<'static>,
    subset: GlyphRemapper,
    /// The character of each code, which lets a reader search and copy the text.
    characters: BTreeMap<u16, char>,
}

impl Typeface {
    pub(super) fn new(is_bold: bool) -> Result<Self, Error> {
        let face = Face::parse(font_file(is_bold), 0).map_err(Error::drawing)?;
        Ok(Self { is_bold, face, subset: GlyphRemapper::new(), characters: BTreeMap::new() })
    }

    pub(super) fn is_used(&self) -> bool {
        !self.characters.is_empty()
    }

    /// The codes of `text`, and its width in ems. A character that the font lacks is an empty box.
    pub(super) fn encode(&mut self, text: &str) -> (Vec<u8>, f32) {
        let (mut codes, mut width) = (Vec::new(), 0.0);
        for character in text.chars() {
            let glyph = self.face.glyph_index(character).map_or(0, |glyph| glyph.0);
            let code = self.subset.remap(glyph);
            self.characters.insert(code, if glyph == 0 { char::REPLACEMENT_CHARACTER } else { character });
            codes.extend(code.to_be_bytes());
            width += self.advance(glyph) / 1000.0;
        }
        (codes, width)
    }

    fn advance(&self, glyph: u16) -> f32 {
        self.thousandths(self.face.glyph_hor_advance(GlyphId(glyph)).unwrap_or(0))
    }

    /// A length of the font in PDF's unit, a thousandth of an em.
    fn thousandths(&self, length: impl Into<f32>) -> f32 {
        length.into() * 1000.0 / f32::from(self.face.units_per_em())
    }

    /// Writes the font's objects, and returns the one that a page refers to.
    pub(super) fn embed(&self, pdf: &mut Pdf, next: &mut Ref) -> Result<Ref, Error> {
        let [font, glyphs, descriptor, file, unicode] = [(); 5].map(|()| next.bump());
        // Six capitals mark a subset, and tell it from the others in a paper that has several plots.
        let hash =
            self.subset.remapped_gids().fold(0_u32, |hash, glyph| hash.wrapping_mul(31).wrapping_add(glyph.into()));
        let tag = String::from_iter((0..6).map(|place| char::from(b'A' + (hash / 26_u32.pow(place) % 26) as u8)));
        let name = format!("{tag}+DejaVuSans{}", if self.is_bold { "-Bold" } else { "" });
        let name = Name(name.as_bytes());

        pdf.type0_font(font)
            .base_font(name)
            .encoding_predefined(Name(b"Identity-H"))
            .descendant_font(glyphs)
            .to_unicode(unicode);
        let mut cid_font = pdf.cid_font(glyphs);
        cid_font.subtype(CidFontType::Type2).base_font(name).system_info(IDENTITY).font_descriptor(descriptor);
        cid_font.cid_to_gid_map_predefined(Name(b"Identity"));
        cid_font.widths().consecutive(0, self.subset.remapped_gids().map(|glyph| self.advance(glyph)));
        cid_font.finish();

        let (face, bounds) = (&self.face, self.face.global_bounding_box());
        let [left, bottom, right, top, ascent, descent] =
            [bounds.x_min, bounds.y_min, bounds.x_max, bounds.y_max, face.ascender(), face.descender()]
                .map(|length| self.thousandths(length));
        pdf.font_descriptor(descriptor)
            .name(name)
            .flags(FontFlags::SYMBOLIC)
            .bbox(Rect::new(left, bottom, right, top))
            .italic_angle(0.0)
            .ascent(ascent)
            .descent(descent)
            .cap_height(face.capital_height().map_or(ascent, |height| self.thousandths(height)))
            .stem_v(if self.is_bold { 165.0 } else { 95.0 })
            .font_file2(file);

        let bytes = subsetter::subset(font_file(self.is_bold), 0, &self.subset).map_err(Error::drawing)?;
        stream(pdf, file, &deflated(&bytes)?).pair(Name(b"Length1"), bytes.len() as i32);
        let mut map = UnicodeCmap::new(Name(b"Custom"), IDENTITY);
        self.characters.iter().for_each(|(&code, &character)| map.pair(code, character));
        stream(pdf, unicode, &deflated(&map.finish())?);
        Ok(font)
    }
}
