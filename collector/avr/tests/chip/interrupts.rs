//! Interrupts, sleep, the ports and the watchdog.

use simval_avr::{Atmega128, Fault, Image, Port, Signal, Unmodelled};

use crate::assembler::*;
use crate::{Bench, gaps, marks, reports};

/// Reports a constant.
fn say(program: Program, value: u8) -> Program {
    program.write(0x100, value).report(0x100)
}

#[test]
fn one_instruction_runs_after_sei_and_after_reti_and_the_lower_vector_goes_first() {
    const INC_R20: u16 = 0x9543;
    let program = Program::new().interrupt(1, |handler| say(handler, 100).report(20));
    let program = program.interrupt(2, |handler| say(handler, 101).report(20));
    let program = program.write(EICRA, 0x0f).write(EIMSK, 3).write(DDRD, 3).write(PORTD, 3);
    assert_eq!(reports(&program.then(&[SEI, INC_R20, INC_R20, INC_R20])), [100, 1, 101, 2]);
}

#[test]
fn waking_takes_the_start_up_time_of_the_mode_and_eight_cycles() {
    // Idle, ADC noise reduction, power-down, power-save, standby and extended standby.
    for (mode, start_up) in [(0x00, 0), (0x08, 0), (0x10, 258), (0x18, 258), (0x14, 6), (0x1c, 6)] {
        let program = Program::new().mark_interrupt(1).write(EICRA, 3).write(EIMSK, 1).sleep(mode);
        let mut bench = Bench::new(&program).watching(Port::A, 1).run(1000);
        assert_eq!(bench.chip.sleep().map(|sleep| sleep.end), Some(u64::MAX));
        bench.chip.drive_pins(Port::D, 1, true);
        // Four cycles halted, four to call the vector, and two for the jump in it.
        assert_eq!(bench.run(2000).marks(), [1000 + start_up + 4 + 4 + 2], "mode {mode:#x}");
    }
}

#[test]
fn the_watch_crystal_wakes_the_chip_only_from_the_modes_that_keep_it_running() {
    for (mode, wakes) in [(0x00, true), (0x08, true), (0x10, false), (0x18, true), (0x14, false), (0x1c, true)] {
        let program = Program::new().mark_interrupt(16).write(ASSR, 8).write(TCCR0, 1).write(TIMSK, 1).sleep(mode);
        assert_eq!(marks(&program, 100_000).len(), usize::from(wakes), "mode {mode:#x}");
    }
}

#[test]
fn sleep_does_nothing_unless_it_is_enabled() {
    assert_eq!(reports(&say(Program::new().then(&[SLEEP]), 1)), [1]);
}

#[test]
fn a_low_level_interrupts_for_as_long_as_it_lasts_and_sets_no_flag() {
    let program = Program::new().mark_interrupt(3).write(EIMSK, 4).report(EIFR).then(&[SEI]);
    let mut bench = Bench::new(&program).watching(Port::A, 1).run(200);
    let count = bench.marks().len();
    bench.chip.drive_pins(Port::D, 4, true);
    let bench = bench.run(1000);
    assert!(count > 5 && bench.marks().len() <= count + 1);
    assert_eq!(bench.reports(), [0]);
}

#[test]
fn an_edge_sets_its_flag_even_while_masked() {
    let program = Program::new().write(EICRA, 0b10_11).write(DDRD, 3).write(PORTD, 3).report(EIFR).write(PORTD, 0);
    assert_eq!(reports(&program.report(EIFR).write(EIFR, 1).report(EIFR)), [1, 3, 2]);
}

#[test]
fn an_input_is_pulled_up_unless_pud_is_set_or_the_board_drives_it() {
    let mut bench = Bench::new(&Program::new().write(PORTD, 0x0f).report(PIND).write(SFIOR, 4).report(PIND));
    bench.chip.drive_pins(Port::D, 0x01, false);
    bench.chip.drive_pins(Port::D, 0x80, true);
    assert_eq!(bench.run(100).reports(), [0x8e, 0x80]);
}

#[test]
fn ivsel_moves_the_vectors_only_after_ivce() {
    for (announcement, expected) in [(1, Some(0x1_e004)), (0, None)] {
        let program = Program::new().mark_interrupt(1).write(MCUCR, announcement).write(MCUCR, 2).write(EIMSK, 1);
        let mut chip = Bench::new(&program.then(&[SEI])).chip;
        chip.run(200);
        assert_eq!(chip.fault(), expected.map(|address| Fault::IllegalInstruction { address, word: 0xffff }));
    }
}

#[test]
fn the_watchdog_resets_the_chip_after_its_time_out_and_says_so() {
    let program = Program::new().mark().report(MCUCSR).write(WDTCR, 0x18).write(WDTCR, 0x09);
    let bench = Bench::new(&program).watching(Port::A, 1).run(300_000);
    // 32K cycles at 1 MHz, and then 4.1 ms and 258 cycles of reset.
    let expected = 241_591 + 30_228 + 258;
    assert!((expected..expected + 40).contains(&gaps(&bench.marks())[0]), "{:?}", bench.marks());
    assert_eq!(bench.reports(), [0x09]);
}

#[test]
fn the_watchdog_is_held_off_by_wdr_and_stopped_only_by_the_timed_sequence() {
    let started = Program::new().mark().write(WDTCR, 0x08);
    let boots = |program: Program| marks(&program, 200_000).len();
    assert_eq!(boots(started.clone().then(&[WDR, rjmp(-2)])), 1);
    assert_eq!(boots(started.clone().write(WDTCR, 0x18).write(WDTCR, 0)), 1);
    assert_eq!(boots(started.clone().write(WDTCR, 0)), 2);
    assert_eq!(boots(started.write(WDTCR, 0x18).delay(1).write(WDTCR, 0)), 2);
}

#[test]
fn what_is_not_modelled_is_told_once() {
    let program = Program::new().write(XDIV, 0).write(0x60, 1).write(XDIV, 0x81).write(XDIV, 0x82).report(0x60);
    let signals = Bench::new(&program.write(0x1100, 1).report(0x2000).write(0x6f, 1)).run(200).signals;
    let expected = [
        Unmodelled::Register(0x60),
        Unmodelled::Register(0x5c),
        Unmodelled::ExternalMemory,
        Unmodelled::Register(0x6f),
    ];
    assert_eq!(signals.iter().map(|signal| signal.0).collect::<Vec<_>>(), expected.map(Signal::Unmodelled));
}

#[test]
fn instructions_of_other_chips_are_illegal() {
    // eijmp, eicall, des, xch, and spm Z+.
    for word in [0x9419, 0x9519, 0x940b, 0x9204, 0x95f8] {
        let mut chip = Atmega128::new(&Image::from_words(&[NOP, word]), 0);
        chip.run(1000);
        assert_eq!((chip.fault(), chip.now()), (Some(Fault::IllegalInstruction { address: 2, word }), 1));
    }
}
