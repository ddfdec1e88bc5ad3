//! The installation of OMNeT++ that a model uses, and SimVal's library for it.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use simval_files::{Error, Result};

use crate::cache::{self, Recipe};
use crate::launch::Launch;
use crate::model::{file_name, find_program, libraries_of};
use crate::{Cache, Model};

const KERNEL: &str = "liboppsim";
const LIBRARY: &str = "libsimval-omnetpp.so";
const STARTER: &str = "libsimval-starter.so";

/// The newest minor version of OMNeT++ 6 whose source the library was checked against. A later one is tried.
const NEWEST_MINOR: u32 = 2;

const BUILD_IN: &str = "build the recorder into the model, as `simval adapter omnetpp -o ../simval` describes";

/// The simulation kernel that the model's executable loads.
pub(super) fn kernel_of(model: &Model) -> Option<&Path> {
    model.library(KERNEL)
}

/// Whether the executable holds OMNeT++ itself.
pub(super) fn is_linked_into(model: &Model) -> bool {
    model.defines(|symbol| symbol == "evMain")
}

pub(super) struct Installation {
    pub(super) root: PathBuf,
    kernel: PathBuf,
    minor_version: u32,
}

impl Installation {
    /// If the command does not show its program, as a script may not, this is the installation on the path.
    pub(super) fn of(model: &Model) -> Result<Self> {
        if kernel_of(model).is_none() && is_linked_into(model) {
            let what = "this program links OMNeT++ statically, so no recorder can be loaded into it";
            return Err(Error::invalid(what, BUILD_IN).in_file(&model.executable));
        }
        let is_kernel = |library: &PathBuf| file_name(library).starts_with(KERNEL);
        let on_path = || libraries_of(&find_program("opp_run".as_ref())?).into_iter().find(is_kernel);
        let kernel = kernel_of(model).map(Path::to_owned).or_else(on_path).ok_or_else(|| {
            let help = "source the `setenv` of your OMNeT++, or give the model's own program";
            Error::invalid("no installation of OMNeT++ is found for this", help).in_file(&model.program)
        })?;
        Self::around(&kernel)
    }

    /// The installation whose `lib` folder holds `kernel`.
    fn around(kernel: &Path) -> Result<Self> {
        let kernel = fs::canonicalize(kernel).map_err(|error| Error::reading(kernel, &error))?;
        let root = kernel.ancestors().nth(2).unwrap_or(&kernel).to_owned();
        let lacks = |what: &str| {
            let help = format!("use a whole installation, with its folders include and src, or {BUILD_IN}");
            Error::invalid(format!("this installation of OMNeT++ lacks {what}"), help).in_file(&root)
        };
        let (major, minor_version) = version_in(&root).ok_or_else(|| lacks("its headers"))?;
        if major != 6 {
            let help = "use OMNeT++ 6, or give SimVal the event log that `--record-eventlog=true` writes";
            let what = format!("this is OMNeT++ {major}.{minor_version}, and SimVal's recorder is for OMNeT++ 6");
            return Err(Error::invalid(what, help).in_file(&root));
        }
        if !root.join("src/cmdenv/cmdenv.h").is_file() {
            return Err(lacks("src/cmdenv/cmdenv.h"));
        }
        Ok(Self { root, kernel, minor_version })
    }

    pub(super) fn has_mpi(&self) -> bool {
        let configuration = self.root.join("include/omnetpp/platdep/config.h");
        ["WITH_PARSIM", "WITH_MPI"].iter().all(|feature| definition(&configuration, feature).is_some())
    }

    /// The model's command with the library loaded. A script or wrapper gets the starter, which waits for the model.
    pub(super) fn launch(&self, model: &Model, cache: &Cache) -> Result<Launch> {
        let recipe =
            Recipe { name: "omnetpp", sources: &["omnetpp/loaded", "omnetpp/recorder"], installation: &[&self.kernel] };
        let folder = cache.build(&recipe, |folder| self.compile(folder))?;
        let launch = Launch::of(model);
        let is_started_directly = model.wrapper.is_empty() && model.executable == model.program;
        Ok(if is_started_directly && kernel_of(model).is_some() {
            launch.preload(&folder.join(LIBRARY))
        } else {
            launch.preload(&folder.join(STARTER)).variable("SIMVAL_OMNETPP_KERNEL", &self.kernel)
        })
    }

    fn compile(&self, folder: &Path) -> Result<()> {
        // Nothing for a release build, and `_dbg` for a debug build.
        let mode = file_name(&self.kernel).trim_start_matches(KERNEL).split('.').next().unwrap_or_default();
        let with_folder = |option: &str, folder: &str| {
            let mut word = OsString::from(option);
            word.push(self.root.join(folder));
            word
        };
        let mut command = cache::compiler("CXX", "c++");
        command.args(["-std=c++17", "-O2", "-shared", "-fPIC", "omnetpp/loaded/simval-omnetpp.cc", "-o", LIBRARY]);
        command.args(mode.is_empty().then_some("-DNDEBUG"));
        command.args([with_folder("-I", "include"), with_folder("-I", "src"), with_folder("-L", "lib")]);
        command.args(["-Wl,-Bsymbolic-functions", "-Xlinker"]).arg(with_folder("-rpath=", "lib"));
        command.args(["cmdenv", "envir", "sim", "common"].map(|library| format!("-lopp{library}{mode}"))).arg("-ldl");
        cache::compile(&mut command, folder).map_err(|error| self.naming_version(error))?;

        let mut command = cache::compiler("CC", "cc");
        cache::compile(
            command.args(["-shared", "-fPIC", "omnetpp/loaded/simval-starter.c", "-ldl", "-o", STARTER]),
            folder,
        )
    }

    fn naming_version(&self, error: Error) -> Error {
        if self.minor_version <= NEWEST_MINOR {
            return error;
        }
        let what = format!("this is OMNeT++ 6.{}, for which SimVal's recorder fails: {error}", self.minor_version);
        Error::invalid(what, format!("use OMNeT++ 6.0 to 6.{NEWEST_MINOR}, or {BUILD_IN}")).in_file(&self.root)
    }
}

/// The major and minor version. Before version 5, the headers had no folder of their own.
fn version_in(root: &Path) -> Option<(u32, u32)> {
    let headers = ["include/omnetpp/simkerneldefs.h", "include/simkerneldefs.h"];
    let text = headers.iter().find_map(|header| definition(&root.join(header), "OMNETPP_VERSION"))?;
    let number = u32::from_str_radix(text.strip_prefix("0x")?, 16).ok()?;
    Some((number >> 8, number & 0xff))
}

/// The first word of a macro's definition in a header.
fn definition(header: &Path, name: &str) -> Option<String> {
    fs::read_to_string(header).ok()?.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        (words.next() == Some("#define") && words.next() == Some(name)).then(|| words.next().unwrap_or("").to_owned())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn installation(files: &[(&str, &str)]) -> (tempfile::TempDir, Result<Installation>) {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files.iter().chain([&("lib/liboppsim.so", "")]) {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        let found = Installation::around(&root.path().join("lib/liboppsim.so"));
        (root, found)
    }

    fn refusal(files: &[(&str, &str)]) -> String {
        installation(files).1.err().expect("it should be refused").to_string()
    }

    const VERSION: &str = "include/omnetpp/simkerneldefs.h";

    #[test]
    fn another_major_version_is_refused_by_name() {
        assert!(refusal(&[(VERSION, "#define OMNETPP_VERSION  0x0507\n")]).contains("this is OMNeT++ 5.7,"));
        assert!(refusal(&[(VERSION, "#define OMNETPP_VERSION  0x0700\n")]).contains("this is OMNeT++ 7.0,"));
        let old = ("include/simkerneldefs.h", "#define OMNETPP_VERSION 0x0406\n");
        assert!(refusal(&[old]).contains("this is OMNeT++ 4.6,"));
    }

    #[test]
    fn an_installation_without_its_headers_is_refused_with_what_it_lacks() {
        assert!(refusal(&[]).contains("lacks its headers"));
        assert!(refusal(&[(VERSION, "#define OMNETPP_VERSION 0x0601\n")]).contains("lacks src/cmdenv/cmdenv.h"));
    }

    #[test]
    fn a_parallel_run_needs_both_parsim_and_mpi() {
        let has_mpi = |configuration| {
            let whole = [(VERSION, "#define OMNETPP_VERSION 0x0600\n"), ("src/cmdenv/cmdenv.h", "")];
            let (_root, found) =
                installation(&[whole[0], whole[1], ("include/omnetpp/platdep/config.h", configuration)]);
            found.unwrap().has_mpi()
        };
        assert!(has_mpi("#define WITH_PARSIM /**/\n#define WITH_MPI /**/\n"));
        assert!(!has_mpi("#define WITH_PARSIM /**/\n/* #undef WITH_MPI */\n"));
    }
}
