//! The status register, and the arithmetic that sets it.

use std::hash::{Hash, Hasher};

/// SREG, kept as the by-products of arithmetic. A flag is worked out only when something reads it.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(crate) struct Status {
    /// The last result before it was cut to 8 bits, taken as signed. N is bit 7, S is bit 8, and V is bit 7 ^ bit 9.
    /// Bits 8 and 9 differ only when a program writes flags that no arithmetic could give.
    signed: u16,
    /// H is bit 4.
    half: u8,
    /// C is bit 0. It follows `half`, so that arithmetic sets both with one store.
    carry: u8,
    /// Z is set when this is zero.
    nonzero: u8,
    pub(super) transfer: bool,
    pub(crate) interrupts: bool,
}

impl Status {
    /// By table, since each interrupt handler and critical section ends with this.
    #[inline(always)]
    pub(crate) fn from_byte(byte: u8) -> Self {
        static BY_BYTE: [Status; 256] = {
            let (mut table, mut byte) = ([Status::of(0); 256], 0);
            while byte < u8::MAX {
                byte += 1;
                table[byte as usize] = Status::of(byte);
            }
            table
        };
        BY_BYTE[usize::from(byte)]
    }

    const fn of(byte: u8) -> Self {
        let (negative, overflow, sign) = (byte as u16 >> 2 & 1, byte as u16 >> 3 & 1, byte as u16 >> 4 & 1);
        Self {
            signed: negative << 7 | sign << 8 | (negative ^ overflow) << 9,
            half: byte >> 1,
            carry: byte,
            nonzero: !byte & 2,
            transfer: byte & 0x40 != 0,
            interrupts: byte & 0x80 != 0,
        }
    }

    #[inline(always)]
    #[expect(clippy::wrong_self_convention, reason = "one wide load of fields just stored apart would stall the host")]
    pub(crate) fn to_byte(&self) -> u8 {
        /// N, V and S in their places, for each value of bits 7 to 9.
        const SIGN_FLAGS: [u8; 8] = [0x00, 0x0c, 0x10, 0x1c, 0x08, 0x04, 0x18, 0x14];
        u8::from(self.carry())
            | u8::from(self.zero()) << 1
            | SIGN_FLAGS[usize::from(self.signed >> 7 & 7)]
            | (self.half & 0x10) << 1
            | u8::from(self.transfer) << 6
            | u8::from(self.interrupts) << 7
    }

    #[inline(always)]
    pub(super) fn carry(&self) -> bool {
        self.carry & 1 != 0
    }

    #[inline(always)]
    pub(super) fn set_carry(&mut self, carry: bool) {
        self.carry = carry.into();
    }

    #[inline(always)]
    pub(super) fn zero(&self) -> bool {
        self.nonzero == 0
    }

    #[inline(always)]
    pub(super) fn negative(&self) -> bool {
        self.signed & 0x80 != 0
    }

    /// S: the true result was below zero.
    #[inline(always)]
    pub(super) fn less(&self) -> bool {
        self.signed & 0x100 != 0
    }

    #[inline(always)]
    pub(super) fn add(&mut self, a: u8, b: u8, carry: bool) -> u8 {
        let (a, b) = (widen(a), widen(b));
        self.arithmetic(a ^ b, a.wrapping_add(b).wrapping_add(carry.into()))
    }

    #[inline(always)]
    pub(super) fn subtract(&mut self, a: u8, b: u8) -> u8 {
        let (a, b) = (widen(a), widen(b));
        self.arithmetic(a ^ b, a.wrapping_sub(b))
    }

    /// The upper byte of a longer subtraction: Z stays set only if every byte so far was zero.
    #[inline(always)]
    pub(super) fn subtract_with_carry(&mut self, a: u8, b: u8) -> u8 {
        let (a, b, lower_bytes) = (widen(a), widen(b), self.nonzero);
        let result = self.arithmetic(a ^ b, a.wrapping_sub(b).wrapping_sub(self.carry().into()));
        self.nonzero |= lower_bytes;
        result
    }

    /// A bit of the result differs from the operands' exclusive or just where a carry came into it.
    #[inline(always)]
    fn arithmetic(&mut self, operands: u32, result: u32) -> u8 {
        let carries = operands ^ result;
        [self.half, self.carry] = (carries as u16).to_le_bytes();
        self.result(result)
    }

    /// `inc` and `dec`, which leave C and H alone.
    #[inline(always)]
    pub(super) fn count(&mut self, value: u8, step: i32) -> u8 {
        self.result(widen(value).wrapping_add_signed(step))
    }

    #[inline(always)]
    pub(super) fn logic(&mut self, result: u8) -> u8 {
        self.result(widen(result))
    }

    /// V is N ^ C, which makes S equal to C.
    #[inline(always)]
    pub(super) fn shift_right(&mut self, value: u8, top_bit: bool) -> u8 {
        self.carry = value;
        self.result(u32::from(value >> 1) | u32::from(top_bit) << 7 | (u32::from(value & 1) * 0x300))
    }

    /// `adiw` and `sbiw`, which leave H alone.
    #[inline(always)]
    pub(super) fn add_to_word(&mut self, word: u16, step: i32) -> u16 {
        let unsigned = i32::from(word).wrapping_add(step);
        self.carry = (unsigned >> 16) as u8;
        self.signed = (i32::from(word as i16).wrapping_add(step) >> 8) as u16;
        self.nonzero = u8::from(unsigned as u16 != 0);
        unsigned as u16
    }

    /// The multiplications. The fractional ones shift the product left by one, after C is taken.
    #[inline(always)]
    pub(super) fn product(&mut self, a: u32, b: u32, shift: u8) -> u16 {
        let product = a.wrapping_mul(b) as u16;
        self.set_carry(product & 0x8000 != 0);
        self.nonzero = u8::from(product << shift != 0);
        product << shift
    }

    #[inline(always)]
    fn result(&mut self, signed: u32) -> u8 {
        self.signed = signed as u16;
        self.nonzero = signed as u8;
        signed as u8
    }
}

/// Extends the sign.
#[inline(always)]
pub(super) fn widen(byte: u8) -> u32 {
    byte as i8 as u32
}

/// Only the flags count, not the by-products that stand for them.
impl Hash for Status {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.to_byte().hash(hasher);
    }
}
