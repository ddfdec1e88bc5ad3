//! The progress of a model that SimVal has started.

use std::cell::Cell;
use std::ffi::c_int;
use std::time::{Duration, Instant};

use simval_antrace::units::{count, number};
use simval_launch::Observer;

use crate::interrupt;

const FIRST_LINE_AFTER: Duration = Duration::from_secs(3);
const LONGEST_SILENCE: Duration = Duration::from_secs(60);

/// Shows progress as lines that come less and less often, since a bar would garble what the model prints.
pub(crate) struct Watcher {
    /// The simulated time at which the run stops.
    until: Option<f64>,
    /// When the run's first event or the last line came, and how long from then until the next line.
    pause: Cell<Option<(Instant, Duration)>>,
}

impl Watcher {
    pub(crate) fn new(until: Option<f64>) -> Self {
        Self { until, pause: Cell::new(None) }
    }
}

impl Observer for Watcher {
    fn interrupted(&self) -> Option<c_int> {
        interrupt::caught()
    }

    fn progress(&self, events: u64, simulated: f64) {
        let (since, pause) = self.pause.get().unwrap_or((Instant::now(), FIRST_LINE_AFTER));
        self.pause.set(Some((since, pause)));
        if since.elapsed() >= pause {
            self.pause.set(Some((Instant::now(), LONGEST_SILENCE.min(2 * pause))));
            let goal = self.until.map(|until| format!(" of {until}")).unwrap_or_default();
            super::note(format!("{} events so far, at simulated time {}{goal}", count(events), number(simulated)));
        }
    }

    fn begins(&self, run: &str) {
        self.pause.set(None);
        super::note(run);
    }
}
