//! Finds the headers of the ROSS that a model uses, and compiles the adapter with them.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use simval_files::{Error, Result};

use crate::Cache;
use crate::cache::{Recipe, compile, compiler, words_of};

const OLDEST_RELEASE: (u32, u32) = (7, 2);

pub(super) struct Installation {
    /// The shared library, or the program that ROSS is linked into.
    binary: PathBuf,
    /// The folder of `config.h`, and that of `ross.h`. They differ where ROSS was built but not installed.
    folders: [PathBuf; 2],
    version: String,
}

impl Installation {
    /// ROSS has the version from its headers in its code, which tells the right headers from others. They are looked
    /// for around `binary` and the `hints`, which are folders, and where the compiler and `pkg-config` look.
    pub(super) fn find(binary: &Path, hints: &[PathBuf]) -> Result<Self> {
        let given = words_of("CFLAGS").into_iter().chain(pkg_config("--cflags"));
        let included = given.filter_map(|word| Some(PathBuf::from(word.to_str()?.strip_prefix("-I")?)));
        let own = binary.parent().map(Path::to_owned);
        let places =
            included.chain(own).chain(hints.iter().cloned()).chain(["/usr/local/lib".into(), "/usr/lib".into()]);
        let around =
            |place: PathBuf| ["", "../include", "../include/ross", "../../include/ross"].map(|it| place.join(it));
        let found: Vec<_> = places.flat_map(around).filter_map(|folder| Self::in_folder(&folder, binary)).collect();
        let help = "put the lib/pkgconfig folder of the model's ROSS in PKG_CONFIG_PATH, or give its headers with -I in CFLAGS";
        let what = match found.first() {
            Some(other) => format!(
                "the headers in {} are of ROSS {}, and this uses another",
                other.folders[0].display(),
                other.version
            ),
            None => "the adapter needs the headers of the ROSS that this uses, and they were not found".to_owned(),
        };
        let right = found.into_iter().find(|it| contains(binary, &format!("{}\0", it.version)));
        right.ok_or_else(|| Error::invalid(what, help).in_file(binary))?.if_supported()
    }

    fn in_folder(folder: &Path, binary: &Path) -> Option<Self> {
        let folder = folder.canonicalize().ok()?;
        let config = fs::read_to_string(folder.join("config.h")).ok()?;
        let version = config.split_once("#define ROSS_VERSION \"")?.1.split_once('"')?.0.to_owned();
        let built_from = || {
            let script = fs::read_to_string(folder.join("cmake_install.cmake")).ok()?;
            Some(PathBuf::from(script.lines().next()?.split_once("directory: ")?.1))
        };
        let sources = if folder.join("ross.h").is_file() { folder.clone() } else { built_from()? };
        Some(Self { binary: binary.to_owned(), folders: [folder, sources], version })
    }

    /// Releases before 7.1 name themselves by a commit. One built outside Git has no name, and is tried.
    fn if_supported(self) -> Result<Self> {
        let mut numbers = self.version.trim_start_matches('v').split('.').map(|it| it.parse::<u32>().ok());
        let is_old = match numbers.next().flatten().zip(numbers.next().flatten()) {
            Some(release) => release < OLDEST_RELEASE,
            None => contains(&self.folders[1].join("ross-extern.h"), "**g_tw_pe;"),
        };
        let (major, minor) = OLDEST_RELEASE;
        let refusal = Error::invalid(
            format!("ROSS {} is too old to be recorded", self.version),
            format!("use ROSS {major}.{minor} or later"),
        );
        if is_old { Err(refusal) } else { Ok(self) }
    }

    /// The adapter as a library. It needs ROSS itself, so that any program can load it, such as MPI's daemon.
    pub(super) fn preloaded_adapter(&self, cache: &Cache) -> Result<PathBuf> {
        let folder = self.binary.parent().unwrap_or(&self.binary);
        let options =
            ["-shared", "-DSIMVAL_PRELOAD", "-ldl", "-lm", "-Xlinker", "-rpath", "-Xlinker"].map(OsString::from);
        self.compiled(
            "libsimval-ross.so",
            &[&options[..], &[folder.into(), self.binary.clone().into()]].concat(),
            cache,
        )
    }

    /// The adapter as an object file.
    pub(super) fn linked_adapter(&self, cache: &Cache) -> Result<PathBuf> {
        self.compiled("simval-ross.o", &["-c".into()], cache)
    }

    fn compiled(&self, file: &str, options: &[OsString], cache: &Cache) -> Result<PathBuf> {
        let is_linked = file.ends_with(".o");
        let config = self.folders[0].join("config.h");
        let installation: &[&Path] = if is_linked { &[&config] } else { &[&config, &self.binary] };
        let name = if is_linked { "ross-object" } else { "ross-recorder" };
        let folder = cache.build(&Recipe { name, sources: &["ross"], installation }, |folder| {
            let mut command = compiler("MPICC", "mpicc");
            command.args(["-O2", "-fPIC", "-fcommon", "ross/simval-ross.c", "-o", file]).args(words_of("CFLAGS"));
            for headers in &self.folders {
                command.arg("-I").arg(headers);
            }
            compile(command.args(options), folder).map_err(|error| error.in_file(format!("ROSS {}", self.version)))
        })?;
        Ok(folder.join(file))
    }
}

/// What `pkg-config` says of ROSS, if it knows it.
pub(super) fn pkg_config(question: &str) -> Vec<OsString> {
    let answer =
        Command::new("pkg-config").args([question, "ross"]).output().map(|output| output.stdout).unwrap_or_default();
    shlex::split(&String::from_utf8_lossy(&answer)).into_iter().flatten().map(OsString::from).collect()
}

pub(super) fn contains(file: &Path, text: &str) -> bool {
    fs::read(file).is_ok_and(|bytes| memchr::memmem::find(&bytes, text.as_bytes()).is_some())
}
