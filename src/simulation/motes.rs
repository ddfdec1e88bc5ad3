//! The emulator as a [`Simulator`].

use std::io::{self, Write};

use anyhow::{Context, Result, anyhow};
use serde::Serialize;
use simval_document::Item;
use simval_engine::{Effort, Settings, Timer};
use simval_scenario::{Scenario, Simulation};
use simval_trace::{ChannelWriter, Header, SimTime, TimeScale};

use super::pcap::{LinkType, Pcap};
use super::{Order, Run, Simulator, Table, Tracer, write_csv};

/// Wireshark has no form for the CC1000, so a frame goes into an Ethernet frame of the type for local experiments.
const ETHER_TYPE: [u8; 2] = [0x88, 0xb5];

#[derive(Serialize)]
pub(crate) struct Results {
    withdraw_probability: Option<f64>,
    digest: String,
    #[serde(flatten)]
    network: simval_scenario::Results,
}

impl Simulator for Scenario {
    type Writer = ChannelWriter;
    type Run = simval_scenario::Run;
    const MAIN_RESULTS: &[&str] = &["lifetime_days", "delivery_ratio", "energy_j", "radio_on_share"];
    const EXPLOITS: bool = true;
    const SHOWN_AS: &[(&str, &str)] = &[("delivery_ratio", "single-hop_delivery_ratio")];

    fn read(document: &Item) -> Result<Self> {
        Ok(Self::from_document(document)?)
    }

    fn nodes(&self) -> usize {
        self.nodes()
    }

    fn seed(&self) -> u64 {
        self.seed()
    }

    fn end(&self) -> SimTime {
        self.end()
    }

    fn seconds(&self) -> f64 {
        self.end().0 as f64 / self.ticks_per_second() as f64
    }

    fn scale(&self) -> TimeScale {
        self.scale()
    }

    fn clocks(&self, _: &Settings) -> usize {
        self.nodes()
    }

    fn notes(&self, settings: &Settings) -> Vec<String> {
        self.notes(settings.exploits)
    }

    fn own_results(&self) -> Vec<String> {
        self.metric_names().map(str::to_owned).collect()
    }

    fn trace_header(&self, settings: &Settings, timer: &Timer) -> Header {
        self.trace_header(settings, timer)
    }

    fn simulate(&self, order: Order<'_>, trace: Option<Tracer<'_, Self>>) -> Result<simval_scenario::Run> {
        let mut simulation = Simulation::new(self).across(order.cluster);
        for table in order.tables {
            simulation = match table {
                Table::Log => simulation.logged(),
                Table::Frames => simulation.captured(),
                Table::Serial => simulation.with_serial_lines(),
                Table::Functions => simulation.profiled(),
                Table::Nodes | Table::Flows => simulation,
            };
        }
        if let Some(debugger) = order.debugger {
            let run = simulation.debug(debugger).map_err(|error| anyhow!("{error}"))?;
            return run.context("the debugger killed the run\nhelp: use `detach` to leave it and get its results");
        }
        simulation.controlled_by(order.control).measure(order.settings, trace).map_err(|error| anyhow!("{error}"))
    }
}

impl Run for simval_scenario::Run {
    type Results = Results;

    fn effort(&self) -> &Effort {
        &self.outcome.effort
    }

    fn results(&self) -> Results {
        let (withdraw_probability, digest) = (self.effort().counts.withdraw_probability(), self.outcome.digest);
        Results { withdraw_probability, digest: format!("{digest:016x}"), network: self.results() }
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings()
    }

    fn failure(&self) -> Option<anyhow::Error> {
        self.crash.as_ref().map(|crash| anyhow!("{}: {crash}", self.scenario.name()))
    }

    fn write(&self, table: Table, to: &mut dyn Write) -> io::Result<()> {
        match table {
            Table::Log => simval_scenario::write_log(&self.outcome.outputs, to),
            Table::Nodes => write_csv(to, self.nodes(), "node"),
            Table::Flows => write_csv(to, self.flows(), "from,to,frames_sent,frames_received,delivery_ratio"),
            Table::Serial => {
                write_csv(to, simval_scenario::serial_lines(&self.outcome.outputs), "node,seconds,usart,text")
            }
            Table::Functions => write_csv(to, self.functions(), "node,firmware,function,calls,cycles,share,energy_j"),
            Table::Frames => {
                let mut pcap = Pcap::start(to, LinkType::Ethernet)?;
                simval_scenario::frames(&self.outcome.outputs).into_iter().try_for_each(|(at, node, bytes)| {
                    let nanoseconds = u128::from(at.0) * 1_000_000_000 / u128::from(self.scenario.ticks_per_second());
                    let frame = [&[0xff; 6][..], &[2, 0], &node.0.to_be_bytes(), &ETHER_TYPE, bytes].concat();
                    pcap.frame(nanoseconds as u64, &frame, 0)
                })
            }
        }
    }
}
