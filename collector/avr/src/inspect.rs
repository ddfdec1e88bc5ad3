//! The chip as a debugger or a profiler sees it: one instruction at a time, with every memory open.
//!
//! Looking changes nothing. A chip that is observed does exactly what it would do otherwise, only more slowly.

use std::ops::Range;

use crate::cpu::{Kind, Status};
use crate::flash::FLASH_BYTES;
use crate::machine::{Machine, Memories, Power};
use crate::registers::{IO_START, SRAM_START, SREG};
use crate::{Atmega128, Fault};

/// Is shown each step of a chip's processor, and may stop it.
pub trait Observer {
    /// Whether to stop before the instruction at this byte address.
    fn stops_before(&mut self, _address: u32) -> bool {
        false
    }

    /// Whether to stop after this step.
    fn stops_after(&mut self, step: &Step) -> bool;
}

/// An instruction that has run, or the entry to an interrupt.
#[derive(Clone, Debug)]
pub struct Step {
    /// The instruction's byte address. The entry to an interrupt has none.
    pub address: Option<u32>,
    /// The byte address of the instruction that follows.
    pub next: u32,
    /// How long it took.
    pub cycles: u64,
    /// Whether it is a call.
    pub is_call: bool,
    /// The data addresses that it read.
    pub read: Range<u32>,
    /// The data addresses that it wrote.
    pub written: Range<u32>,
}

/// One of the chip's address spaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Memory {
    /// The program.
    Flash,
    /// The general registers, the I/O registers and the SRAM.
    Data,
    /// The EEPROM.
    Eeprom,
}

impl Machine {
    /// As [`Self::run`], with none of its short cuts.
    fn run_observed(&mut self, memories: &mut Memories, until: u64, observer: &mut dyn Observer) {
        loop {
            if self.schedule.next() <= self.now {
                self.serve_alarms(memories);
            }
            if self.now >= until || !self.signals.is_empty() {
                return;
            }
            if self.power != Power::Running {
                if !self.pass_time(until.min(self.schedule.next())) {
                    return;
                }
                continue;
            }
            let (start, address) = (self.now, 2 * u32::from(self.pc));
            let is_interrupted =
                self.status.interrupts && self.interrupts.pending() != 0 && self.interrupts.deferred_at != self.now;
            let op = memories.flash.code()[usize::from(self.pc)];
            let kind = if is_interrupted { Kind::Call } else { op.kind };
            let (read, written) = self.accesses(kind, &op);
            if is_interrupted {
                self.take_interrupt();
            } else if observer.stops_before(address) {
                return;
            } else {
                self.step_plainly(&memories.flash);
            }
            let step = Step {
                address: (!is_interrupted).then_some(address),
                next: 2 * u32::from(self.pc),
                cycles: self.now - start,
                is_call: matches!(kind, Kind::Call | Kind::Rcall | Kind::Icall),
                read,
                written,
            };
            if observer.stops_after(&step) {
                return;
            }
        }
    }
}

/// These serve `simval-mica2` and `simval-scenario`, and are no part of the promised interface.
#[doc(hidden)]
impl Atmega128 {
    /// As [`run`](Self::run), but it also stops where `observer` says.
    pub fn run_observed(&mut self, until: u64, observer: &mut dyn Observer) {
        self.machine.run_observed(&mut self.memories, until, observer);
    }

    /// The byte at an address, if there is one. Reading an I/O register has none of its usual effects.
    pub fn inspect(&self, memory: Memory, address: u32) -> Option<u8> {
        let place = address as usize;
        match memory {
            Memory::Flash => (place < FLASH_BYTES).then(|| self.memories.flash.byte(address)),
            Memory::Data if place < SRAM_START => Some({ self.machine }.read_io(address as u8)),
            Memory::Data => self.machine.sram.get(place - SRAM_START).copied(),
            Memory::Eeprom => self.memories.eeprom.get(place).copied(),
        }
    }

    /// Changes bytes, if they all exist, and returns whether they do. Writing an I/O register has its usual effects.
    pub fn alter(&mut self, memory: Memory, start: u32, bytes: &[u8]) -> bool {
        let last = start.saturating_add(bytes.len().saturating_sub(1) as u32);
        if self.inspect(memory, last).is_none() {
            return false;
        }
        if memory == Memory::Flash {
            self.memories.flash.overwrite(start, bytes);
            return true;
        }
        for (place, &byte) in (start as usize..).zip(bytes) {
            match u8::try_from(place) {
                _ if memory == Memory::Eeprom => self.memories.eeprom.to_mut()[place] = byte,
                Ok(..IO_START) => self.machine.set_register(place as u8, byte),
                Ok(SREG) => self.machine.status = Status::from_byte(byte),
                Ok(register) => self.machine.write_io(register, byte),
                Err(_) => self.machine.sram[place - SRAM_START] = byte,
            }
        }
        true
    }

    /// Sets the stack pointer, and the byte address of the next instruction.
    pub fn move_to(&mut self, stack_pointer: u16, address: u32) {
        (self.machine.sp, self.machine.pc) = (stack_pointer, (address / 2) as u16);
    }

    /// The processor's state, in a word.
    pub fn activity(&self) -> &'static str {
        match self.machine.power {
            Power::Running => "running",
            Power::Asleep(_) => "asleep",
            Power::Halted => "halted",
            Power::Faulted(Fault::StackOverflow { .. }) => "stack overflow",
            Power::Faulted(_) => "illegal instruction",
            Power::Off => "off",
        }
    }
}
