//! The user's command, and what can be learnt of its program without running it.

use std::cell::OnceCell;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, iter};

use object::{Object, ObjectSection, ObjectSymbol, ReadCache};
use simval_files::{Error, Result};

/// Programs that only start the command which follows their own arguments.
const WRAPPERS: [&str; 10] =
    ["env", "nice", "nohup", "taskset", "numactl", "chrt", "ionice", "stdbuf", "time", "timeout"];
const LAUNCHERS: [&str; 4] = ["mpirun", "mpiexec", "srun", "orterun"];
const SHELLS: [&str; 4] = ["sh", "bash", "dash", "zsh"];

/// How much of a script is looked at.
const SCRIPT_BYTES: u64 = 64 << 10;

/// A command that runs a model.
#[derive(Clone, Debug)]
pub struct Model {
    /// The words before the program, such as `taskset -c 0`.
    pub(crate) wrapper: Vec<OsString>,
    /// The program as an absolute path, with its links not followed.
    pub(crate) program: PathBuf,
    pub(crate) arguments: Vec<OsString>,
    /// The file that holds the simulation: the program, or one that it starts if it is a shell script.
    pub(crate) executable: PathBuf,
    libraries: OnceCell<Vec<PathBuf>>,
}

impl Model {
    /// The model that `command` runs, from the current folder.
    pub fn new(command: &[OsString]) -> Result<Self> {
        let first =
            command.first().ok_or_else(|| Error::invalid("no command is given", "end with `-- ./model ARGS`"))?;
        let is_one_of = |word: &OsStr, names: &[&str]| names.contains(&file_name(Path::new(word)));
        let is_program = |word: &OsString| !is_one_of(word, &WRAPPERS) && find_program(word).is_some();
        let at = if is_one_of(first, &WRAPPERS) { command.iter().position(is_program).unwrap_or(0) } else { 0 };
        if is_one_of(&command[at], &LAUNCHERS) {
            let what = format!("the command starts an MPI job with {}", command[at].display());
            return Err(Error::invalid(what, "give the command of a sequential run, such as `-- ./model ARGS`"));
        }
        let program = find_program(&command[at]).ok_or_else(|| no_program(Path::new(&command[at])))?;
        let (wrapper, arguments) = (command[..at].to_vec(), command[at + 1..].to_vec());
        Ok(Self { wrapper, executable: program.clone(), program, arguments, libraries: OnceCell::new() })
    }

    /// The executable's name without its folder.
    pub(crate) fn name(&self) -> &str {
        file_name(&self.executable)
    }

    /// The start of the executable, if it is a script.
    pub(crate) fn script(&self) -> Option<String> {
        start_of(&self.executable).filter(|text| text.starts_with("#!"))
    }

    /// If the command runs a shell script: the same command, seen as each compiled program that the script names.
    pub(crate) fn started_programs(&self) -> Vec<Self> {
        let names_shell = |line: &str| line.split([' ', '/']).any(|word| SHELLS.contains(&word));
        let scripts: Vec<_> = if SHELLS.contains(&self.name()) {
            let text = |word: &OsString| start_of(Path::new(word)).unwrap_or_else(|| word.display().to_string());
            self.arguments.iter().map(text).collect()
        } else {
            self.script().filter(|script| script.lines().next().is_some_and(names_shell)).into_iter().collect()
        };
        let lines = scripts.iter().flat_map(|script| script.lines()).filter(|line| !line.trim_start().starts_with('#'));
        let words = lines.flat_map(|line| line.split(|c: char| c.is_whitespace() || "\"';&|()=".contains(c)));
        let seen_as = |executable| Self { executable, libraries: OnceCell::new(), ..self.clone() };
        words.filter_map(|word| find_program(word.as_ref())).map(seen_as).filter(|it| it.script().is_none()).collect()
    }

    /// The shared libraries that the executable loads when it starts.
    pub(crate) fn libraries(&self) -> &[PathBuf] {
        self.libraries.get_or_init(|| libraries_of(&self.executable))
    }

    /// The first of those whose file name starts with `prefix`.
    pub(crate) fn library(&self, prefix: &str) -> Option<&Path> {
        self.libraries().iter().map(PathBuf::as_path).find(|path| file_name(path).starts_with(prefix))
    }

    /// Whether the executable itself defines a symbol that `is_wanted`, as one does that links a simulator statically.
    pub(crate) fn defines(&self, is_wanted: impl Fn(&str) -> bool) -> bool {
        let Ok(file) = File::open(&self.executable).map(ReadCache::new) else { return false };
        object::File::parse(&file).is_ok_and(|elf| {
            let mut symbols = elf.symbols().chain(elf.dynamic_symbols());
            symbols.any(|symbol| symbol.is_definition() && symbol.name().is_ok_and(&is_wanted))
        })
    }

    /// Whether the executable is compiled and uses no shared library at all, so that nothing can be loaded into it.
    pub(crate) fn is_static(&self) -> bool {
        let Ok(file) = File::open(&self.executable).map(ReadCache::new) else { return false };
        object::File::parse(&file).is_ok_and(|elf| !elf.sections().any(|section| section.name() == Ok(".interp")))
    }
}

/// The shared libraries that a program or a library needs, where the loader finds them.
pub(crate) fn libraries_of(file: &Path) -> Vec<PathBuf> {
    let listed = Command::new("ldd").arg(file).output().map(|output| output.stdout).unwrap_or_default();
    let path = |line: &str| Some(PathBuf::from(line.split_once(" => ")?.1.rsplit_once(" (0x")?.0));
    String::from_utf8_lossy(&listed).lines().filter_map(path).collect()
}

/// The program that a shell would run for `word`, as an absolute path.
pub(crate) fn find_program(word: &OsStr) -> Option<PathBuf> {
    let folders: Vec<_> = match word.as_encoded_bytes().contains(&b'/') {
        true => iter::once(PathBuf::new()).collect(),
        false => env::split_paths(&env::var_os("PATH")?).collect(),
    };
    let is_program =
        |path: &PathBuf| fs::metadata(path).is_ok_and(|it| it.is_file() && it.permissions().mode() & 0o111 != 0);
    std::path::absolute(folders.iter().map(|folder| folder.join(word)).find(is_program)?).ok()
}

/// The last part of `path`, or nothing if that is not text.
pub(crate) fn file_name(path: &Path) -> &str {
    path.file_name().and_then(OsStr::to_str).unwrap_or_default()
}

fn start_of(path: &Path) -> Option<String> {
    let mut bytes = Vec::new();
    path.is_file().then(|| File::open(path).ok())??.take(SCRIPT_BYTES).read_to_end(&mut bytes).ok()?;
    Some(String::from_utf8_lossy(&bytes).into_owned())
}

fn no_program(word: &Path) -> Error {
    let is_here = find_program(Path::new(".").join(word).as_os_str()).is_some();
    let (what, help) = match word.extension().and_then(OsStr::to_str) {
        _ if is_here => ("no program of this name is on the path", format!("write ./{}", word.display())),
        Some("py") if word.is_file() => ("this is not a program", "put `python3` or `sst` before it".to_owned()),
        _ if word.exists() => {
            ("this is not a program", "build the model, and give the command that runs it".to_owned())
        }
        _ => ("no such program", "give the command with which you run the model in this folder".to_owned()),
    };
    Error::invalid(what, help).in_file(word)
}
