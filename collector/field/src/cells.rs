//! A grid of square cells, numbered row by row.
//!
//! It wraps around, so that a field of any shape takes about one cell a node. SWANS uses a tree for that; here a row of
//! cells is one stretch of memory, which is what counts.

use std::ops::Range;

use crate::{Area, Position};

/// One direction of the grid.
#[derive(Clone, Copy)]
struct Axis {
    origin: f64,
    cells_per_metre: f64,
    cells: usize,
}

impl Axis {
    #[inline]
    fn unwrapped(self, coordinate: f64) -> usize {
        ((coordinate - self.origin) * self.cells_per_metre) as usize
    }

    #[inline]
    fn wrapped(self, cell: usize) -> usize {
        if cell < self.cells { cell } else { cell % self.cells }
    }

    /// The cells within `radius` of `centre`, each once: those up to the grid's edge, and those past it.
    #[inline]
    fn around(self, centre: f64, radius: f64) -> [Range<usize>; 2] {
        let (first, last) = (self.unwrapped(centre - radius), self.unwrapped(centre + radius));
        let start = self.wrapped(first);
        let end = start + (last - first).saturating_add(1).min(self.cells);
        [start..end.min(self.cells), 0..end.saturating_sub(self.cells)]
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Cells {
    columns: Axis,
    rows: Axis,
}

impl Cells {
    pub(crate) const MOST_PER_NODE: usize = 4;

    /// A grid that covers `area` if that takes few enough cells, and wraps around if not.
    pub(crate) fn new(area: Area, side: f64, nodes: usize) -> Self {
        let [mut columns, mut rows] = [area.width(), area.height()].map(|length| (length / side).min(1e9) as usize + 1);
        while columns.saturating_mul(rows) > Self::MOST_PER_NODE * nodes.max(1) {
            let longer = if columns > rows { &mut columns } else { &mut rows };
            *longer = longer.div_ceil(2);
        }
        let axis = |origin, cells| Axis { origin, cells_per_metre: side.recip(), cells };
        Self { columns: axis(area.low.x, columns), rows: axis(area.low.y, rows) }
    }

    pub(crate) fn count(&self) -> usize {
        self.columns.cells * self.rows.cells
    }

    #[inline]
    pub(crate) fn holding(&self, Position { x, y, .. }: Position) -> usize {
        let Self { columns, rows } = self;
        rows.wrapped(rows.unwrapped(y)) * columns.cells + columns.wrapped(columns.unwrapped(x))
    }

    /// Calls `visit` with runs of cells that cover, once, all within `radius` of `centre`.
    #[inline]
    pub(crate) fn around(&self, centre: Position, radius: f64, mut visit: impl FnMut(Range<usize>)) {
        for columns in self.columns.around(centre.x, radius).into_iter().filter(|columns| !columns.is_empty()) {
            for rows in self.rows.around(centre.y, radius) {
                for first in rows.map(|row| row * self.columns.cells) {
                    visit(first + columns.start..first + columns.end);
                }
            }
        }
    }
}
