//! Paths that a file spells out: ns-2's movement scripts, and BonnMotion's movements.

mod bonnmotion;
mod ns2;

use std::path::Path;

use simval_files::{Result, read_text};

use crate::layout::topology;
use crate::{Leg, Position};

/// A node that is in two places at one time takes this long from the one to the other.
const JUMP_S: f64 = 1e-6;

/// One node's path. After its last leg it stands still.
#[derive(Clone, Debug, PartialEq)]
pub struct Track {
    /// Where it starts.
    pub start: Position,
    pub(crate) legs: Vec<Leg>,
    end_s: f64,
}

impl Track {
    /// A node that does not move.
    pub fn still(start: Position) -> Self {
        Self { start, legs: Vec::new(), end_s: 0.0 }
    }

    /// Whether it ever leaves its start.
    pub fn moves(&self) -> bool {
        self.legs.iter().any(|leg| leg.to != self.start)
    }

    /// The start, and the end of each leg.
    pub(crate) fn corners(&self) -> impl Iterator<Item = Position> + Clone {
        [self.start].into_iter().chain(self.legs.iter().map(|leg| leg.to))
    }

    fn end(&self) -> Position {
        self.legs.last().map_or(self.start, |leg| leg.to)
    }

    /// Goes on in a straight line, to be at `to` at `seconds`.
    fn reach(&mut self, to: Position, seconds: f64) {
        if seconds > self.end_s || to != self.end() {
            let seconds = (seconds - self.end_s).max(JUMP_S);
            self.legs.push(Leg { to, seconds });
            self.end_s += seconds;
        }
    }
}

/// What a file says of some nodes.
pub struct Tracks {
    /// Their paths, in order of id. Only an ns-2 script has one for every node that is asked for.
    pub tracks: Vec<Track>,
    /// How many nodes the file speaks of.
    pub listed: usize,
    /// The nodes for which it sets no `X_` or no `Y_`.
    pub unplaced: Vec<usize>,
}

/// Reads each node's path, in order of id, from an ns-2 script, BonnMotion's movements or a topology file.
pub fn read_tracks(path: &Path) -> Result<Vec<Track>> {
    Ok(read_first_tracks(path, None)?.tracks)
}

/// Likewise, for no more than `count` nodes if that is given.
pub fn read_first_tracks(path: &Path, count: Option<usize>) -> Result<Tracks> {
    let text = read_text(path)?;
    let first = |mut tracks: Vec<Track>| {
        let listed = tracks.len();
        tracks.truncate(count.unwrap_or(listed));
        Tracks { tracks, listed, unplaced: Vec::new() }
    };
    let tracks = if ns2::is_in(&text) {
        ns2::read(&text, count)
    } else if bonnmotion::is_in(path, &text) {
        bonnmotion::read(&text).map(first)
    } else {
        topology(path, &text).map(|positions| first(positions.into_iter().map(Track::still).collect()))
    };
    tracks.map_err(|error| error.in_file(path))
}

#[cfg(test)]
mod tests {
    use simval_trace::NodeId;

    use super::*;
    use crate::Paths;

    fn tracks(name: &str, text: &str) -> Result<Vec<Track>> {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join(name), text).unwrap();
        read_tracks(&folder.path().join(name))
    }

    #[track_caller]
    fn assert_passes(text: &str, node: u32, places: &[(f64, f64, f64)]) {
        let paths = Paths::along(tracks("paths", text).unwrap());
        for &(seconds, x, y) in places {
            let place = paths.position(NodeId(node), seconds);
            assert!((place.x - x).hypot(place.y - y) < 1e-3, "{place:?} at {seconds} s");
        }
    }

    #[test]
    fn a_setdest_ends_at_its_goal_or_at_the_next_order() {
        let script = r#"
            $node_(1) set X_ 10 ;# east
            $node_(1) set Y_ 0
            $node_(0) set X_ 5
            $node_(0) set Y_ 5
            $god_ set-dist 0 1 1
            $ns_ at 20.0 "$node_(1) setdest 40 140 10"
            $ns_ at 2.0 "$node_(1) setdest 40 40 5"
            $ns_ at 3.0 "$god_ set-dist 0 1 2"
            $ns_ at 25.0 "$node_(1) setdest 0 90 0"
            $ns_ at 30.0 "$node_(1) set X_ 500"
        "#;
        let places = [(1.0, 10.0, 0.0), (7.0, 25.0, 20.0), (15.0, 40.0, 40.0), (29.9, 40.0, 90.0), (30.1, 500.0, 90.0)];
        assert_passes(script, 1, &places);
        assert_passes(script, 0, &[(1e6, 5.0, 5.0)]);
    }

    #[test]
    fn bonnmotions_waypoints_are_joined_by_straight_lines() {
        let places = [(5.0, 205.0, 0.0), (15.0, 210.0, 30.0), (99.0, 210.0, 60.0)];
        assert_passes("0.0 0 0\n0.0 200 0 10.0 210 0 20.0 210 60\n", 1, &places);
        assert_passes("#3D\n0.0 200 0 2 10.0 210 0 2 20.0 210 60 2\n", 0, &places);
        assert_eq!(tracks("a.movements", "5 1 2 6 3 2").unwrap()[0].legs[0].seconds, 5.0);
    }

    #[test]
    fn a_topology_with_numbers_for_names_is_no_movement() {
        let read = tracks("floor", "0 1 2 3 0.5 0.5\n1 4 5 6 0.5 0.5\n").unwrap();
        assert_eq!(read[1], Track::still(Position { x: 4.0, y: 5.0, z: 6.0 }));
    }

    #[test]
    fn a_broken_movement_names_its_line() {
        for (text, message) in [
            ("0 0 0\n0 1 1 5 2", ":2: it has 5 numbers"),
            ("0 0 0 9 1 1 8 2 2", ":1: the time 8 comes after 9"),
            ("0 0 0 9 1 nan", ":1: \"nan\" is not a number"),
            ("#3D\n0 0 0 0 9 1 1 1", ":2: the height changes"),
            ("# nothing", "it has no waypoints"),
            ("$node_(0) set X_ 1\n$node_(0) set Y_ 1\n$node_(9999999999) set X_ 1", "it names node 9999999999"),
            ("$node_(0) set X_ 1\n$ns_ at 1 \"$node_(0) setdest 1 2\"", ":2: this is no order"),
            ("$node_(0) set X_ $x", ":1: \"$x\" is not a number"),
        ] {
            let error = tracks("a.movements", text).unwrap_err().to_string();
            assert!(error.contains(message), "{error}");
        }
    }
}
