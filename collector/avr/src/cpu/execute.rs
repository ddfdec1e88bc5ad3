//! What each instruction does, and how many cycles it takes.

use super::decode::{Kind, Op, Z};
use super::status::{Status, widen};
use super::{Cursor, Flow};
use crate::Fault;
use crate::flash::Flash;
use crate::machine::{Machine, Power};
use crate::registers::{RAMPZ, SRAM_START};

impl Machine {
    /// Runs instructions until `limit`, or until one of them needs the attention of the rest of the chip.
    pub(crate) fn execute(&mut self, flash: &Flash, limit: u64) {
        self.horizon = limit;
        if self.fast_paths && !self.execute_fused(flash, limit) {
            return;
        }
        let mut at = Cursor { pc: self.pc, now: self.now };
        while at.now < self.horizon {
            self.step_any(flash, &mut at);
        }
        (self.pc, self.now) = (at.pc, at.now);
    }

    #[inline(always)]
    pub(super) fn step_any(&mut self, flash: &Flash, at: &mut Cursor) {
        let op = &flash.code()[usize::from(at.pc)];
        self.step(op.kind, op, flash, at);
    }

    /// Runs one instruction. `kind` is `op.kind`, passed apart so that a caller that knows it gets only that arm.
    #[inline(always)]
    pub(super) fn step(&mut self, kind: Kind, op: &Op, flash: &Flash, at: &mut Cursor) -> Flow {
        use Kind::*;
        let (d, r, k) = (op.d, op.r, op.k);
        let (rd, rr) = (self.register(d), self.register(r));
        let carry = self.status.carry;
        match kind {
            Add => self.compute(at, d, |status| status.add(rd, rr, false)),
            Adc => self.compute(at, d, |status| status.add(rd, rr, carry)),
            Sub => self.compute(at, d, |status| status.subtract(rd, rr)),
            Subi => self.compute(at, d, |status| status.subtract(rd, k as u8)),
            Sbc => self.compute(at, d, |status| status.subtract_with_carry(rd, rr)),
            Sbci => self.compute(at, d, |status| status.subtract_with_carry(rd, k as u8)),
            Neg => self.compute(at, d, |status| status.subtract(0, rd)),
            Inc => self.compute(at, d, |status| status.count(rd, 1)),
            Dec => self.compute(at, d, |status| status.count(rd, -1)),
            And => self.compute(at, d, |status| status.logic(rd & rr)),
            Andi => self.compute(at, d, |status| status.logic(rd & k as u8)),
            Or => self.compute(at, d, |status| status.logic(rd | rr)),
            Ori => self.compute(at, d, |status| status.logic(rd | k as u8)),
            Eor => self.compute(at, d, |status| status.logic(rd ^ rr)),
            Com => self.compute(at, d, |status| {
                status.carry = true;
                status.logic(!rd)
            }),
            Lsr => self.compute(at, d, |status| status.shift_right(rd, false)),
            Ror => self.compute(at, d, |status| status.shift_right(rd, carry)),
            Asr => self.compute(at, d, |status| status.shift_right(rd, rd >= 0x80)),
            Swap => self.compute(at, d, |_| rd.rotate_left(4)),
            Bld => self.compute(at, d, |status| if status.transfer { rd | r } else { rd & !r }),
            Mov => self.compute(at, d, |_| rr),
            Ldi => self.compute(at, d, |_| k as u8),
            InSreg => self.compute(at, d, |status| status.to_byte()),

            Cp => self.set_flags(at, |status| status.subtract(rd, rr)),
            Cpi => self.set_flags(at, |status| status.subtract(rd, k as u8)),
            Cpc => self.set_flags(at, |status| status.subtract_with_carry(rd, rr)),
            Bst => self.set_flags(at, |status| status.transfer = rd & r != 0),
            Bset => self.set_flags(at, |status| *status = Status::from_byte(status.to_byte() | r)),
            Bclr => self.set_flags(at, |status| *status = Status::from_byte(status.to_byte() & !r)),
            Cli => self.set_flags(at, |status| status.interrupts = false),
            Sei => self.replace_status(at, self.status.with_interrupts()),
            OutSreg => self.replace_status(at, Status::from_byte(rd)),

            Adiw => self.add_to_pair(at, d, i32::from(k)),
            Sbiw => self.add_to_pair(at, d, -i32::from(k)),
            Mul => self.multiply(at, rd.into(), rr.into(), 0),
            Muls => self.multiply(at, widen(rd), widen(rr), 0),
            Mulsu => self.multiply(at, widen(rd), rr.into(), 0),
            Fmul => self.multiply(at, rd.into(), rr.into(), 1),
            Fmuls => self.multiply(at, widen(rd), widen(rr), 1),
            Fmulsu => self.multiply(at, widen(rd), rr.into(), 1),
            Movw => {
                self.set_pair(d, self.pair(r));
                at.next(1)
            }

            Rjmp => at.jump(k, 2),
            Jmp => at.jump(k, 3),
            Ijmp => at.jump(self.pair(Z), 2),
            Rcall => self.call(at, 1, k, 3),
            Call => self.call(at, 2, k, 4),
            Icall => self.call(at, 1, self.pair(Z), 3),
            Ret => self.return_from_call(at),
            Reti => {
                self.return_from_call(at);
                self.status.interrupts = true;
                self.allow_interrupts_after(at.now)
            }

            Breq => at.branch(self.status.zero(), k),
            Brne => at.branch(!self.status.zero(), k),
            Brcs => at.branch(carry, k),
            Brcc => at.branch(!carry, k),
            Brlt => at.branch(self.status.less(), k),
            Brge => at.branch(!self.status.less(), k),
            Brmi => at.branch(self.status.negative(), k),
            Brpl => at.branch(!self.status.negative(), k),
            Brbs => at.branch(self.status.to_byte() & r != 0, k),
            Brbc => at.branch(self.status.to_byte() & r == 0, k),
            Cpse => at.skip(rd == rr, k),
            Sbrc => at.skip(rd & r == 0, k),
            Sbrs => at.skip(rd & r != 0, k),
            Sbic | Sbis => {
                self.now = at.now;
                let is_set = self.read_io(d) & r != 0;
                at.skip(is_set == (kind == Sbis), k);
                Flow::Diverted
            }

            Lds => self.load(at, 2, d, k),
            Ldd => self.load(at, 1, d, self.pair(r).wrapping_add(k)),
            LdInc | LdDec => {
                let address = self.move_pointer(r, kind == LdInc);
                self.load(at, 1, d, address)
            }
            Pop => {
                self.sp = self.sp.wrapping_add(1);
                self.load(at, 1, d, self.sp)
            }
            Sts => self.store(at, 2, k, rd),
            Std => self.store(at, 1, self.pair(r).wrapping_add(k), rd),
            StInc | StDec => {
                let address = self.move_pointer(r, kind == StInc);
                self.store(at, 1, address, rd)
            }
            Push => {
                let address = self.sp;
                self.sp = address.wrapping_sub(1);
                self.store(at, 1, address, rd)
            }
            Lpm | LpmInc | Elpm | ElpmInc => {
                let is_extended = matches!(kind, Elpm | ElpmInc);
                let address = if is_extended { self.extended_z() } else { self.pair(Z).into() };
                if matches!(kind, LpmInc | ElpmInc) {
                    self.set_pair(Z, (address + 1) as u16);
                }
                if kind == ElpmInc {
                    self.set_register(RAMPZ, ((address + 1) >> 16) as u8 & 1);
                }
                self.set_register(d, flash.byte(address));
                at.next(3)
            }

            In => self.with_chip(at, 1, |chip| {
                let value = chip.read_io(r);
                chip.set_register(d, value);
            }),
            Out => self.with_chip(at, 1, |chip| chip.write_io(r, rd)),
            // These write the whole register back, and so clear any flag in it that was set.
            Sbi | Cbi => self.with_chip(at, 2, |chip| {
                let value = chip.read_io(d);
                chip.write_io(d, if kind == Sbi { value | r } else { value & !r });
            }),
            Nop => at.next(1),
            Sleep => self.with_chip(at, 1, Self::sleep),
            Wdr => self.with_chip(at, 1, Self::restart_watchdog),
            Spm => {
                let pc = at.pc;
                self.with_chip(at, 1, |chip| chip.store_program_memory(pc))
            }
            Illegal => {
                let address = u32::from(at.pc) * 2;
                self.power = Power::Faulted(Fault::IllegalInstruction { address, word: flash.word(at.pc) });
                self.horizon = 0;
                Flow::Diverted
            }
        }
    }

    #[inline(always)]
    fn compute(&mut self, at: &mut Cursor, d: u8, operation: impl FnOnce(&mut Status) -> u8) -> Flow {
        let result = operation(&mut self.status);
        self.set_register(d, result);
        at.next(1)
    }

    #[inline(always)]
    fn set_flags<T>(&mut self, at: &mut Cursor, operation: impl FnOnce(&mut Status) -> T) -> Flow {
        operation(&mut self.status);
        at.next(1)
    }

    #[inline(always)]
    fn replace_status(&mut self, at: &mut Cursor, status: Status) -> Flow {
        let enables_interrupts = status.interrupts && !self.status.interrupts;
        self.status = status;
        at.next(1);
        if enables_interrupts { self.allow_interrupts_after(at.now) } else { Flow::Straight }
    }

    /// Once I is set, the instruction at `now` still runs before any interrupt.
    #[inline(always)]
    fn allow_interrupts_after(&mut self, now: u64) -> Flow {
        self.interrupts.deferred_at = now;
        if self.interrupts.pending() == 0 {
            return Flow::Straight;
        }
        self.horizon = 0;
        Flow::Diverted
    }

    #[inline(always)]
    fn add_to_pair(&mut self, at: &mut Cursor, d: u8, step: i32) -> Flow {
        let result = self.status.add_to_word(self.pair(d), step);
        self.set_pair(d, result);
        at.next(2)
    }

    #[inline(always)]
    fn multiply(&mut self, at: &mut Cursor, a: u16, b: u16, shift: u8) -> Flow {
        let product = self.status.product(a, b, shift);
        self.set_pair(0, product);
        at.next(2)
    }

    /// Post-increments or pre-decrements a pointer, and returns the address to use.
    #[inline(always)]
    fn move_pointer(&mut self, pointer: u8, up: bool) -> u16 {
        let before = self.pair(pointer);
        let after = before.wrapping_add_signed(if up { 1 } else { -1 });
        self.set_pair(pointer, after);
        if up { before } else { after }
    }

    #[inline(always)]
    fn load(&mut self, at: &mut Cursor, words: u16, d: u8, address: u16) -> Flow {
        let (value, flow) = self.read_data(at.now, address);
        self.set_register(d, value);
        at.jump(at.pc.wrapping_add(words), 2);
        flow
    }

    #[inline(always)]
    fn store(&mut self, at: &mut Cursor, words: u16, address: u16, value: u8) -> Flow {
        let flow = self.write_data(at.now, address, value);
        at.jump(at.pc.wrapping_add(words), 2);
        flow
    }

    #[inline(always)]
    fn call(&mut self, at: &mut Cursor, words: u16, target: u16, cycles: u64) -> Flow {
        let flow = self.push_address(at.now, at.pc.wrapping_add(words));
        at.jump(target, cycles);
        flow
    }

    #[inline(always)]
    fn push_address(&mut self, now: u64, address: u16) -> Flow {
        let ([low, high], sp) = (address.to_le_bytes(), self.sp);
        self.sp = sp.wrapping_sub(2);
        match (self.write_data(now, sp, low), self.write_data(now, sp.wrapping_sub(1), high)) {
            (Flow::Straight, Flow::Straight) => Flow::Straight,
            _ => Flow::Diverted,
        }
    }

    /// Calls an interrupt's vector, which takes four cycles.
    #[inline]
    pub(crate) fn call_vector(&mut self, vector: u16) {
        self.push_address(self.now, self.pc);
        self.status.interrupts = false;
        self.pc = vector;
        self.now += 4;
    }

    #[inline(always)]
    fn return_from_call(&mut self, at: &mut Cursor) -> Flow {
        let sp = self.sp.wrapping_add(2);
        self.sp = sp;
        let (high, _) = self.read_data(at.now, sp.wrapping_sub(1));
        let (low, _) = self.read_data(at.now, sp);
        at.jump(u16::from_le_bytes([low, high]), 4);
        Flow::Diverted
    }

    /// Runs an instruction that reaches beyond the processor, and so needs the chip to know the time.
    #[inline(always)]
    fn with_chip(&mut self, at: &mut Cursor, cycles: u64, action: impl FnOnce(&mut Self)) -> Flow {
        self.now = at.now;
        action(self);
        at.next(cycles);
        if self.horizon == 0 { Flow::Diverted } else { Flow::Straight }
    }

    #[inline(always)]
    fn read_data(&mut self, now: u64, address: u16) -> (u8, Flow) {
        if let Some(&value) = self.sram.get(usize::from(address).wrapping_sub(SRAM_START)) {
            return (value, Flow::Straight);
        }
        self.now = now;
        (self.read_outside_sram(address), Flow::Diverted)
    }

    #[inline(always)]
    fn write_data(&mut self, now: u64, address: u16, value: u8) -> Flow {
        if let Some(cell) = self.sram.get_mut(usize::from(address).wrapping_sub(SRAM_START)) {
            *cell = value;
            return Flow::Straight;
        }
        self.now = now;
        self.write_outside_sram(address, value);
        Flow::Diverted
    }

    /// The 16-bit register whose low byte is `low`, an even number.
    ///
    /// With `| 1` in place of `+ 1` the compiler keeps two byte loads. One wide load would stall the host whenever
    /// the bytes have just been stored apart.
    #[inline(always)]
    pub(crate) fn pair(&self, low: u8) -> u16 {
        u16::from_le_bytes([self.register(low), self.register(low | 1)])
    }

    #[inline(always)]
    fn set_pair(&mut self, low: u8, value: u16) {
        self.set_register(low, value as u8);
        self.set_register(low | 1, (value >> 8) as u8);
    }

    /// RAMPZ and Z as one byte address in flash.
    #[inline(always)]
    pub(crate) fn extended_z(&self) -> u32 {
        u32::from(self.register(RAMPZ) & 1) << 16 | u32::from(self.pair(Z))
    }
}

impl Cursor {
    #[inline(always)]
    fn next(&mut self, cycles: u64) -> Flow {
        self.jump(self.pc.wrapping_add(1), cycles)
    }

    #[inline(always)]
    fn jump(&mut self, target: u16, cycles: u64) -> Flow {
        self.pc = target;
        self.now = self.now.wrapping_add(cycles);
        Flow::Straight
    }

    #[inline(always)]
    fn branch(&mut self, taken: bool, target: u16) -> Flow {
        self.divert_if(taken, target, 2)
    }

    /// A skip takes a cycle for each word that it passes, its own included.
    #[inline(always)]
    fn skip(&mut self, taken: bool, target: u16) -> Flow {
        self.divert_if(taken, target, target.wrapping_sub(self.pc).into())
    }

    #[inline(always)]
    fn divert_if(&mut self, taken: bool, target: u16, cycles: u64) -> Flow {
        if !taken {
            return self.next(1);
        }
        // Keeps this a branch on the host. A conditional move would make the next fetch wait for the flags.
        std::hint::cold_path();
        self.jump(target, cycles);
        Flow::Diverted
    }
}
