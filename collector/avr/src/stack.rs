//! The stack, for when a program fails: whether it has overflowed, and the calls that it holds.

use crate::Fault;
use crate::cpu::{Kind, Y};
use crate::flash::Flash;
use crate::image::Function;
use crate::machine::{Machine, Power};
use crate::registers::{SRAM_BYTES, SRAM_START};

const SRAM_END: u16 = (SRAM_START + SRAM_BYTES) as u16;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Stack {
    /// The lowest address that the present stack may use. It is zero until the program sets the stack pointer.
    limit: u16,
    /// The lowest address that the main stack has used.
    lowest: u16,
    /// The fast interpreter pushes no lower than this, so that the plain one sees each overflow and each new depth.
    pub(crate) floor: u16,
    variables_end: u16,
    /// The word address of the last `ret` or `reti`.
    pub(crate) last_return: u16,
}

impl Stack {
    pub(crate) fn above(variables_end: u16) -> Self {
        Self { limit: 0, lowest: SRAM_END, floor: 0, variables_end, last_return: 0 }
    }

    pub(crate) fn after_reset(self) -> Self {
        Self { lowest: self.lowest, ..Self::above(self.variables_end) }
    }

    pub(crate) fn deepest(&self) -> u16 {
        SRAM_END - self.lowest
    }

    /// Notes that the present stack reaches down to `address`.
    #[inline]
    fn reach(&mut self, address: u16) {
        self.floor = self.limit;
        if self.limit == self.variables_end && address >= self.limit {
            self.lowest = self.lowest.min(address);
            self.floor = self.lowest;
        }
    }
}

/// Where a program stands. Each place is `function+0x1a`, or else an address, and then ` (file.c:12)` if the image has
/// source lines.
#[derive(Clone, Debug)]
pub struct Backtrace {
    /// The next instruction.
    pub place: String,
    /// The return that led straight there, if one did.
    pub returned_from: Option<String>,
    /// The calls that have not returned, the latest first.
    pub calls: Vec<String>,
}

impl Machine {
    /// Stops the chip if the stack may not use `address`.
    #[inline(always)]
    pub(crate) fn overflows(&mut self, address: u16) -> bool {
        let overflows = address < self.stack.limit;
        self.stack.reach(address);
        if overflows {
            self.stop_for_overflow();
        }
        overflows
    }

    #[cold]
    #[inline(never)]
    fn stop_for_overflow(&mut self) {
        self.power = Power::Faulted(Fault::StackOverflow { limit: self.stack.limit });
        self.horizon = 0;
    }

    /// Whether writing `low` to SPL leaves the main stack within the depth that it has had.
    #[inline(always)]
    pub(crate) fn is_usual_depth(&self, low: u8) -> bool {
        (self.sp & 0xff00 | u16::from(low)).saturating_add(1) >= self.stack.lowest.max(self.stack.variables_end)
    }

    /// The program writes SPL, which it does after SPH.
    ///
    /// A function makes room for its locals through Y. Any other move below the variables' end is a switch to a thread,
    /// whose stack is itself a variable.
    #[inline]
    pub(crate) fn move_stack(&mut self, sp: u16) {
        let last_used = sp.saturating_add(1);
        self.sp = sp;
        if last_used >= self.stack.variables_end {
            self.stack.limit = self.stack.variables_end;
            self.stack.reach(last_used);
        } else if !(sp == self.pair(Y) && self.overflows(last_used)) {
            (self.stack.limit, self.stack.floor) = (SRAM_START as u16, SRAM_START as u16);
        }
    }

    /// Compiled code keeps no chain of frames. So a word on the stack is taken for a return address if it follows a call
    /// that can have led to the function above.
    pub(crate) fn backtrace(&self, flash: &Flash) -> Backtrace {
        let word_at = |address: usize| {
            let bytes = self.sram.get(address.checked_sub(SRAM_START)?..)?.first_chunk()?;
            Some(u16::from_be_bytes(*bytes))
        };
        let has_returned = self.stack.last_return != 0
            && flash.code()[usize::from(self.pc)].kind == Kind::Illegal
            && word_at(usize::from(self.sp).saturating_sub(1)) == Some(self.pc);
        let (mut callee, mut calls) = (flash.function_at(self.pc), Vec::new());
        let mut address = (usize::from(self.sp) + 1).max(SRAM_START);
        while let Some(word) = word_at(address) {
            let call = call_before(flash, word, callee);
            if let Some(call) = call {
                calls.push(place(flash, call));
                callee = flash.function_at(call);
            }
            address += if call.is_some() { 2 } else { 1 };
        }
        let returned_from = has_returned.then(|| place(flash, self.stack.last_return));
        Backtrace { place: place(flash, self.pc), returned_from, calls }
    }
}

/// The call that returns to `next`, if there is one that can lead into `callee`. An interrupt can follow any.
fn call_before(flash: &Flash, next: u16, callee: Option<&Function>) -> Option<u16> {
    let op = |pc: u16| flash.code()[usize::from(pc)];
    let leads_on = |target: u16| {
        let Some(callee) = callee.filter(|callee| !callee.name.starts_with("__vector_")) else { return true };
        let jumps_there =
            |pc| matches!(op(pc).kind, Kind::Jmp | Kind::Rjmp) && callee.words.contains(&op(pc).target(pc));
        callee.words.contains(&target)
            || flash.function_at(target).is_some_and(|called| called.words.clone().any(jumps_there))
    };
    let (short, long) = (next.checked_sub(1)?, next.saturating_sub(2));
    match (op(long).kind, op(short).kind) {
        (Kind::Call, _) => leads_on(op(long).target(long)).then_some(long),
        // A call to the next instruction only makes room for two bytes.
        (_, Kind::Rcall) => (op(short).target(short) != next && leads_on(op(short).target(short))).then_some(short),
        (_, Kind::Icall) => Some(short),
        _ => None,
    }
}

fn place(flash: &Flash, pc: u16) -> String {
    let line = flash.line_at(pc).map(|line| format!(" ({line})")).unwrap_or_default();
    match flash.function_at(pc) {
        Some(function) => format!("{}+{:#x}{line}", function.name, 2 * u32::from(pc - function.words.start)),
        None => format!("{:#06x}{line}", 2 * u32::from(pc)),
    }
}
