//! The keys of the physical layer: `range_m`, `[radio]`, and the models of the air.

use simval_document::{Item, LONGEST_M};

use super::Models;
use crate::keys::{Facts, Keys, choose, model_name};
use crate::radio::Air;
use crate::radio::propagation::{Disc, reach};
use crate::radio::reception::from_decibels;
use crate::{Radio, Result};

/// Keeps rounding from cutting a link that is exactly one range long.
const SLACK: f64 = 1.0 + 1e-9;

pub(super) fn radio(models: &Models, document: &Item, facts: Facts<'_>) -> Result<Radio> {
    let usual = match model_name(document, "radio") {
        Some(name) => choose(name, "radio model", [("802.11b", Radio::WIFI), ("cc1000", Radio::CC1000)])?,
        None if models.mac.chosen(document)?.0 == "b-mac" => Radio::CC1000,
        None => Radio::WIFI,
    };
    Keys::of(document, "radio", facts).read(|keys| {
        let mut watts = usual.watts;
        for (watts, key) in watts.iter_mut().zip(["idle_w", "receive_w", "transmit_w", "sleep_w"]) {
            *watts = keys.number(key, 0.0..=1e6)?.unwrap_or(*watts);
        }
        Ok(Radio {
            rate_bps: keys.number("rate_bps", 1.0..=1e12)?.unwrap_or(usual.rate_bps),
            frequency_hz: keys.number("frequency_hz", 1e3..=1e12)?.unwrap_or(usual.frequency_hz),
            preamble: keys.span("preamble_s", 0.0..=10.0)?.unwrap_or(usual.preamble),
            turnaround: keys.span("turnaround_s", 1e-9..=10.0)?.unwrap_or(usual.turnaround),
            detection: keys.span("detection_s", 0.0..=10.0)?.unwrap_or(usual.detection),
            power_dbm: keys.number("power_dbm", -100.0..=100.0)?.unwrap_or(usual.power_dbm),
            sensitivity_dbm: keys.number("sensitivity_dbm", -200.0..=0.0)?.unwrap_or(usual.sensitivity_dbm),
            edge_snr_db: keys.number("edge_snr_db", -100.0..=100.0)?.unwrap_or(usual.edge_snr_db),
            watts,
        })
    })
}

pub(super) fn read(models: &Models, document: &Item, facts: Facts<'_>) -> Result<Air> {
    let radio = facts.radio;
    let [range, sense_range] = ["range_m", "sense_range_m"].map(|key| document.get(key));
    let metres = |item: Option<&Item>| item.map(|item| item.number(0.0..=LONGEST_M)).transpose();
    let model = models.propagation.read(document, facts)?;
    let range_m = match (metres(range)?, &model) {
        (Some(range_m), _) => range_m,
        (None, Some(model)) => reach(&**model, from_decibels(radio.sensitivity_dbm - radio.power_dbm)),
        (None, None) => f64::INFINITY,
    };
    let sense_range_m = metres(sense_range)?.unwrap_or(range_m);
    if let Some(item) = sense_range.filter(|_| sense_range_m < range_m) {
        let what = format!("`sense_range_m` is less than the range, which is {range_m:.0} m");
        return Err(item.error(what, "a radio senses all that it can receive: lengthen this, or shorten `range_m`"));
    }
    let (range_m, sense_range_m) = (range_m * SLACK, sense_range_m * SLACK);
    let propagation = model.unwrap_or_else(|| Box::new(Disc { range_m, sense_range_m }));

    let (weakest_received, weakest_sensed) = (propagation.gain(range_m), propagation.gain(sense_range_m));
    if weakest_sensed.is_nan() || weakest_sensed <= 0.0 {
        let item = sense_range.or(range).unwrap_or(document);
        return Err(item.error("no signal reaches this far under the propagation model", "give a shorter range"));
    }
    let fading = models.fading.read(document, facts)?;
    let reach_m = fading.as_ref().map_or(sense_range_m, |fading| reach(&*propagation, weakest_sensed / fading.peak()));
    Ok(Air {
        radio,
        propagation,
        fading,
        interference: models.interference.read(document, facts)?,
        reception: models.reception.read(document, facts)?,
        power: weakest_received.recip(),
        sensed: (weakest_sensed / weakest_received) as f32,
        noise: from_decibels(-radio.edge_snr_db),
        range_m,
        reach_m,
    })
}
