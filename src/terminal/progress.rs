//! Progress bars, on standard error.

use std::io::{self, IsTerminal};
use std::ops::Deref;
use std::sync::LazyLock;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use simval_engine::Control;
use simval_files::Gauge;
use simval_reports::text::printable;

/// Work that ends sooner than this shows no bar.
const PATIENCE: Duration = Duration::from_millis(400);
const REDRAW: Duration = Duration::from_millis(125);

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Takes the bars off the screen while `print` runs.
pub(super) fn suspend<T>(print: impl FnOnce() -> T) -> T {
    BARS.suspend(print)
}

/// A bar with the time remaining, shown on a terminal once the work proves long, and cleared when dropped.
///
/// An update is an atomic store, so any thread may make one as often as it likes.
pub(crate) struct Progress {
    gauge: Gauge,
    /// Dropping the sender tells the thread to clear the bar.
    painter: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Progress {
    /// Work of `total` steps. While the total is 0, the bar shows only the time that has passed.
    pub(crate) fn new(label: &str, total: u64) -> Self {
        let gauge = Gauge::default();
        gauge.set(0, total);
        let painter = (io::stderr().is_terminal() && crate::job::leads()).then(|| {
            let (alive, dropped) = mpsc::channel();
            let (label, gauge) = (printable(label).into_owned(), gauge.clone());
            (alive, thread::spawn(move || paint(label, &gauge, &dropped)))
        });
        Self { gauge, painter }
    }
}

impl Deref for Progress {
    type Target = Gauge;

    fn deref(&self) -> &Gauge {
        &self.gauge
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((alive, thread)) = self.painter.take() {
            drop(alive);
            let _ = thread.join();
        }
    }
}

/// Shows how much of `total` has been simulated while `run` runs.
pub(crate) fn with_progress<T>(control: &Control, total: u64, run: impl FnOnce() -> T) -> T {
    let progress = &Progress::new("Simulating", total);
    let (running, ended) = mpsc::channel::<()>();
    thread::scope(|scope| {
        scope.spawn(move || {
            while ended.recv_timeout(REDRAW) == Err(RecvTimeoutError::Timeout) {
                progress.set(control.simulated().0.min(total), total);
            }
        });
        let _running = running;
        run()
    })
}

fn paint(label: String, gauge: &Gauge, dropped: &Receiver<()>) {
    let outlasts = |time| dropped.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
    let hidden = ProgressBar::hidden().with_message(label);
    if !outlasts(PATIENCE) {
        return;
    }
    let bar = BARS.add(hidden);
    loop {
        let (done, total) = gauge.get();
        bar.set_style(style(done > 0 && total > 0));
        bar.update(|state| {
            state.set_len(total);
            state.set_pos(done);
        });
        bar.tick();
        if !outlasts(REDRAW) {
            break;
        }
    }
    bar.finish_and_clear();
    BARS.remove(&bar);
}

fn style(is_measurable: bool) -> ProgressStyle {
    let template = if is_measurable {
        "{msg} {wide_bar:.cyan/dim} {percent:>3}%, {eta} left"
    } else {
        "{msg} {spinner} {elapsed}"
    };
    ProgressStyle::with_template(template).expect("both templates are valid").progress_chars("━╸─")
}
