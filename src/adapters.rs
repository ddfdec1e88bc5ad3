//! The adapters' files, which the command holds.

use std::path::Path;

use simval_launch::{Cache, Sources};

use crate::terminal;

/// Each file under `adapters/` by its path there, and the SimPy recorder's. `build.rs` makes the list.
pub(crate) const FILES: Sources = &include!(concat!(env!("OUT_DIR"), "/adapters.rs"));

/// The start of a line that includes a header which all adapters share.
const SHARED_INCLUDE: &str = "#include \"";
const SHARED_FOLDER: &str = "common/";

/// The cache of compiled adapters.
pub(crate) fn cache() -> simval_files::Result<Cache> {
    Cache::new(FILES, |name| terminal::note(format!("preparing the adapter {name}; later runs reuse it")))
}

/// A file with the shared headers that it includes written into it, so that users can copy it alone.
pub(crate) fn self_contained(content: &[u8]) -> Vec<u8> {
    let mut whole = String::new();
    append(&String::from_utf8_lossy(content), &mut Vec::new(), &mut whole);
    whole.into_bytes()
}

/// Whether an include of `named` means the file at `path`: a common header, or any that is reached through `..`.
fn is_shared_as(path: &str, named: &str) -> bool {
    let is_elsewhere = named.starts_with("../") && Path::new(path).ends_with(named.trim_start_matches("../"));
    is_elsewhere || path.strip_prefix(SHARED_FOLDER) == named.rsplit('/').next()
}

fn append(text: &str, included: &mut Vec<&'static str>, whole: &mut String) {
    for line in text.split_inclusive('\n') {
        let named = line.strip_prefix(SHARED_INCLUDE).and_then(|rest| rest.split('"').next());
        match FILES.iter().find(|(path, _)| named.is_some_and(|named| is_shared_as(path, named))) {
            Some((path, _)) if included.contains(path) => {}
            Some((path, content)) => {
                included.push(path);
                append(&String::from_utf8_lossy(content), included, whole);
            }
            None => whole.push_str(line),
        }
    }
}
