//! Lists the adapters' files for the command to hold, and links it at a fixed address on Linux.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    link_at_fixed_address();
    list_adapters()
}

/// Otherwise the loader relocates some 200,000 pointers at each start, most of them in code that only reports use. That
/// takes 8 MB of memory in every process, which is more than a small simulation does.
fn link_at_fixed_address() {
    let has = |key: &str, value: &str| env::var(key).is_ok_and(|values| values.split(',').any(|each| each == value));
    let is_gnu_linux = has("CARGO_CFG_TARGET_OS", "linux") && has("CARGO_CFG_TARGET_ENV", "gnu");
    if is_gnu_linux && !has("CARGO_CFG_TARGET_FEATURE", "crt-static") {
        println!("cargo::rustc-link-arg-bins=-no-pie");
    }
}

/// The folders whose files the command holds, and the names under which it knows them.
const HELD: [(&str, &str); 2] = [("adapters/", ""), ("python/simval/simpy/", "python/simval/simpy/")];

fn list_adapters() -> io::Result<()> {
    let mut entries = Vec::new();
    for (folder, known_as) in HELD {
        println!("cargo::rerun-if-changed={folder}");
        let mut names = Vec::new();
        find_sources(Path::new(folder), "", &mut names)?;
        names.sort();
        entries.extend(names.iter().map(|name| {
            let (key, path) = (format!("{known_as}{name}"), format!("/{folder}{name}"));
            format!(r#"({key:?}, include_bytes!(concat!(env!("CARGO_MANIFEST_DIR"), {path:?})))"#)
        }));
    }
    let list = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets this")).join("adapters.rs");
    fs::write(list, format!("[{}]", entries.join(",\n")))
}

/// What an editor, a compiler or a run has left in the folder has none of these endings.
fn find_sources(root: &Path, folder: &str, names: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(root.join(folder))? {
        let entry = entry?;
        let name = format!("{folder}{}", entry.file_name().display());
        if entry.file_type()?.is_dir() {
            find_sources(root, &format!("{name}/"), names)?;
        } else if [".c", ".cc", ".h", ".ini", ".map", ".ned", ".py"].iter().any(|ending| name.ends_with(ending)) {
            names.push(name);
        }
    }
    Ok(())
}
