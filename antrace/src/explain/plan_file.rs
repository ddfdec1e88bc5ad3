//! The file that tells an engine where each node runs.

use simval_files::spreadsheet_cell;
use simval_trace::NodeId;

use crate::{Builtin, Error, Playback, Prediction};

impl Playback<'_> {
    /// The placement of the run that `row` predicts, as the CSV text that [`read_placement`](Self::read_placement)
    /// takes. There is none where nodes have no fixed CPU.
    ///
    /// The model knows nothing of a grouping, so each member of a group has a row under its own name.
    pub fn placement_csv(&self, row: &Prediction) -> Option<String> {
        let (homes, mut file) = (self.placement_of(row)?, csv::Writer::from_writer(self.plan_lines(row).into_bytes()));
        file.write_record(["node", "cpu"].into_iter().chain(row.optimistic_nodes.as_ref().map(|_| "protocol"))).ok()?;
        let is_needed = |node: NodeId| row.optimistic_nodes.is_some() || self.units().of_node(node).is_some();
        for (name, node) in self.original_names().into_iter().filter(|&(_, node)| is_needed(node)) {
            let protocol = row.optimistic_nodes.as_ref().map(|optimistic| match optimistic.binary_search(&node) {
                Ok(_) => Builtin::Optimistic.name(),
                Err(_) => Builtin::Conservative.name(),
            });
            let (name, cpu) = (spreadsheet_cell(name), homes[node.index()].to_string());
            file.write_record([&*name, &cpu].into_iter().chain(protocol)).ok()?;
        }
        String::from_utf8(file.into_inner().ok()?).ok()
    }

    /// The same in the engine's [own form](crate::Engine::own_plan_file), if it has one that can hold these names.
    pub fn placement_for_engine(&self, row: &Prediction) -> Option<String> {
        self.try_placement_for_engine(row).ok()?
    }

    /// The same, with the reason why the engine's form cannot hold the names.
    #[doc(hidden)]
    pub fn try_placement_for_engine(&self, row: &Prediction) -> Result<Option<String>, Error> {
        let Some(homes) = self.placement_of(row) else { return Ok(None) };
        let placed = self.original_names().into_iter().filter(|&(_, node)| self.units().of_node(node).is_some());
        let homes: Vec<_> = placed.map(|(name, node)| (name, homes[node.index()])).collect();
        self.engine().own_plan(&homes, row.inner.cpus_used, &self.plan_lines(row)).transpose()
    }

    /// Each name that the model has, with the node that it is or is part of.
    fn original_names(&self) -> Vec<(&str, NodeId)> {
        let header = self.trace().header();
        match &header.members[..] {
            [] => header.nodes.iter().map(String::as_str).zip(NodeId::all(header.nodes.len())).collect(),
            members => members.iter().map(|(name, node)| (name.as_str(), *node)).collect(),
        }
    }
}

impl Prediction {
    /// How many of its CPUs have a node to run.
    #[doc(hidden)]
    pub fn cpus_used(&self) -> usize {
        self.inner.cpus_used
    }
}
