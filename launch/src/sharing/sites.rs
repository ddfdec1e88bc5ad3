//! Turns a logged call stack into the line of the model that made an access.
//!
//! A frame is `FILE<tab>ADDRESS` in compiled code, which `addr2line` looks up, or `FILE<tab>LINE<tab>FUNCTION`.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{Seek, Write};
use std::path::Path;
use std::process::Command;

use rustc_hash::FxHashMap;
use simval_files::{Error, Result};

use super::lines;
use crate::model::file_name;

const SYSTEM_LIBRARIES: [&str; 7] = ["libc.", "libc-", "libc++", "libstdc++", "libm.", "libgcc", "ld-"];
const SYSTEM_FOLDERS: [&str; 3] = ["/usr/include/", "/include/c++/", "/lib/gcc/"];
const SIMULATOR_LIBRARIES: [&str; 7] =
    ["libopp", "libROSS", "libmpi", "libopen-", "libsimval", "libtsan", "libclang_rt"];
const SIMULATOR_FILES: [&str; 9] =
    ["simval-", "simval_recorder.", "ross.h", "ross-", "tw-", "rand-clcg4.", "splay.c", "lp-io.", "codes_mapping."];
const SIMULATOR_NAMES: [&str; 6] = ["ns3::", "omnetpp::", "tw_", "g_tw_", "g_st_", "simval"];

/// A line of source. Without debugging information, `file` is empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Place {
    pub(super) file: String,
    pub(super) line: usize,
    pub(super) function: String,
}

/// Where an access or an allocation was made.
#[derive(Default)]
pub(super) struct Site {
    /// The same number for all sites with one innermost instruction.
    pub(super) instruction: usize,
    /// The frames in the model's own code, the innermost first.
    pub(super) places: Vec<Place>,
    /// The outermost function of the standard library that the model has called, if the access is inside that.
    pub(super) library_function: Option<String>,
    /// Whether the access is made by the simulator's code, such as an inline function of its headers.
    pub(super) is_simulators: bool,
}

enum Owner {
    Model,
    Library,
    Simulator,
}

pub(super) fn is_simulators_name(name: &str) -> bool {
    SIMULATOR_NAMES.iter().any(|start| name.starts_with(start))
}

fn starts_with_any(path: &str, starts: &[&str]) -> bool {
    starts.iter().any(|start| file_name(Path::new(path)).starts_with(start))
}

fn owner(binary: &str, Place { file, function, .. }: &Place) -> Owner {
    let is_in_folder = |name| Path::new(file).parent().is_some_and(|folder| folder.ends_with(name));
    let is_simulators_header = file.ends_with(".h") && (is_in_folder("ns3") || file.contains("/include/omnetpp"));
    let is_ns3 = starts_with_any(binary, &["libns3"]) && !file.contains("contrib/");
    let is_unknown = file.is_empty();
    if starts_with_any(binary, &SIMULATOR_LIBRARIES)
        || starts_with_any(file, &SIMULATOR_FILES)
        || is_simulators_header
        || is_ns3
        || is_unknown && is_simulators_name(function)
    {
        Owner::Simulator
    } else if starts_with_any(binary, &SYSTEM_LIBRARIES)
        || SYSTEM_FOLDERS.iter().any(|folder| file.contains(folder))
        // OMNeT++ generates these from a model's .msg files.
        || file.ends_with("_m.cc")
        || is_unknown && function.split('(').next().is_some_and(|name| name.contains("std::"))
    {
        Owner::Library
    } else {
        Owner::Model
    }
}

/// The sites with these `texts`.
pub(super) fn resolve(texts: &[String]) -> Result<Vec<Site>> {
    let mut addresses = BTreeMap::<&str, BTreeSet<&str>>::new();
    for (binary, address) in texts.iter().flat_map(|text| text.lines()).filter_map(|line| line.split_once('\t')) {
        let has_no_model = starts_with_any(binary, &SYSTEM_LIBRARIES) || starts_with_any(binary, &SIMULATOR_LIBRARIES);
        if address.starts_with("0x") && !has_no_model {
            addresses.entry(binary).or_default().insert(address);
        }
    }
    let mut known = FxHashMap::default();
    for (binary, addresses) in addresses {
        known.extend(addresses.iter().map(|&address| (binary, address)).zip(look_up(binary, &addresses)?));
    }
    let mut instructions = FxHashMap::default();
    let mut sites = Vec::new();
    for text in texts {
        let next = instructions.len();
        let mut site =
            Site { instruction: *instructions.entry(text.lines().next()).or_insert(next), ..Site::default() };
        for (binary, rest) in text.lines().filter_map(|line| line.split_once('\t')) {
            if let Some((line, function)) = rest.split_once('\t') {
                let (file, function) = (binary.to_owned(), function.to_owned());
                site.places.push(Place { file, line: line.parse().unwrap_or(0), function });
                continue;
            }
            for place in known.get(&(binary, rest)).cloned().unwrap_or_else(|| vec![Place::default()]) {
                match owner(binary, &place) {
                    Owner::Model => site.places.push(place),
                    _ if !site.places.is_empty() => {}
                    Owner::Library => site.library_function = Some(place.function),
                    Owner::Simulator => site.is_simulators = true,
                }
            }
        }
        sites.push(site);
    }
    Ok(sites)
}

/// For each address, its place and then those of the functions that it was inlined into.
fn look_up(binary: &str, addresses: &BTreeSet<&str>) -> Result<Vec<Vec<Place>>> {
    let run = || {
        let mut list = tempfile::tempfile()?;
        list.write_all(Vec::from_iter(addresses.iter().copied()).join("\n").as_bytes())?;
        list.rewind()?;
        Command::new("addr2line").args(["-afiC", "-e", binary]).stdin(list).output()
    };
    let output = run().map_err(|error| {
        Error::invalid(format!("cannot run addr2line, which finds source lines: {error}"), "install binutils")
    })?;
    let mut found = parse(&String::from_utf8_lossy(&output.stdout));
    let numbers = Vec::from_iter(addresses.iter().map(|it| u64::from_str_radix(&it[2..], 16).unwrap_or(0)));
    let mut files = lines::files_at(binary, &Vec::from_iter(BTreeSet::from_iter(numbers.iter().copied())));
    for (places, number) in found.iter_mut().zip(numbers) {
        if let Some((innermost, file)) = places.first_mut().filter(|it| it.line > 0).zip(files.remove(&number)) {
            innermost.file = file;
        }
    }
    Ok(found)
}

/// After each address come pairs of lines: a function, and `FILE:LINE` with perhaps a remark.
fn parse(printed: &str) -> Vec<Vec<Place>> {
    let (mut found, mut lines) = (Vec::<Vec<Place>>::new(), printed.lines());
    while let Some(first) = lines.next() {
        if first.starts_with("0x") {
            found.push(Vec::new());
        } else if let Some((places, (file, rest))) =
            found.last_mut().zip(lines.next().and_then(|it| it.rsplit_once(':')))
        {
            let line = rest.split(' ').next().and_then(|digits| digits.parse().ok()).unwrap_or(0);
            let file = if line == 0 { "" } else { file };
            places.push(Place { file: file.to_owned(), line, function: first.to_owned() });
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_has_a_place_for_each_function_that_it_was_inlined_into() {
        let found = parse("0x01\ndraw\n/a b/m.c:7 (discriminator 2)\nmain\n/a b/m.c:30\n0x02\nhandle\n??:?\n");
        let lines: Vec<Vec<_>> = found.iter().map(|it| it.iter().map(|it| (&*it.file, it.line)).collect()).collect();
        assert_eq!(lines, [vec![("/a b/m.c", 7), ("/a b/m.c", 30)], vec![("", 0)]]);
    }

    #[test]
    fn a_model_in_a_folder_that_is_named_after_its_simulator_is_still_the_model() {
        let is_model = |file: &str| {
            matches!(owner("/home/ns3/model", &Place { file: file.into(), line: 1, ..Place::default() }), Owner::Model)
        };
        assert!(is_model("/home/ns3/model.cc") && is_model("/home/omnetpp/samples/fifo/Fifo.h"));
        assert!(!is_model("/usr/include/ns3/ptr.h") && !is_model("/home/omnetpp/include/omnetpp/cmessage.h"));
    }
}
