//! Where a mote's cycles and its processor's energy go, by function.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use simval_avr::{Image, Observer, Shared, SleepMode, Step};

use crate::Firmware;
use crate::energy::joules;
use crate::mote::Mote;

/// The words of the 35 vectors.
const VECTOR_WORDS: usize = 70;

const SLEEP_NAMES: [&str; 6] =
    ["idle", "ADC noise reduction", "power-down", "power-save", "standby", "extended standby"];

/// One row of a mote's profile. The rows add up to the time for which it was on, and to its processor's energy.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FunctionCost {
    /// The function's symbol; or in brackets, time that belongs to no function.
    pub function: String,
    /// How often it was called, or entered as an interrupt's handler.
    pub calls: u64,
    /// The cycles of its own instructions, without those of the functions that it called.
    pub cycles: u64,
    /// What the processor drew in that time, in joules.
    pub energy_j: f64,
}

/// Which function each word of an image belongs to.
#[derive(Debug)]
pub(crate) struct FunctionMap {
    names: Vec<String>,
    /// For each word, an index into `names`.
    owners: Vec<u32>,
}

impl FunctionMap {
    const UNNAMED: u32 = 0;
    const VECTORS: u32 = 1;

    pub(crate) fn of(image: &Image) -> Self {
        let mut map =
            Self { names: vec!["(no symbol)".into(), "(vector table)".into()], owners: vec![Self::UNNAMED; 1 << 16] };
        map.owners[..VECTOR_WORDS].fill(Self::VECTORS);
        // Of functions that overlap, as those of the assembly libraries do, the innermost owns a word.
        let mut functions = Vec::from_iter(image.functions());
        functions.sort_by_key(|function| std::cmp::Reverse(function.words.len()));
        for function in functions {
            map.owners[function.words.start.into()..function.words.end.into()].fill(map.names.len() as u32);
            map.names.push(function.name.clone());
        }
        map
    }

    fn owner(&self, address: u32) -> u32 {
        self.owners[address as usize / 2]
    }
}

#[derive(Clone)]
pub(crate) struct Profile {
    map: Shared<FunctionMap>,
    /// The calls and the cycles of each of the map's names.
    counts: Vec<(u64, u64)>,
}

impl Profile {
    pub(crate) fn new(firmware: &Firmware) -> Self {
        let map = Arc::clone(firmware.functions.get_or_init(|| FunctionMap::of(&firmware.image).into()));
        Self { counts: vec![(0, 0); map.names.len()], map: map.into() }
    }
}

impl Observer for Profile {
    fn stops_after(&mut self, step: &Step) -> bool {
        if let Some(address) = step.address {
            let owner = self.map.owner(address);
            self.counts[owner as usize].1 += step.cycles;
            // A call to the next instruction only makes room on the stack.
            if (step.is_call && step.next != address + 2) || owner == FunctionMap::VECTORS {
                self.counts[self.map.owner(step.next) as usize].0 += 1;
            }
        }
        false
    }
}

impl Mote {
    /// The most cycles first. It is empty unless the mote is profiled.
    pub(crate) fn profile(&self, on_cycles: u64) -> Vec<FunctionCost> {
        let Some(Profile { map, counts }) = self.monitors.as_ref().and_then(|monitors| monitors.profile.as_ref())
        else {
            return Vec::new();
        };
        let row = |function: String, (calls, cycles): (u64, u64), milliamperes: f64| FunctionCost {
            function,
            calls,
            cycles,
            energy_j: joules(cycles as f64 * milliamperes),
        };
        let active = self.currents.active;
        let mut rows =
            Vec::from_iter(map.names.iter().zip(counts).map(|(name, &count)| row(name.clone(), count, active)));
        for ((mode, name), current) in SleepMode::ALL.into_iter().zip(SLEEP_NAMES).zip(self.currents.asleep) {
            rows.push(row(format!("(asleep: {name})"), (0, self.chip.cycles_asleep(mode)), current));
        }
        let rest = on_cycles.saturating_sub(rows.iter().map(|row| row.cycles).sum());
        rows.push(row("(waking and entering interrupts)".into(), (0, rest), active));
        rows.retain(|row| row.cycles > 0);
        rows.sort_by_key(|row| std::cmp::Reverse(row.cycles));
        rows
    }
}
