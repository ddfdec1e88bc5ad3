//! Finds and parses firmware images, each once.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::PathBuf;

use simval_document::Item;
use simval_files::{Result, nearest, read_bytes};
use simval_mica2::Firmware;

#[derive(PartialEq, Eq, Hash)]
enum Source {
    File(PathBuf),
    Bundled(&'static [u8]),
}

/// The images parsed so far.
#[derive(Default)]
pub(crate) struct Images(HashMap<Source, Firmware>);

impl Images {
    /// The image that `item` names. A file comes before a bundled image of the same name.
    pub(crate) fn load(&mut self, item: &Item) -> Result<Firmware> {
        let name = item.text()?;
        let bundled = || simval_firmware::image(&name.to_lowercase()).map(Source::Bundled);
        let source = item.file()?.map(Source::File).or_else(bundled).ok_or_else(|| not_found(item, name))?;
        match self.0.entry(source) {
            Entry::Occupied(known) => Ok(known.get().clone()),
            Entry::Vacant(new) => {
                let parsed = match new.key() {
                    Source::File(path) => Firmware::parse(name, &read_bytes(path)?),
                    Source::Bundled(bytes) => Firmware::parse(name, bytes),
                };
                Ok(new.insert(parsed.map_err(|error| item.caused(error))?).clone())
            }
        }
    }
}

fn not_found(item: &Item, name: &str) -> simval_files::Error {
    let help = match nearest(name, simval_firmware::names()) {
        Some(bundled) => {
            format!("did you mean the bundled `{bundled}`? A file's path starts from the scenario's folder")
        }
        None => {
            let bundled = simval_firmware::names().collect::<Vec<_>>().join("`, `");
            format!("give its absolute path, its path from the scenario's folder, or one of `{bundled}`")
        }
    };
    item.error(format!("there is no firmware file {name:?}"), help)
}
