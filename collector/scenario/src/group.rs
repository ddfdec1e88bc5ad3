//! One `[[nodes]]` table: some nodes with the same image and settings.

use simval_document::{Item, Table, Value};
use simval_field::read_readings;
use simval_files::{Error, Result};
use simval_mica2::{Firmware, Light, Mote, MoteOptions, SerialInput};
use simval_trace::{NodeId, SimTime};

use crate::agenda::read_serial_input;
use crate::energy::battery_j;
use crate::images::Images;
use crate::scenario::{MOST_NODES, TOP_KEYS, cycles};
use crate::settings::{INTERVAL_KEY, SEED_SYMBOL, SETTINGS, with_settings};

/// The ADC has 10 bits.
const BRIGHTEST: u16 = 1023;

#[derive(Clone)]
pub(crate) struct Group {
    /// The image's name, as the scenario gives it.
    pub(crate) name: String,
    pub(crate) firmware: Firmware,
    pub(crate) count: usize,
    symbols: Vec<(String, u64)>,
    light: Option<Light>,
    /// Each node's own battery, with which it stops.
    pub(crate) battery_j: Option<f64>,
    pub(crate) serial_input: Vec<SerialInput>,
}

impl Group {
    pub(crate) fn read(item: &Item, top: &Table, images: &mut Images, mac_seed: u16) -> Result<Self> {
        if let Some(stray) = TOP_KEYS.iter().find_map(|key| item.get(key)) {
            let help = "move this line to the top of the file, above the first [table]";
            return Err(stray.error(format!("`{}` is a key of the whole scenario, not of `nodes`", stray.key()), help));
        }
        let table =
            item.table(&with_settings(&["firmware", "count", "light", "symbols", "battery_mah", "serial_input"]))?;
        let image = table.require("firmware", "\"sender\"")?;
        let mut group = Self {
            name: image.text()?.to_owned(),
            firmware: images.load(image)?,
            count: table.whole("count", 0..=MOST_NODES as u64)?.unwrap_or(1) as usize,
            symbols: Vec::new(),
            light: table.get("light").map(light).transpose()?,
            battery_j: battery_j(&table)?,
            serial_input: table.get("serial_input").map_or(Ok(Vec::new()), read_serial_input)?,
        };
        if group.firmware.has_symbol(SEED_SYMBOL) {
            group.set(image, SEED_SYMBOL, mac_seed.into())?;
        }
        for setting in SETTINGS {
            let has_it = group.firmware.has_symbol(setting.symbol);
            match table.get(setting.key).or(top.get(setting.key).filter(|_| has_it)) {
                Some(item) if has_it => group.set(item, setting.symbol, setting.value(item)?)?,
                Some(item) => {
                    let what = format!("{} has no setting `{}`", group.name, setting.key);
                    return Err(item.error(what, "remove it; an image's own variables are set under `symbols`"));
                }
                None => {}
            }
        }
        let for_all = top.get(INTERVAL_KEY).filter(|_| group.firmware.can_set_listening_interval());
        if let Some(item) = table.get(INTERVAL_KEY).or(for_all) {
            if let Some(mode) = table.get("listening_mode").or(top.get("listening_mode")) {
                return Err(mode.error(format!("`listening_mode` and `{INTERVAL_KEY}` are both set"), "keep one"));
            }
            group.set_listening_interval(item)?;
        }
        if let Some(symbols) = table.get("symbols") {
            for item in symbols.entries("a table, such as { TOS_AM_GROUP = 0x22 }")? {
                group.set(item, item.key(), item.whole(0..=u64::MAX)?)?;
            }
        }
        Ok(group)
    }

    fn set_listening_interval(&mut self, item: &Item) -> Result<()> {
        let milliseconds = item.whole(0..=i16::MAX as u64)? as u16;
        self.firmware.set_listening_interval(milliseconds).map_err(|known| {
            if known.is_empty() {
                return Self::no_known_mac(item, &format!("{} has no", self.name));
            }
            let known: Vec<_> = known.iter().map(u16::to_string).collect();
            item.is_not(format!("one that the MAC of {} has: {}", self.name, known.join(", ")))
        })
    }

    pub(crate) fn no_known_mac(item: &Item, lacking: &str) -> Error {
        let help = "remove it; it is for the bundled programs, and TinyOS images with a radio and their symbols";
        item.error(format!("{lacking} MAC whose listening interval can be set"), help)
    }

    /// Adds a variable to overwrite, once a trial mote has taken it.
    fn set(&mut self, item: &Item, symbol: &str, value: u64) -> Result<()> {
        let mut trial = MoteOptions::new(NodeId(0), SimTime::ZERO);
        trial.symbols = vec![(symbol.to_owned(), value)];
        Mote::new(&self.firmware, &trial).map_err(|error| item.caused(error))?;
        self.symbols.retain(|(known, _)| known != symbol);
        self.symbols.append(&mut trial.symbols);
        Ok(())
    }

    /// One of the group's motes, with the options that the whole scenario decides.
    pub(crate) fn mote(&self, mut options: MoteOptions) -> Mote {
        options.symbols.clone_from(&self.symbols);
        if let Some(light) = &self.light {
            options.light = light.clone();
        }
        Mote::new(&self.firmware, &options).expect("each symbol was tried when the scenario was loaded")
    }
}

fn light(item: &Item) -> Result<Light> {
    match item.value() {
        Value::Text(text) if text.eq_ignore_ascii_case("random") => Ok(Light::Seeded),
        Value::Text(text) if text.parse::<f64>().is_err() => {
            let readings = read_readings(item.existing_file()?, 0.0..=BRIGHTEST.into())?;
            let samples =
                readings.iter().map(|reading| (SimTime(cycles(reading.seconds)), reading.value.round() as u16));
            Ok(Light::Samples(samples.collect()))
        }
        _ => match item.whole(0..=BRIGHTEST.into()) {
            Ok(level) => Ok(Light::Constant(level as u16)),
            Err(_) => Err(item.is_not(format!("a reading from 0 to {BRIGHTEST}, \"random\", or the name of a file"))),
        },
    }
}
