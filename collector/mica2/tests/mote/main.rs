//! Whole motes: against Avrora, against their own promises, and against the schematic.

#[expect(dead_code, reason = "these tests need only a part of the chip's assembler")]
#[path = "../../../avr/tests/chip/assembler.rs"]
mod assembler;
mod beside_avrora;
mod board;
mod profile;
mod promises;
mod reference;

use std::path::PathBuf;

use simval_engine::{Network, Outcome, Protocol, Settings};
use simval_mica2::{Activity, CLOCK_HZ, Firmware, LOOKAHEAD, Mote, MoteOptions, Output};
use simval_trace::{Links, NodeId, SimTime};

fn bundled(name: &str) -> Firmware {
    Firmware::parse(name, simval_firmware::image(name).unwrap()).unwrap()
}

fn tinyos_folder() -> PathBuf {
    std::env::var_os("SIMVAL_TINYOS_IMAGES").expect("SIMVAL_TINYOS_IMAGES names Avrora's test/tinyos folder").into()
}

fn tinyos(file: &str) -> Firmware {
    Firmware::parse(file, &std::fs::read(tinyos_folder().join(file)).unwrap()).unwrap()
}

/// The file name of each image for the Mica2.
fn tinyos_images() -> Vec<String> {
    let files =
        std::fs::read_dir(tinyos_folder()).unwrap().map(|file| file.unwrap().file_name().into_string().unwrap());
    let mut images: Vec<_> = files.filter(|file| file.ends_with(".elf") && !file.contains("micaz")).collect();
    assert!(images.len() >= 32);
    images.sort();
    images
}

/// Logging motes, each booting `stagger` cycles after the one before.
fn motes(images: &[&Firmware], seconds: f64, stagger: u64, adjust: impl Fn(&mut MoteOptions)) -> Vec<Mote> {
    let mote = |(id, firmware): (NodeId, &&Firmware)| {
        let mut options = MoteOptions::new(id, SimTime((seconds * CLOCK_HZ as f64) as u64));
        (options.boot, options.log) = (SimTime(stagger * u64::from(id.0)), true);
        adjust(&mut options);
        Mote::new(firmware, &options).unwrap()
    };
    NodeId::all(images.len()).zip(images).map(mote).collect()
}

fn run_linked(mut motes: Vec<Mote>, links: &Links) -> Outcome<Output> {
    Network::new(&mut motes, links, LOOKAHEAD).run(&Settings::new(Protocol::Conservative, 1)).unwrap()
}

fn run(motes: Vec<Mote>) -> Outcome<Output> {
    let links = Links::all(motes.len());
    run_linked(motes, &links)
}

/// The log's values for one kind of event.
fn values(log: &[Output], event: &str) -> Vec<String> {
    log.iter().filter(|output| output.activity.name() == event).map(|output| output.activity.to_string()).collect()
}

/// What follows the sync word in each `tx` or `rx` burst that has one, in hex.
fn frames(log: &[Output], event: &str) -> Vec<String> {
    values(log, event).iter().filter_map(|burst| Some(burst.split_once("33cc")?.1.to_owned())).collect()
}

fn leds(log: &[Output]) -> Vec<(u64, u8)> {
    let led = |output: &Output| if let Activity::Led(lit) = output.activity { Some((output.at.0, lit)) } else { None };
    log.iter().filter_map(led).collect()
}
