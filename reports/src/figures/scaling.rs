//! Strong scaling: the time of one run against its CPUs, on logarithmic axes.

use super::curves::{Sample, TALL};
use super::speedup::{add_measured, linear_key, measured_key, real_runs};
use super::{Figure, protocol_curves, speedup_sample};
use crate::plot::{Axis, Dash, Ink, Layer, Mark, Panel, Plot, Side, Unit};
use crate::study::Study;
use crate::units;

/// There is nothing to plot for one CPU count, or for runs that take no time.
pub(crate) fn scaling(study: &Study) -> Option<Figure> {
    let (verdict, sequential_ns) = (&study.explanation.verdict, study.best().sequential_ns as f64);
    let (size, unit) = units::time_unit(verdict.wall_ns as f64);
    let curves = protocol_curves(study, |row| {
        let [y, low, high] = [row.wall_ns, row.wall_low_ns, row.wall_high_ns].map(|ns| ns as f64 / size);
        (low > 0.0).then(|| Sample { y, low, high, ..speedup_sample(row.cpus as f64, row) })
    });
    let (&[least, .., most], measured) = (&curves.xs()[..], real_runs(study, &curves)) else { return None };
    let real = measured.iter().flat_map(|row| [row.measured_low_ns, row.measured_high_ns]).map(|ns| ns as f64 / size);
    // The plot leaves set-up out, so the deadline is the time that set-up leaves for the events.
    let deadline = verdict.deadline.as_ref().map(|it| it.deadline_ns.saturating_sub(verdict.setup_ns.unwrap_or(0)));
    let deadline = deadline.filter(|&ns| ns > 0).map(|ns| ns as f64 / size);
    let times: Vec<_> = curves.samples().flat_map(|it| [it.low, it.high]).chain(real).chain(deadline).collect();
    let (lowest, highest) =
        (times.iter().copied().fold(f64::MAX, f64::min) / 1.2, times.iter().copied().fold(0.0, f64::max));
    let y = Axis::logarithmic(format!("wall-clock time ({unit})"), lowest, highest, Unit::Plain);
    let mut panel = Panel::new(Axis::logarithmic("CPUs", least, most, Unit::Whole), y, TALL);

    let alone = sequential_ns / size;
    let (from, to) = (least.max(alone / highest), most.min(alone / lowest));
    let linear = Mark::Line { points: vec![(from, alone / from), (to, alone / to)], ink: Ink::Muted, width: 1.5 };
    panel.layers.push(Layer::new((from < to).then_some(linear)).dashed(Dash::Dotted));
    if let Some(time) = deadline {
        let label = Mark::label((most, time), Side::AboveLeft, "deadline", Ink::Muted);
        panel.layers.push(Layer::new([Mark::thin_line([(least, time), (most, time)], Ink::Muted), label]));
    }
    let write = |time| units::duration(time * size);
    curves.draw(&mut panel, |cpus| units::cpus(cpus as usize), write);
    let in_time = verdict.deadline.as_ref().filter(|deadline| deadline.cpus == Some(verdict.cpus) && verdict.cpus > 1);
    if in_time.is_some() {
        let at = (verdict.cpus as f64, study.best().wall_ns as f64 / size);
        let tip = (at.0, panel.y.value(panel.y.fraction(at.1) + 0.12));
        let side = if panel.x.fraction(at.0) < 0.5 { Side::AboveRight } else { Side::AboveLeft };
        let label = Mark::label(tip, side, "cheapest in time", Ink::Text);
        panel.layers.push(Layer::new([Mark::thin_line([at, tip], Ink::Text), label]));
    }
    measured.iter().for_each(|row| add_measured(&mut panel, row, |ns| ns / size, write));

    let legend = curves.legend().into_iter().chain([linear_key()]).chain(measured_key(&measured)).collect();
    Some(Figure {
        name: "scaling",
        plot: Plot::new("Strong scaling", legend, vec![panel]),
        finding: format!(
            "The time is least on {}.{}",
            units::cpus(verdict.fastest_cpus),
            in_time.map(|deadline| format!(" {}", deadline.sentence)).unwrap_or_default()
        ),
        guide: "Both axes are logarithmic. The further a line lies above the dotted one, the more CPU-hours the run takes.",
    })
}
