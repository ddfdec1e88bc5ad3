//! The options that cut a run's time into segments. `run` and `replay` share them.

use simval_trace::{Segments, SimSpan, TimeScale, TimeValue};

/// That of Bölöni and others for AODV.
const USUAL_WARMUP: Warmup = Warmup::Segments(2.0);

#[derive(clap::Args)]
#[command(next_help_heading = "Approximation")]
pub(crate) struct SegmentOptions {
    /// Approximates: cuts simulation time into segments that run side by side, by default on all cores
    #[arg(long, value_name = "SEGMENTS", conflicts_with = "protocol")]
    pub(crate) time_parallel: Option<usize>,

    /// How long each segment is warmed up: a number of segments, such as 2 or 0.1, or a time such as 30s [default: 2]
    #[arg(long, value_name = "N|TIME", requires = "time_parallel", value_parser = warmup)]
    warmup: Option<Warmup>,
}

#[derive(Clone, Copy)]
enum Warmup {
    Segments(f64),
    Time(TimeValue),
}

impl SegmentOptions {
    pub(crate) fn warmup(&self, segments: Segments, scale: TimeScale) -> anyhow::Result<SimSpan> {
        Ok(match self.warmup.unwrap_or(USUAL_WARMUP) {
            Warmup::Segments(count) => segments.span_of(count),
            Warmup::Time(time) => scale.span(time)?,
        })
    }
}

fn warmup(text: &str) -> Result<Warmup, &'static str> {
    let segments = text.trim().parse().ok().filter(|count: &f64| count.is_finite() && *count >= 0.0);
    let warmup = segments.map(Warmup::Segments).or_else(|| text.parse().ok().map(Warmup::Time));
    warmup.ok_or("give a number of segments, such as 2 or 0.1, or a time such as 30s")
}
