//! The decoded flash, and the interpreter's place in it.
//!
//! The interpreter walks the instructions by pointer, since an index would cost it several host instructions at every
//! dispatch. All of the unsafe code that this needs is here.

use std::marker::PhantomData;
use std::ops::Deref;

use super::Flow;
use super::decode::{Op, decode};
use super::fuse::choose_handler;
use crate::flash::boxed_array;

const WORDS: usize = 1 << 16;
/// Illegal instructions follow the last word. One that is reached sends the interpreter back to the start of the flash.
const PADDING: usize = 32;
/// The distance between the instructions of two neighbouring words, in the host's bytes.
pub(super) const STRIDE: i32 = size_of::<Op>() as i32;

/// An instruction for each value of the program counter.
#[derive(Clone)]
pub(crate) struct Code(Box<[Op; WORDS + PADDING]>);

impl Code {
    pub(crate) fn erased() -> Self {
        Self(boxed_array(Op::ILLEGAL))
    }

    /// Decodes a flash whose first `words` are in use. `held` has data addresses, each with the value that `lds` gives.
    pub(crate) fn decode(&mut self, words: usize, word: impl Fn(u16) -> u16, held: &[(u16, u8)]) {
        let ops = &mut self.0[..];
        ops[words..].fill(Op::ILLEGAL);
        for pc in (0..=u16::MAX).take(words) {
            ops[usize::from(pc)] = decode(pc, word(pc), word(pc.wrapping_add(1)));
        }
        for &(address, value) in held.iter().rev() {
            for pc in 0..words {
                if let Some(constant) = ops[pc].loading_constant(address, value) {
                    ops[pc..pc + 2].copy_from_slice(&constant);
                }
            }
        }
        for pc in 0..words {
            ops[pc].handler = choose_handler(ops, pc);
        }
    }
}

impl Deref for Code {
    type Target = [Op];

    #[inline(always)]
    fn deref(&self) -> &[Op] {
        &self.0[..]
    }
}

/// The program counter and the time, which the interpreter keeps in the host's registers.
///
/// It always points into its [`Code`]. It starts at a word of the flash, and is moved only as the instruction under it
/// says: past that instruction, which ends in the padding at the latest, or by a leap that [`decode`] has worked out
/// from a target in the flash or the padding. An illegal instruction does not move it.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    op: *const Op,
    /// The cycles since the machine's epoch. The fast interpreter runs while this is negative.
    pub(super) time: i64,
    code: PhantomData<&'a Code>,
}

impl<'a> Cursor<'a> {
    #[inline(always)]
    pub(super) fn new(code: &'a Code, pc: u16, time: i64) -> Self {
        Self { op: code.as_ptr().wrapping_add(pc.into()), time, code: PhantomData }
    }

    /// The next instruction to run.
    #[inline(always)]
    pub(super) fn op(&self) -> &'a Op {
        // SAFETY: the cursor points into its code, as its type says, and borrows that code.
        unsafe { &*self.op }
    }

    #[inline(always)]
    pub(super) fn pc(&self, code: &Code) -> u16 {
        (self.op.addr().wrapping_sub(code.as_ptr().addr()) / size_of::<Op>()) as u16
    }

    /// Goes on to the next instruction, after one of a single word.
    #[inline(always)]
    pub(super) fn next(&mut self, cycles: i64) -> Flow {
        self.pass(1, cycles)
    }

    #[inline(always)]
    pub(super) fn pass(&mut self, words: usize, cycles: i64) -> Flow {
        self.op = self.op.wrapping_add(words);
        self.time += cycles;
        Flow::Straight
    }

    /// Goes to the target of the present instruction.
    #[inline(always)]
    pub(super) fn leap(&mut self, cycles: i64) -> Flow {
        self.op = self.op.wrapping_byte_offset(self.op().leap() as isize);
        self.pass(0, cycles)
    }

    #[inline(always)]
    pub(super) fn jump(&mut self, code: &'a Code, target: u16, cycles: i64) -> Flow {
        *self = Self::new(code, target, self.time + cycles);
        Flow::Branched
    }

    #[inline(always)]
    pub(super) fn branch(&mut self, taken: bool) -> Flow {
        self.leap_if(taken, 2)
    }

    /// A skip takes a cycle for each word that it passes, its own included.
    #[inline(always)]
    pub(super) fn skip(&mut self, taken: bool) -> Flow {
        self.leap_if(taken, (self.op().leap() >> STRIDE.ilog2()).into())
    }

    #[inline(always)]
    fn leap_if(&mut self, taken: bool, cycles: i64) -> Flow {
        if !taken {
            return self.next(1);
        }
        // Keeps this a branch on the host. A conditional move would make the next fetch wait for the flags.
        std::hint::cold_path();
        self.leap(cycles);
        Flow::Branched
    }
}
