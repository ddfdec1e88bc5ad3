//! What the network achieved.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::Scenario;
use crate::kernel::mix;
use crate::radio::State;
use crate::tally::Tally;
use crate::time::TICKS_PER_SECOND;

/// What was simulated. One scenario gives the same under every protocol and CPU count.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Results {
    /// Events executed. A frame makes two at each node that it reaches: its start and its end.
    pub events: u64,
    /// Frames put on the air, of every kind.
    pub transmissions: u64,
    /// Messages that applications sent.
    pub sent: u64,
    /// Messages that applications received.
    pub delivered: u64,
    /// Deliveries over those called for, if any were. A message to a node's neighbours calls for one at each in range.
    pub delivery_ratio: Option<f64>,
    /// The payload delivered, over the whole simulated time.
    pub throughput_bps: f64,
    /// The mean time from one application to the other, if anything was delivered.
    pub mean_delay_s: Option<f64>,
    /// The energy that all radios took, in joules.
    pub energy_j: f64,
    /// The part taken while transmitting, or turning around to transmit.
    pub transmit_j: f64,
    /// The part taken while receiving a frame, whomever it was for.
    pub receive_j: f64,
    /// The part taken while awake otherwise.
    pub idle_j: f64,
    /// The part taken while asleep.
    pub sleep_j: f64,
    /// What the layers counted: why packets were dropped, routing messages, and so on.
    pub counts: BTreeMap<&'static str, u64>,
    /// A hash of every message and frame, with where and when it was sent and received.
    #[serde(serialize_with = "in_hex")]
    pub digest: u64,
}

fn in_hex<S: serde::Serializer>(digest: &u64, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&format_args!("{digest:016x}"))
}

impl Results {
    pub(crate) fn new(scenario: &Scenario, tally: &Tally) -> Self {
        let seconds = |nanoseconds: i128| nanoseconds as f64 / TICKS_PER_SECOND as f64;
        let joules = |state: State| seconds(tally.state_ns[state as usize]) * scenario.air.radio.watts[state as usize];
        let [transmit_j, receive_j, idle_j, sleep_j] =
            [State::Transmitting, State::Receiving, State::Idle, State::Asleep].map(joules);
        Self {
            events: tally.events,
            transmissions: tally.transmissions,
            sent: tally.sent,
            delivered: tally.delivered,
            delivery_ratio: (tally.owed > 0).then(|| tally.delivered as f64 / tally.owed as f64),
            throughput_bps: tally.delivered_bytes as f64 * 8.0 / scenario.seconds(),
            mean_delay_s: (tally.delivered > 0).then(|| seconds(tally.delay_ns) / tally.delivered as f64),
            energy_j: transmit_j + receive_j + idle_j + sleep_j,
            transmit_j,
            receive_j,
            idle_j,
            sleep_j,
            counts: tally.counts(),
            digest: mix([tally.digest, tally.events, scenario.seed]),
        }
    }
}
