//! The `[layout]` table.

use simval_field::{Position, Track, Tracks, grid, read_first_tracks, uniform};
use simval_files::Result;

use crate::Item;

const KINDS: &[&str] = &["positions", "grid", "uniform", "file"];

/// A warning lists no more nodes than this.
const MOST_NAMED: usize = 8;

/// Further than any radio reaches, and far from overflow.
pub const LONGEST_M: f64 = 1e9;

/// The positions that a `[layout]` table gives to `nodes` nodes. What may surprise the user is added to `notes`.
pub fn place(layout: &Item, nodes: usize, seed: u64, notes: &mut Vec<String>) -> Result<Vec<Position>> {
    let (starts, tracks) = place_or_move(layout, nodes, seed, notes)?;
    if tracks.is_some() {
        notes.push("the layout's file moves the nodes, but these stay where it starts them".to_owned());
    }
    Ok(starts)
}

/// As [`place`], with each node's path too if the layout is a file in which any moves.
#[doc(hidden)]
pub fn place_or_move(
    layout: &Item,
    nodes: usize,
    seed: u64,
    notes: &mut Vec<String>,
) -> Result<(Vec<Position>, Option<Vec<Track>>)> {
    if let Some(stray) = layout.get("range_m") {
        return Err(stray.error("`range_m` is not a key of `layout`", "move this line above `[layout]`"));
    }
    let table = layout.table(KINDS)?;
    let given: Vec<_> = KINDS.iter().filter_map(|&kind| Some((kind, table.get(kind)?))).collect();
    let starts = match given[..] {
        [("positions", item)] => listed(item, nodes),
        [("grid", item)] => on_grid(item, nodes),
        [("uniform", item)] => scattered(item, nodes, seed),
        [(_, file)] => {
            let tracks = from_file(file, nodes, notes)?;
            let starts = tracks.iter().map(|track| track.start).collect();
            return Ok((starts, tracks.iter().any(Track::moves).then_some(tracks)));
        }
        [] => Err(layout.error("`layout` is empty", format!("give it one of `{}`", KINDS.join("`, `")))),
        [(first, _), (second, item), ..] => {
            Err(item.error(format!("`layout` has both `{first}` and `{second}`"), "keep one of them"))
        }
    };
    Ok((starts?, None))
}

fn listed(item: &Item, nodes: usize) -> Result<Vec<Position>> {
    let points = item.list("a list of points, such as [[0, 0], [14, 0]]")?;
    if points.len() != nodes {
        return Err(miscounted(item, points.len(), nodes));
    }
    points.iter().map(point).collect()
}

/// A position written as `[x, y]` or `[x, y, z]`.
pub fn point(item: &Item) -> Result<Position> {
    let metres = |coordinate: &Item| coordinate.number(-LONGEST_M..=LONGEST_M);
    match item.list("a point") {
        Ok([x, y]) => Ok(Position::on_ground(metres(x)?, metres(y)?)),
        Ok([x, y, z]) => Ok(Position { x: metres(x)?, y: metres(y)?, z: metres(z)? }),
        _ => Err(item.error(format!("a position cannot be {}", item.value), "write each as [x, y] or [x, y, z]")),
    }
}

fn on_grid(item: &Item, nodes: usize) -> Result<Vec<Position>> {
    let table = item.table(&["columns", "spacing_m"])?;
    let square = nodes.saturating_sub(1).isqrt() + 1;
    let columns = table.whole("columns", 1..=u32::MAX.into())?.map_or(square, |columns| columns as usize);
    Ok(grid(nodes, columns, table.require("spacing_m", "10")?.number(0.0..=LONGEST_M)?))
}

fn scattered(item: &Item, nodes: usize, seed: u64) -> Result<Vec<Position>> {
    let table = item.table(&["width_m", "height_m"])?;
    let side = |key| table.require(key, "100")?.number(0.0..=LONGEST_M);
    Ok(uniform(nodes, side("width_m")?, side("height_m")?, seed))
}

/// One file often serves networks of several sizes, so it may have positions to spare.
fn from_file(item: &Item, nodes: usize, notes: &mut Vec<String>) -> Result<Vec<Track>> {
    let path = item.existing_file()?;
    let Tracks { tracks, listed, unplaced } = read_first_tracks(&path, Some(nodes))?;
    if tracks.len() < nodes {
        return Err(miscounted(item, listed, nodes));
    }
    if listed > nodes {
        notes.push(format!("only the first {nodes} of the {listed} positions in {} are used", path.display()));
    }
    if !unplaced.is_empty() {
        let ids = Vec::from_iter(unplaced.iter().take(MOST_NAMED).map(usize::to_string)).join(", ");
        let who = match unplaced.len() {
            1 => format!("node {ids}"),
            ..=MOST_NAMED => format!("nodes {ids}"),
            count => format!("nodes {ids} and {} more", count - MOST_NAMED),
        };
        let path = path.display();
        notes.push(format!("{path} sets no `X_` or no `Y_` for {who}; as in ns-2, a missing coordinate starts at 0"));
    }
    Ok(tracks)
}

fn miscounted(item: &Item, positions: usize, nodes: usize) -> simval_files::Error {
    let what = format!("the number of positions is {positions}, and the number of nodes is {nodes}");
    item.error(what, "give one position for each node, in order of id")
}
