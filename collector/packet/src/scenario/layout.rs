//! Where the nodes start, and the ground that they may move on.

use simval_document::{Item, LONGEST_M, place_or_move};
use simval_field::{Area, Paths, Position, uniform};

use super::Models;
use crate::Result;
use crate::keys::{Facts, Keys};

/// The side of the square that nodes are scattered over where there is no `[layout]`.
const DEFAULT_SIDE_M: f64 = 1000.0;

/// A way to place nodes, besides those that every scenario has: `positions`, `grid`, `uniform` and `file`.
pub trait Placement: 'static {
    /// Where each of `nodes` nodes starts, in order of id. Runs are quickest if near ids are near each other.
    fn place(&self, nodes: usize) -> Vec<Position>;
}

/// Where the nodes start and how they move.
pub(super) fn read(models: &Models, document: &Item, facts: Facts<'_>, notes: &mut Vec<String>) -> Result<Paths> {
    let moving = |(positions, area): (Vec<Position>, Area)| {
        let movement = models.movement.read(document, Facts { positions: &positions, ..facts })?;
        Ok(Paths::new(positions, area, movement, facts.seed))
    };
    let Some(layout) = document.get("layout") else { return moving(scattered(facts, DEFAULT_SIDE_M, DEFAULT_SIDE_M)) };
    let positions = match (layout.entries("a table")?, layout.get("model")) {
        (_, Some(name)) => {
            let positions = models.placement.read(document, facts)?.place(facts.nodes);
            let is_sound = |at: &Position| [at.x, at.y, at.z].iter().all(|metres| metres.abs() <= LONGEST_M);
            if positions.len() != facts.nodes || !positions.iter().all(is_sound) {
                return Err(name.error("this model does not give each node one finite position", "correct the model"));
            }
            positions
        }
        ([only], _) if only.key().eq_ignore_ascii_case("uniform") => {
            let (width_m, height_m) = Keys::in_table(only, facts)?.read(sides)?.ok_or_else(|| {
                let help = "give either `width_m` and `height_m`, or `density_per_km2` alone";
                only.error("`uniform` does not give one size for the field", help)
            })?;
            return moving(scattered(facts, width_m, height_m));
        }
        _ => match place_or_move(layout, facts.nodes, facts.seed, notes)? {
            (_, Some(tracks)) if document.get("movement").is_none() => return Ok(Paths::along(tracks)),
            (starts, tracks) => {
                notes.extend(tracks.map(|_| "`movement` takes the place of the paths in the layout's file".to_owned()));
                starts
            }
        },
    };
    let area = Area::around(&positions);
    moving((positions, area))
}

/// The sides as given, or those of the square that keeps a density whatever the number of nodes.
fn sides(keys: &mut Keys<'_>) -> Result<Option<(f64, f64)>> {
    let (width_m, height_m) = (keys.number("width_m", 0.0..=LONGEST_M)?, keys.number("height_m", 0.0..=LONGEST_M)?);
    let density = keys.number("density_per_km2", 1e-3..=1e9)?;
    Ok(match (width_m, height_m, density.map(|density| (keys.nodes() as f64 / density).sqrt() * 1e3)) {
        (Some(width_m), Some(height_m), None) => Some((width_m, height_m)),
        (None, None, Some(side_m)) => Some((side_m, side_m)),
        _ => None,
    })
}

/// The nodes are numbered in strips from south to north, each from west to east. So neighbours are close in memory,
/// and a block of ids, which is what one CPU gets, is one piece of ground.
fn scattered(facts: Facts<'_>, width_m: f64, height_m: f64) -> (Vec<Position>, Area) {
    let mut positions = uniform(facts.nodes, width_m, height_m, facts.seed);
    positions.sort_unstable_by(|a, b| a.y.total_cmp(&b.y));
    for strip in positions.chunks_mut(facts.nodes.isqrt()) {
        strip.sort_unstable_by(|a, b| a.x.total_cmp(&b.x));
    }
    (positions, Area { low: Position::default(), high: Position::on_ground(width_m, height_m) })
}
