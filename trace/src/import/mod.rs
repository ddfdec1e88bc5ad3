//! The traces of other simulators. A new format is one file here and one line in a list.

pub(crate) mod recording;

use simval_files::Place;

use crate::{Warning, WarningKind};

/// The warning for a file that ends in the middle of the record at `place`.
pub(crate) fn cut_short(place: Place) -> Warning {
    Warning::new(
        WarningKind::CutShort,
        format!("the file is cut short at {place}, and is read up to its last whole record"),
        "the prediction covers only the start of the run; trace it again to its end",
    )
}
