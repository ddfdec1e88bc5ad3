//! What each virtual CPU does during a window of one predicted run.

use std::str::FromStr;

use simval_antrace::{Playback, Prediction, Span};
use simval_trace::TimeValue;

use crate::{Error, units};

/// The most slices in a window that the user chose. Viewers slow down with more.
const MOST_SLICES: usize = 200_000;
/// In a window that nobody chose, each CPU gets about this many slices: few enough to tell apart.
const SLICES_PER_CPU: usize = 36;

/// A part of a predicted run, in wall-clock time since it began. It is written `FROM..TO`, with either end optional.
///
/// ```
/// use simval_reports::Window;
///
/// assert_eq!("1ms..1.5ms".parse::<Window>()?, "1000000..1500us".parse()?);
/// assert!("2ms..1ms".parse::<Window>().is_err());
/// # Ok::<(), String>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    from_ns: u64,
    to_ns: u64,
}

impl Window {
    /// The whole run.
    pub const ALL: Self = Self { from_ns: 0, to_ns: u64::MAX };
}

impl FromStr for Window {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (from, to) = text.split_once("..").ok_or("a window is written FROM..TO, such as 10ms..12ms")?;
        let end = |text: &str, absent: u64| match text.trim() {
            "" => Ok(absent),
            time => time.parse::<TimeValue>().map(|time| time.nanoseconds().round() as u64),
        };
        let (from_ns, to_ns) = (end(from, 0)?, end(to, u64::MAX)?);
        if from_ns < to_ns { Ok(Self { from_ns, to_ns }) } else { Err("a window must end after it begins".into()) }
    }
}

/// What a CPU's time goes to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Activity {
    Work,
    Wasted,
    Sync,
    Switching,
    Waiting,
    Idle,
}

impl Activity {
    pub(crate) const ALL: [Self; 6] =
        [Self::Work, Self::Wasted, Self::Sync, Self::Switching, Self::Waiting, Self::Idle];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Work => "work",
            Self::Wasted => "work thrown away",
            Self::Sync => "synchronisation",
            Self::Switching => "switching",
            Self::Waiting => "waiting",
            Self::Idle => "idle",
        }
    }

    /// Its share of all the CPU time of a run.
    pub(crate) fn share(self, row: &Prediction) -> f64 {
        let ns = match self {
            Self::Work => row.time.work_ns,
            Self::Wasted => row.time.wasted_ns,
            Self::Sync => row.time.sync_ns,
            Self::Switching => row.time.switching_ns,
            Self::Waiting => row.time.waiting_ns,
            Self::Idle => row.time.idle_ns,
        };
        ns as f64 / (row.cpus as f64 * row.wall_ns as f64).max(1.0)
    }
}

/// A stretch of one CPU's time.
pub(crate) struct Slice {
    pub(crate) cpu: usize,
    pub(crate) start_ns: f64,
    pub(crate) end_ns: f64,
    pub(crate) activity: Activity,
    /// The node that runs, or that is waited for.
    pub(crate) node: Option<String>,
    pub(crate) sim_time: Option<String>,
}

impl Slice {
    /// What happens, with the node's name.
    pub(crate) fn description(&self) -> String {
        match (&self.node, self.activity) {
            (Some(node), Activity::Waiting) => format!("waiting for {node}"),
            (Some(node), activity) => format!("{}: {node}", activity.name()),
            (None, activity) => activity.name().to_owned(),
        }
    }
}

/// What each virtual CPU does during a window of one predicted run.
pub struct Schedule {
    pub(crate) protocol: String,
    pub(crate) cpus: usize,
    /// How many of the CPUs have a node to run.
    pub(crate) used_cpus: usize,
    pub(crate) from_ns: f64,
    pub(crate) to_ns: f64,
    pub(crate) slices: Vec<Slice>,
    /// The index of a cause's slice, and of its effect's.
    pub(crate) arrows: Vec<(usize, usize)>,
    pub(crate) is_cut_short: bool,
}

impl Schedule {
    /// Replays the run that `row` predicts. A window of more than 200,000 slices ends early.
    pub fn new(playback: &Playback, row: &Prediction, window: Window) -> Result<Self, Error> {
        if window.from_ns > 0 && window.from_ns >= row.traced_wall_ns() {
            return Err(Error::WindowAfterRun { from_ns: window.from_ns, wall_ns: row.traced_wall_ns() });
        }
        Self::record(&playback.exact(), row, window, MOST_SLICES)
    }

    /// Without a window: the whole of a tiny run, or else a readable stretch from the middle, well past start-up.
    pub(super) fn for_report(playback: &Playback, row: &Prediction, window: Option<Window>) -> Result<Self, Error> {
        let trace = playback.trace();
        let slices = SLICES_PER_CPU * row.cpus.min(trace.nodes()).max(4);
        // The very middle of a sample is a seam between two of its excerpts.
        let place = if playback.magnification() > 1.0 { 0.47 } else { 0.5 };
        let middle = Window { from_ns: (row.traced_wall_ns() as f64 * place) as u64, ..Window::ALL };
        match window {
            Some(window) => Self::new(playback, row, window),
            None if trace.events() <= 100 => Self::new(playback, row, Window::ALL),
            None => Ok(Self { is_cut_short: false, ..Self::record(playback, row, middle, slices)? }),
        }
    }

    fn record(playback: &Playback, row: &Prediction, window: Window, most_slices: usize) -> Result<Self, Error> {
        let protocol = playback.protocol(&row.protocol).ok_or_else(|| Error::NotBuiltIn(row.protocol.clone()))?;
        let to_ns = window.to_ns.min(row.traced_wall_ns().max(window.from_ns + 1));
        // A sample's time runs so much faster, and is shifted to where that place lies in the run.
        let from_ns = (window.from_ns as f64 / playback.magnification().max(1.0)) as u64;
        let shift = (window.from_ns - from_ns) as f64;
        let part = from_ns..to_ns - (window.from_ns - from_ns);
        let timeline = playback.placed_as(row).timeline(protocol, row.cpus, part, most_slices)?;
        let header = playback.trace().header();
        let slice = |span: &Span| Slice {
            cpu: span.cpu,
            start_ns: span.start_ns + shift,
            end_ns: span.end_ns + shift,
            activity: match span.activity {
                simval_antrace::Activity::Work => Activity::Work,
                simval_antrace::Activity::Wasted => Activity::Wasted,
                simval_antrace::Activity::Switching => Activity::Switching,
                simval_antrace::Activity::Waiting => Activity::Waiting,
                _ => Activity::Sync,
            },
            node: span.node.map(|node| header.shown(node)),
            sim_time: span.sim_time.map(|time| header.scale.format(time.0)),
        };
        Ok(Self {
            protocol: row.protocol.clone(),
            cpus: row.cpus,
            used_cpus: timeline.cpus,
            from_ns: timeline.from_ns + shift,
            to_ns: timeline.to_ns + shift,
            slices: timeline.spans.iter().map(slice).collect(),
            arrows: timeline.arrows.iter().map(|arrow| (arrow.from, arrow.to)).collect(),
            is_cut_short: timeline.to_ns + shift + 1.0 < to_ns as f64,
        })
    }

    /// Which run this is, and which part of it.
    pub fn description(&self) -> String {
        let (length, from) = (units::duration(self.to_ns - self.from_ns), units::duration(self.from_ns));
        let start = if self.from_ns > 0.0 { format!("{from} into the run") } else { "the start".to_owned() };
        format!("{} on {}, for {length} from {start}", self.protocol, units::cpus(self.cpus))
    }

    /// Whether it ends before its window does, because that holds too many slices.
    pub fn is_cut_short(&self) -> bool {
        self.is_cut_short
    }
}
