//! The fast interpreter against the plain one, on programs made to stress each short cut.

use std::hash::{DefaultHasher, Hash, Hasher};

use fastrand::Rng;
use simval_avr::{Atmega128, Image, Port};

use crate::assembler::*;

/// A hash of all that a chip signals and of its last state, when it is paused every `step` cycles.
fn outcome(image: &Image, until: u64, fast_paths: bool, step: u64) -> (u64, u64) {
    let mut chip = Atmega128::new(image, 0);
    chip.set_fast_paths(fast_paths);
    chip.watch_pins(Port::A, 0xff);
    let mut hasher = DefaultHasher::new();
    while chip.now() < until && chip.fault().is_none() {
        chip.run(until.min(chip.now() + step));
        while let Some(signal) = chip.take_signal() {
            signal.hash(&mut hasher);
        }
    }
    chip.hash(&mut hasher);
    (chip.now(), hasher.finish())
}

/// Returns how far the program got.
fn assert_same_either_way(words: &[u16], until: u64, random: &mut Rng) -> u64 {
    let image = Image::from_words(words);
    let plain = outcome(&image, until, false, until);
    for step in [until, random.u64(1..5000)] {
        assert_eq!(outcome(&image, until, true, step), plain, "in steps of {step}: {words:04x?}");
    }
    plain.0
}

/// A timer interrupt that records the registers and flags that it finds.
fn interrupted(random: &mut Rng) -> Program {
    let handler = |handler: Program| [0x5f, 24, 25, 22].into_iter().fold(handler.mark(), Program::report);
    // r16 is pushed and popped.
    let program = Program::new().interrupt(9, |start| handler(start.then(&[0x930f])).then(&[0x910f]));
    program.write(TIMSK, 0x80).write(OCR2, random.u8(20..)).write(TCCR2, 8 | random.u8(2..=4)).then(&[SEI])
}

#[test]
fn a_delay_loop_is_interrupted_and_ends_at_the_same_cycles() {
    const SBIW: u16 = 0x9701;
    const SUBTRACT: [u16; 3] = [0x5081, 0x4090, 0x4060];
    const COMPARE_WITH_R23: [u16; 2] = [0x1778, 0x0779];
    const DEC: u16 = 0x958a;
    let mut random = Rng::with_seed(1);
    let loops: [(&[u16], bool); 6] = [
        (&[SBIW], false),
        (&[SBIW], true),
        (&[DEC], false),
        (&SUBTRACT[..1], false),
        (&SUBTRACT[..2], true),
        (&SUBTRACT, false),
    ];
    for (decrement, is_signed) in loops.into_iter().cycle().take(90) {
        let mut body = vec![NOP; random.usize(..30) / random.usize(1..4)];
        body.extend(decrement.iter().chain(COMPARE_WITH_R23.iter().filter(|_| is_signed)));
        // `brlt` differs from `brne` in its flag and its sense.
        body.push(brne(-1 - body.len() as i16) ^ if is_signed { 0x0405 } else { 0 });
        let [high, top, floor] =
            [8, 1, 1].map(|few| if random.u8(..6) == 0 { random.u8(..) } else { random.u8(..few) });
        let program =
            interrupted(&mut random).then(&[ldi(24, random.u8(..)), ldi(25, high), ldi(22, top), ldi(23, floor)]);
        assert_same_either_way(&program.then(&body).mark().finish(), random.u64(..60_000), &mut random);
    }
}

/// An instruction of two registers.
fn on(opcode: u16, d: u16, r: u16) -> u16 {
    opcode | d << 4 | (r & 16) << 5 | r & 15
}

#[test]
fn shift_and_division_loops_are_interrupted_and_end_with_the_same_registers() {
    const ADD: [u16; 2] = [0x0c00, 0x1c00];
    const COMPARE: [u16; 2] = [0x1400, 0x0400];
    const SUBTRACT: [u16; 2] = [0x1800, 0x0800];
    const SHIFT_RIGHT: [u16; 2] = [0x9406, 0x9407];
    const DEC_R17: u16 = 0x951a;
    let mut random = Rng::with_seed(4);
    for round in 0..300 {
        let width = if round % 3 == 0 { 2 << random.u16(..2) } else { random.u16(1..=4) };
        let chain = |opcodes: [u16; 2], d: u16, r: u16| {
            (0..width).map(move |byte| on(opcodes[usize::from(byte > 0)], d + byte, r + byte))
        };
        let mut body: Vec<u16> = match round % 3 {
            0 => (chain([ADD[1]; 2], 22, 22).chain(chain(COMPARE, 22, 18)).chain([0xf000 | width << 3]))
                .chain(chain(SUBTRACT, 22, 18).chain(chain([ADD[1]; 2], 26, 26)))
                .collect(),
            1 => chain(ADD, 22, 22).collect(),
            _ => (0..width).map(|byte| SHIFT_RIGHT[usize::from(byte > 0)] | (25 - byte) << 4).collect(),
        };
        body.push(DEC_R17);
        // `brpl` differs from `brne` in its flag.
        body.push(brne(-1 - body.len() as i16) ^ if round % 3 > 0 && random.bool() { 3 } else { 0 });
        let count = if random.u8(..8) == 0 { random.u8(..) } else { random.u8(..35) };
        let mut program = interrupted(&mut random).then(&[ldi(17, count)]);
        for register in 18..30 {
            program = program.then(&[ldi(register, random.u8(..) >> random.u8(..8))]);
        }
        assert_same_either_way(&program.then(&body).mark().finish(), random.u64(..4_000), &mut random);
    }
}

#[test]
fn a_polling_loop_sees_each_change_at_the_same_cycle() {
    let mut random = Rng::with_seed(2);
    for round in 0..120 {
        let program = if random.bool() { interrupted(&mut random) } else { Program::new() };
        let program = program.write(TCCR1B, random.u8(1..=5)).write(ASSR, 8).write(TCCR0, random.u8(1..=3));
        let program = match round % 6 {
            0 => program.wait_for(TCNT0, random.u16(..8), true),
            1 => program.wait_for(TIFR, random.u16(..3), true),
            2 => program.write(EECR, 4).write(EECR, 2).wait_for(EECR, 1, false),
            3 => program.wait_for(TCNT1, 7, true).mark().wait_for(TCNT1, 7, false),
            // This one counts its rounds, so none may be skipped.
            4 => program.then(&[0x9601, 0x9100, TIFR, 0xff00, rjmp(-5)]),
            // This one clocks a timer through a pin.
            _ => program.write(DDRD, 0xff).write(TCCR1B, 7).then(&[0x9a96, 0x9896, 0x9100, TIFR, 0xff02, rjmp(-6)]),
        };
        assert_same_either_way(&program.mark().finish(), random.u64(..150_000), &mut random);
    }
}

/// Every vector returns at once. The rest is random, with many accesses to the I/O registers.
fn garbage(random: &mut Rng) -> Vec<u16> {
    let mut program = Program::new();
    program.0[1..70].fill(RETI);
    for _ in 0..random.usize(..400) {
        let register = random.u16(0x20..0xa0);
        program = match random.u8(..20) {
            _ if matches!(register, 0x5d | 0x5e) => program,
            0..8 => program.write(register, random.u8(..) & random.u8(..)),
            8..11 => program.then(&[0x9100, register]),
            11 => program.then(&[[SEI, SLEEP, WDR, SPM][random.usize(..4)]]),
            12 => program.delay(random.u16(1..300)),
            13 => program.then(&[0xf000 | random.u16(..0x800)]),
            _ => program.then(&[random.u16(0x0100..0x9000)]),
        };
    }
    program.then(&[JMP, 70]).0
}

#[test]
fn garbage_neither_panics_nor_hangs_and_runs_the_same_either_way() {
    const UNTIL: u64 = 200_000;
    let mut random = Rng::with_seed(3);
    let cases = std::env::var("SIMVAL_GARBAGE_CASES").map_or(150, |cases| cases.parse().unwrap());
    let survivors = (0..cases).filter(|_| assert_same_either_way(&garbage(&mut random), UNTIL, &mut random) >= UNTIL);
    assert!(survivors.count() > cases / 5, "too few programs run long enough to test anything");
}
