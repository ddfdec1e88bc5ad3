//! The network in GDB's terms: the AVR's registers and addresses, threads, points and `monitor` commands.

use std::convert::Infallible;

use gdbstub::arch::{Arch, Registers};
use gdbstub::common::{Signal, Tid};
use gdbstub::target::ext::base::BaseOps;
use gdbstub::target::ext::base::multithread::*;
use gdbstub::target::ext::breakpoints::*;
use gdbstub::target::ext::monitor_cmd::{ConsoleOutput, MonitorCmd, MonitorCmdOps, outputln};
use gdbstub::target::ext::thread_extra_info::{ThreadExtraInfo, ThreadExtraInfoOps};
use gdbstub::target::{Target, TargetError, TargetResult};
use simval_mica2::{CLOCK_HZ, Memory};
use simval_trace::NodeId;

use super::network::{Network, Orders, thread};

// Where GDB puts the memories after the flash, in its one address space.
pub(super) const DATA_SPACE: u32 = 0x80_0000;
const EEPROM_SPACE: u32 = 0x81_0000;

/// The data addresses of the registers that GDB lists before the program counter: r0 to r31, SREG and the stack pointer.
fn register_addresses() -> impl Iterator<Item = u32> {
    (0..32).chain([0x5f, 0x5d, 0x5e])
}

const HELP: &str = "monitor time         the time and the state of each node
monitor nodes        the nodes at which breakpoints and watchpoints stop
monitor nodes 1 2    stop only at these nodes
monitor nodes all    stop at every node, whatever its image";

fn locate(address: u32) -> (Memory, u32) {
    match address {
        ..DATA_SPACE => (Memory::Flash, address),
        DATA_SPACE..EEPROM_SPACE => (Memory::Data, address - DATA_SPACE),
        EEPROM_SPACE.. => (Memory::Eeprom, address - EEPROM_SPACE),
    }
}

pub(super) enum Avr {}

impl Arch for Avr {
    type Usize = u32;
    type Registers = RegisterFile;
    type BreakpointKind = usize;
    type RegId = ();
}

/// The bytes at [`register_addresses`], and the program counter as a byte address.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct RegisterFile(Vec<u8>, u32);

impl Registers for RegisterFile {
    type ProgramCounter = u32;

    fn pc(&self) -> u32 {
        self.1
    }

    fn gdb_serialize(&self, write_byte: impl FnMut(Option<u8>)) {
        self.0.iter().copied().chain(self.1.to_le_bytes()).map(Some).for_each(write_byte);
    }

    fn gdb_deserialize(&mut self, bytes: &[u8]) -> Result<(), ()> {
        let (rest, pc) =
            bytes.split_last_chunk().filter(|(rest, _)| rest.len() == register_addresses().count()).ok_or(())?;
        *self = Self(rest.to_vec(), u32::from_le_bytes(*pc));
        Ok(())
    }
}

impl Network<'_> {
    fn mote(&self, tid: Tid) -> Option<usize> {
        Some(tid.get() - 1).filter(|&mote| mote < self.scenario.nodes())
    }

    fn describe(&self, mote: usize) -> String {
        let (chip, name) = (self.motes.node(mote).chip(), self.scenario.firmware_name(NodeId(mote as u32)));
        format!(
            "node {mote}, {}, {} at {:.6} s",
            name.escape_debug(),
            chip.activity(),
            chip.now() as f64 / CLOCK_HZ as f64
        )
    }

    fn choose_nodes(&mut self, words: &[&str]) -> Option<()> {
        let mut chosen = vec![words == ["all"]; self.scenario.nodes()];
        for word in words.iter().filter(|_| words != ["all"]) {
            *chosen.get_mut(word.parse::<usize>().ok()?)? = true;
        }
        self.has_points = chosen;
        Some(())
    }
}

impl Target for Network<'_> {
    type Arch = Avr;
    type Error = Infallible;

    fn base_ops(&mut self) -> BaseOps<'_, Avr, Infallible> {
        BaseOps::MultiThread(self)
    }

    fn support_breakpoints(&mut self) -> Option<BreakpointsOps<'_, Self>> {
        Some(self)
    }

    fn support_monitor_cmd(&mut self) -> Option<MonitorCmdOps<'_, Self>> {
        Some(self)
    }

    /// A stub that replaces another would not know that the mode was on.
    fn use_no_ack_mode(&self) -> bool {
        false
    }

    /// Plain replies are easier for a script to read.
    fn use_rle(&self) -> bool {
        false
    }
}

impl MultiThreadBase for Network<'_> {
    fn read_registers(&mut self, registers: &mut RegisterFile, tid: Tid) -> TargetResult<(), Self> {
        let chip = self.motes.node(self.mote(tid).ok_or(())?).chip();
        *registers = RegisterFile(
            register_addresses().map(|address| chip.peek(address as u16)).collect(),
            chip.program_counter(),
        );
        Ok(())
    }

    fn write_registers(&mut self, RegisterFile(bytes, pc): &RegisterFile, tid: Tid) -> TargetResult<(), Self> {
        let chip = self.motes.node_mut(self.mote(tid).ok_or(())?).chip_mut();
        let (plain, stack_pointer) = bytes.split_last_chunk().ok_or(())?;
        for (address, &byte) in register_addresses().zip(plain) {
            chip.alter(Memory::Data, address, &[byte]);
        }
        chip.move_to(u16::from_le_bytes(*stack_pointer), *pc);
        Ok(())
    }

    fn read_addrs(&mut self, start: u32, data: &mut [u8], tid: Tid) -> TargetResult<usize, Self> {
        let (chip, (memory, start)) = (self.motes.node(self.mote(tid).ok_or(())?).chip(), locate(start));
        let bytes = (start..).map_while(|address| chip.inspect(memory, address));
        let count = data.iter_mut().zip(bytes).map(|(cell, byte)| *cell = byte).count();
        if count == 0 { Err(TargetError::NonFatal) } else { Ok(count) }
    }

    fn write_addrs(&mut self, start: u32, data: &[u8], tid: Tid) -> TargetResult<(), Self> {
        let (chip, (memory, start)) = (self.motes.node_mut(self.mote(tid).ok_or(())?).chip_mut(), locate(start));
        if data.is_empty() || chip.alter(memory, start, data) { Ok(()) } else { Err(TargetError::NonFatal) }
    }

    fn list_active_threads(&mut self, list: &mut dyn FnMut(Tid)) -> Result<(), Infallible> {
        (0..self.scenario.nodes()).map(thread).for_each(list);
        Ok(())
    }

    fn support_resume(&mut self) -> Option<MultiThreadResumeOps<'_, Self>> {
        Some(self)
    }

    fn support_thread_extra_info(&mut self) -> Option<ThreadExtraInfoOps<'_, Self>> {
        Some(self)
    }
}

impl ThreadExtraInfo for Network<'_> {
    fn thread_extra_info(&self, tid: Tid, buffer: &mut [u8]) -> Result<usize, Infallible> {
        let text = self.mote(tid).map(|mote| self.describe(mote)).unwrap_or_default();
        Ok(buffer.iter_mut().zip(text.bytes()).map(|(cell, byte)| *cell = byte).count())
    }
}

impl MultiThreadResume for Network<'_> {
    fn resume(&mut self) -> Result<(), Infallible> {
        Ok(())
    }

    fn clear_resume_actions(&mut self) -> Result<(), Infallible> {
        self.orders = Orders::default();
        Ok(())
    }

    fn set_resume_action_continue(&mut self, tid: Tid, _: Option<Signal>) -> Result<(), Infallible> {
        self.orders.named.extend(self.mote(tid));
        Ok(())
    }

    fn support_single_step(&mut self) -> Option<MultiThreadSingleStepOps<'_, Self>> {
        Some(self)
    }

    fn support_scheduler_locking(&mut self) -> Option<MultiThreadSchedulerLockingOps<'_, Self>> {
        Some(self)
    }
}

impl MultiThreadSingleStep for Network<'_> {
    fn set_resume_action_step(&mut self, tid: Tid, signal: Option<Signal>) -> Result<(), Infallible> {
        self.orders.stepping = self.mote(tid);
        self.set_resume_action_continue(tid, signal)
    }
}

impl MultiThreadSchedulerLocking for Network<'_> {
    fn set_resume_action_scheduler_lock(&mut self) -> Result<(), Infallible> {
        self.orders.is_locked = true;
        Ok(())
    }
}

impl Breakpoints for Network<'_> {
    fn support_sw_breakpoint(&mut self) -> Option<SwBreakpointOps<'_, Self>> {
        Some(self)
    }

    fn support_hw_breakpoint(&mut self) -> Option<HwBreakpointOps<'_, Self>> {
        Some(self)
    }

    fn support_hw_watchpoint(&mut self) -> Option<HwWatchpointOps<'_, Self>> {
        Some(self)
    }
}

/// Removes one element that equals `item`, and returns whether there was any.
fn remove<T: PartialEq>(list: &mut Vec<T>, item: &T) -> bool {
    list.iter().position(|other| other == item).map(|place| list.remove(place)).is_some()
}

/// No breakpoint is written into the flash, where the program could see it.
impl SwBreakpoint for Network<'_> {
    fn add_sw_breakpoint(&mut self, address: u32, _: usize) -> TargetResult<bool, Self> {
        self.points.breaks.push(address);
        Ok(true)
    }

    fn remove_sw_breakpoint(&mut self, address: u32, _: usize) -> TargetResult<bool, Self> {
        Ok(remove(&mut self.points.breaks, &address))
    }
}

impl HwBreakpoint for Network<'_> {
    fn add_hw_breakpoint(&mut self, address: u32, kind: usize) -> TargetResult<bool, Self> {
        self.add_sw_breakpoint(address, kind)
    }

    fn remove_hw_breakpoint(&mut self, address: u32, kind: usize) -> TargetResult<bool, Self> {
        self.remove_sw_breakpoint(address, kind)
    }
}

impl HwWatchpoint for Network<'_> {
    fn add_hw_watchpoint(&mut self, address: u32, bytes: u32, kind: WatchKind) -> TargetResult<bool, Self> {
        let (Memory::Data, start) = locate(address) else { return Ok(false) };
        self.points.watches.push((start..start.saturating_add(bytes), kind));
        Ok(true)
    }

    fn remove_hw_watchpoint(&mut self, address: u32, bytes: u32, kind: WatchKind) -> TargetResult<bool, Self> {
        let (_, start) = locate(address);
        Ok(remove(&mut self.points.watches, &(start..start.saturating_add(bytes), kind)))
    }
}

impl MonitorCmd for Network<'_> {
    fn handle_monitor_cmd(&mut self, command: &[u8], mut out: ConsoleOutput<'_>) -> Result<(), Infallible> {
        let (command, nodes) = (String::from_utf8_lossy(command), 0..self.scenario.nodes());
        match &Vec::from_iter(command.split([' ', ',']).filter(|word| !word.is_empty()))[..] {
            ["time"] => nodes.for_each(|mote| {
                outputln!(out, "{}, cycle {}", self.describe(mote), self.motes.node(mote).chip().now());
            }),
            ["nodes", words @ ..] if words.is_empty() || self.choose_nodes(words).is_some() => {
                let chosen = Vec::from_iter(nodes.filter(|&mote| self.has_points[mote]).map(|mote| mote.to_string()));
                outputln!(out, "breakpoints and watchpoints stop at these nodes: {}", chosen.join(" "));
            }
            ["nodes", ..] => outputln!(out, "give `all`, or ids from 0 to {}", nodes.end - 1),
            _ => outputln!(out, "{HELP}"),
        }
        Ok(())
    }
}
