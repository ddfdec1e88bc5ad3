//! What an approximation gained and cost, seed by seed.

use crate::plot::{Axis, Ink, Layer, Mark, Panel, Plot, Unit};

impl Plot {
    /// A panel for each quantity, given as its name and its value for each of `seeds`. The first is the gain.
    /// It serves the `simval` command, and is no part of the promised interface.
    #[doc(hidden)]
    pub fn by_seed(title: &str, seeds: &[u64], quantities: &[(&str, Vec<Option<f64>>)]) -> Self {
        let inks = [Ink::Blue].into_iter().chain(std::iter::repeat(Ink::Orange));
        let panels = quantities.iter().zip(inks).map(|((name, values), ink)| panel(seeds, values, ink).titled(*name));
        Self::new(title, Vec::new(), panels.collect()).in_columns(2)
    }
}

fn panel(seeds: &[u64], values: &[Option<f64>], ink: Ink) -> Panel {
    let reach = |pick: fn(f64, f64) -> f64| values.iter().flatten().copied().fold(0.0, pick);
    let x = Axis::columns("seed", seeds.iter().map(u64::to_string).collect());
    let mut panel = Panel::new(x, Axis::linear("", reach(f64::min), reach(f64::max), Unit::Plain), 150.0);
    let bar = |(place, value): (usize, &Option<f64>)| {
        Some(Mark::bar((place as f64 - 0.35, 0.0), (place as f64 + 0.35, (*value)?), ink))
    };
    panel.layers.push(Layer::new(values.iter().enumerate().filter_map(bar)));
    panel
}
