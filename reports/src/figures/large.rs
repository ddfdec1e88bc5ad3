//! The scaling of a model that is too large to trace, on logarithmic axes.

use simval_antrace::{LargeModel, Prediction};

use super::curves::{Curve, Curves, Sample, TALL};
use super::{Figure, protocol_look, speedup_sample};
use crate::plot::{Axis, Panel, Plot, Unit};
use crate::study::by_protocol;
use crate::units;

/// Its time and its speedup against the CPUs. There is nothing to plot for one CPU count.
pub(crate) fn large_model(model: &LargeModel) -> [Option<Figure>; 2] {
    let (size, unit) = units::time_unit(model.verdict.wall_ns as f64);
    let time = |row: &Prediction| {
        let [y, low, high] = [row.wall_ns, row.wall_low_ns, row.wall_high_ns].map(|ns| ns as f64 / size);
        Sample { y, low, high, ..speedup_sample(row.cpus as f64, row) }
    };
    let guide =
        "Both axes are logarithmic, and the times leave out set-up. Runs that do not fit in memory are left out.";
    let times =
        plot(model, "Strong scaling", &format!("wall-clock time ({unit})"), time, |it| units::duration(it * size));
    let speedups = plot(model, "Speedup", "speedup", |row| speedup_sample(row.cpus as f64, row), units::factor);
    let finding = format!("The time is least on {}.", units::cpus(model.verdict.fastest_cpus));
    [
        times.map(|plot| Figure { name: "scaling", plot, finding, guide }),
        speedups.map(|plot| Figure { name: "speedup", plot, finding: String::new(), guide }),
    ]
}

fn plot(
    model: &LargeModel,
    title: &str,
    quantity: &str,
    sample: impl Fn(&Prediction) -> Sample,
    write: impl Fn(f64) -> String,
) -> Option<Plot> {
    let curve = |(name, rows): (&str, Vec<&Prediction>)| {
        let samples = rows.into_iter().filter(|row| row.fits_in_memory != Some(false)).map(&sample);
        Curve::new(name, protocol_look(name), samples.filter(|sample| sample.low > 0.0))
    };
    let curves = Curves(by_protocol(&model.rows).into_iter().map(curve).filter(|it| !it.samples.is_empty()).collect());
    let &[least, .., most] = &curves.xs()[..] else { return None };
    let lowest = curves.samples().map(|sample| sample.low).fold(f64::MAX, f64::min) / 1.2;
    let y = Axis::logarithmic(quantity, lowest, curves.top(), Unit::Plain);
    let mut panel = Panel::new(Axis::logarithmic("CPUs", least, most, Unit::Whole), y, TALL);
    curves.draw(&mut panel, |cpus| units::cpus(cpus as usize), write);
    Some(Plot::new(title, curves.legend(), vec![panel]))
}
