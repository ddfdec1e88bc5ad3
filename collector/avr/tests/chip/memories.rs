//! The EEPROM and self-programming.

use simval_avr::Port;

use crate::assembler::*;
use crate::{Bench, gaps, marks, reports};

const BOOT_SECTION: u16 = 0xf000;

fn eeprom_write(announcement: u8) -> Program {
    let program = Program::new().write(EEARH, 0x0f).write(EEARL, 0xf0).write(EECR, 1).report(EEDR).write(EEDR, 0x5a);
    let program = program.mark().write(EECR, announcement).write(EECR, 2).wait_for(EECR, 1, false).mark();
    program.write(EEDR, 0).write(EECR, 1).report(EEDR)
}

#[test]
fn the_eeprom_starts_erased_and_a_write_takes_8_448_microseconds() {
    assert_eq!(reports(&eeprom_write(4)), [0xff, 0x5a]);
    assert!((62_285..62_305).contains(&gaps(&marks(&eeprom_write(4), 70_000))[0]));
}

#[test]
fn the_eeprom_is_not_written_without_the_master_enable() {
    assert_eq!(reports(&eeprom_write(0)), [0xff, 0xff]);
}

#[test]
fn an_eeprom_read_halts_the_processor_for_four_cycles() {
    assert_eq!(gaps(&marks(&Program::new().mark().write(EECR, 1).mark(), 100)), [4 + 3 + 4]);
}

/// Writes `ldi r20, 0x77; ret` to the page at byte address 0x1000 by a routine at `routine`, and reports its first
/// byte. If that has worked, calling the page reports 0x77.
fn self_programming(routine: u16, then_call: bool) -> Program {
    const MOVW_R0_R18: u16 = 0x0109;
    const LPM_R20: u16 = 0x9144;
    let command = |program: Program, command| program.then(&[ldi(17, command), CALL, routine]);
    let mut program = command(Program::new().then(&[ldi(30, 0), ldi(31, 0x10)]), 0x03);
    for (offset, word) in [(2, RET), (0, ldi(20, 0x77))] {
        let setup = [ldi(30, offset), ldi(18, word as u8), ldi(19, (word >> 8) as u8), MOVW_R0_R18];
        program = command(program.then(&setup), 0x01);
    }
    program = command(command(program.mark(), 0x05).mark().report(SPMCSR), 0x11).report(SPMCSR);
    program = program.then(&[LPM_R20]).report(20);
    if then_call {
        program = program.then(&[CALL, 0x800]).report(20);
    }
    let mut words = program.finish();
    words.resize(routine.into(), 0xffff);
    // sts SPMCSR, r17
    Program(words).then(&[0x9310, SPMCSR, SPM]).wait_for(SPMCSR, 0, false).then(&[RET])
}

#[test]
fn a_boot_loader_can_write_a_page_and_run_it() {
    let bench = Bench::new(&self_programming(BOOT_SECTION, true)).watching(Port::A, 1).run(100_000);
    assert_eq!(bench.reports(), [0x40, 0x00, 0x47, 0x77]);
    assert!((33_177..33_210).contains(&gaps(&bench.marks())[0]), "4.5 ms: {:?}", bench.marks());
}

#[test]
fn spm_does_nothing_outside_the_boot_section() {
    assert_eq!(reports(&self_programming(BOOT_SECTION - 0x100, false)), [0, 0, 0xff]);
}

#[test]
fn a_snapshot_keeps_the_memories_as_they_were() {
    for program in [eeprom_write(4), self_programming(BOOT_SECTION, true)] {
        let start = Bench::new(&program);
        let snapshot = start.chip.clone();
        let mut bench = start.run(100_000);
        let first = bench.reports();
        bench.chip.clone_from(&snapshot);
        assert_eq!(bench.chip.now(), 0);
        assert_eq!(bench.run(100_000).reports(), first);
    }
}
