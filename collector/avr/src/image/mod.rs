//! Firmware images: ELF, Intel HEX, Motorola S-records and listings, told apart by their content.

mod elf;
mod lines;
mod listing;
mod records;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

pub(crate) use self::lines::Lines;
use crate::flash::{ERASED, FLASH_BYTES, Program, boxed_array};
use crate::fuses::Fuses;
use crate::peripherals::{EEPROM_BYTES, EepromCells};
use crate::registers::SRAM_START;

// Where the GNU tools put the other memories in an image's one address space.
const DATA_SPACE: u64 = 0x80_0000;
const EEPROM_SPACE: u64 = 0x81_0000;
const FUSE_SPACE: u64 = 0x82_0000;
const LOCK_SPACE: u64 = 0x83_0000;
/// The last data address of the SRAM.
const RAMEND: u64 = 0x10ff;

/// A program for the ATmega128, decoded once for all the chips that run it.
#[derive(Clone)]
pub struct Image {
    pub(crate) program: Arc<Program>,
    pub(crate) eeprom: Arc<EepromCells>,
    pub(crate) fuses: Fuses,
    variables: Arc<[Variable]>,
    /// The data address after the last variable.
    pub(crate) variables_end: u16,
}

/// A function that an image names.
#[derive(Clone, Debug)]
pub struct Function {
    /// Its symbol.
    pub name: String,
    /// The word addresses of its instructions.
    pub words: Range<u16>,
}

impl Function {
    fn new(name: String, start: u64, bytes: u64) -> Self {
        let word = |address: u64| u16::try_from(address / 2).unwrap_or(u16::MAX);
        Self { name, words: word(start)..word(start + bytes) }
    }
}

/// A variable or constant that an ELF image names.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Variable {
    /// Its symbol.
    pub name: String,
    /// Its size in bytes.
    pub size: u32,
    /// Its data address, unless it stays in flash.
    pub address: Option<u16>,
    /// Where in flash its first value is.
    pub(crate) initial_value: Option<u32>,
}

impl Image {
    /// Reads the contents of a file. Errors call it `name`.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, ImageError> {
        let mut contents = Contents::erased();
        let loaded = if bytes.starts_with(b"\x7fELF") {
            elf::load(bytes, &mut contents)
        } else {
            let text = ascii(bytes);
            if listing::is_in(&text) {
                listing::load(&text, &mut contents)
            } else {
                records::load(&text, &mut contents)
            }
        };
        loaded.and_then(|()| contents.into_image()).map_err(|problem| ImageError { file: name.to_owned(), problem })
    }

    /// An image with these instruction words at address zero. Words that do not fit the flash are left out.
    pub fn from_words(words: &[u16]) -> Self {
        let mut contents = Contents::erased();
        for (cell, byte) in contents.flash.iter_mut().zip(words.iter().flat_map(|word| word.to_le_bytes())) {
            *cell = byte;
        }
        contents.decode()
    }

    /// Every variable that the image names. Only ELF files and listings have names.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The variable with this symbol.
    pub fn variable(&self, name: &str) -> Option<&Variable> {
        self.variables.iter().find(|variable| variable.name == name)
    }

    /// The flash, for finding code by its pattern. It serves `simval-mica2`, and is no part of the promised interface.
    #[doc(hidden)]
    pub fn flash(&self) -> &[u8] {
        self.program.bytes()
    }

    /// Every function that the image names. It serves `simval-mica2`, and is no part of the promised interface.
    #[doc(hidden)]
    pub fn functions(&self) -> &[Function] {
        self.program.functions()
    }

    /// The name of every variable and function.
    pub fn symbols(&self) -> impl Iterator<Item = &str> {
        let functions = self.program.functions().iter().map(|function| &*function.name);
        self.variables.iter().map(|variable| &*variable.name).chain(functions)
    }

    /// The bytes of a constant, or those that a variable starts with, if they are in flash.
    pub fn initial_value(&self, variable: &Variable) -> Option<&[u8]> {
        self.program.bytes().get(variable.initial_value? as usize..)?.get(..variable.size as usize)
    }

    /// Makes the program find `value` wherever it reads the variable by its address, whatever it has stored there.
    /// A read through a pointer is left alone, and so is the time that anything takes.
    pub fn hold(&mut self, variable: &Variable, value: u64) {
        let addresses = variable.address.into_iter().flat_map(|first| (first..=u16::MAX).take(variable.size as usize));
        Arc::make_mut(&mut self.program).hold(addresses.zip(value.to_le_bytes()));
    }
}

/// The text formats are ASCII, so a file in UTF-16 only has zeros between its characters. DOS ends a file with Ctrl-Z.
fn ascii(bytes: &[u8]) -> String {
    let marks: [&[u8]; 3] = [b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff"];
    let unmarked = marks.iter().find_map(|mark| bytes.strip_prefix(*mark)).unwrap_or(bytes);
    let characters: Vec<u8> = unmarked.iter().copied().filter(|byte| !matches!(byte, 0 | 0x1a)).collect();
    String::from_utf8_lossy(&characters).replace("\r\n", "\n").replace('\r', "\n")
}

impl fmt::Debug for Image {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Image").field("variables", &self.variables.len()).finish_non_exhaustive()
    }
}

/// The memories, while a file is loaded into them.
struct Contents {
    flash: Box<[u8; FLASH_BYTES]>,
    eeprom: EepromCells,
    fuses: Fuses,
    variables: Vec<Variable>,
    variables_end: u16,
    functions: Vec<Function>,
    lines: Lines,
}

impl Contents {
    fn erased() -> Self {
        Self {
            flash: boxed_array(ERASED),
            eeprom: [ERASED; EEPROM_BYTES],
            fuses: Fuses::DEFAULT,
            variables: Vec::new(),
            variables_end: SRAM_START as u16,
            functions: Vec::new(),
            lines: Lines::default(),
        }
    }

    /// Notes a section, which the stack must stay clear of if it is in the SRAM.
    fn reserve(&mut self, start: u64, bytes: u64) {
        if bytes > 0 && (DATA_SPACE..DATA_SPACE + RAMEND).contains(&start) {
            self.variables_end = self.variables_end.max((start - DATA_SPACE + bytes).min(RAMEND) as u16);
        }
    }

    fn write(&mut self, address: u64, bytes: &[u8]) -> Result<(), String> {
        let (memory, name, offset): (&mut [u8], _, _) = match address {
            _ if bytes.is_empty() => return Ok(()),
            ..DATA_SPACE => (&mut self.flash[..], "128 kB of flash", address),
            EEPROM_SPACE..FUSE_SPACE => (&mut self.eeprom, "4 kB of EEPROM", address - EEPROM_SPACE),
            FUSE_SPACE..LOCK_SPACE => (&mut self.fuses.0, "3 fuse bytes", address - FUSE_SPACE),
            // The SRAM cannot be programmed, and lock bits and signatures have no effect here.
            DATA_SPACE..EEPROM_SPACE | LOCK_SPACE..0x86_0000 => return Ok(()),
            _ => return Err(format!("it has data at {address:#x}, where the ATmega128 has no memory")),
        };
        let cells = memory.get_mut(offset as usize..offset as usize + bytes.len());
        cells
            .ok_or_else(|| format!("its data at {address:#x} does not fit the ATmega128's {name}"))?
            .copy_from_slice(bytes);
        Ok(())
    }

    fn into_image(self) -> Result<Image, Problem> {
        if self.flash.iter().all(|&byte| byte == ERASED) {
            return Err(Problem::new("the image holds no program", "give the linked program, not its EEPROM data"));
        }
        Ok(self.decode())
    }

    fn decode(self) -> Image {
        Image {
            program: Arc::new(Program::new(self.flash, self.functions, self.lines)),
            eeprom: Arc::new(self.eeprom),
            fuses: self.fuses,
            variables: self.variables.into(),
            variables_end: self.variables_end,
        }
    }
}

/// Why a file is not an image for the ATmega128.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{file}{}: {}\nhelp: {}", problem.line.map(|line| format!(":{line}")).unwrap_or_default(), problem.what, problem.help)]
pub struct ImageError {
    file: String,
    problem: Problem,
}

impl ImageError {
    /// For a board that cannot run an image that the chip could.
    pub fn new(file: &str, what: &str, help: &'static str) -> Self {
        Self { file: file.to_owned(), problem: Problem::new(what, help) }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Problem {
    line: Option<usize>,
    what: String,
    help: &'static str,
}

impl Problem {
    fn new(what: impl Into<String>, help: &'static str) -> Self {
        Self { line: None, what: what.into(), help }
    }

    fn other_chip(reason: impl fmt::Display) -> Self {
        Self::new(format!("the image is for another chip: {reason}"), "build it with avr-gcc -mmcu=atmega128")
    }

    fn damaged(reason: impl fmt::Display) -> Self {
        Self::new(format!("the image is damaged: {reason}"), "build or copy the file again")
    }

    fn on_line(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }
}
