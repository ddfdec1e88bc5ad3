//! Adapters that were compiled for one installation of a simulator, kept for the next run.

use std::ffi::OsString;
use std::fs::{self, File};
use std::hash::{Hash, Hasher};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, io};

use simval_files::{Error, Result};
use xxhash_rust::xxh3::Xxh3;

/// The adapters' files, each by its path under `adapters/`, and the SimPy recorder's under `python/`.
pub type Sources = &'static [(&'static str, &'static [u8])];

/// The user's choices that change what a compiler makes.
const COMPILER_VARIABLES: [&str; 5] = ["CC", "CXX", "CFLAGS", "CXXFLAGS", "LDFLAGS"];

/// How many of a failed compiler's lines are shown.
const LINES_SHOWN: usize = 3;

/// The folder of compiled adapters.
pub struct Cache {
    folder: PathBuf,
    sources: Vec<(&'static str, Vec<u8>)>,
    announce: fn(&str),
}

/// What an adapter is compiled for.
pub(crate) struct Recipe<'a> {
    /// Names its folder, and the slow step to the user: `ns-3-recorder`.
    pub(crate) name: &'a str,
    /// The folders or files of [`Sources`] that it is made from, besides the headers in `common/`.
    pub(crate) sources: &'a [&'a str],
    /// Files of the installation. It is compiled again when one of them changes.
    pub(crate) installation: &'a [&'a Path],
}

impl Cache {
    /// The cache in `SIMVAL_CACHE`, or else in the user's cache folder. `announce` is told the name of each adapter
    /// before it is compiled. A file in the folder `SIMVAL_ADAPTERS` takes the place of the bundled one of its name.
    pub fn new(sources: Sources, announce: fn(&str)) -> Result<Self> {
        let folder_in = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let usual = || folder_in("XDG_CACHE_HOME").or_else(|| Some(env::home_dir()?.join(".cache")));
        let folder = folder_in("SIMVAL_CACHE").or_else(|| Some(usual()?.join("simval/adapters")));
        let folder = folder.and_then(|folder| std::path::absolute(folder).ok());
        let own = folder_in("SIMVAL_ADAPTERS");
        let source = |&(name, bundled): &(&'static str, &[u8])| {
            (name, own.as_ref().and_then(|own| fs::read(own.join(name)).ok()).unwrap_or_else(|| bundled.to_vec()))
        };
        let folder = folder.ok_or_else(|| Error::invalid("there is no home folder", SET_CACHE))?;
        Ok(Self { folder, sources: sources.iter().map(source).collect(), announce })
    }

    /// The folder of a finished adapter. The first time, its sources are written there, by their paths in [`Sources`],
    /// and `compile` is called with it. Several ranks may ask at once, and one of them compiles.
    pub(crate) fn build(&self, recipe: &Recipe<'_>, compile: impl FnOnce(&Path) -> Result<()>) -> Result<PathBuf> {
        let is_shared_header = |name: &str| name.starts_with("common/") && name.ends_with(".h");
        let is_needed =
            |name: &str| is_shared_header(name) || recipe.sources.iter().any(|it| Path::new(name).starts_with(it));
        let sources: Vec<_> = self.sources.iter().filter(|(name, _)| is_needed(name)).collect();
        let mut key = Xxh3::new();
        (env!("CARGO_PKG_VERSION"), &sources, COMPILER_VARIABLES.map(env::var_os)).hash(&mut key);
        for path in recipe.installation {
            (path, fs::metadata(path).ok().map(|file| (file.len(), file.modified().ok()))).hash(&mut key);
        }
        let folder = self.folder.join(format!("{}-{:016x}", recipe.name, key.finish()));
        let finished = folder.join("finished");
        if finished.exists() {
            return Ok(folder);
        }
        let unwritable =
            |error: io::Error| Error::invalid(format!("cannot write it: {error}"), SET_CACHE).in_file(&folder);
        let lock = fs::create_dir_all(&folder).and_then(|()| File::create(folder.join("lock"))).map_err(unwritable)?;
        lock.lock().map_err(unwritable)?;
        if !finished.exists() {
            for (name, content) in sources {
                let path = folder.join(name);
                path.parent()
                    .map_or(Ok(()), fs::create_dir_all)
                    .and_then(|()| fs::write(&path, content))
                    .map_err(unwritable)?;
            }
            (self.announce)(recipe.name);
            compile(&folder)?;
            fs::write(finished, "").map_err(unwritable)?;
        }
        Ok(folder)
    }

    /// The library that lists a model's output files, gives each rank its own, and keeps a trial in its scratch folder.
    pub(crate) fn outputs_library(&self) -> Result<PathBuf> {
        const SOURCE: &str = "common/simval-outputs.c";
        const LIBRARY: &str = "libsimval-outputs.so";
        let recipe = Recipe { name: "output-files", sources: &[SOURCE], installation: &[] };
        let folder = self.build(&recipe, |folder| {
            let mut command = compiler("CC", "cc");
            compile(command.args(["-O1", "-shared", "-fPIC", "-pthread", SOURCE, "-ldl", "-o", LIBRARY]), folder)
        })?;
        Ok(folder.join(LIBRARY))
    }
}

const SET_CACHE: &str = "set SIMVAL_CACHE to a folder that you may write, for the compiled adapters";

/// The words of an environment variable, split as a shell would.
pub(crate) fn words_of(variable: &str) -> Vec<OsString> {
    let words = env::var(variable).ok().and_then(|value| shlex::split(&value));
    words.into_iter().flatten().map(OsString::from).collect()
}

/// The compiler that `variable` (`CC` or `CXX`) names, or else `usual`, with the user's `CFLAGS` or `CXXFLAGS`.
pub(crate) fn compiler(variable: &str, usual: &str) -> Command {
    let mut words = words_of(variable).into_iter();
    let mut command = Command::new(words.next().unwrap_or_else(|| usual.into()));
    command.args(words).args(words_of(if variable == "CC" { "CFLAGS" } else { "CXXFLAGS" }));
    command
}

/// Runs a compiler in the `folder` of an adapter. If it fails, all that it said is kept there.
pub(crate) fn compile(command: &mut Command, folder: &Path) -> Result<()> {
    let program = command.get_program().display().to_string();
    let output = command.current_dir(folder).env("LC_ALL", "C").stdin(Stdio::null()).output().map_err(|error| {
        let what = match error.kind() {
            ErrorKind::NotFound => format!("the adapter needs the compiler {program}, which is not on the path"),
            _ => format!("cannot start the compiler {program}: {error}"),
        };
        let package = if program.contains("mpi") { "libopenmpi-dev" } else { "g++" };
        Error::invalid(what, format!("install it (on Debian, {package}), or name the model's compiler in CC or CXX"))
    })?;
    if output.status.success() {
        return Ok(());
    }
    let (said, log) = (String::from_utf8_lossy(&output.stderr), folder.join("compiler.log"));
    simval_files::write(&log, format!("{command:?}\n{said}").as_bytes())?;
    let missing =
        said.lines().find_map(|line| line.split_once("fatal error: ")?.1.strip_suffix(": No such file or directory"));
    Err(match missing {
        Some(header) => Error::invalid(
            format!("the adapter needs the header {header}, which the compiler does not find"),
            "install the simulator's development files, or give their folder with -I in CFLAGS or CXXFLAGS",
        ),
        None => {
            let errors: Vec<_> = said.lines().filter(|line| line.contains("error")).take(LINES_SHOWN).collect();
            Error::invalid(
                format!("the adapter does not compile for this installation:\n{}", errors.join("\n")),
                format!("name the model's compiler in CC or CXX; all that {program} said is in {}", log.display()),
            )
        }
    })
}
