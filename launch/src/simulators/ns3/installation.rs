//! Finds the ns-3 that a model uses, and compiles SimVal's libraries for it.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use simval_files::{Error, Result};

use crate::Cache;
use crate::cache::{Recipe, compile, compiler};
use crate::model::file_name;

/// The releases that the libraries are known to compile with, by the number after "3.". A newer one is tried.
const OLDEST_RELEASE: u32 = 37;
const NEWEST_RELEASE: u32 = 48;

/// The endings of a library's name that give its build profile. A release build may have none.
const PROFILES: [&str; 6] = ["debug", "default", "relwithdebinfo", "release", "optimized", "minsizerel"];

/// Prints where Python would find the bindings, without the seconds that loading them takes.
const FIND_BINDINGS: &str = "import importlib.util as u; print(u.find_spec('ns').origin)";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Library {
    Recorder,
    Plan,
}

/// What the file name of one of ns-3's libraries says, as in `libns3.44-core-debug.so` or Debian's `libns3-core.so.37`.
#[derive(Debug, PartialEq)]
struct Name<'a> {
    /// None for a snapshot of ns-3-dev.
    release: Option<u32>,
    module: &'a str,
    profile: &'a str,
}

impl<'a> Name<'a> {
    fn of(path: &'a Path) -> Option<Self> {
        let (stem, suffix) = file_name(path).strip_prefix("libns3")?.split_once(".so")?;
        let (version, rest) = stem.strip_prefix("-dev").unwrap_or(stem).split_once('-')?;
        let (module, profile) = rest.rsplit_once('-').filter(|(_, last)| PROFILES.contains(last)).unwrap_or((rest, ""));
        let release = [version, suffix].iter().find_map(|it| it.split('.').nth(1)?.parse().ok());
        Some(Self { release, module, profile })
    }
}

pub(super) struct Installation {
    core: PathBuf,
    /// The libraries that the model is known to load. Others are beside `core`.
    loaded: Vec<PathBuf>,
}

impl Installation {
    /// The ns-3 of a program that loads `libraries`.
    pub(super) fn of_libraries(libraries: &[PathBuf]) -> Result<Self> {
        let core = libraries.iter().find(|path| is_core(path)).ok_or_else(|| {
            Error::invalid("the loader does not find ns-3's core library", "check that the model runs by itself")
        })?;
        Ok(Self { core: core.clone(), loaded: libraries.to_vec() })
    }

    /// The ns-3 that is installed in `prefix`, or built there. Of several profiles, it is the one that was built last.
    pub(super) fn of_prefix(prefix: &Path) -> Result<Self> {
        Self::with_profile(prefix, None)
    }

    /// The ns-3 that the `ns3` script of a source tree is configured for.
    pub(super) fn of_tree(script: &Path) -> Result<Self> {
        let lock = fs::read_to_string(script.with_file_name(".lock-ns3_linux_build")).unwrap_or_default();
        let setting = |name: &str| {
            let value = lock.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(" = "))?;
            Some(value.trim_matches(['\'', '"']))
        };
        let folder = setting("out_dir").map_or_else(|| script.with_file_name("build"), PathBuf::from);
        Self::with_profile(&folder, setting("BUILD_PROFILE"))
    }

    /// The ns-3 whose bindings `python` imports: those from PyPI, or those of a build folder.
    pub(super) fn of_python(python: &Path) -> Result<Self> {
        let output = Command::new(python).args(["-c", FIND_BINDINGS]).output().map(|it| it.stdout).unwrap_or_default();
        let bindings = PathBuf::from(String::from_utf8_lossy(&output).trim_end());
        let folders = bindings.ancestors().filter(|folder| folder.is_absolute());
        let mut prefixes = folders.flat_map(|folder| [folder.join("ns3"), folder.to_owned()]);
        prefixes.find_map(|prefix| Self::of_prefix(&prefix).ok()).ok_or_else(|| {
            let help = "run `pip install ns3`, or start the script with `./ns3 run`";
            Error::invalid("this Python does not find ns-3's bindings and libraries", help).in_file(python)
        })
    }

    fn with_profile(prefix: &Path, profile: Option<&str>) -> Result<Self> {
        let files_in = |folder: &Path| fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
        let prefix = std::path::absolute(prefix).unwrap_or_else(|_| prefix.to_owned());
        let folders = ["lib", "lib64", &format!("lib/{}-linux-gnu", env::consts::ARCH)].map(|name| prefix.join(name));
        let preference = |path: &PathBuf| {
            let own = Name::of(path).map(|name| if name.profile.is_empty() { "release" } else { name.profile });
            (own == profile, fs::metadata(path).and_then(|file| file.modified()).ok())
        };
        let core =
            folders.iter().flat_map(|folder| files_in(folder)).filter(|path| is_core(path)).max_by_key(preference);
        let core = core.and_then(|core| core.canonicalize().ok()).ok_or_else(|| {
            let help = "build ns-3 with `./ns3 build`, configured without --enable-static";
            Error::invalid("this folder has no shared libraries of ns-3", help).in_file(&prefix)
        })?;
        Ok(Self { core, loaded: Vec::new() })
    }

    fn name(&self) -> Name<'_> {
        Name::of(&self.core).expect("the core library was found by its name")
    }

    /// The folder that holds `ns3/simulator.h`.
    fn headers(&self) -> Result<PathBuf> {
        let real = self.core.canonicalize().unwrap_or_else(|_| self.core.clone());
        let near = real.ancestors().skip(1).take(3).map(|folder| folder.join("include"));
        let given = env::var_os("NS3_PREFIX").map(|prefix| Path::new(&prefix).join("include"));
        near.chain(given).find(|folder| folder.join("ns3/simulator.h").is_file()).ok_or_else(|| {
            let help = "install them (on Debian, libns3-dev), or set NS3_PREFIX to the folder that has include/ns3";
            Error::invalid("the headers of this ns-3 are not beside it", help).in_file(&self.core)
        })
    }

    fn module(&self, module: &str) -> Result<PathBuf> {
        let loaded = self.loaded.iter().find(|path| Name::of(path).is_some_and(|name| name.module == module)).cloned();
        let beside = self.core.with_file_name(file_name(&self.core).replace("-core", &format!("-{module}")));
        loaded.or_else(|| beside.is_file().then_some(beside)).ok_or_else(|| {
            let help = format!("add {module} to `./ns3 configure --enable-modules`, and build ns-3 again");
            Error::invalid(format!("this ns-3 lacks the {module} module"), help).in_file(&self.core)
        })
    }

    /// The C++ standards to try. A release does not compile under a standard other than its own.
    fn standards(&self) -> Result<&'static [&'static str]> {
        Ok(match self.name().release {
            Some(release @ ..OLDEST_RELEASE) => return Err(self.unsupported(&format!("ns-3.{release} is too old"))),
            Some(..41) => &["-std=c++17"],
            Some(..46) => &["-std=c++20"],
            Some(_) => &["-std=c++2b"],
            None => &["-std=c++2b", "-std=c++20", "-std=c++17"],
        })
    }

    fn unsupported(&self, what: &str) -> Error {
        let help = format!("SimVal works with ns-3.{OLDEST_RELEASE} to ns-3.{NEWEST_RELEASE}");
        Error::invalid(format!("{what} for SimVal's recorder"), help).in_file(&self.core)
    }

    /// The file of `library` for this ns-3, which is compiled the first time.
    pub(super) fn build(&self, library: Library, cache: &Cache) -> Result<PathBuf> {
        let (name, source, modules) = match library {
            Library::Recorder => ("ns-3-recorder", "ns-3/loaded/recorder.cc", &["network", "core"][..]),
            Library::Plan => ("ns-3-plan", "ns-3/loaded/plan.cc", &["point-to-point", "network", "core"][..]),
        };
        let (standards, headers) = (self.standards()?, self.headers()?);
        let modules = modules.iter().map(|module| self.module(module)).collect::<Result<Vec<_>>>()?;
        // One installation has several paths, by links, and should need only one library.
        let real: Vec<_> = modules.iter().map(|path| path.canonicalize().unwrap_or_else(|_| path.clone())).collect();
        let file = format!("libsimval-{name}.so");
        let compile_as = |standard: &str, folder: &Path| {
            let mut command = library.compiler();
            command.args([standard, "-O2", "-shared", "-fPIC", "-fvisibility-inlines-hidden", source, "-o", &file]);
            command.args(self.macros()).arg("-I").arg(&headers).args(&real).arg("-ldl");
            for folder in real.iter().filter_map(|path| path.parent()) {
                command.args(["-Xlinker", "-rpath", "-Xlinker"]).arg(folder);
            }
            compile(command.args(["-Wl,--version-script=ns-3/loaded/exports.map", "-Wl,-z,lazy"]), folder)
        };
        let installation: Vec<_> = real.iter().map(PathBuf::as_path).collect();
        let folder = cache.build(&Recipe { name, sources: &["ns-3"], installation: &installation }, |folder| {
            let (first, others) = (compile_as(standards[0], folder), &standards[1..]);
            let is_built = first.is_ok() || others.iter().any(|standard| compile_as(standard, folder).is_ok());
            match self.name().release {
                _ if is_built => super::write_preloader(&folder.join(&file)),
                Some(release) if release > NEWEST_RELEASE => {
                    Err(self.unsupported(&format!("ns-3.{release} is too new")))
                }
                _ => first,
            }
        })?;
        Ok(folder.join(file))
    }

    /// Those that ns-3 itself was compiled with, since they change its inline functions.
    fn macros(&self) -> &'static [&'static str] {
        match self.name().profile {
            "debug" | "default" | "relwithdebinfo" => {
                &["-DNS3_BUILD_PROFILE_DEBUG", "-DNS3_ASSERT_ENABLE", "-DNS3_LOG_ENABLE"]
            }
            _ => &[],
        }
    }
}

impl Library {
    fn compiler(self) -> Command {
        if self == Self::Recorder {
            return compiler("CXX", "c++");
        }
        let mut command = compiler("MPICXX", "mpicxx");
        if let Some(own) = env::var("CXX").ok().filter(|own| !own.contains("mpi")) {
            command.env("OMPI_CXX", &own).env("MPICH_CXX", &own);
        }
        // It merges the ranks' FlowMonitors, whose fields are private.
        command.arg("-fno-access-control");
        command
    }
}

/// Whether this library has the simulator itself. A "monolib" has every module.
fn is_core(path: &Path) -> bool {
    Name::of(path).is_some_and(|name| ["core", "monolib"].contains(&name.module))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn installation(core: &str) -> Installation {
        Installation::of_libraries(&[core.into()]).unwrap()
    }

    #[test]
    fn a_librarys_name_gives_the_release_the_module_and_the_profile() {
        for (file, release, module, profile) in [
            ("libns3-core.so.37", Some(37), "core", ""),
            ("libns3.44-point-to-point.so", Some(44), "point-to-point", ""),
            ("libns3.46.1-flow-monitor-debug.so", Some(46), "flow-monitor", "debug"),
            ("libns3-dev-core-optimized.so", None, "core", "optimized"),
        ] {
            assert_eq!(Name::of(Path::new(file)), Some(Name { release, module, profile }));
        }
        assert_eq!(Name::of(Path::new("libns3.44-core.a")), None);
    }

    #[test]
    fn each_release_is_compiled_under_its_own_standard_and_an_old_one_is_refused_by_name() {
        for (release, standard) in [(37, "17"), (40, "17"), (41, "20"), (45, "20"), (46, "2b"), (60, "2b")] {
            let standards = installation(&format!("libns3.{release}-core.so")).standards().unwrap();
            assert_eq!(standards, [format!("-std=c++{standard}")]);
        }
        assert!(installation("libns3.35-core-debug.so").standards().unwrap_err().to_string().contains("ns-3.35"));
    }
}
