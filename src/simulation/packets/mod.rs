//! The packet-level simulator as a [`Simulator`].

mod approximate;
mod compare;

use std::io::{self, Write};

use anyhow::Result;
use serde::Serialize;
use simval_document::Item;
use simval_engine::{Effort, Protocol, Settings, Timer};
use simval_packet::{Models, Scenario, Simulation, write_log};
use simval_reports::units;
use simval_trace::{Header, SimTime, TableWriter, TimeScale};

pub(crate) use self::approximate::Approximation;
use self::approximate::Method;
use super::pcap::{LinkType, Pcap};
use super::{Order, Run, Simulator, Table, Tracer, write_csv};

/// More rounds of null messages than this take several seconds, however little is simulated.
const MANY_NULL_ROUNDS: u64 = 20_000_000;

#[derive(Serialize)]
pub(crate) struct Results {
    #[serde(flatten)]
    network: simval_packet::Results,
    approximate: bool,
    #[serde(flatten)]
    method: Option<Method>,
}

impl Simulator for Scenario {
    type Writer = TableWriter;
    type Run = simval_packet::Run;
    const MAIN_RESULTS: &[&str] = &["delivery_ratio", "mean_delay_s", "throughput_bps", "energy_j"];
    const EXPLOITS: bool = false;

    fn read(document: &Item) -> Result<Self> {
        Ok(Models::new().read(document)?)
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
        self.seconds()
    }

    fn scale(&self) -> TimeScale {
        self.scale()
    }

    fn clocks(&self, settings: &Settings) -> usize {
        settings.cpus.min(self.nodes())
    }

    fn notes(&self, settings: &Settings) -> Vec<String> {
        let (mut notes, rounds) = (self.notes().to_vec(), self.end().0 / self.lookahead().0);
        if settings.protocol == Protocol::Conservative && settings.cpus > 1 && rounds > MANY_NULL_ROUNDS {
            notes.push(format!(
                "the CPUs will exchange {} rounds of null messages, one for each lookahead\n\
                 help: --protocol windowed skips the time in which nothing happens",
                units::count(rounds)
            ));
        }
        notes
    }

    fn trace_header(&self, settings: &Settings, _: &Timer) -> Header {
        self.trace_header(settings)
    }

    fn simulate(&self, order: Order<'_>, trace: Option<Tracer<'_, Self>>) -> Result<Self::Run> {
        let mut simulation = Simulation::new(self).across(order.cluster).controlled_by(order.control);
        for table in order.tables {
            simulation = match table {
                Table::Log => simulation.logged(),
                Table::Frames => simulation.captured(),
                Table::Nodes | Table::Flows => simulation.itemised(),
                Table::Serial | Table::Functions => simulation,
            };
        }
        if let Some(film) = order.film {
            simulation = simulation.filmed(film);
        }
        Ok(match trace {
            Some((timer, sink)) => simulation.record(order.settings, timer, &|rows| sink(&mut rows.to_vec()))?,
            None => simulation.run(order.settings)?,
        })
    }
}

impl Run for simval_packet::Run {
    type Results = Results;

    fn effort(&self) -> &Effort {
        &self.effort
    }

    fn results(&self) -> Results {
        Results { network: self.results.clone(), approximate: false, method: None }
    }

    fn write(&self, table: Table, to: &mut dyn Write) -> io::Result<()> {
        match table {
            Table::Log => write_log(&self.log, to),
            Table::Serial | Table::Functions => Err(io::Error::other("only emulated motes have this")),
            Table::Nodes => write_csv(to, &self.nodes, "node"),
            Table::Flows => {
                write_csv(to, &self.flows, "from,to,sent,delivered,delivery_ratio,throughput_bps,mean_delay_s")
            }
            Table::Frames => {
                let mut pcap = Pcap::start(to, LinkType::Ieee80211)?;
                self.frames.iter().try_for_each(|frame| pcap.frame(frame.at.0, &frame.head, frame.blank_bytes))
            }
        }
    }
}
