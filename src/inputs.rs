//! What a scenario is made of: its own values, and the files that they name.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use simval_document::{Item, Value};

use crate::job;

/// The keys that may name a file: an image, a topology, a sensor's readings, or serial input.
const FILE_KEYS: [&str; 4] = ["firmware", "file", "light", "serial_input"];

/// The files that `document` names. A pipe is left out, since it can be read only once.
pub(crate) fn named_files(document: &Item) -> Vec<PathBuf> {
    let names = items(document).filter(|item| FILE_KEYS.iter().any(|key| item.key().eq_ignore_ascii_case(key)));
    let mut files: Vec<_> = names.filter_map(|item| item.file().ok()?).filter(|path| path.is_file()).collect();
    files.sort_unstable();
    files.dedup();
    files
}

/// Each host may have its own copy of an input, and one that is stale would give a wrong result.
pub(crate) fn check_copies(document: &Item) -> Result<()> {
    const ANOTHER: &str = "has another file of this name";
    let cluster = job::cluster();
    if cluster.is_alone() {
        return Ok(());
    }
    let files = named_files(document);
    let agree = |path: &Path, dissenter: Option<usize>, what: &str| match dissenter {
        Some(rank) => bail!("{}: rank {rank} {what}\nhelp: give every host the same files", path.display()),
        None => Ok(()),
    };
    agree(document.path(), cluster.dissenter(values(document)), ANOTHER)?;
    agree(document.path(), cluster.dissenter(&files), "does not find the same files beside it")?;
    files.iter().try_for_each(|file| agree(file, cluster.dissenter(fs::read(file).ok()), ANOTHER))
}

/// Every key of `document` with its value, however the file is laid out.
pub(crate) fn values(document: &Item) -> String {
    items(document).map(|item| format!("{}={}\n", item.key(), item.value())).collect()
}

/// `document` and all that is in it, depth first.
fn items(document: &Item) -> impl Iterator<Item = &Item> {
    let mut left = vec![document];
    std::iter::from_fn(move || {
        let item = left.pop()?;
        if let Value::List(inner) | Value::Table(inner) = item.value() {
            left.extend(inner);
        }
        Some(item)
    })
}
