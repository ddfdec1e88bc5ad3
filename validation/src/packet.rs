//! Packet-level scenarios as subjects.

use std::sync::Mutex;

use simval_engine::{Cluster, Protocol, Settings, Timer};
use simval_ideal_trace::{EventTable, IdealTrace};
use simval_packet::{Scenario, Simulation};
use simval_trace::{TableEvent, TableRows};

use crate::{Error, Run, Subject};

impl Subject for Scenario {
    fn protocols(&self) -> &[Protocol] {
        &[Protocol::Conservative, Protocol::Windowed]
    }

    fn trace(&self, timer: &Timer) -> Result<(IdealTrace, u64), Error> {
        let settings = Settings::new(Protocol::default(), 1);
        let rows = Mutex::new(TableRows::new(self.trace_header(&settings)));
        // On one CPU an event's id is its row.
        let take = |events: &[TableEvent]| {
            let mut rows = rows.lock().expect("there is one worker");
            for event in events {
                rows.push(event.node, event.at, event.work, event.cause.map(|cause| cause as u32));
            }
        };
        let run = Simulation::new(self).record(&settings, timer, &take)?;
        let mut table = EventTable::new(rows.into_inner().expect("there is one worker"))?;
        table.set_pace_ns(Some(run.effort.pace_ns()));
        Ok((table.into(), run.results.digest))
    }

    fn run(&self, settings: &Settings, cluster: &Cluster) -> Result<Run, Error> {
        let run = Simulation::new(self).across(cluster).run(settings)?;
        Ok(Run { effort: run.effort, digest: run.results.digest })
    }
}
