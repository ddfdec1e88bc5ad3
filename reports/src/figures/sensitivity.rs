//! Speedup against lookahead and against overhead, with the fastest protocol at each value.

use simval_antrace::Prediction;

use super::curves::{Curve, Curves, TALL};
use super::{Figure, protocol_look, speedup_sample};
use crate::plot::{Axis, Dash, Ink, Key, Layer, Mark, Panel, Plot, Side, Swatch, Unit};
use crate::study::{Sensitivity, Study};
use crate::units;

/// The fastest protocol changes only for a gain of this factor, so that near ties do not flicker.
const CLEAR_LEAD: f64 = 1.01;

pub(crate) fn against_lookahead(study: &Study) -> Option<Figure> {
    let guide = "Lookahead is how far ahead a node can promise not to affect another. \
                 Each point is a replay of the same events with another promise; \
                 only the model can say which it can keep.";
    Some(figure(study.against_lookahead.as_ref()?, "lookahead", "Speedup against lookahead", guide))
}

pub(crate) fn against_overhead(study: &Study) -> Option<Figure> {
    let guide = "Each point is a replay with every cost of the profile multiplied: \
                 to the left a leaner engine, and to the right a heavier one or a slower interconnect.";
    Some(figure(study.against_overhead.as_ref()?, "overhead", "Speedup against overhead", guide))
}

fn figure(sweep: &Sensitivity, name: &'static str, title: &str, guide: &'static str) -> Figure {
    let curves = curves(sweep);
    let x = Axis::columns(&sweep.quantity, sweep.steps.iter().map(|step| step.value.clone()).collect());
    let top = curves.top().max(1.0) * 1.25;
    let y = Axis::linear(format!("speedup on {}", units::cpus(sweep.cpus)), 0.0, top, Unit::Factor);
    let mut panel = Panel::new(x, y, TALL - 50.0);

    let reigns = reigns(sweep);
    let strip = top * 0.97;
    for reign in &reigns {
        let (from, to, ink) = (reign.first as f64 - 0.5, reign.last as f64 + 0.5, protocol_look(reign.protocol).ink);
        let tint = Mark::Bar { from: (from, 0.0), to: (to, strip), ink, opacity: 0.06 };
        panel.layers.push(Layer::new([tint, Mark::bar((from, strip), (to, top), ink)]).switched_by(reign.protocol));
    }
    if let Some(now) = sweep.steps.iter().position(|step| step.is_present).map(|step| step as f64) {
        let marks = [
            Mark::thin_line([(now, 0.0), (now, strip)], Ink::Muted),
            Mark::label((now, strip), Side::BelowRight, "now", Ink::Muted),
        ];
        panel.layers.push(Layer::new(marks).dashed(Dash::Dotted));
    }
    curves.draw(&mut panel, |step| format!("At {name} {}", sweep.steps[step as usize].value), units::factor);

    let mut legend = curves.legend();
    legend.push(Key::new("top strip: the fastest", Swatch::Line(Ink::Muted, Dash::Solid)));
    Figure { name, plot: Plot::new(title, legend, vec![panel]), finding: finding(sweep, &reigns), guide }
}

/// A curve for each protocol, against the number of the step.
fn curves(sweep: &Sensitivity) -> Curves {
    let rows =
        || sweep.steps.iter().enumerate().flat_map(|(index, step)| step.rows.iter().map(move |row| (index, row)));
    let mut curves: Vec<Curve> = Vec::new();
    for (_, Prediction { protocol, .. }) in rows() {
        if curves.iter().all(|curve| curve.name != *protocol) {
            let own = rows().filter(|(_, row)| row.protocol == *protocol);
            curves.push(Curve::new(
                protocol,
                protocol_look(protocol),
                own.map(|(step, row)| speedup_sample(step as f64, row)),
            ));
        }
    }
    Curves(curves)
}

/// The steps over which one protocol is the fastest.
struct Reign<'a> {
    protocol: &'a str,
    first: usize,
    last: usize,
}

fn reigns(sweep: &Sensitivity) -> Vec<Reign<'_>> {
    let mut reigns: Vec<Reign> = Vec::new();
    for (index, step) in sweep.steps.iter().enumerate() {
        let top = step.rows.iter().map(|row| row.speedup).fold(0.0, f64::max);
        let mut leaders =
            step.rows.iter().filter(|row| row.speedup * CLEAR_LEAD >= top).map(|row| row.protocol.as_str());
        match reigns.last_mut() {
            Some(reign) if leaders.clone().any(|leader| leader == reign.protocol) => reign.last = index,
            _ => reigns.extend(leaders.next().map(|protocol| Reign { protocol, first: index, last: index })),
        }
    }
    reigns
}

fn finding(sweep: &Sensitivity, reigns: &[Reign]) -> String {
    let Some((first, later)) = reigns.split_first() else { return String::new() };
    if later.is_empty() {
        return format!("No protocol is clearly faster than {} at any of these.", first.protocol);
    }
    let changes: Vec<_> =
        later.iter().map(|reign| format!("{} from {}", reign.protocol, sweep.steps[reign.first].value)).collect();
    let (until, value) = (if first.first == first.last { "at" } else { "up to" }, &sweep.steps[first.last].value);
    format!("The fastest is {} {until} {value}, then {}.", first.protocol, changes.join(", then "))
}
