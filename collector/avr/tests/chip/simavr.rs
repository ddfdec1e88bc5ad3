//! Random instructions, here and under simavr: the registers, flags, stack pointer and cycle count are compared after
//! each one, and the SRAM at the end.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use fastrand::Rng;
use simval_avr::{Atmega128, Image};

use crate::assembler::*;

/// The encodings of the instruction set manual that need no setting up, as fixed bits and free bits.
#[rustfmt::skip]
const SIMPLE: &[(u16, u16)] = &[
    // cpc, sbc, add, cp, sub, adc, and, eor, or, mov, mul
    (0x0400, 0x3ff), (0x0800, 0x3ff), (0x0c00, 0x3ff), (0x1400, 0x3ff), (0x1800, 0x3ff), (0x1c00, 0x3ff),
    (0x2000, 0x3ff), (0x2400, 0x3ff), (0x2800, 0x3ff), (0x2c00, 0x3ff), (0x9c00, 0x3ff),
    // cpi, sbci, subi, ori, andi, ldi
    (0x3000, 0xfff), (0x4000, 0xfff), (0x5000, 0xfff), (0x6000, 0xfff), (0x7000, 0xfff), (0xe000, 0xfff),
    // com, neg, swap, inc, asr, lsr, ror, dec
    (0x9400, 0x1f0), (0x9401, 0x1f0), (0x9402, 0x1f0), (0x9403, 0x1f0), (0x9405, 0x1f0), (0x9406, 0x1f0),
    (0x9407, 0x1f0), (0x940a, 0x1f0),
    // movw, muls, mulsu and the fractional ones, adiw, sbiw, bset and bclr, bld, bst, nop
    (0x0100, 0xff), (0x0200, 0xff), (0x0300, 0xff), (0x9600, 0xff), (0x9700, 0xff), (0x9408, 0xf0), (0xf800, 0x1f7),
    (0xfa00, 0x1f7), (0x0000, 0),
    // in and out with SREG and with PORTA, sbi and cbi with PORTA
    (0xb60f, 0x1f0), (0xbe0f, 0x1f0), (0xb20b, 0x1f0), (0xba0b, 0x1f0), (0x98d8, 0x207),
];

/// cpse, sbrc and sbrs, and sbic and sbis with PORTA.
const SKIPS: &[(u16, u16)] = &[(0x1000, 0x3ff), (0xfc00, 0x3f7), (0x99d8, 0x207)];

/// ld and st through each pointer, without the register, with the pointer that each uses.
#[rustfmt::skip]
const INDIRECT: &[(u16, u16, u16)] = &[
    (0x900c, 0x200, 26), (0x900d, 0x200, 26), (0x900e, 0x200, 26),
    (0x8008, 0x2e07, 28), (0x9009, 0x200, 28), (0x900a, 0x200, 28),
    (0x8000, 0x2e07, 30), (0x9001, 0x200, 30), (0x9002, 0x200, 30),
];

fn pick(table: &[(u16, u16)], random: &mut Rng) -> u16 {
    let (fixed, free) = table[random.usize(..table.len())];
    fixed | random.u16(..) & free
}

/// Values at which flags change are as likely as all others together.
fn operand(random: &mut Rng) -> u8 {
    if random.bool() { random.u8(..) } else { [0, 1, 0x0f, 0x10, 0x7f, 0x80, 0x81, 0xff][random.usize(..8)] }
}

fn point(pointer: u16, address: u16) -> [u16; 2] {
    [ldi(pointer, address as u8), ldi(pointer + 1, (address >> 8) as u8)]
}

/// When it skips `adiw` or `sbiw` with some constants, simavr takes it for `jmp` or `call` and skips a word too many.
fn simavr_misjudges(skipped: u16) -> bool {
    skipped & 0xfe0c == 0x960c
}

#[test]
fn a_skip_passes_adiw_as_the_one_word_that_the_manual_says_it_is() {
    // cpse r0, r0; adiw r24, 12
    let mut chip = Atmega128::new(&Image::from_words(&[0x1000, 0x960c, NOP]), 0);
    chip.run(1);
    assert_eq!((chip.now(), chip.program_counter()), (2, 4));
}

/// A few instructions that start at `pc` and end at the word after them.
fn fragment(pc: u16, random: &mut Rng) -> Vec<u16> {
    // The manual leaves the result open if a pointer that moves is also the register, so those are left out.
    let register = random.u16(..26) << 4;
    let address = random.u16(0x1e0..0x220);
    let direct = [0x9000 | random.u16(..) & 0x3f0, address];
    match random.u8(..24) {
        0..4 => vec![ldi(random.u16(16..32), operand(random))],
        4 | 5 => {
            let (fixed, free, pointer) = INDIRECT[random.usize(..INDIRECT.len())];
            [&point(pointer, address)[..], &[pick(&[(fixed, free)], random) | register]].concat()
        }
        6 => direct.to_vec(),
        7 => vec![0x920f | register, pick(SIMPLE, random), 0x900f | random.u16(..32) << 4],
        8 => {
            let load = [0x95c8, 0x95d8, 0x9004 | register | random.u16(..4)][random.usize(..3)];
            [&point(30, random.u16(..2 * pc))[..], &[load]].concat()
        }
        9 => {
            vec![pick(SKIPS, random), Some(pick(SIMPLE, random)).filter(|&word| !simavr_misjudges(word)).unwrap_or(NOP)]
        }
        10 => [&[pick(SKIPS, random)][..], &if random.bool() { direct } else { [JMP, pc + 3] }].concat(),
        11 | 12 => vec![0xf008 | random.u16(..) & 0x407, pick(SIMPLE, random)],
        13 => match random.u8(..5) {
            0 => vec![0xd001, rjmp(1), RET],
            1 => vec![CALL, pc + 3, rjmp(1), RETI],
            2 => [&point(30, pc + 4)[..], &[0x9509, rjmp(1), RET]].concat(),
            3 => [&point(30, pc + 4)[..], &[0x9409, 0xffff]].concat(),
            _ => vec![JMP, pc + 3, 0xffff],
        },
        _ => vec![pick(SIMPLE, random)],
    }
}

fn random_program(random: &mut Rng) -> Vec<u16> {
    // The stack pointer starts at 0x10ff in simavr and at zero in the datasheet, so the first lines are not compared.
    let mut words = vec![ldi(16, 0x10), 0xbf0e, ldi(16, 0xff), 0xbf0d];
    for register in 0..32 {
        words.extend([ldi(31, operand(random)), 0x2e0f | register << 4]);
    }
    while words.len() < 3000 {
        words.extend(fragment(words.len() as u16, random));
    }
    words.push(rjmp(-1));
    words
}

fn hex(chip: &Atmega128, addresses: std::ops::Range<u16>) -> String {
    addresses.map(|address| format!("{:02x}", chip.peek(address))).collect()
}

fn state(chip: &Atmega128) -> String {
    let [status, high, low] = [0x5f, 0x5e, 0x5d].map(|address| chip.peek(address));
    let (cycle, pc) = (chip.now(), chip.program_counter());
    format!("cycle {cycle} pc {pc:x} sreg {status:02x} sp {high:02x}{low:02x} {}", hex(chip, 0..32))
}

fn simavr(tracer: &Path, words: &[u16]) -> String {
    let mut child = Command::new(tracer).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child
        .stdin
        .take()
        .unwrap()
        .write_all(&words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>())
        .unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success());
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "needs a C compiler and libsimavr-dev"]
fn random_instructions_do_what_they_do_under_simavr() {
    let folder = tempfile::tempdir().unwrap();
    let tracer = folder.path().join("simavr-trace");
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/chip/simavr-trace.c");
    assert!(Command::new("cc").args(["-O1", source, "-lsimavr", "-o"]).arg(&tracer).status().unwrap().success());

    for seed in 0..100 {
        let words = random_program(&mut Rng::with_seed(seed));
        let trace = simavr(&tracer, &words);
        let (steps, sram) = trace.trim_end().rsplit_once('\n').unwrap();
        let mut stepped = Atmega128::new(&Image::from_words(&words), 0);
        let mut fused = stepped.clone();
        for (step, expected) in steps.lines().filter(|line| line.starts_with("cycle")).enumerate() {
            let word = words[stepped.program_counter() as usize / 2];
            stepped.run(stepped.now() + 1);
            assert!(
                step < 4 || state(&stepped) == expected,
                "seed {seed}, {word:04x}:\n{}\n{expected}",
                state(&stepped)
            );
        }
        assert_eq!(stepped.program_counter() as usize / 2, words.len() - 1, "seed {seed} did not reach its end");
        fused.run(stepped.now());
        assert_eq!(state(&fused), state(&stepped), "seed {seed}");
        assert!(hex(&stepped, 0x100..0x1100) == sram && hex(&fused, 0x100..0x1100) == sram, "the SRAM, seed {seed}");
    }
}
