//! The `[energy]` table: the battery, and what the devices draw.

use std::sync::Arc;

use simval_document::{Item, Table};
use simval_files::Result;
use simval_mica2::Currents;

/// Two alkaline AA cells.
const USUAL_BATTERY_MAH: f64 = 2500.0;
const BATTERY_VOLTS: f64 = 3.0;

type Setter = fn(&mut Currents, f64);

const CURRENTS: [(&str, Setter); 18] = [
    ("active_ma", |currents, ma| currents.active = ma),
    ("idle_ma", |currents, ma| currents.asleep[0] = ma),
    ("noise_reduction_ma", |currents, ma| currents.asleep[1] = ma),
    ("power_down_ma", |currents, ma| currents.asleep[2] = ma),
    ("power_save_ma", |currents, ma| currents.asleep[3] = ma),
    ("standby_ma", |currents, ma| currents.asleep[4] = ma),
    ("extended_standby_ma", |currents, ma| currents.asleep[5] = ma),
    ("radio_off_ma", |currents, ma| currents.radio_off = ma),
    ("radio_crystal_ma", |currents, ma| currents.radio_crystal = ma),
    ("radio_bias_ma", |currents, ma| currents.radio_bias = ma),
    ("radio_synthesiser_ma", |currents, ma| currents.radio_synthesiser = Some(ma)),
    ("radio_receive_ma", |currents, ma| currents.radio_receive = Some(ma)),
    ("radio_transmit_ma", |currents, ma| currents.radio_transmit = Some(ma)),
    ("led_ma", |currents, ma| currents.led = ma),
    ("flash_standby_ma", |currents, ma| currents.flash_standby = ma),
    ("flash_read_ma", |currents, ma| currents.flash_read = ma),
    ("flash_write_ma", |currents, ma| currents.flash_write = ma),
    ("sensor_board_ma", |currents, ma| currents.sensor_board = ma),
];

#[derive(Clone)]
pub(crate) struct Supply {
    pub(crate) battery_j: f64,
    /// Whether a mote stops when that battery is empty. Otherwise the battery only gives its lifetime.
    pub(crate) stops_when_empty: bool,
    pub(crate) currents: Arc<Currents>,
}

/// The energy of a table's `battery_mah`.
pub(crate) fn battery_j(table: &Table) -> Result<Option<f64>> {
    Ok(table.number("battery_mah", 1e-6..=1e9)?.map(joules))
}

fn joules(battery_mah: f64) -> f64 {
    battery_mah * 3.6 * BATTERY_VOLTS
}

impl Supply {
    pub(crate) fn read(item: Option<&Item>) -> Result<Self> {
        let (mut battery, mut stops_when_empty, mut currents) = (None, false, Currents::default());
        if let Some(item) = item {
            let keys: Vec<_> = ["battery_mah", "stop_when_empty", "currents"]
                .into_iter()
                .chain(CURRENTS.map(|(key, _)| key))
                .collect();
            let table = item.table(&keys)?;
            battery = battery_j(&table)?;
            stops_when_empty = table.get("stop_when_empty").map_or(Ok(false), Item::flag)?;
            match table.get("currents").map(|name| (name, name.text().map(str::to_lowercase))) {
                Some((_, Ok(name))) if name == "avrora" => currents = Currents::avrora(),
                Some((_, Ok(name))) if name == "datasheet" => {}
                Some((name, _)) => return Err(name.is_not("\"datasheet\" or \"avrora\"")),
                None => {}
            }
            for (key, set) in CURRENTS {
                table.number(key, 0.0..=1e4)?.into_iter().for_each(|ma| set(&mut currents, ma));
            }
        }
        Ok(Self {
            battery_j: battery.unwrap_or(joules(USUAL_BATTERY_MAH)),
            stops_when_empty,
            currents: currents.into(),
        })
    }
}
