//! The chip as a board sees it: a clock to run, and pins.

use std::hash::{Hash, Hasher};

use crate::flash::Flash;
use crate::machine::{Machine, Memories, Power};
use crate::registers::{SPH, SPL, SRAM_BYTES, SRAM_START, SREG};
use crate::schedule::{Alarm, NEVER};
use crate::stack::Stack;
use crate::{AnalogInput, Backtrace, Drive, Fault, Image, Port, Round, Shared, Signal, SleepMode, Variable};

const CACHE_LINE: usize = 64;

/// An ATmega128 with a program in it.
pub struct Atmega128 {
    pub(crate) machine: Machine,
    pub(crate) memories: Memories,
}

impl Atmega128 {
    /// A chip that runs the first instruction of `image` at cycle `boot`.
    pub fn new(image: &Image, boot: u64) -> Self {
        let memories = Memories {
            flash: Flash::new(image.program.clone()),
            eeprom: image.eeprom.clone().into(),
            page_buffer: Shared::default(),
        };
        let mut machine = Machine::new(image.fuses, boot);
        machine.stack = Stack::above(image.variables_end);
        Self { machine, memories }
    }

    /// Gives a variable of the image another initial value on this chip alone, low byte first. Returns whether it
    /// could: the start-up code clears a variable that has no initial value in flash.
    #[must_use]
    pub fn initialise(&mut self, variable: &Variable, value: u64) -> bool {
        let Some(start) = variable.initial_value else { return false };
        let bytes = value.to_le_bytes().into_iter().chain(std::iter::repeat(0));
        for (address, byte) in (start..start + variable.size).zip(bytes) {
            self.memories.flash.patch(address, byte);
        }
        true
    }

    /// Chooses between the fast interpreter, which is the default, and the plain one. They give the same results.
    pub fn set_fast_paths(&mut self, enabled: bool) {
        self.machine.fast_paths = enabled;
    }

    /// Runs to the first instruction boundary at or after `until`. Stops sooner at a fault, and while a signal waits.
    #[inline]
    pub fn run(&mut self, until: u64) {
        self.machine.run(&mut self.memories, until);
    }

    /// Lets the chip skip the rounds of a loop in which it polls a device on the board.
    ///
    /// Call this at the same point of each round, with the same `last`. The board vouches that until `until` it
    /// answers each round alike and is left unchanged by it, and sets `last` to `None` when anything else happens.
    /// It serves `simval-mica2`, and is no part of the promised interface.
    #[doc(hidden)]
    pub fn skip_polling(&mut self, last: &mut Option<Round>, until: u64) {
        self.machine.pass_board_loop(last, until);
    }

    /// The oldest signal that has not been taken, and the cycle at which it was given.
    #[inline]
    pub fn take_signal(&mut self) -> Option<(Signal, u64)> {
        self.machine.signals.pop()
    }

    /// The present cycle.
    #[inline]
    pub fn now(&self) -> u64 {
        self.machine.now
    }

    /// Why the chip has stopped, if it has.
    #[inline]
    pub fn fault(&self) -> Option<Fault> {
        if let Power::Faulted(fault) = self.machine.power { Some(fault) } else { None }
    }

    /// If the processor sleeps: the cycles in which the chip does nothing, unless the board drives it.
    #[inline]
    pub fn sleep(&self) -> Option<std::ops::Range<u64>> {
        match self.machine.power {
            Power::Asleep(mode) if !self.machine.is_woken_from(mode) => {
                Some(self.machine.asleep_since..self.machine.schedule.next())
            }
            Power::Off => Some(self.machine.asleep_since..NEVER),
            _ => None,
        }
    }

    /// How many cycles the chip has slept in `mode`.
    pub fn cycles_asleep(&self, mode: SleepMode) -> u64 {
        self.machine.cycles_asleep(mode)
    }

    /// Cuts the power: the chip does nothing more, and a write to the EEPROM or the flash that is under way is lost.
    pub fn switch_off(&mut self) {
        self.machine.switch_off();
        self.memories.page_buffer.to_mut().clear();
    }

    /// Starts the program as at power-on, with the flash and the EEPROM as they are. The board sets the pins up again.
    pub fn switch_on(&mut self) {
        self.switch_off();
        self.machine.switch_on();
    }

    /// The most bytes that the stack has taken, from the end of the SRAM down. A thread's stack that is itself a
    /// variable does not count.
    pub fn deepest_stack(&self) -> u16 {
        self.machine.stack.deepest()
    }

    /// How many cycles a frame takes on the receive line of USART 0 or 1, if its receiver is enabled.
    ///
    /// # Panics
    /// If there is no such USART.
    pub fn serial_frame_cycles(&self, usart: usize) -> Option<u64> {
        self.machine.usart_receive_cycles(usart)
    }

    /// Whether the program has ever switched the SPI on.
    pub fn has_enabled_spi(&self) -> bool {
        self.machine.has_enabled_spi
    }

    /// Where the program stands, and the calls that led there.
    /// It serves `simval-mica2`, and is no part of the promised interface.
    #[doc(hidden)]
    pub fn backtrace(&self) -> Backtrace {
        self.machine.backtrace(&self.memories.flash)
    }

    /// When the watchdog resets the chip, unless the program sees to it first.
    pub fn watchdog_deadline(&self) -> Option<u64> {
        Some(self.machine.schedule.due(Alarm::Watchdog)).filter(|&at| at != NEVER)
    }

    /// Asks for a [`Signal::Pins`] whenever the chip changes how it drives one of `pins`.
    pub fn watch_pins(&mut self, port: Port, pins: u8) {
        self.machine.ports.watch(port, pins);
    }

    /// How the chip drives a port.
    #[inline]
    pub fn outputs(&self, port: Port) -> Drive {
        self.machine.ports.outputs(port)
    }

    /// The level of each pin of a port.
    #[inline]
    pub fn levels(&self, port: Port) -> u8 {
        self.machine.pin_levels(port)
    }

    /// Drives `pins` from outside. A pin that the chip drives itself keeps the chip's level.
    pub fn drive_pins(&mut self, port: Port, pins: u8, high: bool) {
        self.machine.drive_pins(port, pins, high);
    }

    /// Sets the voltage of an analog input, in microvolts.
    pub fn set_voltage(&mut self, input: AnalogInput, microvolts: u32) {
        self.machine.set_voltage(input, microvolts);
    }

    /// Ends a byte that an outside master has clocked through the SPI. `reply` is given the byte that the chip shifted
    /// out, or nothing if it is not a running slave, and returns the byte that was shifted in.
    #[inline]
    pub fn exchange_spi_byte(&mut self, reply: impl FnOnce(Option<u8>) -> u8) {
        self.machine.exchange_as_spi_slave(reply);
    }

    /// Ends a frame on the receive line of USART 0 or 1.
    ///
    /// # Panics
    /// If there is no such USART.
    pub fn receive_serial(&mut self, usart: usize, byte: u8) {
        self.machine.receive_usart_frame(usart, byte);
    }

    /// The byte at a data address, without the effects of reading it. Of the I/O registers, this suits SREG, the stack
    /// pointer and those that read as they were written.
    #[inline]
    pub fn peek(&self, address: u16) -> u8 {
        match u8::try_from(address) {
            Ok(SREG) => self.machine.status.to_byte(),
            Ok(SPL) => self.machine.sp as u8,
            Ok(SPH) => (self.machine.sp >> 8) as u8,
            Ok(register) => self.machine.register(register),
            Err(_) => self.machine.sram.get(usize::from(address) - SRAM_START).copied().unwrap_or(0),
        }
    }

    /// An address in each of the host's cache lines that an interrupt is likely to touch, for prefetching.
    ///
    /// Those are the processor, the top of the stack, and the start of the variables.
    /// It serves `simval-mica2`, and is no part of the promised interface.
    #[doc(hidden)]
    #[inline]
    pub fn hot_lines(&self) -> impl Iterator<Item = *const u8> {
        fn lines<T>(start: &T, count: usize) -> impl Iterator<Item = *const u8> + use<T> {
            let start = std::ptr::from_ref(start).cast::<u8>();
            (0..count).map(move |line| start.wrapping_add(CACHE_LINE * line))
        }
        let Self { machine, memories } = self;
        let (variables, stack) = (lines(&machine.sram, 7), lines(&machine.sram[SRAM_BYTES - CACHE_LINE], 2));
        let chip = lines(machine, 3).chain(lines(&machine.signals, 1)).chain(lines(&machine.schedule, 1));
        chip.chain(lines(memories, 1)).chain(variables).chain(stack)
    }

    /// The byte address of the next instruction.
    pub fn program_counter(&self) -> u32 {
        u32::from(self.machine.pc) * 2
    }
}

/// `clone_from` is a plain copy, and does not allocate.
impl Clone for Atmega128 {
    fn clone(&self) -> Self {
        Self { machine: self.machine, memories: self.memories.clone() }
    }

    #[inline]
    fn clone_from(&mut self, source: &Self) {
        self.machine = source.machine;
        self.memories.clone_from(&source.memories);
    }
}

/// Covers the registers, the SRAM, the peripherals, and every write to the EEPROM and the flash.
impl Hash for Atmega128 {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (&self.machine, &*self.memories.eeprom, &*self.memories.page_buffer).hash(hasher);
        self.memories.flash.own_bytes().hash(hasher);
    }
}
