//! ns-2's movement scripts, as `setdest` and BonnMotion's `NSFile` write them.

use std::collections::BTreeMap;

use simval_files::{Error, Result};

use super::{Track, Tracks};
use crate::Position;
use crate::tcl::{Command, commands, node, number};

const HELP: &str = "a line is `$node_(0) set X_ 10` or `$ns_ at 2 \"$node_(0) setdest X Y SPEED\"`, with plain numbers";
const AXES: [&str; 3] = ["X_", "Y_", "Z_"];
/// A higher id is a mistake, unless a scenario has so many nodes.
const MOST_NODES: usize = 1 << 20;

enum Order {
    Head { x: f64, y: f64, speed: f64 },
    Jump { axis: usize, metres: f64 },
}

#[derive(Default)]
struct Orders {
    start: [Option<f64>; 3],
    timed: Vec<(f64, Order)>,
}

pub(super) fn is_in(text: &str) -> bool {
    commands(text).any(|command| matches!(command.words[..], [name, "set" | "setdest", ..] if node(name).is_some()))
}

/// The paths of the first `count` nodes; by default, of all up to the last that is named. As in ns-2, a coordinate that
/// the script does not set is zero.
pub(super) fn read(text: &str, count: Option<usize>) -> Result<Tracks> {
    let mut nodes = BTreeMap::new();
    for command in commands(text) {
        take(&command, &mut nodes).map_err(|what| Error::invalid(what, HELP).at_line(command.line))?;
    }
    let listed = nodes.last_key_value().map_or(0, |(last, _)| last.saturating_add(1));
    if count.is_none() && listed > MOST_NODES {
        return Err(Error::invalid(format!("it names node {}, and ids count from 0", listed - 1), HELP));
    }
    let mut found = Tracks { tracks: Vec::new(), listed, unplaced: Vec::new() };
    for id in 0..count.unwrap_or(listed) {
        let Orders { start, timed } = nodes.remove(&id).unwrap_or_default();
        found.unplaced.extend(start[..2].contains(&None).then_some(id));
        let [x, y, z] = start.map(|metres| metres.unwrap_or(0.0));
        found.tracks.push(track(Position { x, y, z }, timed));
    }
    Ok(found)
}

fn take(Command { at, words, .. }: &Command<'_>, nodes: &mut BTreeMap<usize, Orders>) -> Result<(), String> {
    let unknown = || "this is no order to place or move a node".to_owned();
    let (name, order) = match words[..] {
        // The hop counts that setdest works out for ns-2's statistics.
        [_, "set-dist", ..] | ["set", _, "God", "instance"] => return Ok(()),
        [name, "set", axis, metres] => {
            let axis = AXES.iter().position(|&known| known == axis).ok_or_else(unknown)?;
            (name, Order::Jump { axis, metres: number(metres, -1e9)? })
        }
        [name, "setdest", x, y, speed] => {
            (name, Order::Head { x: number(x, -1e9)?, y: number(y, -1e9)?, speed: number(speed, 0.0)? })
        }
        _ => return Err(unknown()),
    };
    let orders = nodes.entry(node(name).ok_or_else(unknown)?).or_default();
    match (at.map_or(Ok(0.0), |time| number(time, 0.0))?, order) {
        (0.0, Order::Jump { axis, metres }) => orders.start[axis] = Some(metres),
        (_, Order::Jump { axis: 2, metres }) if metres == orders.start[2].unwrap_or(0.0) => {}
        (_, Order::Jump { axis: 2, .. }) => return Err("the height changes, and nodes here move on the level".into()),
        timed => orders.timed.push(timed),
    }
    Ok(())
}

/// Each order ends the one before it, wherever that has brought the node.
fn track(start: Position, mut orders: Vec<(f64, Order)>) -> Track {
    orders.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut track = Track::still(start);
    for (place, (seconds, order)) in orders.iter().enumerate() {
        let (from, next_s) = (track.end(), orders.get(place + 1).map_or(f64::INFINITY, |next| next.0));
        track.reach(from, *seconds);
        match *order {
            Order::Jump { axis: 0, metres } => track.reach(Position { x: metres, ..from }, *seconds),
            Order::Jump { metres, .. } => track.reach(Position { y: metres, ..from }, *seconds),
            Order::Head { x, y, speed } => {
                let goal = Position { x, y, ..from };
                let needed_s = from.distance(goal) / speed;
                if needed_s > 0.0 && needed_s.is_finite() {
                    let taken_s = needed_s.min(next_s - seconds);
                    track.reach(from.zip(goal, |from, to| from + (to - from) * taken_s / needed_s), seconds + taken_s);
                }
            }
        }
    }
    track
}
