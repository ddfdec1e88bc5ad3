//! Which line of source each instruction comes from, by an ELF file's DWARF or STABS.
//!
//! Debian's avr-gcc writes STABS for a plain `-g`, as TinyOS's compilers do. Lines only add to a message, so damaged
//! information is passed over.

use std::sync::Arc;

use gimli::{Dwarf, EndianSlice, LittleEndian};

// The kinds of STABS entry: the head of a unit, a function, a line, a source file, and a file that it includes.
const UNIT: u8 = 0x00;
const FUNCTION: u8 = 0x24;
const LINE: u8 = 0x44;
const SOURCE: u8 = 0x64;
const INCLUDED: u8 = 0x84;

/// A file and a line in it.
type Line = (Arc<str>, u64);

/// By byte address: the line whose code starts there, or nothing where code with lines ends.
#[derive(Clone, Default)]
pub(crate) struct Lines(Vec<(u64, Option<Line>)>);

impl Lines {
    /// `section` gives a section's bytes by its name, or none.
    pub(super) fn read<'a>(section: impl Fn(&str) -> &'a [u8]) -> Self {
        let mut lines = Self::default();
        _ = lines.read_dwarf(&section);
        lines.read_stabs(section(".stab"), section(".stabstr"));
        lines.0.sort_by_key(|(address, line)| (*address, line.is_some()));
        lines
    }

    /// As `file:line`.
    pub(crate) fn at(&self, address: u32) -> Option<String> {
        let (_, line) = self.0[..self.0.partition_point(|entry| entry.0 <= address.into())].last()?;
        line.as_ref().map(|(file, line)| format!("{file}:{line}"))
    }

    fn read_dwarf<'a>(&mut self, section: impl Fn(&str) -> &'a [u8]) -> gimli::Result<()> {
        let dwarf = Dwarf::load(|id| gimli::Result::Ok(EndianSlice::new(section(id.name()), LittleEndian)))?;
        let mut headers = dwarf.units();
        while let Some(header) = headers.next()? {
            let unit = dwarf.unit(header)?;
            let Some(mut rows) = unit.line_program.clone().map(|program| program.rows()) else { continue };
            while let Some((header, row)) = rows.next_row()? {
                let file = row.file(header).and_then(|file| dwarf.attr_string(&unit, file.path_name()).ok());
                let line = file.zip(row.line()).filter(|_| !row.end_sequence());
                self.0.push((row.address(), line.map(|(file, line)| (file_name(file.slice()), line.get()))));
            }
        }
        Ok(())
    }

    /// An entry has the offset of its name among its unit's strings, its kind, a spare byte, a number and a value.
    fn read_stabs(&mut self, entries: &[u8], strings: &[u8]) {
        let (mut unit, mut next_unit, mut file, mut function) = (0, 0, Arc::from(""), None);
        for &[a, b, c, d, kind, _, low, high, e, f, g, h] in entries.as_chunks().0 {
            let name = strings.get(unit + u32::from_le_bytes([a, b, c, d]) as usize..).unwrap_or_default();
            let name = name.split(|&byte| byte == 0).next().unwrap_or_default();
            let value = u64::from(u32::from_le_bytes([e, f, g, h]));
            match kind {
                UNIT => (unit, next_unit) = (next_unit, strings.len().min(next_unit + value as usize)),
                // An entry without a name ends its function, whose size it has, or its file.
                FUNCTION if name.is_empty() => self.0.extend(function.take().map(|start| (start + value, None))),
                FUNCTION => function = Some(value),
                SOURCE if name.is_empty() => {
                    function = None;
                    self.0.push((value, None));
                }
                SOURCE | INCLUDED => file = file_name(name),
                LINE if let Some(start) = function => {
                    self.0.push((start + value, Some((file.clone(), u16::from_le_bytes([low, high]).into()))));
                }
                _ => {}
            }
        }
    }
}

/// The folders are those of the machine that built the image, so they are left out.
fn file_name(path: &[u8]) -> Arc<str> {
    String::from_utf8_lossy(path.rsplit(|byte| b"/\\".contains(byte)).next().unwrap_or(path)).into()
}
