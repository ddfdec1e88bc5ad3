//! The bundled programs under Avrora, so that they cannot share a mistake with our own emulator.
//!
//! `SIMVAL_AVRORA` is Avrora's class path, and `SIMVAL_TINYOS_IMAGES` its `test/tinyos` folder.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use object::read::elf::ElfFile32;
use object::{Endianness, Object, ObjectSection, ObjectSymbol};
use tempfile::TempDir;

/// One run of Avrora, with a node per image.
struct Network {
    folder: TempDir,
    images: Vec<PathBuf>,
}

impl Network {
    fn new() -> Self {
        Self { folder: TempDir::new().unwrap(), images: Vec::new() }
    }

    fn bundled(mut self, name: &str, settings: &[(&str, u64)]) -> Self {
        let mut image = simval_firmware::image(name).unwrap().to_vec();
        for &(symbol, value) in settings {
            overwrite(&mut image, symbol, value);
        }
        let path = self.folder.path().join(format!("{}.elf", self.images.len()));
        fs::write(&path, image).unwrap();
        self.images.push(path);
        self
    }

    fn tinyos(mut self, name: &str) -> Self {
        let folder = env::var_os("SIMVAL_TINYOS_IMAGES").expect("set SIMVAL_TINYOS_IMAGES");
        self.images.push(Path::new(&folder).join(name));
        self
    }

    /// The values that each node's LEDs show in turn. Nodes stand on a line, `spacing_m` apart, and reach 15 m.
    fn leds(&self, seconds: f64, spacing_m: usize) -> Vec<Vec<u8>> {
        let topology = self.folder.path().join("line.top");
        let lines: String = (0..self.images.len()).map(|node| format!("n{node} {} 0 0\n", node * spacing_m)).collect();
        fs::write(&topology, lines).unwrap();
        let output = Command::new("java")
            .arg("-cp")
            .arg(env::var_os("SIMVAL_AVRORA").expect("set SIMVAL_AVRORA"))
            .arg("edu.ucla.cs.compilers.avrora.avrora.Main")
            .args(["-colors=false", "-simulation=sensor-network", "-platform=mica2", "-monitors=leds"])
            .args(["-stagger-start=1234", "-topology=static", "-radio-range=15"])
            .arg(format!("-topology-file={}", topology.display()))
            .arg(format!("-seconds={seconds}"))
            .args(&self.images)
            .output()
            .expect("java runs");
        assert!(output.status.success(), "{output:?}");
        settled_leds(&String::from_utf8_lossy(&output.stdout), self.images.len())
    }
}

fn overwrite(image: &mut [u8], name: &str, value: u64) {
    let elf = ElfFile32::<Endianness>::parse(&*image).unwrap();
    let symbol = elf.symbol_by_name(name).unwrap();
    let section = elf.section_by_index(symbol.section_index().unwrap()).unwrap();
    let offset = (section.file_range().unwrap().0 + symbol.address() - section.address()) as usize;
    let size = symbol.size() as usize;
    image[offset..offset + size].copy_from_slice(&value.to_le_bytes()[..size]);
}

/// Avrora prints `node cycle yellow green red` as each single LED changes. This keeps only the values that last.
fn settled_leds(output: &str, nodes: usize) -> Vec<Vec<u8>> {
    const SETTLING_CYCLES: u64 = 1000;
    let mut changes = vec![Vec::<(u64, u8)>::new(); nodes];
    for line in output.lines() {
        let [node, cycle, yellow, green, red] = line.split_whitespace().collect::<Vec<_>>()[..] else { continue };
        let (Ok(node), Ok(cycle)) = (node.parse::<usize>(), cycle.parse::<u64>()) else { continue };
        let lit = [yellow, green, red].iter().fold(0, |lit, &led| lit << 1 | u8::from(led == "on"));
        changes[node].pop_if(|&mut (last, _)| cycle - last < SETTLING_CYCLES);
        changes[node].push((cycle, lit));
    }
    let after_boot = |node: &Vec<(u64, u8)>| node.iter().map(|&(_, lit)| lit).skip_while(|&lit| lit == 0).collect();
    changes.iter().map(after_boot).collect()
}

#[test]
#[ignore = "needs Avrora"]
fn a_flood_crosses_three_hops() {
    let network = Network::new().bundled("sender", &[]).bundled("forwarder", &[]).bundled("forwarder", &[]);
    let leds = network.bundled("receiver", &[]).leds(1.3, 14);
    assert_eq!(leds, [[1, 2, 3, 4]; 4]);
}

#[test]
#[ignore = "needs Avrora and the TinyOS images"]
fn tinyos_hears_our_sender_and_our_receiver_hears_tinyos() {
    assert_eq!(Network::new().bundled("sender", &[]).tinyos("RfmToLeds.elf").leds(1.2, 1)[1], [1, 2, 3, 4]);
    assert_eq!(Network::new().tinyos("CntToRfm.elf").bundled("receiver", &[]).leds(1.2, 1)[1], [1, 2, 3, 4]);
}

#[test]
#[ignore = "needs Avrora"]
fn a_radio_that_was_off_sends_in_every_listening_mode() {
    for mode in 0..=4 {
        let settings = [("mac_listening_mode", mode), ("mac_send_only", 1), ("period_ms", 400)];
        let leds = Network::new().bundled("sender", &settings).bundled("receiver", &[]).leds(1.6, 1);
        assert_eq!(leds[1], [1, 2, 3], "mode {mode}");
    }
}

/// Avrora's radio never locks on to a burst that began while it was off. So a duty-cycled receiver there misses the
/// packet that wakes it, and can only hear one that follows closely.
#[test]
#[ignore = "needs Avrora"]
fn a_duty_cycled_receiver_stays_awake_for_a_busy_channel() {
    let sender = [("mac_listening_mode", 4), ("period_ms", 0), ("mac_backoff_window", 2)];
    let leds = Network::new().bundled("sender", &sender).bundled("receiver", &sender[..1]).leds(1.2, 1);
    assert!(leds[1].ends_with(&[2, 3, 4, 5]), "{leds:?}");
}

#[test]
#[ignore = "needs Avrora"]
fn blink_keeps_its_period() {
    assert_eq!(Network::new().bundled("blink", &[("period_ms", 100)]).leds(0.55, 1), [[1, 0, 1, 0, 1]]);
}
