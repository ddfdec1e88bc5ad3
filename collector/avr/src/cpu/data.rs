//! How instructions reach the data space and the stack.
//!
//! `FUSED` says that the fast interpreter runs the instruction. It asks [`Machine::needs_bus`] and
//! [`Machine::has_stack_room`] first, so the access stays in the SRAM and does not overflow the stack.

use std::ops::Range;

use super::decode::{Kind, Op, Z};
use super::{Code, Cursor, Flow};
use crate::machine::Machine;
use crate::registers::{RAMPZ, SRAM_BYTES, SRAM_START};

impl Machine {
    /// Whether the instruction needs the plain interpreter: it is about to load or store outside the SRAM, or to do
    /// something rare with a common I/O register. [`Self::has_stack_room`] answers for the stack.
    #[inline(always)]
    pub(super) fn needs_bus(&self, kind: Kind, op: &Op) -> bool {
        use Kind::*;
        let is_outside = |address: u16| sram_index(address.into()) >= SRAM_BYTES;
        match kind {
            Lds | Sts | Ldd | Std | LdInc | StInc | LdDec | StDec => is_outside(self.address_of(kind, op)),
            OutSpdr => self.is_spi_master(),
            OutSpl => !self.is_usual_depth(self.register(op.d)),
            _ => kind == Illegal,
        }
    }

    /// Whether so many bytes can be pushed, or popped, within the stack's part of the SRAM.
    #[inline(always)]
    pub(super) fn has_stack_room(&self, pushed: usize, popped: usize) -> bool {
        let lowest = (usize::from(self.sp) + 1).wrapping_sub(pushed);
        sram_index(lowest) <= SRAM_BYTES - pushed - popped && (pushed == 0 || lowest >= self.stack.floor.into())
    }

    /// The data address that a load or store is about to use.
    #[inline(always)]
    pub(super) fn address_of(&self, kind: Kind, op: &Op) -> u16 {
        match kind {
            Kind::Lds | Kind::Sts => op.k(),
            Kind::LdInc | Kind::StInc => self.pair(op.r),
            Kind::LdDec | Kind::StDec => self.pair(op.r).wrapping_sub(1),
            _ => self.pair(op.r).wrapping_add(op.k()),
        }
    }

    /// The data addresses that an instruction is about to read, and to write. The general registers do not count.
    pub(crate) fn accesses(&self, kind: Kind, op: &Op) -> (Range<u32>, Range<u32>) {
        use Kind::*;
        let bytes = |first: u16, count: u32| u32::from(first)..u32::from(first) + count;
        match kind {
            Lds | Ldd | LdInc | LdDec => (bytes(self.address_of(kind, op), 1), 0..0),
            Sts | Std | StInc | StDec => (0..0, bytes(self.address_of(kind, op), 1)),
            Pop => (bytes(self.sp.wrapping_add(1), 1), 0..0),
            Ret | Reti => (bytes(self.sp.wrapping_add(1), 2), 0..0),
            Push => (0..0, bytes(self.sp, 1)),
            Call | Rcall | Icall => (0..0, bytes(self.sp.wrapping_sub(1), 2)),
            In | InSreg | InSpl | InSph | InSpdr | InMcucr => (bytes(op.r.into(), 1), 0..0),
            Out | OutSreg | OutSpl | OutSph | OutSpdr | OutMcucr => (0..0, bytes(op.r.into(), 1)),
            Sbic | Sbis => (bytes(op.d.into(), 1), 0..0),
            Sbi | Cbi => (bytes(op.d.into(), 1), bytes(op.d.into(), 1)),
            _ => (0..0, 0..0),
        }
    }

    /// Loads or stores, after any increment or decrement of the pointer.
    #[inline(always)]
    pub(super) fn transfer<const FUSED: bool>(&mut self, kind: Kind, op: &Op, at: &mut Cursor) -> Flow {
        use Kind::*;
        let (address, stored) = (self.address_of(kind, op), self.register(op.d));
        match kind {
            LdInc | StInc => self.set_pair(op.r, address.wrapping_add(1)),
            LdDec | StDec => self.set_pair(op.r, address),
            _ => {}
        }
        if matches!(kind, Lds | Ldd | LdInc | LdDec) {
            let value = self.read_data::<FUSED>(address.into());
            self.set_register(op.d, value);
        } else {
            self.write_data::<FUSED>(address.into(), stored);
        }
        at.pass(if matches!(kind, Lds | Sts) { 2 } else { 1 }, 2)
    }

    /// `sp` is the stack pointer in a host register, from which the compiler can work out a whole run of addresses.
    #[inline(always)]
    pub(super) fn push<const FUSED: bool, const BYTES: usize>(&mut self, sp: &mut usize, bytes: [u8; BYTES]) {
        let top = *sp;
        *sp = top.wrapping_sub(BYTES);
        self.sp = *sp as u16;
        for (index, byte) in bytes.into_iter().enumerate() {
            self.write_data::<FUSED>(top.wrapping_sub(index), byte);
        }
        if !FUSED {
            self.overflows(sp.wrapping_add(1) as u16);
        }
    }

    #[inline(always)]
    pub(super) fn pop<const FUSED: bool, const BYTES: usize>(&mut self, sp: &mut usize) -> [u8; BYTES] {
        let (first, mut bytes) = (sp.wrapping_add(1), [0; BYTES]);
        *sp = sp.wrapping_add(BYTES);
        self.sp = *sp as u16;
        for (index, byte) in bytes.iter_mut().enumerate() {
            *byte = self.read_data::<FUSED>(first.wrapping_add(index));
        }
        bytes
    }

    /// Calls an interrupt's vector, which takes four cycles.
    #[inline]
    pub(crate) fn call_vector(&mut self, vector: u16) {
        let (sp, pc) = (&mut self.sp.into(), self.pc.to_le_bytes());
        if self.has_stack_room(2, 0) {
            self.push::<true, _>(sp, pc);
        } else {
            self.push::<false, _>(sp, pc);
        }
        self.status.interrupts = false;
        self.pc = vector;
        self.now += 4;
    }

    #[inline(always)]
    pub(super) fn return_from_call<'a, const FUSED: bool>(
        &mut self,
        code: &'a Code,
        at: &mut Cursor<'a>,
        sp: &mut usize,
    ) -> Flow {
        self.stack.last_return = at.pc(code);
        at.jump(code, u16::from_be_bytes(self.pop::<FUSED, _>(sp)), 4)
    }

    /// Only the low 16 bits of `address` count.
    #[inline(always)]
    fn read_data<const FUSED: bool>(&mut self, address: usize) -> u8 {
        if FUSED {
            return *self.checked_cell(address);
        }
        let cell = self.sram.get(sram_index(address & 0xffff)).copied();
        cell.unwrap_or_else(|| self.read_outside_sram(address as u16))
    }

    #[inline(always)]
    fn write_data<const FUSED: bool>(&mut self, address: usize, value: u8) {
        if FUSED {
            *self.checked_cell(address) = value;
        } else if let Some(cell) = self.sram.get_mut(sram_index(address & 0xffff)) {
            *cell = value;
        } else {
            self.write_outside_sram(address as u16, value);
        }
    }

    /// A second check of the bounds would double the cost of a push or a pop.
    #[inline(always)]
    fn checked_cell(&mut self, address: usize) -> &mut u8 {
        // SAFETY: `FUSED` is set only after a check of this address, or of the run of stack addresses that it is in.
        // Debug builds check it again.
        unsafe { self.sram.get_unchecked_mut(sram_index(address)) }
    }

    /// The 16-bit register whose low byte is `low`, an even number.
    ///
    /// With `| 1` in place of `+ 1` the compiler keeps two byte loads. One wide load would stall the host whenever
    /// the bytes have just been stored apart.
    #[inline(always)]
    pub(crate) fn pair(&self, low: u8) -> u16 {
        u16::from_le_bytes([self.register(low), self.register(low | 1)])
    }

    /// RAMPZ and Z as one byte address in flash.
    #[inline(always)]
    pub(crate) fn extended_z(&self) -> u32 {
        u32::from(self.register(RAMPZ) & 1) << 16 | u32::from(self.pair(Z))
    }
}

#[inline(always)]
fn sram_index(address: usize) -> usize {
    address.wrapping_sub(SRAM_START)
}
