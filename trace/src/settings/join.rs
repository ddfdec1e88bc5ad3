//! Makes the settings of a run's parts one.

use std::path::Path;

use simval_files::Result;

use super::Settings;
use crate::names::Names;
use crate::part::unlike;
use crate::{Kind, Origin};

impl Settings {
    /// Makes errors in what is checked later name `path`.
    pub(crate) fn name(&mut self, path: &Path) {
        let files = self.links.iter_mut().map(|link| &mut link.file);
        files
            .chain(self.link_lookaheads.iter_mut().map(|link| &mut link.file))
            .for_each(|file| *file = Some(path.to_owned()));
    }

    /// Lists add up, and a setting may stand in any one part. Orders of nodes that differ are dropped, and their nodes
    /// go to `nodes`.
    pub(crate) fn append(&mut self, other: Self, nodes: &mut Names) -> Result<()> {
        fn agree<T: PartialEq>(key: &str, ours: &mut Option<T>, theirs: Option<T>) -> Result<()> {
            if ours.is_some() && theirs.is_some() && *ours != theirs {
                return Err(unlike(key));
            }
            *ours = ours.take().or(theirs);
            Ok(())
        }
        agree("`tick_rate`", &mut self.tick_rate, other.tick_rate)?;
        agree("unit of `sim_time`", &mut self.implied_tick_rate, other.implied_tick_rate)?;
        agree("`lookahead`", &mut self.lookahead, other.lookahead)?;
        if self.node_order != other.node_order {
            for name in self.node_order.drain(..).chain(other.node_order) {
                nodes.number(name.as_bytes());
            }
        }
        self.links.extend(other.links);
        self.link_lookaheads.extend(other.link_lookaheads);
        self.together.extend(other.together);
        self.unplaced.extend(other.unplaced);
        self.findings.append(other.findings);
        let new: Vec<_> = other.warnings.into_iter().filter(|warning| !self.warnings.contains(warning)).collect();
        self.warnings.extend(new);

        if other.kind == Kind::Normal {
            self.kind = Kind::Normal;
        }
        if self.origin == Origin::default() {
            self.origin = other.origin;
        }
        self.is_whole &= other.is_whole;
        self.length = self.length.or(other.length);
        self.logging_ns = self.logging_ns.max(other.logging_ns);
        self.timer_resolution_ns = self.timer_resolution_ns.or(other.timer_resolution_ns);
        self.pace_ns = self.pace_ns.or(other.pace_ns);
        self.repeats = self.repeats.min(other.repeats);
        self.work_spread = self.work_spread.zip(other.work_spread).map(|(ours, theirs)| ours.max(theirs));
        self.median_work = None;
        Ok(())
    }
}
