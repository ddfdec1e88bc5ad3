//! The fast interpreter: common sequences of instructions run with one dispatch and one look at the time.
//!
//! A sequence has no meaning of its own. It is its instructions' own code, one after the other, so the compiler can
//! drop the flags that nothing reads. It is left as soon as an instruction branches or raises something.

use std::sync::LazyLock;

use super::decode::{Kind, with_instructions};
use super::delay_loop::DelayLoop;
use super::{Code, Cursor, Flow};
use crate::flash::Flash;
use crate::machine::Machine;

/// No sequence takes longer. The last cycles before a limit go to the plain interpreter, so that both stop at the same
/// instruction.
pub(super) const MARGIN: u64 = 48;
const LONGEST_INSTRUCTION: u64 = 4;

macro_rules! define_dispatch {
    ([$($kind:ident)*] $($name:ident = $($part:ident)+;)*) => {
        /// What the fast interpreter runs in one go.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum Dispatch { $($kind,)* $($name,)* DelayLoop }

        const SEQUENCES: &[(Dispatch, &[Kind])] = &[$((Dispatch::$name, &[$(Kind::$part),+])),*];

        impl Machine {
            #[inline(always)]
            fn dispatch(&mut self, flash: &Flash, code: &Code, at: &mut Cursor) {
                let op = &code[usize::from(at.pc)];
                match op.dispatch {
                    $(Dispatch::$kind => {
                        self.step(Kind::$kind, op, flash, at);
                    })*
                    $(Dispatch::$name => {
                        $(if self.step(Kind::$part, &code[usize::from(at.pc)], flash, at) == Flow::Diverted {
                            return;
                        })+
                    })*
                    Dispatch::DelayLoop => *at = self.run_delay_loop(flash, *at),
                }
            }
        }
    };
}

with_instructions!(define_dispatch {
    Push2 = Push Push;
    Push4 = Push Push Push Push;
    Pop2 = Pop Pop;
    Pop4 = Pop Pop Pop Pop;
});

const _: () = {
    let mut index = 0;
    while index < SEQUENCES.len() {
        assert!(SEQUENCES[index].1.len() as u64 * LONGEST_INSTRUCTION <= MARGIN);
        index += 1;
    }
};

impl Machine {
    /// Runs to within [`MARGIN`] of `limit`. Returns whether it got there with nothing raised on the way.
    #[inline(never)]
    pub(super) fn execute_fused(&mut self, flash: &Flash, limit: u64) -> bool {
        if limit <= self.now + MARGIN {
            return true;
        }
        self.horizon = limit - MARGIN;
        let code = flash.code();
        let mut at = Cursor { pc: self.pc, now: self.now };
        while at.now < self.horizon {
            self.dispatch(flash, code, &mut at);
        }
        (self.pc, self.now) = (at.pc, at.now);
        if self.horizon != 0 {
            self.horizon = limit;
        }
        self.horizon != 0
    }
}

/// Gives each instruction of freshly decoded code the longest sequence that starts with it.
pub(crate) fn fuse(code: &mut Code) {
    static LONGEST_FIRST: LazyLock<Vec<(Dispatch, &[Kind])>> = LazyLock::new(|| {
        let mut sequences = SEQUENCES.to_vec();
        sequences.sort_by_key(|(_, parts)| std::cmp::Reverse(parts.len()));
        sequences
    });
    for pc in 0..=u16::MAX {
        if code[usize::from(pc)].kind == Kind::Illegal {
            continue;
        }
        if DelayLoop::at(code, pc).is_some() {
            code[usize::from(pc)].dispatch = Dispatch::DelayLoop;
        } else if let Some(&(dispatch, _)) = LONGEST_FIRST.iter().find(|(_, parts)| starts_at(code, pc, parts)) {
            code[usize::from(pc)].dispatch = dispatch;
        }
    }
}

/// Follows the path that [`Flow::Straight`] stands for: through jumps and calls, and past branches.
fn starts_at(code: &Code, mut pc: u16, parts: &[Kind]) -> bool {
    parts.iter().enumerate().all(|(index, &part)| {
        let op = code[usize::from(pc)];
        pc = match op.kind {
            Kind::Jmp | Kind::Rjmp | Kind::Call | Kind::Rcall => op.k,
            Kind::Lds | Kind::Sts => pc.wrapping_add(2),
            // Where these lead is not known, so they can only come last.
            Kind::Ijmp | Kind::Icall | Kind::Reti if index + 1 < parts.len() => return false,
            _ => pc.wrapping_add(1),
        };
        op.kind == part
    })
}
