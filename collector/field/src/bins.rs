//! Nodes sorted into cubes, so that those near a point are found without looking at the rest.

use rustc_hash::FxHashMap;
use simval_trace::NodeId;

use crate::Position;

type Cube = [i64; 3];

/// Only occupied cubes take memory, so the field may be of any size.
pub(crate) struct Bins {
    side: f64,
    cubes: FxHashMap<Cube, Vec<NodeId>>,
}

impl Bins {
    /// For finding nodes at most `reach` away.
    pub(crate) fn new(positions: &[Position], reach: f64) -> Self {
        let mut bins = Self { side: reach.max(f64::MIN_POSITIVE), cubes: FxHashMap::default() };
        for (node, &position) in NodeId::all(positions.len()).zip(positions) {
            bins.cubes.entry(bins.cube_of(position)).or_default().push(node);
        }
        bins
    }

    /// Every node within reach of `position`, once, among some that are further off.
    pub(crate) fn near(&self, position: Position) -> impl Iterator<Item = NodeId> + Clone + '_ {
        let around = |index: i64| index.saturating_sub(1)..=index.saturating_add(1);
        let [x, y, z] = self.cube_of(position);
        let cubes = around(x).flat_map(move |x| around(y).flat_map(move |y| around(z).map(move |z| [x, y, z])));
        cubes.filter_map(|cube| self.cubes.get(&cube)).flatten().copied()
    }

    fn cube_of(&self, position: Position) -> Cube {
        [position.x, position.y, position.z].map(|coordinate| (coordinate / self.side).floor() as i64)
    }
}
