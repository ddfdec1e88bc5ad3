//! Periodic sensing: each node but the sink reports to it once a period, at a phase of its own.

use simval_trace::{NodeId, SimSpan, SimTime};

use super::{Application, ApplicationContext, INTERVALS, read_bytes};
use crate::time::{next_beat, seconds};
use crate::{Keys, Payload, Result};

#[derive(Clone)]
pub(crate) struct Sensing {
    sink: NodeId,
    bytes: u32,
    interval: SimSpan,
}

impl Sensing {
    pub(crate) fn read(keys: &mut Keys<'_>) -> Result<Self> {
        let sink = keys.node("sink")?.unwrap_or(NodeId(0));
        let interval = keys.span("interval_s", INTERVALS)?.unwrap_or(seconds(60.0));
        Ok(Self { sink, bytes: read_bytes(keys, 36)?, interval })
    }
}

impl Application for Sensing {
    fn start(&mut self, cx: &mut ApplicationContext<'_>) {
        if cx.node() != self.sink {
            let first = SimTime(cx.fixed_random(0).u64(..self.interval.0));
            cx.set_timer(next_beat(first, self.interval, cx.now()), 0);
        }
    }

    fn timer(&mut self, cx: &mut ApplicationContext<'_>, _: u32) {
        cx.send(self.sink, Payload::of_size(self.bytes));
        cx.set_timer_after(self.interval, 0);
    }

    fn can_start_late(&self) -> bool {
        true
    }
}
