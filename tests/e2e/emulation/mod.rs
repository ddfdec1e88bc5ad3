//! The bundled firmware and scenario files, under `simval run`.

mod application;
mod bad_input;
mod crashes;
mod debugger;
mod delivery;
mod failures;
mod log;
mod plots;
mod results;
mod sweeps;

use std::collections::HashMap;
use std::process::Command;

use crate::support::Scratch;

/// An Intel HEX file with these instruction words at address zero.
fn hex(words: &[u16]) -> String {
    let record = |(index, word): (usize, &u16)| {
        let ([high, low], [first, second]) = ((2 * index as u16).to_be_bytes(), word.to_le_bytes());
        let sum = [2, high, low, first, second].into_iter().fold(0_u8, u8::wrapping_sub);
        format!(":02{high:02X}{low:02X}00{first:02X}{second:02X}{sum:02X}\n")
    };
    words.iter().enumerate().map(record).collect::<String>() + ":00000001FF\n"
}

/// Builds `NAME.elf` from `NAME.c` with avr-gcc.
fn compile(scratch: &Scratch, name: &str, options: &[&str]) {
    let mut compiler = Command::new("avr-gcc");
    compiler.args(["-mmcu=atmega128", &format!("{name}.c"), "-o", &format!("{name}.elf")]).args(options);
    assert!(compiler.current_dir(scratch.path("")).status().unwrap().success());
}

fn rows(scratch: &Scratch, file: &str) -> Vec<HashMap<String, String>> {
    csv::Reader::from_path(scratch.path(file)).unwrap().into_deserialize().map(Result::unwrap).collect()
}
