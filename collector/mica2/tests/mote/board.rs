//! The devices on the chip's pins, and the options of a mote.

use simval_engine::Node;
use simval_mica2::{Firmware, Light, Mote, MoteOptions, Output};
use simval_trace::{EventKind, NodeId, SimTime};

use crate::assembler::*;
use crate::{bundled, frames, leds, motes, run, tinyos_folder, values};

const PORTE: u16 = 0x23;
const UCSR0B: u16 = 0x2a;
const UDR0: u16 = 0x2c;
const PORTA: u16 = 0x3b;
const PINA: u16 = 0x39;

/// By way of Intel HEX.
pub(crate) fn firmware(program: &Program) -> Firmware {
    let bytes: Vec<_> = program.finish().iter().flat_map(|word| word.to_le_bytes()).collect();
    let record = |(index, data): (usize, &[u8])| {
        let [high, low] = (16 * index as u16).to_be_bytes();
        let body = [&[data.len() as u8, high, low, 0], data].concat();
        let checksum = body.iter().fold(0u8, |sum, byte| sum.wrapping_sub(*byte));
        format!(":{}{checksum:02X}\n", body.iter().map(|byte| format!("{byte:02X}")).collect::<String>())
    };
    let text = bytes.chunks(16).enumerate().map(record).collect::<String>() + ":00000001FF";
    Firmware::parse("test.hex", text.as_bytes()).unwrap()
}

fn log_of(program: &Program, adjust: impl Fn(&mut MoteOptions)) -> Vec<Output> {
    run(motes(&[&firmware(program)], 0.05, 0, adjust)).outputs.remove(0)
}

/// Sends the byte at an address through USART0.
fn print(program: Program, address: u16) -> Program {
    program.write(UCSR0B, 8).then(&[0x9100, address, 0x9300, UDR0]).delay(50)
}

/// Eight readings of an ADC input, 10,000 cycles apart.
fn readings(setup: Program, input: u8, adjust: impl Fn(&mut MoteOptions)) -> Vec<u16> {
    let read = |program: Program, _| print(print(program.write(ADCSRA, 0xc2).delay(2392), ADCL), ADCH);
    let serial = values(&log_of(&(0..8).fold(setup.write(ADMUX, input), read), adjust), "serial");
    serial.chunks(2).map(|bytes| u16::from_str_radix(&format!("{}{}", bytes[1], bytes[0]), 16).unwrap()).collect()
}

#[test]
fn an_led_is_lit_while_its_pin_is_driven_low_and_times_count_from_the_start_of_the_simulation() {
    let program = Program::new().write(DDRA, 7).write(PORTA, 3).write(PORTA, 5);
    let log = log_of(&program, |options| options.boot = SimTime(1000));
    assert_eq!(leds(&log), [(1009, 4), (1014, 7), (1017, 1), (1020, 2)]);
}

#[test]
fn the_light_sensor_reads_its_source_while_it_is_powered() {
    let powered = || Program::new().write(DDRE, 0x20).write(PORTE, 0x20);
    let light =
        |setup, light: Light, seed| readings(setup, 1, |options| (options.light, options.seed) = (light.clone(), seed));
    for reading in [1, 341, 1022, 1023] {
        assert_eq!(light(powered(), Light::Constant(reading), 0), [reading; 8]);
    }
    assert_eq!(light(Program::new(), Light::Constant(500), 0), [0; 8]);
    let samples = Light::Samples([(SimTime(15_000), 7), (SimTime(45_000), 5000)].into());
    assert_eq!(light(powered(), samples, 0), [0, 0, 7, 7, 7, 1023, 1023, 1023]);
    let [first, again, other] = [1, 1, 2].map(|seed| light(powered(), Light::Seeded, seed));
    assert!(first == again && first != other && first[0] != first[1]);
}

#[test]
fn the_battery_monitor_reads_1_223_volts_of_3() {
    assert_eq!(readings(Program::new().write(DDRA, 0x20).write(PORTA, 0x20), 7, |_| {}), [417; 8]);
}

#[test]
fn the_serial_id_answers_a_reset_and_reads_out_the_nodes_id() {
    // A round of `delay` is about 0.54 µs.
    let pulse = |program: Program, rounds| program.write(DDRA, 0x10).delay(rounds).write(DDRA, 0);
    let program = print(pulse(Program::new(), 920).delay(130), PINA).delay(900);
    let write = |program, bit| pulse(program, if 0x33 >> bit & 1 != 0 { 10 } else { 115 }).delay(120);
    let read = |program, _| print(pulse(program, 4).delay(15), PINA).delay(70);
    let program = (0..16).fold((0..8).fold(program, write), read);
    let log = log_of(&program, |options| options.id = NodeId(0xc5));
    let bits: String = values(&log, "serial").iter().map(|pins| if pins == "00" { '0' } else { '1' }).collect();
    // The presence pulse, and then the family code and the id, each from its lowest bit.
    assert_eq!(bits, concat!("0", "10000000", "10100011"));
}

#[test]
fn a_warning_is_put_out_once_even_without_logging() {
    let log = log_of(&Program::new().write(XDIV, 0x81).write(XDIV, 0x82), |options| options.log = false);
    assert_eq!(
        (log.len(), values(&log, "warning")),
        (1, vec!["XDIV is not modelled: the clock is never divided".into()])
    );
}

#[test]
fn an_illegal_instruction_stops_the_mote_with_a_fault() {
    let mut mote = motes(&[&firmware(&Program::new().then(&[0x9419]))], 1.0, 0, |_| {}).remove(0);
    let stop = std::iter::repeat_with(|| mote.advance(&mut Vec::new())).find(|event| event.kind == EventKind::Stop);
    assert_eq!(stop.unwrap().at, SimTime(13));
    assert!(mote.fault().unwrap().to_string().starts_with("test.hex: illegal instruction 0x9419 at 0x00a2\n  at "));
}

#[test]
fn a_mote_that_boots_after_the_end_only_starts_and_stops() {
    let mut mote = motes(&[&bundled("blink")], 1.0, 0, |options| options.boot = SimTime::NEVER).remove(0);
    let events = [(); 3].map(|()| mote.advance(&mut Vec::new()));
    assert_eq!([events[0].kind, events[2].kind], [EventKind::Start, EventKind::Stop]);
    assert!(events.iter().all(|event| event.at == SimTime(7_372_800)));
}

#[test]
fn a_mote_with_neighbours_tells_the_time_once_a_lookahead_while_it_computes() {
    for (has_neighbours, expected) in [(true, 236..=240), (false, 0..=1)] {
        let mut mote =
            motes(&[&bundled("crunch")], 0.1, 0, |options| options.has_neighbours = has_neighbours).remove(0);
        let kinds =
            std::iter::repeat_with(|| mote.advance(&mut Vec::new()).kind).take_while(|&kind| kind != EventKind::Stop);
        assert!(expected.contains(&kinds.filter(|&kind| kind == EventKind::Clock).count()));
    }
}

#[test]
fn each_mote_sends_its_own_address_and_a_listener_gets_every_byte() {
    let [sender, receiver] = ["sender", "receiver"].map(bundled);
    let logs = run(motes(&[&receiver, &sender, &sender], 1.2, 900_000, |_| {})).outputs;
    let (mut sent, mut heard) = ([values(&logs[1], "tx"), values(&logs[2], "tx")].concat(), values(&logs[0], "rx"));
    sent.sort();
    heard.sort();
    assert!(sent.len() >= 4 && sent == heard, "{sent:?} {heard:?}");
    assert_ne!(frames(&logs[1], "tx")[0], frames(&logs[2], "tx")[0]);
}

#[test]
fn a_symbol_that_cannot_be_set_is_an_error_that_says_why() {
    let cases = [
        ("mac_listening_mod", 1, "is not a variable of the image"),
        ("mac_listening_mode", 256, "cannot hold 256\nhelp: give a value from 0 to 255"),
        ("mac_backoff", 1, "has no initial value"),
    ];
    for (symbol, value, reason) in cases {
        let mut options = MoteOptions::new(NodeId(0), SimTime(1));
        options.symbols.push((symbol.to_owned(), value));
        let message = Mote::new(&bundled("sender"), &options).err().unwrap().to_string();
        assert!(message.starts_with(&format!("sender: `{symbol}` {reason}")), "{message}");
    }
}

#[test]
fn a_damaged_elf_file_is_refused_or_runs_and_never_panics() {
    let mut random = fastrand::Rng::with_seed(1);
    let whole = simval_firmware::image("sender").unwrap();
    assert!(Firmware::parse("cut", &whole[..whole.len() / 2]).is_err());
    for _ in 0..60 {
        let mut bytes = whole.to_vec();
        for _ in 0..6 {
            // The headers are at the start.
            let reach = if random.bool() { 200 } else { whole.len() };
            bytes[random.usize(..reach)] = random.u8(..);
        }
        if let Ok(firmware) = Firmware::parse("damaged", &bytes) {
            let mut mote = motes(&[&firmware], 0.3, 0, |_| {}).remove(0);
            while mote.advance(&mut Vec::new()).kind != EventKind::Stop {}
        }
    }
}

#[test]
fn a_mote_is_small() {
    assert!(size_of::<Mote>() <= 6600, "{}", size_of::<Mote>());
}

#[test]
#[ignore = "needs SIMVAL_TINYOS_IMAGES"]
fn an_image_for_the_micaz_radio_is_refused() {
    let bytes = std::fs::read(tinyos_folder().join("RadioSenseToLeds_micaz.elf")).unwrap();
    assert!(Firmware::parse("image", &bytes).unwrap_err().to_string().contains("CC2420"));
}
