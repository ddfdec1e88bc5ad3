//! A lane for each virtual CPU, over a window of one run.

use super::{Figure, activity_ink, activity_legend};
use crate::plot::{Axis, Ink, Layer, Mark, Panel, Plot, Region, Tip, Unit};
use crate::study::{Activity, Schedule, Slice, Study};
use crate::units;

const MOST_LANES: usize = 16;
/// More slices than this are too thin to see and too many for a small page, so each lane shows shares instead.
const MOST_SLICES: usize = 900;
const BINS: usize = 100;
/// Half the height of a lane, where lanes are 1 apart.
const HALF: f64 = 0.4;

pub(crate) fn timeline(study: &Study) -> Option<Figure> {
    let schedule = &study.schedule;
    let length_ns = schedule.to_ns - schedule.from_ns;
    let lanes = schedule.used_cpus.min(MOST_LANES);
    let slices: Vec<_> =
        schedule.slices.iter().filter(|slice| slice.cpu < lanes && slice.end_ns > slice.start_ns).collect();
    if slices.is_empty() || length_ns <= 0.0 {
        return None;
    }

    let (size, unit) = units::time_unit(length_ns);
    let x = Axis::linear(format!("wall-clock time in the window ({unit})"), 0.0, length_ns / size, Unit::Plain);
    let label = if lanes < schedule.cpus {
        format!("CPU (the first {lanes} of {})", units::count(schedule.cpus as u64))
    } else {
        "CPU".to_owned()
    };
    let y = Axis::rows(label, (0..lanes).map(|cpu| cpu.to_string()).collect());
    let mut panel = Panel::new(x, y, lanes as f64 * if lanes > 8 { 20.0 } else { 32.0 });

    let idle = |lane: usize| Mark::bar((0.0, lane as f64 - HALF), (length_ns / size, lane as f64 + HALF), Ink::Faint);
    panel.layers.push(Layer::new((0..lanes).map(idle)));
    let is_binned = slices.len() > MOST_SLICES;
    if is_binned {
        (0..lanes).for_each(|lane| add_shares(&mut panel, schedule, lane));
    } else {
        add_slices(&mut panel, &slices, |ns| (ns - schedule.from_ns) / size);
    }

    let legend =
        activity_legend(|activity| activity == Activity::Idle || slices.iter().any(|slice| slice.activity == activity));
    let cut = if schedule.is_cut_short { " The rest of the window holds too much to record." } else { "" };
    Some(Figure {
        name: "timeline",
        plot: Plot::new("What the CPUs do", legend, vec![panel]),
        finding: format!("This is {}.{cut}", schedule.description()),
        guide: if is_binned {
            "The window holds too many slices to draw, so each lane shows the shares of its time. \
             A shorter `--window` shows single slices, and `simval export` writes them all for Perfetto."
        } else {
            "Choose another stretch with `--window`. To zoom, and to follow causes from CPU to CPU, \
             open what `simval export` writes in Perfetto."
        },
    })
}

fn add_slices(panel: &mut Panel, slices: &[&Slice], place: impl Fn(f64) -> f64) {
    let mut marks = Vec::new();
    for slice in slices {
        let (from, to) =
            ((place(slice.start_ns), slice.cpu as f64 - HALF), (place(slice.end_ns), slice.cpu as f64 + HALF));
        marks.push(Mark::bar(from, to, activity_ink(slice.activity)));
        // A pointer cannot pick what is thinner than a pixel or so.
        if panel.x.fraction(to.0) - panel.x.fraction(from.0) > 0.002 {
            let heading = format!("CPU {}, for {}", slice.cpu, units::duration(slice.end_ns - slice.start_ns));
            let sim_time = slice.sim_time.as_ref().map(|time| format!("simulation time {time}"));
            let lines = [heading, slice.description()].into_iter().chain(sim_time).collect();
            panel.tips.push(Tip { region: Region::Box(from, to), lines });
        }
    }
    panel.layers.push(Layer::new(marks));
}

/// A stacked area for one lane. Each activity's area reaches down to the floor, and those below it are drawn over it.
fn add_shares(panel: &mut Panel, schedule: &Schedule, lane: usize) {
    let bins = shares(schedule, lane);
    let (width, floor) = (panel.x.end(), lane as f64 + HALF);
    let mut marks = Vec::new();
    let mut lines = vec![format!("CPU {lane}")];
    for (index, activity) in Activity::ALL.into_iter().enumerate().rev() {
        let share = bins.iter().map(|bin| bin[index]).sum::<f64>() / BINS as f64;
        if share > 0.0 {
            let top = |(bin, shares): (usize, &Shares)| {
                (width * bin as f64 / (BINS - 1) as f64, floor - 2.0 * HALF * shares[..=index].iter().sum::<f64>())
            };
            let corners = bins.iter().enumerate().map(top).chain([(width, floor), (0.0, floor)]).collect();
            marks.push(Mark::Area { corners, ink: activity_ink(activity), opacity: 1.0 });
            lines.push(format!("{}: {}", activity.name(), units::percent(share)));
        }
    }
    panel.layers.push(Layer::new(marks));
    panel.tips.push(Tip { region: Region::Row(lane), lines });
}

/// The share of a bin's time that goes to each of [`Activity::ALL`].
type Shares = [f64; Activity::ALL.len()];

fn shares(schedule: &Schedule, cpu: usize) -> [Shares; BINS] {
    let place = |ns: f64| ((ns - schedule.from_ns) / (schedule.to_ns - schedule.from_ns)).clamp(0.0, 1.0) * BINS as f64;
    let mut bins = [Shares::default(); BINS];
    for slice in schedule.slices.iter().filter(|slice| slice.cpu == cpu) {
        let (start, end) = (place(slice.start_ns), place(slice.end_ns));
        for (bin, shares) in bins.iter_mut().enumerate().take(end.ceil() as usize).skip(start as usize) {
            shares[slice.activity as usize] += end.min(bin as f64 + 1.0) - start.max(bin as f64);
        }
    }
    bins
}
