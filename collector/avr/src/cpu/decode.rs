//! From instruction words to operations whose operands are ready to use.

use super::code::STRIDE;
use super::fuse::{Handler, run_plainly};
use crate::registers::{IO_START, MCUCR, SPDR, SPH, SPL, SREG};

/// The pointer registers, by their low byte.
pub(super) const X: u8 = 26;
pub(crate) const Y: u8 = 28;
pub(super) const Z: u8 = 30;

/// One decoded instruction.
#[derive(Clone, Copy, Debug)]
#[repr(align(16))]
pub(crate) struct Op {
    pub(crate) kind: Kind,
    /// What the fast interpreter runs from here: this instruction, or a sequence that starts with it.
    pub(super) handler: Handler,
    /// The register that is written, stored or tested.
    pub(super) d: u8,
    /// The second register, the pointer register, or a bit mask.
    pub(super) r: u8,
    /// See [`Self::k`] and [`Self::leap`].
    operand: i32,
}

/// Hands the list of instructions to another macro, so that it is written once.
macro_rules! with_instructions {
    ($then:ident { $($rest:tt)* }) => {
        $then! {
            [
                Add Adc Adiw Sub Subi Sbc Sbci Sbiw And Andi Or Ori Eor Com Neg Inc Dec Cp Cpc Cpi
                Mul Muls Mulsu Fmul Fmuls Fmulsu Lsr Ror Asr Swap Bst Bld Bset Bclr Sei Cli
                Jmp Rjmp Ijmp Call Rcall Icall Ret Reti Cpse Sbrc Sbrs Sbic Sbis
                Breq Brne Brcs Brcc Brlt Brge Brmi Brpl Brbs Brbc
                Mov Movw Ldi Lds Ldd LdInc LdDec Sts Std StInc StDec Push Pop
                Lpm LpmInc Elpm ElpmInc Spm Sbi Cbi Nop Sleep Wdr Illegal
                In InSreg InSpl InSph InSpdr InMcucr Out OutSreg OutSpl OutSph OutSpdr OutMcucr
            ]
            $($rest)*
        }
    };
}
pub(super) use with_instructions;

macro_rules! define_kind {
    ([$($kind:ident)*]) => {
        /// The instructions, by their mnemonics. Common cases of `brbs`, `brbc`, `in` and `out` have their own.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Kind { $($kind),* }
    };
}
with_instructions!(define_kind {});

impl Op {
    /// What erased flash decodes to.
    pub(crate) const ILLEGAL: Self = Self::new(Kind::Illegal, 0, 0, 0);

    const fn new(kind: Kind, d: u8, r: u8, k: u16) -> Self {
        Self { kind, handler: run_plainly, d, r, operand: k as i32 }
    }

    /// A constant, a data address or a displacement.
    #[inline(always)]
    pub(super) fn k(&self) -> u16 {
        self.operand as u16
    }

    /// How far the target of a direct jump, call, branch or skip is in the decoded code, in the host's bytes.
    #[inline(always)]
    pub(super) fn leap(&self) -> i32 {
        self.operand
    }

    /// The word address of that target, if the instruction is at `pc`.
    pub(crate) fn target(self, pc: u16) -> u16 {
        (i32::from(pc) + self.leap() / STRIDE) as u16
    }

    /// For an `lds` from `address`: an operation for each of its words, which take as long and give `value`.
    pub(crate) fn loading_constant(self, address: u16, value: u8) -> Option<[Self; 2]> {
        (self.kind == Kind::Lds && self.k() == address)
            .then(|| [Self::new(Kind::Ldi, self.d, 0, value.into()), Self::new(Kind::Nop, 0, 0, 0)])
    }
}

/// Decodes the instruction `word` at `pc`, which `next` follows.
pub(super) fn decode(pc: u16, word: u16, next: u16) -> Op {
    use Kind::*;
    let fields = Fields { pc, word, next };
    let two_registers = |kind| Op::new(kind, fields.d(), fields.r(), 0);
    let immediate = |kind| Op::new(kind, fields.d() | 16, 0, (word >> 4 & 0xf0) | (word & 0x0f));
    let relative = |kind| fields.jump(Op::new(kind, 0, 0, 0), fields.relative((word << 4) as i16 >> 4));
    match word >> 10 {
        0x00 => fields.multiply_or_move(),
        0x01 => two_registers(Cpc),
        0x02 => two_registers(Sbc),
        0x03 => two_registers(Add),
        0x04 => fields.skip(two_registers(Cpse)),
        0x05 => two_registers(Cp),
        0x06 => two_registers(Sub),
        0x07 => two_registers(Adc),
        0x08 => two_registers(And),
        0x09 => two_registers(Eor),
        0x0a => two_registers(Or),
        0x0b => two_registers(Mov),
        0x0c..=0x0f => immediate(Cpi),
        0x10..=0x13 => immediate(Sbci),
        0x14..=0x17 => immediate(Subi),
        0x18..=0x1b => immediate(Ori),
        0x1c..=0x1f => immediate(Andi),
        0x20..=0x23 | 0x28..=0x2b => fields.displaced(),
        0x24 => fields.load_or_store(),
        0x25 if !fields.bit(9) => fields.one_operand(),
        0x25 => {
            let kind = if fields.bit(8) { Sbiw } else { Adiw };
            Op::new(kind, 24 + (word >> 3 & 6) as u8, 0, (word >> 2 & 0x30) | (word & 0x0f))
        }
        0x26 => fields.io_bit(),
        0x27 => two_registers(Mul),
        0x2c..=0x2f => fields.in_or_out(),
        0x30..=0x33 => relative(Rjmp),
        0x34..=0x37 => relative(Rcall),
        0x38..=0x3b => immediate(Ldi),
        0x3c | 0x3d => fields.branch(),
        _ => fields.register_bit(),
    }
}

/// An instruction being taken apart.
struct Fields {
    pc: u16,
    word: u16,
    next: u16,
}

impl Fields {
    fn bit(&self, bit: u8) -> bool {
        self.word >> bit & 1 != 0
    }

    fn d(&self) -> u8 {
        (self.word >> 4 & 31) as u8
    }

    fn r(&self) -> u8 {
        ((self.word >> 5 & 16) | (self.word & 15)) as u8
    }

    fn mask(&self) -> u8 {
        1 << (self.word & 7)
    }

    fn relative(&self, offset: i16) -> u16 {
        self.pc.wrapping_add(1).wrapping_add_signed(offset)
    }

    fn jump(&self, op: Op, target: u16) -> Op {
        Op { operand: (i32::from(target) - i32::from(self.pc)) * STRIDE, ..op }
    }

    /// `lds`, `sts`, `jmp` and `call` take two words.
    fn skip(&self, op: Op) -> Op {
        let is_long = self.next & 0xfc0f == 0x9000 || self.next & 0xfe0c == 0x940c;
        Op { operand: (2 + i32::from(is_long)) * STRIDE, ..op }
    }

    fn multiply_or_move(&self) -> Op {
        use Kind::*;
        let (d, r) = (self.d() & 15, self.r() & 15);
        match self.word >> 8 {
            0 if self.word == 0 => Op::new(Nop, 0, 0, 0),
            0 => Op::ILLEGAL,
            1 => Op::new(Movw, d * 2, r * 2, 0),
            2 => Op::new(Muls, d + 16, r + 16, 0),
            _ => {
                let kind = [[Mulsu, Fmul], [Fmuls, Fmulsu]][usize::from(self.bit(7))][usize::from(self.bit(3))];
                Op::new(kind, (d & 7) + 16, (r & 7) + 16, 0)
            }
        }
    }

    fn displaced(&self) -> Op {
        let kind = if self.bit(9) { Kind::Std } else { Kind::Ldd };
        let displacement = (self.word >> 8 & 0x20) | (self.word >> 7 & 0x18) | (self.word & 7);
        Op::new(kind, self.d(), if self.bit(3) { Y } else { Z }, displacement)
    }

    fn load_or_store(&self) -> Op {
        use Kind::*;
        let (load, store, pointer) = match self.word & 15 {
            0x0 => return Op::new(if self.bit(9) { Sts } else { Lds }, self.d(), 0, self.next),
            0x1 => (LdInc, StInc, Z),
            0x2 => (LdDec, StDec, Z),
            0x4 => (Lpm, Illegal, Z),
            0x5 => (LpmInc, Illegal, Z),
            0x6 => (Elpm, Illegal, Z),
            0x7 => (ElpmInc, Illegal, Z),
            0x9 => (LdInc, StInc, Y),
            0xa => (LdDec, StDec, Y),
            0xc => (Ldd, Std, X),
            0xd => (LdInc, StInc, X),
            0xe => (LdDec, StDec, X),
            0xf => (Pop, Push, 0),
            _ => return Op::ILLEGAL,
        };
        Op::new(if self.bit(9) { store } else { load }, self.d(), pointer, 0)
    }

    fn one_operand(&self) -> Op {
        use Kind::*;
        let kind = match self.word & 15 {
            0x0 => Com,
            0x1 => Neg,
            0x2 => Swap,
            0x3 => Inc,
            0x5 => Asr,
            0x6 => Lsr,
            0x7 => Ror,
            0xa => Dec,
            // The program counter has 16 bits, so the address bits in the first word do not count.
            0xc | 0xd => return self.jump(Op::new(Jmp, 0, 0, 0), self.next),
            0xe | 0xf => return self.jump(Op::new(Call, 0, 0, 0), self.next),
            _ => return self.no_operand(),
        };
        Op::new(kind, self.d(), 0, 0)
    }

    fn no_operand(&self) -> Op {
        use Kind::*;
        let kind = match self.word {
            0x9478 => Sei,
            0x94f8 => Cli,
            word if word & 0xff0f == 0x9408 => {
                return Op::new(if self.bit(7) { Bclr } else { Bset }, 0, 1 << (word >> 4 & 7), 0);
            }
            0x9409 => Ijmp,
            0x9508 => Ret,
            0x9509 => Icall,
            0x9518 => Reti,
            0x9588 => Sleep,
            // `break` does nothing without a debugger.
            0x9598 => Nop,
            0x95a8 => Wdr,
            0x95c8 => Lpm,
            0x95d8 => Elpm,
            0x95e8 => Spm,
            _ => Illegal,
        };
        Op::new(kind, 0, Z, 0)
    }

    fn io_bit(&self) -> Op {
        use Kind::*;
        let kind = [Cbi, Sbic, Sbi, Sbis][usize::from(self.word >> 8 & 3)];
        self.skip(Op::new(kind, IO_START + (self.word >> 3 & 31) as u8, self.mask(), 0))
    }

    fn in_or_out(&self) -> Op {
        use Kind::*;
        let address = IO_START + ((self.word >> 5 & 0x30) | (self.word & 15)) as u8;
        let (read, write) = match address {
            SREG => (InSreg, OutSreg),
            SPL => (InSpl, OutSpl),
            SPH => (InSph, OutSph),
            SPDR => (InSpdr, OutSpdr),
            MCUCR => (InMcucr, OutMcucr),
            _ => (In, Out),
        };
        Op::new(if self.bit(11) { write } else { read }, self.d(), address, 0)
    }

    fn branch(&self) -> Op {
        use Kind::*;
        let (if_set, if_clear) = match self.word & 7 {
            0 => (Brcs, Brcc),
            1 => (Breq, Brne),
            2 => (Brmi, Brpl),
            4 => (Brlt, Brge),
            _ => (Brbs, Brbc),
        };
        let target = self.relative((self.word << 6) as i16 >> 9);
        self.jump(Op::new(if self.bit(10) { if_clear } else { if_set }, 0, self.mask(), 0), target)
    }

    fn register_bit(&self) -> Op {
        use Kind::*;
        if self.bit(3) {
            return Op::ILLEGAL;
        }
        self.skip(Op::new([Bld, Bst, Sbrc, Sbrs][usize::from(self.word >> 9 & 3)], self.d(), self.mask(), 0))
    }
}
