//! Program memory: decoded once, and shared by every chip that runs the same image.

use std::ops::Range;
use std::sync::Arc;

use crate::cpu::Code;
use crate::image::{Function, Lines};
use crate::shared::Shared;

pub(crate) const FLASH_BYTES: usize = 128 * 1024;
pub(crate) const PAGE_BYTES: usize = 256;
pub(crate) const ERASED: u8 = 0xff;

/// The contents of the flash, as bytes and as instructions.
#[derive(Clone)]
pub(crate) struct Program {
    bytes: Box<[u8; FLASH_BYTES]>,
    code: Code,
    /// A chip has programmed this itself.
    is_rewritten: bool,
    functions: Vec<Function>,
    lines: Lines,
    /// Data addresses, each with the value that `lds` gives for it.
    held: Vec<(u16, u8)>,
}

impl Program {
    pub(crate) fn new(bytes: Box<[u8; FLASH_BYTES]>, functions: Vec<Function>, lines: Lines) -> Self {
        let code = Code::erased();
        let mut program = Self { bytes, code, is_rewritten: false, functions, lines, held: Vec::new() };
        program.decode();
        program
    }

    pub(crate) fn hold(&mut self, bytes: impl Iterator<Item = (u16, u8)>) {
        self.held.extend(bytes);
        self.decode();
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes[..]
    }

    pub(crate) fn functions(&self) -> &[Function] {
        &self.functions
    }

    fn word(&self, pc: u16) -> u16 {
        word_of(&self.bytes, pc)
    }

    fn decode(&mut self) {
        // Most of a flash is erased, which is no instruction.
        let pages = self.bytes.chunks(PAGE_BYTES).rposition(|page| page != [ERASED; PAGE_BYTES]);
        let words = pages.map_or(0, |last| (last + 1) * PAGE_BYTES / 2);
        self.code.decode(words, |pc| word_of(&self.bytes, pc), &self.held);
    }
}

fn word_of(bytes: &[u8; FLASH_BYTES], pc: u16) -> u16 {
    let address = usize::from(pc) * 2;
    u16::from_le_bytes([bytes[address], bytes[address + 1]])
}

/// Builds a large array on the heap, without a copy on the stack.
pub(crate) fn boxed_array<T: Clone, const N: usize>(fill: T) -> Box<[T; N]> {
    vec![fill; N].try_into().unwrap_or_else(|_| unreachable!("the vector has N elements"))
}

/// One chip's flash: the shared program, and the few bytes of data in which this chip differs.
pub(crate) struct Flash {
    program: Shared<Program>,
    patches: Shared<Vec<(u32, u8)>>,
    /// Every patch lies in here.
    patched: Range<u32>,
}

impl Flash {
    pub(crate) fn new(program: Arc<Program>) -> Self {
        Self { program: program.into(), patches: Shared::default(), patched: 0..0 }
    }

    #[inline(always)]
    pub(crate) fn code(&self) -> &Code {
        &self.program.code
    }

    pub(crate) fn word(&self, pc: u16) -> u16 {
        self.program.word(pc)
    }

    pub(crate) fn function_at(&self, pc: u16) -> Option<&Function> {
        self.program.functions.iter().find(|function| function.words.contains(&pc))
    }

    pub(crate) fn line_at(&self, pc: u16) -> Option<String> {
        self.program.lines.at(2 * u32::from(pc))
    }

    #[inline(always)]
    pub(crate) fn byte(&self, address: u32) -> u8 {
        if self.patched.contains(&address)
            && let Some(byte) = self.patch_at(address)
        {
            return byte;
        }
        self.program.bytes[address as usize % FLASH_BYTES]
    }

    #[cold]
    fn patch_at(&self, address: u32) -> Option<u8> {
        self.patches.iter().rev().find(|patch| patch.0 == address).map(|patch| patch.1)
    }

    /// Changes a byte of data. The instructions stay as they were decoded.
    pub(crate) fn patch(&mut self, address: u32, byte: u8) {
        let Range { start, end } = if self.patched.is_empty() { address..address } else { self.patched.clone() };
        self.patched = start.min(address)..end.max(address + 1);
        self.patches.to_mut().push((address, byte));
    }

    /// Changes the page that holds `address`.
    pub(crate) fn rewrite_page(&mut self, address: u32, change: impl FnOnce(&mut [u8])) {
        let start = address as usize / PAGE_BYTES * PAGE_BYTES;
        self.rewrite(start..start + PAGE_BYTES, change);
    }

    pub(crate) fn overwrite(&mut self, address: u32, bytes: &[u8]) {
        self.rewrite(address as usize..address as usize + bytes.len(), |old| old.copy_from_slice(bytes));
    }

    /// From then on the chip has a program of its own.
    fn rewrite(&mut self, addresses: Range<usize>, change: impl FnOnce(&mut [u8])) {
        let program = self.program.to_mut();
        for (address, byte) in self.patches.to_mut().drain(..) {
            program.bytes[address as usize] = byte;
        }
        self.patched = 0..0;
        change(&mut program.bytes[addresses]);
        program.is_rewritten = true;
        program.decode();
    }

    /// The whole flash, if the chip has programmed any of it.
    pub(crate) fn own_bytes(&self) -> Option<&[u8]> {
        self.program.is_rewritten.then_some(&self.program.bytes[..])
    }
}

impl Clone for Flash {
    fn clone(&self) -> Self {
        Self { program: self.program.clone(), patches: self.patches.clone(), patched: self.patched.clone() }
    }

    fn clone_from(&mut self, source: &Self) {
        self.program.clone_from(&source.program);
        self.patches.clone_from(&source.patches);
        self.patched.clone_from(&source.patched);
    }
}
