//! The USARTs, the SPI and the two-wire interface.

use simval_avr::{Port, Signal};

use crate::assembler::*;
use crate::{Bench, gaps, marks, reports};

/// UDR, UCSRA, UCSRB, UCSRC and UBRRL.
const USARTS: [[u16; 5]; 2] = [[0x2c, 0x2b, 0x2a, 0x95, 0x29], [0x9c, 0x9b, 0x9a, 0x9d, 0x99]];

#[test]
fn a_usart_sends_frames_back_to_back_at_its_baud_rate() {
    // 8N1 at 57,600 baud, the same at double speed, 7E2, and synchronous.
    let formats =
        [(0, 0x06, 10 * 128, 0xc1), (2, 0x06, 10 * 64, 0xc1), (0, 0x2c, 11 * 128, 0x41), (0, 0x46, 10 * 16, 0xc1)];
    for (usart, [data, status, control, format, rate]) in (0..).zip(USARTS) {
        for (speed, bits, frame, byte) in formats {
            let program = Program::new().write(rate, 7).write(status, speed).write(format, bits).write(control, 8);
            let program = program.write(data, 0xc1).report(status).write(data, 2).report(status).write(data, 3);
            let bench = Bench::new(&program.delay(1000).report(status)).run(5000);
            let (sent, times): (Vec<_>, Vec<_>) = bench.signals.iter().copied().unzip();
            assert_eq!(sent, [byte, 2].map(|byte| Signal::Serial { usart, byte }));
            assert!(gaps(&times)[0].abs_diff(frame) <= 1, "{times:?}");
            assert_eq!(bench.reports(), [0x20, 0x00, 0x60].map(|flags| flags | speed));
        }
    }
}

#[test]
fn a_usart_holds_three_received_frames_and_flags_the_loss_of_a_fourth() {
    let [data, status, control, ..] = USARTS[0];
    let program = Program::new().write(control, 0x10).delay(100).report(status).report(data).report(data).report(data);
    let mut bench = Bench::new(&program.report(status)).run(100);
    (1..=4).for_each(|byte| bench.chip.receive_serial(0, byte));
    assert_eq!(bench.run(1000).reports(), [0xa8, 1, 2, 4, 0x20]);
}

#[test]
fn an_spi_master_takes_eight_clocks_and_flags_a_write_collision() {
    for (rate, double, cycles) in [(0, 0, 32), (1, 0, 128), (2, 1, 256), (3, 0, 1024)] {
        let program =
            Program::new().mark_interrupt(17).write(SPSR, double).write(SPCR, 0xd0 | rate).mark().write(SPDR, 1);
        // The mark, the write, and ten cycles from waking to the handler.
        assert_eq!(gaps(&marks(&program.idle(), 2000)), [4 + 2 + cycles + 10]);
    }
    let program = Program::new().write(SPCR, 0x50).write(SPDR, 1).write(SPDR, 2).delay(10).report(SPSR).report(SPDR);
    let mut bench = Bench::new(&program.report(SPSR));
    bench.chip.drive_pins(Port::B, 8, true);
    assert_eq!(bench.run(200).reports(), [0xc0, 0xff, 0x00]);
}

#[test]
fn an_spi_slave_swaps_bytes_in_either_bit_order() {
    for (control, on_the_wire, received) in [(0x40, Some(0x01), 0x03), (0x60, Some(0x80), 0xc0), (0x00, None, 0x00)] {
        let mut bench = Bench::new(&Program::new().write(SPCR, control).write(SPDR, 1).delay(50).report(SPDR)).run(100);
        bench.chip.exchange_spi_byte(|shifted_out| {
            assert_eq!(shifted_out, on_the_wire);
            0x03
        });
        assert_eq!(bench.run(400).reports(), [received]);
    }
}

#[test]
fn a_twi_master_gets_the_status_codes_of_an_empty_bus() {
    let step = |program: Program, control: u8| program.write(TWCR, control).wait_for(TWCR, 7, true).report(TWSR);
    let program = step(Program::new().write(TWBR, 42), 0xa4).write(TWDR, 0x50).mark();
    let program = step(step(step(program, 0x84).mark(), 0x84), 0xa4).write(TWDR, 0x51);
    let program = step(program, 0x84).write(TWCR, 0x94).wait_for(TWCR, 4, false).report(TWSR);
    assert_eq!(reports(&program), [0x08, 0x20, 0x30, 0x10, 0x48, 0xf8]);
    // Nine bits of 16 + 2 * TWBR cycles.
    assert!((900..920).contains(&gaps(&marks(&program, 5000))[0]));
}
