//! Boot loader support: a program writes its own flash.

use super::TIMED_SEQUENCE_CYCLES;
use crate::flash::{ERASED, PAGE_BYTES};
use crate::interrupts::Vector;
use crate::machine::{Machine, Memories};
use crate::registers::SPMCSR;
use crate::schedule::Alarm;
use crate::{Unmodelled, cycles_in_microseconds};

// SPMCSR
const SPMIE: u8 = 1 << 7;
const RWWSB: u8 = 1 << 6;
const COMMAND: u8 = 0x1f;
// Each command is SPMEN with at most one other bit.
const FILL_BUFFER: u8 = 0x01;
const ERASE_PAGE: u8 = 0x03;
const WRITE_PAGE: u8 = 0x05;
const LOCK_BITS: u8 = 0x09;
const ENABLE_READING: u8 = 0x11;

/// The datasheet gives 3.7 to 4.5 ms.
const PROGRAMMING_CYCLES: u64 = cycles_in_microseconds(4500);
/// The processor halts while a page from this byte address on is programmed.
const NO_READ_WHILE_WRITE_START: u32 = 0x1_e000;

#[derive(Clone, Copy, Debug, Default, Hash)]
pub(crate) struct Spm {
    command: u8,
    /// An `spm` before this time carries the command out.
    armed_until: u64,
}

impl Machine {
    pub(crate) fn read_spm_control(&mut self) -> u8 {
        let is_live = self.reads_before(self.spm.armed_until) || self.schedule.is_set(Alarm::SpmDone);
        self.register(SPMCSR) | if is_live { self.spm.command } else { 0 }
    }

    pub(crate) fn write_spm_control(&mut self, value: u8) {
        self.set_register(SPMCSR, value & SPMIE | self.register(SPMCSR) & RWWSB);
        self.enable(Vector::SPM_READY, value & SPMIE);
        if self.schedule.is_set(Alarm::SpmDone) || self.schedule.is_set(Alarm::EepromWrite) {
            return;
        }
        match value & COMMAND {
            // SPMCSR is only reached by a store, which takes a cycle more than `out`.
            command @ (FILL_BUFFER | ERASE_PAGE | WRITE_PAGE | ENABLE_READING) => {
                self.spm = Spm { command, armed_until: self.now + 1 + TIMED_SEQUENCE_CYCLES };
            }
            LOCK_BITS => self.warn(Unmodelled::LockBits),
            _ => {}
        }
    }

    /// The `spm` instruction at `pc`. Outside the boot section it does nothing.
    pub(crate) fn store_program_memory(&mut self, pc: u16) {
        if self.now < self.spm.armed_until && pc >= self.fuses.boot_start() {
            self.spm.armed_until = 0;
            self.set_alarm(Alarm::SpmCommand, self.now);
        }
    }

    /// Runs as soon as the `spm` instruction ends, when nothing is reading the flash.
    pub(crate) fn start_spm_command(&mut self, memories: &mut Memories) {
        let address = self.extended_z();
        let buffer = memories.page_buffer.to_mut();
        match self.spm.command {
            FILL_BUFFER => {
                buffer.resize(PAGE_BYTES, ERASED);
                let offset = (address as usize % PAGE_BYTES) & !1;
                buffer[offset..offset + 2].copy_from_slice(&self.pair(0).to_le_bytes());
            }
            ERASE_PAGE => {
                memories.flash.rewrite_page(address, |page| page.fill(ERASED));
                self.wait_for_page(address);
            }
            WRITE_PAGE => {
                // Programming can only clear bits.
                memories.flash.rewrite_page(address, |page| {
                    page.iter_mut().zip(buffer.drain(..)).for_each(|(cell, byte)| *cell &= byte);
                });
                self.wait_for_page(address);
            }
            _ => {
                buffer.clear();
                self.set_register(SPMCSR, self.register(SPMCSR) & !RWWSB);
            }
        }
    }

    fn wait_for_page(&mut self, address: u32) {
        let done = self.now + PROGRAMMING_CYCLES;
        self.interrupts.clear(Vector::SPM_READY);
        self.set_alarm(Alarm::SpmDone, done);
        if address >= NO_READ_WHILE_WRITE_START {
            self.halt_until(done);
        } else {
            self.set_register(SPMCSR, self.register(SPMCSR) | RWWSB);
        }
    }

    pub(crate) fn finish_spm_command(&mut self) {
        self.raise(Vector::SPM_READY);
    }
}
