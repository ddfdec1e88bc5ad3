//! Cycles by function, here and by Avrora's `profile` monitor.

use std::collections::BTreeMap;
use std::process::Command;

use simval_engine::{Network, Protocol, Settings};
use simval_mica2::{Firmware, LOOKAHEAD};
use simval_trace::Links;

use crate::{motes, tinyos, tinyos_folder};

const SECONDS: u32 = 10;
/// A function with less of the cycles than this is printed, and not judged.
const LEAST_SHARE: f64 = 0.01;

/// Avrora gives the cycles of each run of instructions that ran equally often. A run may span functions, which then
/// cannot be told apart, so each row has the names of all the functions that runs join.
fn under_avrora(image: &str, firmware: &Firmware) -> Vec<(Vec<String>, u64)> {
    let class_path = std::env::var_os("SIMVAL_AVRORA").expect("SIMVAL_AVRORA is Avrora's class path");
    let output = Command::new("java")
        .args(["-XX:TieredStopAtLevel=1".as_ref(), "-cp".as_ref(), class_path.as_os_str()])
        .args(["edu.ucla.cs.compilers.avrora.avrora.Main", "-banner=false", "-colors=false", "-platform=mica2"])
        .args(["-simulation=sensor-network", "-nodecount=1", "-monitors=profile", &format!("-seconds={SECONDS}")])
        .arg(tinyos_folder().join(image))
        .output()
        .unwrap();
    let run = |line: &str| {
        let (addresses, rest) = line.trim().split_once(':')?;
        let word = |address: &str| Some((u32::from_str_radix(address.strip_prefix("0x")?, 16).ok()? / 2) as u16);
        let (first, last) = addresses.split_once('-').unwrap_or((addresses, addresses));
        Some((word(first)?, word(last)?, rest.split_once('=')?.0.split_whitespace().last()?.parse::<u64>().ok()?))
    };
    let mut rows: Vec<(Vec<String>, u64)> = Vec::new();
    for (first, last, cycles) in String::from_utf8_lossy(&output.stdout).lines().filter_map(run) {
        let mut functions = Vec::from_iter(
            firmware.image().functions().iter().filter(|it| it.words.start <= last && first < it.words.end),
        );
        functions.sort_by_key(|function| function.words.start);
        let names = Vec::from_iter(functions.into_iter().map(|function| function.name.clone()));
        match rows.last_mut() {
            _ if names.is_empty() => {}
            Some(row) if row.0.last() == names.first() => {
                (row.0, row.1) = ([&row.0[..], &names[1..]].concat(), row.1 + cycles)
            }
            _ => rows.push((names, cycles)),
        }
    }
    rows
}

#[test]
#[ignore = "needs java, SIMVAL_AVRORA and SIMVAL_TINYOS_IMAGES"]
fn cycles_by_function_are_within_two_percent_of_avroras() {
    let mut apart = Vec::new();
    for image in ["Blink.elf", "CntToLeds.elf", "SenseToLeds.elf", "CntToRfm.elf", "Blink_mica2.elf"] {
        let firmware = tinyos(image);
        let mut motes = motes(&[&firmware], SECONDS.into(), 0, |options| options.profile = true);
        Network::new(&mut motes, &Links::all(1), LOOKAHEAD).run(&Settings::new(Protocol::Conservative, 1)).unwrap();
        let ours =
            BTreeMap::from_iter(motes[0].report().unwrap().profile.into_iter().map(|row| (row.function, row.cycles)));
        let theirs = under_avrora(image, &firmware);
        let all: u64 = theirs.iter().map(|row| row.1).sum();
        assert!(theirs.len() > 2, "{image}");
        for (names, cycles) in theirs {
            let here: u64 = names.iter().filter_map(|name| ours.get(name)).sum();
            let (error, share) = (here as f64 / cycles as f64 - 1.0, cycles as f64 / all as f64);
            println!(
                "{image} {} {here} {cycles} error {:+.2}% share {:.2}%",
                names.join("+"),
                100.0 * error,
                100.0 * share
            );
            apart.extend((error.abs() > 0.02 && share >= LEAST_SHARE).then(|| (image, names.join("+"))));
        }
    }
    assert_eq!(apart, []);
}
