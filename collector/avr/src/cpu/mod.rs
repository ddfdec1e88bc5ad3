//! The processor: its instruction set, and the interpreter that runs it.

mod decode;
mod delay_loop;
mod execute;
mod fuse;
mod status;

pub(crate) use decode::{Op, decode};
pub(crate) use fuse::fuse;
pub(crate) use status::Status;

/// The decoded flash: an instruction for each value of the program counter.
pub(crate) type Code = [Op; 1 << 16];

/// The program counter and the time, which the interpreter keeps in the host's registers.
#[derive(Clone, Copy)]
struct Cursor {
    pc: u16,
    now: u64,
}

/// Whether a fused sequence may go on after an instruction.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Flow {
    /// The instruction took the path that was foreseen, and touched nothing outside the processor and the SRAM.
    Straight,
    /// It branched, or it may have brought an interrupt forward.
    Diverted,
}
