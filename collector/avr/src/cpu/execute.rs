//! What each instruction does, and how many cycles it takes.

use super::decode::{Kind, Z};
use super::status::{Status, widen};
use super::{Cursor, Flow};
use crate::Fault;
use crate::flash::Flash;
use crate::machine::{Machine, Power};
use crate::registers::{MCUCR, RAMPZ, SPDR, SPH, SPL};

impl Machine {
    /// Runs instructions until `limit`, or until one of them needs the attention of the rest of the chip.
    #[inline(always)]
    pub(crate) fn execute(&mut self, flash: &Flash, limit: u64) {
        self.horizon = limit;
        if self.fast_paths {
            self.execute_fused(flash, limit);
        }
        while self.now < self.horizon {
            self.step_plainly(flash);
        }
    }

    /// The plain interpreter: runs the next instruction, whatever it does.
    #[inline(never)]
    pub(crate) fn step_plainly(&mut self, flash: &Flash) {
        if self.pc == 0 {
            self.reach_reset_vector(flash.code());
        }
        let mut at = Cursor::new(flash.code(), self.pc, self.now.wrapping_sub(self.epoch) as i64);
        self.step::<false>(at.op().kind, flash, &mut at, &mut self.sp.into());
        self.stand_at(flash, at);
    }

    #[inline(always)]
    pub(super) fn stand_at(&mut self, flash: &Flash, at: Cursor) {
        (self.pc, self.now) = (at.pc(flash.code()), self.time(&at));
    }

    #[inline(always)]
    fn time(&self, at: &Cursor) -> u64 {
        self.epoch.wrapping_add_signed(at.time)
    }

    /// Runs the instruction at the cursor. Its `kind` is passed apart so that a caller that knows it gets only that arm.
    #[inline(always)]
    pub(super) fn step<'a, const FUSED: bool>(
        &mut self,
        kind: Kind,
        flash: &'a Flash,
        at: &mut Cursor<'a>,
        sp: &mut usize,
    ) -> Flow {
        use Kind::*;
        let (op, code) = (at.op(), flash.code());
        debug_assert_eq!(kind, op.kind);
        let (d, r, k) = (op.d, op.r, op.k());
        let (rd, rr) = (self.register(d), self.register(r));
        let carry = self.status.carry();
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
                status.set_carry(true);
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
            Sei => self.change_status(at, |status| status.interrupts = true),
            OutSreg => self.change_status(at, |status| *status = Status::from_byte(rd)),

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

            Rjmp => at.leap(2),
            Jmp => at.leap(3),
            Ijmp => at.jump(code, self.pair(Z), 2),
            Rcall | Call | Icall => {
                let (next, z) = (at.pc(code).wrapping_add(if kind == Call { 2 } else { 1 }), self.pair(Z));
                self.push::<FUSED, _>(sp, next.to_le_bytes());
                if kind == Icall { at.jump(code, z, 3) } else { at.leap(if kind == Call { 4 } else { 3 }) }
            }
            Ret => self.return_from_call::<FUSED>(code, at, sp),
            Reti => {
                self.return_from_call::<FUSED>(code, at, sp);
                self.status.interrupts = true;
                match self.allow_interrupts_after(self.time(at)) {
                    Flow::Straight => Flow::Branched,
                    disturbed => disturbed,
                }
            }

            Breq => at.branch(self.status.zero()),
            Brne => at.branch(!self.status.zero()),
            Brcs => at.branch(carry),
            Brcc => at.branch(!carry),
            Brlt => at.branch(self.status.less()),
            Brge => at.branch(!self.status.less()),
            Brmi => at.branch(self.status.negative()),
            Brpl => at.branch(!self.status.negative()),
            Brbs => at.branch(self.status.to_byte() & r != 0),
            Brbc => at.branch(self.status.to_byte() & r == 0),
            Cpse => at.skip(rd == rr),
            Sbrc => at.skip(rd & r == 0),
            Sbrs => at.skip(rd & r != 0),
            Sbic | Sbis => {
                self.now = self.time(at);
                let is_set = self.read_io(d) & r != 0;
                at.skip(is_set == (kind == Sbis));
                Flow::Disturbed
            }

            Lds | Ldd | LdInc | LdDec | Sts | Std | StInc | StDec => self.transfer::<FUSED>(kind, op, at),
            Pop => {
                let [value] = self.pop::<FUSED, _>(sp);
                self.set_register(d, value);
                at.next(2)
            }
            Push => {
                self.push::<FUSED, _>(sp, [rd]);
                at.next(2)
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

            Nop => at.next(1),
            InSpl => self.input(at, d, SPL),
            InSph => self.input(at, d, SPH),
            InSpdr => self.input(at, d, SPDR),
            InMcucr => self.input(at, d, MCUCR),
            OutSpl => self.output(at, SPL, rd),
            OutSph => self.output(at, SPH, rd),
            OutSpdr => self.output(at, SPDR, rd),
            OutMcucr => self.output(at, MCUCR, rd),
            In | Out | Sbi | Cbi | Sleep | Wdr | Spm => {
                // These reach beyond the processor, so the chip must know the time.
                self.now = self.time(at);
                match kind {
                    In => {
                        let value = self.read_io(r);
                        self.set_register(d, value);
                    }
                    Out => self.write_io(r, rd),
                    // These write the whole register back, and so clear any flag in it that was set.
                    Sbi | Cbi => {
                        let value = self.read_io(d);
                        self.write_io(d, if kind == Sbi { value | r } else { value & !r });
                    }
                    Sleep => self.sleep(),
                    Wdr => self.restart_watchdog(),
                    _ => self.store_program_memory(at.pc(code)),
                }
                at.next(if matches!(kind, Sbi | Cbi) { 2 } else { 1 });
                if self.horizon == 0 { Flow::Disturbed } else { Flow::Straight }
            }
            Illegal => {
                let (address, word) = (u32::from(at.pc(code)) * 2, flash.word(at.pc(code)));
                self.power = Power::Faulted(Fault::IllegalInstruction { address, word });
                self.horizon = 0;
                Flow::Disturbed
            }
        }
    }

    /// For the registers that every radio byte and every stack frame needs. Reading them raises nothing.
    #[inline(always)]
    fn input(&mut self, at: &mut Cursor, d: u8, address: u8) -> Flow {
        let value = self.read_io(address);
        self.compute(at, d, |_| value)
    }

    /// Nor does writing them, but for the cases that [`Self::needs_bus`] leaves to the plain interpreter.
    #[inline(always)]
    fn output(&mut self, at: &mut Cursor, address: u8, value: u8) -> Flow {
        self.now = self.time(at);
        self.write_io(address, value);
        at.next(1)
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
    fn change_status(&mut self, at: &mut Cursor, change: impl FnOnce(&mut Status)) -> Flow {
        let was_enabled = self.status.interrupts;
        self.set_flags(at, change);
        if self.status.interrupts && !was_enabled { self.allow_interrupts_after(self.time(at)) } else { Flow::Straight }
    }

    /// Once I is set, the instruction at `now` still runs before any interrupt.
    #[inline(always)]
    fn allow_interrupts_after(&mut self, now: u64) -> Flow {
        self.interrupts.deferred_at = now;
        if self.interrupts.pending() == 0 {
            return Flow::Straight;
        }
        self.horizon = 0;
        Flow::Disturbed
    }

    #[inline(always)]
    fn add_to_pair(&mut self, at: &mut Cursor, d: u8, step: i32) -> Flow {
        let result = self.status.add_to_word(self.pair(d), step);
        self.set_pair(d, result);
        at.next(2)
    }

    #[inline(always)]
    fn multiply(&mut self, at: &mut Cursor, a: u32, b: u32, shift: u8) -> Flow {
        let product = self.status.product(a, b, shift);
        self.set_pair(0, product);
        at.next(2)
    }
}
