//! Who is in range of whom.

use simval_trace::{Links, NodeId};

use crate::Position;
use crate::bins::Bins;

/// So many links take about a gigabyte to list.
const MOST_LINKS: usize = 50_000_000;

/// Keeps rounding from cutting a link that is exactly one range long, as on a grid 0.1 m apart.
const SLACK: f64 = 1.0 + 1e-9;

/// A layout has more links than can be listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("more than {MOST_LINKS} pairs of nodes are in range of each other")]
#[non_exhaustive]
pub struct TooManyLinks;

/// Links each two nodes that are at most `range_m` apart.
pub fn links_within(positions: &[Position], range_m: f64) -> Result<Links, TooManyLinks> {
    let reach = range_m * SLACK;
    if extent(positions) <= reach {
        return Ok(Links::all(positions.len()));
    }
    let bins = Bins::new(positions, reach);
    let pairs = NodeId::all(positions.len()).zip(positions).flat_map(|(node, &here)| {
        let is_linked = move |other: &NodeId| *other > node && here.distance(positions[other.index()]) <= reach;
        bins.near(here).filter(is_linked).map(move |other| (node, other))
    });
    // Counting first takes no memory.
    let could_be_too_many = positions.len().saturating_pow(2) / 2 > MOST_LINKS;
    if could_be_too_many && pairs.clone().nth(MOST_LINKS).is_some() {
        return Err(TooManyLinks);
    }
    Ok(Links::from_pairs(positions.len(), pairs))
}

/// The diagonal of the box around all the positions. No two are further apart.
fn extent(positions: &[Position]) -> f64 {
    let corner = |pick: fn(f64, f64) -> f64| positions.iter().copied().reduce(|a, b| a.zip(b, pick));
    corner(f64::min).zip(corner(f64::max)).map_or(0.0, |(low, high)| low.distance(high))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::grid;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(200) })]

        /// Whole coordinates put many pairs at exactly one range, and make the expected answer exact.
        #[test]
        fn binning_agrees_with_trying_every_pair(
            points in prop::collection::vec((-12..12i32, -12..12i32, -3..3i32), 0..40),
            range in 0..40i32,
        ) {
            let positions: Vec<_> =
                points.iter().map(|&(x, y, z)| Position { x: x.into(), y: y.into(), z: z.into() }).collect();
            let in_range = |&(a, b): &(NodeId, NodeId)| {
                let (a, b) = (points[a.index()], points[b.index()]);
                (a.0 - b.0).pow(2) + (a.1 - b.1).pow(2) + (a.2 - b.2).pow(2) <= range * range
            };
            let expected: Vec<_> = Links::all(points.len()).pairs().filter(in_range).collect();
            prop_assert_eq!(links_within(&positions, range.into()).unwrap().pairs().collect::<Vec<_>>(), expected);
        }
    }

    #[test]
    fn a_grid_one_range_apart_links_each_node_to_its_four_neighbours() {
        let side = 50;
        let links = links_within(&grid(side * side, side, 0.1), 0.1).unwrap();
        assert_eq!(links.pairs().count(), 2 * side * (side - 1));
    }

    #[test]
    fn a_crowd_within_one_range_needs_no_list() {
        assert!(links_within(&grid(100_000, 300, 0.01), 15.0).unwrap().is_all());
    }
}
