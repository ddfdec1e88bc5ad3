//! Several studies on one pair of axes.

use simval_antrace::Prediction;

use super::cpu_time::{stack, tip_lines};
use super::curves::{Curve, Curves, SHORT, Sample, TALL};
use super::speedup::{bounded_panel, linear_key};
use super::{Figure, activity_legend, run_name, speedup_sample};
use crate::plot::{Axis, Look, Panel, Plot, Region, Tip, Unit};
use crate::study::Study;
use crate::units;

/// A curve for each study, through the fastest of its `chosen` rows at each CPU count.
fn fastest(studies: &[Study], chosen: impl Fn(&Prediction) -> bool, sample: impl Fn(&Prediction) -> Sample) -> Curves {
    let curve = |(index, study): (usize, &Study)| {
        let mut rows: Vec<_> = study.predictions.iter().filter(|row| chosen(row)).collect();
        rows.sort_by_key(|row| (row.cpus, row.wall_ns));
        rows.dedup_by_key(|row| row.cpus);
        Curve::new(&study.label, Look::nth(index), rows.into_iter().map(&sample))
    };
    Curves(studies.iter().enumerate().map(curve).collect())
}

fn speedup_at(row: &Prediction) -> Sample {
    speedup_sample(row.cpus as f64, row)
}

pub(crate) fn compared_speedup(studies: &[Study]) -> Figure {
    let curves = fastest(studies, |_| true, speedup_at);
    let mut panel = bounded_panel(&curves, curves.top(), None);
    curves.draw(&mut panel, |cpus| units::cpus(cpus as usize), units::factor);
    let legend = curves.legend().into_iter().chain([linear_key()]).collect();
    Figure {
        name: "speedup",
        plot: Plot::new("Speedup of the fastest protocol", legend, vec![panel]),
        finding: String::new(),
        guide: "Each line takes the fastest protocol at each CPU count. A speedup is over that trace's own work, \
                so a model that does less work can finish sooner with a lower speedup.",
    }
}

pub(crate) fn compared_time(studies: &[Study]) -> Figure {
    let longest = fastest(studies, |_| true, |row| Sample::new(0.0, row.wall_high_ns as f64)).top();
    let (size, unit) = units::time_unit(longest);
    let curves = fastest(
        studies,
        |_| true,
        |row| {
            let [y, low, high] = [row.wall_ns, row.wall_low_ns, row.wall_high_ns].map(|ns| ns as f64 / size);
            Sample { y, low, high, ..speedup_at(row) }
        },
    );
    let y = Axis::linear(format!("wall-clock time ({unit})"), 0.0, curves.top() * 1.08, Unit::Plain);
    let panel = curves.against_cpus(y, TALL - 40.0, |time| units::duration(time * size));
    Figure {
        name: "time",
        plot: Plot::new("Time of the fastest protocol", curves.legend(), vec![panel]),
        finding: String::new(),
        guide: "Lower is better. Times compare only where the traces simulate the same thing for as long.",
    }
}

pub(crate) fn compared_protocols(studies: &[Study]) -> Figure {
    let all = fastest(studies, |_| true, speedup_at);
    let mut protocols: Vec<&str> = Vec::new();
    for row in studies.iter().flat_map(|study| &study.predictions) {
        if !protocols.contains(&row.protocol.as_str()) {
            protocols.push(&row.protocol);
        }
    }
    let panel = |protocol: &str| {
        let y = Axis::linear("speedup", 0.0, all.top() * 1.08, Unit::Factor);
        fastest(studies, |row| row.protocol == protocol, speedup_at)
            .against_cpus(y, SHORT - 20.0, units::factor)
            .titled(protocol)
    };
    Figure {
        name: "protocols",
        plot: Plot::new("Speedup under each protocol", all.legend(), protocols.into_iter().map(panel).collect())
            .in_columns(2),
        finding: String::new(),
        guide: "The panels share one scale.",
    }
}

pub(crate) fn compared_cpu_time(studies: &[Study]) -> Figure {
    let x = Axis::linear("share of CPU time", 0.0, 1.0, Unit::Percent);
    let y = Axis::rows("", studies.iter().map(|study| study.label.clone()).collect());
    let mut panel = Panel::new(x, y, 36.0 * studies.len() as f64);
    for (index, study) in studies.iter().enumerate() {
        let (row, y) = (study.best(), index as f64);
        panel.layers.push(stack(row, |from, to| ((from, y - 0.35), (to, y + 0.35))));
        panel.tips.push(Tip { region: Region::Row(index), lines: tip_lines(run_name(row), row) });
    }
    let legend = activity_legend(|activity| studies.iter().any(|study| activity.share(study.best()) > 0.0));
    Figure {
        name: "cpu-time",
        plot: Plot::new("Where the CPU time goes", legend, vec![panel]),
        finding: String::new(),
        guide: "Each bar is the run that its verdict is about.",
    }
}
