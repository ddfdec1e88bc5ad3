//! Lists the adapters' files for the command to hold, and links it at a fixed address on Linux.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    link_at_fixed_address();
    fold_identical_code();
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

/// A tenth of a release build is copies of generic functions that compile to the same code. LLD and gold can keep one
/// of each. Other linkers refuse the option, so it is tried on an empty program first.
fn fold_identical_code() {
    const OPTION: &str = "-Wl,--icf=all";
    let var = |key: &str| env::var(key).unwrap_or_default();
    if var("PROFILE") != "release" || var("CARGO_CFG_TARGET_OS") != "linux" {
        return;
    }
    let source = Path::new(&var("OUT_DIR")).join("probe.rs");
    let mut rustc = Command::new(var("RUSTC"));
    rustc.arg(&source).args([
        "--out-dir",
        &var("OUT_DIR"),
        "--target",
        &var("TARGET"),
        &format!("-Clink-arg={OPTION}"),
    ]);
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    rustc.args(var("CARGO_ENCODED_RUSTFLAGS").split('\x1f').filter(|flag| !flag.is_empty()));
    let links = fs::write(&source, "fn main() {}").and_then(|()| rustc.stderr(Stdio::null()).status());
    if links.is_ok_and(|status| status.success()) {
        println!("cargo::rustc-link-arg-bins={OPTION}");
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
