//! Predicted time beside measured time.

use super::Figure;
use crate::plot::{Axis, Dash, Ink, Key, Layer, Mark, Panel, Plot, Region, Side, Swatch, Tip, Unit};
use crate::study::Study;
use crate::{Validated, units};

impl Plot {
    /// Predicted beside measured time, with the spread and the error of each row. Dilated rows have their own panel.
    pub fn validation(title: &str, rows: &[Validated]) -> Self {
        let kinds = [(false, "On real CPUs"), (true, "Dilated: work stretched into sleeps")];
        let panels = kinds.into_iter().filter_map(|(dilated, title)| {
            let rows: Vec<_> = rows.iter().filter(|row| row.dilated == dilated).collect();
            (!rows.is_empty()).then(|| panel(&rows).titled(title))
        });
        let legend = vec![
            Key::new("predicted", Swatch::Block(Ink::Blue, 1.0)),
            Key::new("measured", Swatch::Block(Ink::Orange, 1.0)),
            Key::new("spread of the runs", Swatch::Line(Ink::Text, Dash::Solid)),
        ];
        Self::new(title, legend, panels.collect())
    }
}

pub(crate) fn measured(study: &Study) -> Option<Figure> {
    let worst = |dilated: bool, runs: &str| {
        let errors = study.measured.iter().filter(|row| row.dilated == dilated).map(|row| row.error().abs());
        Some(format!("{} {runs}", units::percent(errors.reduce(f64::max)?)))
    };
    let errors: Vec<_> = [worst(false, "on real CPUs"), worst(true, "in dilated runs")].into_iter().flatten().collect();
    (!errors.is_empty()).then(|| Figure {
        name: "measured",
        plot: Plot::validation("Predicted against measured", &study.measured),
        finding: format!("The worst error is {}.", errors.join(", and ")),
        guide: "These are the predictions and real runs of `simval validate`. \
                A dilated run tests the protocol's logic on more CPUs than the machine has, but not its caches.",
    })
}

fn panel(rows: &[&Validated]) -> Panel {
    let reach = |row: &Validated| row.predicted_ns.max(row.measured_ns).max(row.measured_high_ns) as f64;
    let longest = rows.iter().map(|row| reach(row)).fold(0.0, f64::max);
    let (size, unit) = units::time_unit(longest);
    let x = Axis::linear(format!("wall-clock time ({unit})"), 0.0, 1.3 * longest / size, Unit::Plain);
    let names = rows.iter().map(|row| format!("{}, {}", row.protocol, units::cpus(row.cpus))).collect();
    let mut panel = Panel::new(x, Axis::rows("", names), 30.0 * rows.len() as f64);

    for (index, row) in rows.iter().enumerate() {
        let y = index as f64;
        let [predicted, measured, low, high] =
            [row.predicted_ns, row.measured_ns, row.measured_low_ns, row.measured_high_ns].map(|ns| ns as f64 / size);
        let whisker = |x| Mark::thin_line([(x, y + 0.08), (x, y + 0.3)], Ink::Text);
        panel.layers.push(Layer::new([
            Mark::bar((0.0, y - 0.36), (predicted, y - 0.02), Ink::Blue),
            Mark::bar((0.0, y + 0.02), (measured, y + 0.36), Ink::Orange),
            Mark::thin_line([(low, y + 0.19), (high, y + 0.19)], Ink::Text),
            whisker(low),
            whisker(high),
            Mark::label((reach(row) / size, y), Side::Right, format!("{:+.1}%", 100.0 * row.error()), Ink::Text),
        ]));
        let [predicted, measured, low, high] =
            [predicted, measured, low, high].map(|time| units::duration(time * size));
        let heading = format!("{} on {}", row.protocol, units::cpus(row.cpus));
        let lines = vec![heading, format!("predicted: {predicted}"), format!("measured: {measured} ({low} to {high})")];
        panel.tips.push(Tip { region: Region::Row(index), lines });
    }
    panel
}
