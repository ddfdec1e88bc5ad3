//! The files that hold the verdict's placement.

use std::path::Path;

use simval_antrace::{Error, Placement, Playback, Prediction};

pub(crate) const PLACEMENT: &str = "placement.csv";

/// What stands for a placement that the user gave, whose own file may well be called [`PLACEMENT`].
const GIVEN: &str = "plan.csv";

/// The name and the text of each file with the placement of `row`. The one that the engine reads comes last.
///
/// There is none for a model that cannot be split, nor for a placement that is in a file of the user's already, unless
/// the engine's command needs one.
pub(super) fn placement_files(playback: &Playback, row: &Prediction) -> Result<Vec<(String, String)>, Error> {
    if row.cpus_used() < 2 && row.cpus > 1 {
        return Ok(Vec::new());
    }
    let engine = playback.engine();
    let own_name = engine.own_plan_file().and_then(|file| Path::new(file).file_name()?.to_str());
    let reads_csv = own_name.is_none() && engine.plan(&row.protocol, row.cpus).is_some_and(|plan| plan.file.is_some());
    let csv_name = match playback.options().placement {
        Placement::Given(_) => reads_csv.then_some(GIVEN),
        _ => Some(PLACEMENT),
    };
    let files = [(csv_name, playback.placement_csv(row)), (own_name, playback.try_placement_for_engine(row)?)];
    Ok(files.into_iter().filter_map(|(name, text)| Some((name?.to_owned(), text?))).collect())
}
