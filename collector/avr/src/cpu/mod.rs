//! The processor: its instruction set, and the interpreter that runs it.

mod code;
mod data;
mod decode;
mod delay_loop;
mod division_loop;
mod execute;
mod fuse;
mod sequences;
mod shift_loop;
mod status;

pub(crate) use code::Code;
use code::Cursor;
pub(crate) use decode::{Kind, Y};
pub(crate) use status::Status;

/// Whether a fused sequence may go on after an instruction.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Flow {
    /// The instruction took the path that was foreseen, and touched nothing outside the processor and the SRAM.
    Straight,
    /// It took a branch, or returned.
    Branched,
    /// It may have brought an interrupt forward, or stopped the processor.
    Disturbed,
}
