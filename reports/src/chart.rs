//! A small chart for a terminal.

use console::{Alignment, pad_str};
use simval_antrace::Prediction;

use crate::study::by_protocol;
use crate::text::printable;
use crate::units;

const LINES: usize = 5;
const EIGHTHS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
/// The most columns that a protocol's bars take. Four protocols then fit in 80.
const WIDTH: usize = 16;
const SIDE_BY_SIDE: usize = 4;

/// Speedup against CPUs as lines of text: bars for each protocol, on one scale. It needs no colour.
/// There is no chart of a single CPU count.
pub fn speedup_chart(rows: &[Prediction]) -> Option<String> {
    let protocols = by_protocol(rows);
    let top = rows.iter().map(|row| row.speedup).fold(0.0, f64::max);
    if protocols.iter().all(|(_, rows)| rows.len() < 2) || top <= 0.0 {
        return None;
    }
    let mut margin = vec![String::new(); LINES + 2];
    (margin[0], margin[LINES - 1], margin[LINES]) = (units::factor(top), "0".to_owned(), "CPUs".to_owned());
    let margin_width = margin[0].chars().count().max(4);

    let mut lines = vec!["speedup".to_owned()];
    for group in protocols.chunks(SIDE_BY_SIDE) {
        let panels: Vec<_> = group.iter().map(|(protocol, rows)| panel(protocol, rows, top)).collect();
        for (index, label) in margin.iter().enumerate() {
            let cells: Vec<_> =
                panels.iter().map(|panel| pad_str(&panel[index], WIDTH, Alignment::Left, Some("…"))).collect();
            let rule = if index < LINES { '│' } else { ' ' };
            lines.push(format!("{label:>margin_width$} {rule}{}", cells.join("  ")).trim_end().to_owned());
        }
    }
    Some(lines.join("\n"))
}

/// The bars from the top down, the first and last CPU count, and the name.
fn panel(protocol: &str, rows: &[&Prediction], top: f64) -> Vec<String> {
    let row_at = |column: usize| match rows.len() {
        count @ ..=WIDTH => rows[column * count / WIDTH],
        count => rows[column * (count - 1) / (WIDTH - 1)],
    };
    let heights: Vec<_> =
        (0..WIDTH).map(|column| (row_at(column).speedup / top * (8 * LINES) as f64).ceil() as usize).collect();
    let bars = |line: usize| heights.iter().map(|height| EIGHTHS[height.saturating_sub(8 * line).min(8)]).collect();
    let (first, last) = (rows[0].cpus.to_string(), rows[rows.len() - 1].cpus);
    let counts = format!("{first}{last:>room$}", room = WIDTH.saturating_sub(first.len()));
    (0..LINES).rev().map(bars).chain([counts, printable(protocol).into_owned()]).collect()
}
