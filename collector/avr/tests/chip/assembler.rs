//! Just enough of an assembler to write the datasheet's examples. The addresses come from the datasheet's register
//! summary, not from the code under test.

pub(crate) const DDRE: u16 = 0x22;
pub(crate) const ADCL: u16 = 0x24;
pub(crate) const ADCH: u16 = 0x25;
pub(crate) const ADCSRA: u16 = 0x26;
pub(crate) const ADMUX: u16 = 0x27;
pub(crate) const ACSR: u16 = 0x28;
pub(crate) const SPCR: u16 = 0x2d;
pub(crate) const SPSR: u16 = 0x2e;
pub(crate) const SPDR: u16 = 0x2f;
pub(crate) const PIND: u16 = 0x30;
pub(crate) const DDRD: u16 = 0x31;
pub(crate) const PORTD: u16 = 0x32;
pub(crate) const DDRB: u16 = 0x37;
pub(crate) const DDRA: u16 = 0x3a;
pub(crate) const EECR: u16 = 0x3c;
pub(crate) const EEDR: u16 = 0x3d;
pub(crate) const EEARL: u16 = 0x3e;
pub(crate) const EEARH: u16 = 0x3f;
pub(crate) const SFIOR: u16 = 0x40;
pub(crate) const WDTCR: u16 = 0x41;
pub(crate) const OCR2: u16 = 0x43;
pub(crate) const TCNT2: u16 = 0x44;
pub(crate) const TCCR2: u16 = 0x45;
pub(crate) const ICR1: u16 = 0x46;
pub(crate) const TCNT1: u16 = 0x4c;
pub(crate) const TCCR1B: u16 = 0x4e;
pub(crate) const ASSR: u16 = 0x50;
pub(crate) const OCR0: u16 = 0x51;
pub(crate) const TCNT0: u16 = 0x52;
pub(crate) const TCCR0: u16 = 0x53;
pub(crate) const MCUCSR: u16 = 0x54;
pub(crate) const MCUCR: u16 = 0x55;
pub(crate) const TIFR: u16 = 0x56;
pub(crate) const TIMSK: u16 = 0x57;
pub(crate) const EIFR: u16 = 0x58;
pub(crate) const EIMSK: u16 = 0x59;
pub(crate) const XDIV: u16 = 0x5c;
pub(crate) const SPMCSR: u16 = 0x68;
pub(crate) const EICRA: u16 = 0x6a;
pub(crate) const TWBR: u16 = 0x70;
pub(crate) const TWSR: u16 = 0x71;
pub(crate) const TWDR: u16 = 0x73;
pub(crate) const TWCR: u16 = 0x74;
pub(crate) const ETIMSK: u16 = 0x7d;
pub(crate) const ICR3: u16 = 0x80;
pub(crate) const OCR3B: u16 = 0x84;
pub(crate) const OCR3A: u16 = 0x86;
pub(crate) const TCCR3B: u16 = 0x8a;
pub(crate) const TCCR3A: u16 = 0x8b;

pub(crate) const NOP: u16 = 0x0000;
pub(crate) const SEI: u16 = 0x9478;
pub(crate) const RET: u16 = 0x9508;
pub(crate) const RETI: u16 = 0x9518;
pub(crate) const SLEEP: u16 = 0x9588;
pub(crate) const WDR: u16 = 0x95a8;
pub(crate) const SPM: u16 = 0x95e8;
pub(crate) const JMP: u16 = 0x940c;
pub(crate) const CALL: u16 = 0x940e;

/// Where a program's reports go. X points past the last.
pub(crate) const REPORTS: u16 = 0x200;

pub(crate) fn ldi(register: u16, value: u8) -> u16 {
    0xe000 | u16::from(value & 0xf0) << 4 | (register - 16) << 4 | u16::from(value & 15)
}

pub(crate) fn rjmp(offset: i16) -> u16 {
    0xc000 | offset as u16 & 0xfff
}

pub(crate) fn brne(offset: i16) -> u16 {
    0xf401 | (offset as u16 & 0x7f) << 3
}

/// A program with a vector table and a stack, and with PA0 as an output. It ends in an endless loop.
#[derive(Clone)]
pub(crate) struct Program(pub(crate) Vec<u16>);

impl Program {
    pub(crate) fn new() -> Self {
        let mut vectors = vec![0xffff; 70];
        vectors[0] = rjmp(69);
        let [low, high] = REPORTS.to_le_bytes();
        Self(vectors).write(0x5e, 0x10).write(0x5d, 0xff).write(DDRA, 1).then(&[ldi(26, low), ldi(27, high)])
    }

    pub(crate) fn finish(&self) -> Vec<u16> {
        self.clone().then(&[rjmp(-1)]).0
    }

    pub(crate) fn then(mut self, words: &[u16]) -> Self {
        self.0.extend(words);
        self
    }

    /// `ldi r16` and `sts`: three cycles, of which the store takes the last two.
    pub(crate) fn write(self, address: u16, value: u8) -> Self {
        self.then(&[ldi(16, value), 0x9300, address])
    }

    /// High byte first, as the 16-bit registers need.
    pub(crate) fn write_word(self, address: u16, value: u16) -> Self {
        self.write(address + 1, (value >> 8) as u8).write(address, value as u8)
    }

    /// `lds r16` and `st X+`: four cycles.
    pub(crate) fn report(self, address: u16) -> Self {
        self.then(&[0x9100, address, 0x930d])
    }

    pub(crate) fn report_word(self, address: u16) -> Self {
        self.report(address).report(address + 1)
    }

    /// Takes `4 * rounds + 1` cycles.
    pub(crate) fn delay(self, rounds: u16) -> Self {
        self.then(&[ldi(24, rounds as u8), ldi(25, (rounds >> 8) as u8), 0x9701, brne(-2)])
    }

    /// Polls until a bit is set, or clear, in rounds of five cycles.
    pub(crate) fn wait_for(self, address: u16, bit: u16, is_set: bool) -> Self {
        self.then(&[0x9100, address, if is_set { 0xff00 } else { 0xfd00 } | bit, rjmp(-4)])
    }

    /// A pulse on PA0, with `sbi` and `cbi`.
    pub(crate) fn mark(self) -> Self {
        self.then(&[0x9ad8, 0x98d8])
    }

    /// The vector is an `rjmp` to the handler, which ends with `reti`.
    pub(crate) fn interrupt(mut self, vector: usize, handler: impl FnOnce(Self) -> Self) -> Self {
        let over = self.0.len();
        self.0[2 * vector] = rjmp((over - 2 * vector) as i16);
        self = handler(self.then(&[NOP])).then(&[RETI]);
        self.0[over] = rjmp((self.0.len() - over - 1) as i16);
        self
    }

    pub(crate) fn mark_interrupt(self, vector: usize) -> Self {
        self.interrupt(vector, Self::mark)
    }

    /// Enables interrupts and sleeps for ever, with these SM bits of MCUCR.
    pub(crate) fn sleep(self, mode: u8) -> Self {
        self.write(MCUCR, 0x20 | mode).then(&[SEI, SLEEP, rjmp(-2)])
    }

    pub(crate) fn idle(self) -> Self {
        self.sleep(0)
    }
}
