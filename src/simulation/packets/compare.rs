//! Approximate runs beside exact ones: the error beside the gain.

use std::path::Path;

use serde::Serialize;
use simval_engine::Settings;
use simval_packet::{Comparison, Models, Scenario, Simulation};
use simval_reports::{Plot, Spread, units};
use simval_trace::WallTime;

use super::approximate::{Approximation, Method};
use crate::options::plot::PlotFile;
use crate::options::scenario::ScenarioOptions;
use crate::terminal::{self, FormatOption, Progress};

type Metric = (&'static str, fn(&Comparison) -> Option<f64>);

const ERRORS: [Metric; 4] = [
    ("throughput", |row| row.throughput_error),
    ("delivery ratio", |row| row.delivery_ratio_error),
    ("mean delay", |row| row.mean_delay_error),
    ("energy", |row| row.energy_error),
];

#[derive(Serialize)]
struct Row {
    seed: u64,
    approximate: bool,
    #[serde(flatten)]
    comparison: Comparison,
    abstract_share: Option<f64>,
}

impl Approximation {
    /// Runs `scenario` approximately, or with `--compare` both ways for each seed, and prints the result.
    pub(crate) fn print(
        &self,
        (options, scenario): (&ScenarioOptions, &Scenario),
        (settings, cpus): (&Settings, Option<usize>),
        (format, plot_file, per_flow): (FormatOption, Option<PlotFile<'_>>, Option<&Path>),
    ) -> anyhow::Result<()> {
        scenario.notes().iter().for_each(terminal::warn);
        let Some(count) = self.compare else {
            let summary = self.run(scenario, (settings, cpus), per_flow)?;
            summary.print(format)?;
            summary.results.caveat().into_iter().for_each(terminal::warn);
            return Ok(());
        };
        let (progress, mut rows) = (Progress::new("Comparing", count.into()), Vec::new());
        for seed in (0..count).map(|offset| scenario.seed().wrapping_add(offset.into())) {
            let overrides = [&options.set[..], &[format!("seed={seed}").parse()?]].concat();
            rows.push(self.row(&Models::new().load(&options.path, &overrides)?, settings, cpus)?);
            progress.advance(1);
        }
        drop(progress);

        if let Some(file) = plot_file {
            file.write(plot(&rows))?;
        }

        let columns = ["seed", "exact_ns", "approximate_ns", "speedup", "throughput_error", "delivery_ratio_error"];
        terminal::print_rows(
            format,
            &rows,
            &[&columns[..], &["mean_delay_error", "energy_error", "abstract_share"]].concat(),
        )?;
        if format.is_table() { terminal::print_text(digest(&rows)) } else { Ok(()) }
    }

    fn row(&self, scenario: &Scenario, settings: &Settings, cpus: Option<usize>) -> anyhow::Result<Row> {
        let summary = self.run(scenario, (settings, cpus), None)?;
        let exact = Simulation::new(scenario).run(&Settings::new(Default::default(), 1))?;
        let comparison =
            Comparison::new((&exact.results, exact.effort.wall), (&summary.results.network, WallTime(summary.wall_ns)));
        let abstract_share = match summary.results.method {
            Some(Method::AbstractMac(modes)) => Some(modes.abstract_share),
            _ => None,
        };
        Ok(Row { seed: scenario.seed(), approximate: summary.results.approximate, comparison, abstract_share })
    }
}

fn plot(rows: &[Row]) -> Plot {
    let seeds: Vec<_> = rows.iter().map(|row| row.seed).collect();
    let names =
        ERRORS.map(|(name, _)| format!("Error in {name} ({})", if name.ends_with("ratio") { "points" } else { "%" }));
    let errors = ERRORS.map(|(_, error)| rows.iter().map(|row| Some(100.0 * error(&row.comparison)?)).collect());
    let speedup = ("Speedup (×)", rows.iter().map(|row| Some(row.comparison.speedup)).collect());
    let quantities: Vec<_> = [speedup].into_iter().chain(names.iter().map(String::as_str).zip(errors)).collect();
    Plot::by_seed("Approximate runs against exact ones", &seeds, &quantities)
}

/// The median and the worst of the speedup, and of the size of each error.
fn digest(rows: &[Row]) -> String {
    let line = |name: &str, median, worst| format!("\n{name}: median {median}, worst {worst}");
    let speedup = Spread::of(rows.iter().map(|row| row.comparison.speedup));
    let speedup =
        speedup.map(|Spread { least, median, .. }| line("Speedup", units::factor(median), units::factor(least)));
    let errors = ERRORS.into_iter().filter_map(|(name, error)| {
        let Spread { median, greatest, .. } =
            Spread::of(rows.iter().filter_map(|row| error(&row.comparison)).map(f64::abs))?;
        Some(line(&format!("Error in {name}"), units::percent(median), units::percent(greatest)))
    });
    speedup.into_iter().chain(errors).collect()
}
