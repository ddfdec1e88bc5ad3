//! The command that links the adapter into a model which holds ROSS itself.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use object::{Object, ObjectSymbol, SymbolKind};
use simval_files::{Error, Result};

use super::installation::{Installation, pkg_config};
use crate::{Cache, Model};

const WRAP: &str = "-Wl,--wrap=tw_run";

/// How deep in a build tree a target is looked for.
const DEPTH: usize = 6;

/// A command that links the model, and the folder in which it runs.
struct Link {
    folder: PathBuf,
    words: Vec<String>,
    is_guessed: bool,
}

/// Compiles the adapter, and returns the error that tells the user how to link it.
pub(super) fn instructions(model: &Model, cache: &Cache) -> Result<Error> {
    let program = model.executable.canonicalize().unwrap_or_else(|_| model.executable.clone());
    if model.defines(|symbol| symbol == "__wrap_tw_run") {
        let help = "write today's with `simval adapter ross -o FOLDER --force` and build the model again, or build it without any";
        return Err(
            Error::invalid("this model was linked with the adapter of an earlier SimVal", help).in_file(&program)
        );
    }
    let link = from_cmake(&program).or_else(|| from_symbols(&program));
    let hints = link.as_ref().map(Link::library_folders).unwrap_or_default();
    let adapter = Installation::find(&program, &hints)?.linked_adapter(cache)?.display().to_string();
    let help = match link {
        Some(link) => {
            let flags = if link.is_guessed { ", adding any flags that the model needs," } else { "" };
            format!("run this{flags} and then the same command again:\n\n    {}\n", link.with(&adapter))
        }
        None => format!(
            "put these words before ROSS's library in the command that links the model:\n\n    {} {WRAP}\n",
            quoted(&adapter)
        ),
    };
    Ok(Error::invalid("this model holds ROSS itself, so it must be linked once more, with SimVal's adapter", help)
        .in_file(&program))
}

impl Link {
    /// The adapter goes before every library, since it uses ROSS and MPI.
    fn with(&self, adapter: &str) -> String {
        let at = self.words.iter().position(|word| word == "-o").unwrap_or(1);
        let words = self.words.iter().map(String::as_str);
        let all: Vec<_> = words.clone().take(at).chain([adapter, WRAP]).chain(words.skip(at)).map(quoted).collect();
        format!("(cd {} && {})", quoted(&self.folder.to_string_lossy()), all.join(" "))
    }

    fn library_folders(&self) -> Vec<PathBuf> {
        let folder_of =
            |word: &String| word.strip_prefix("-L").or(word.strip_suffix("libROSS.a")).map(|it| self.folder.join(it));
        self.words.iter().filter_map(folder_of).collect()
    }

    fn makes(&self, program: &Path) -> bool {
        let output = self.words.iter().skip_while(|word| *word != "-o").nth(1);
        output.is_some_and(|output| self.folder.join(output).canonicalize().is_ok_and(|it| it == program))
    }
}

/// CMake keeps each target's link command in `link.txt` for Make, and Ninja prints it.
fn from_cmake(program: &Path) -> Option<Link> {
    let root = program.ancestors().find(|folder| folder.join("CMakeCache.txt").is_file())?;
    let link = |folder: &Path, line: &str| {
        let makes = |command: &str| {
            let link = Link { folder: folder.to_owned(), words: shlex::split(command)?, is_guessed: false };
            link.makes(program).then_some(link)
        };
        line.split("&&").find_map(makes)
    };
    if root.join("build.ninja").is_file() {
        let target = program.strip_prefix(root).ok()?;
        let listed = Command::new("ninja").args(["-t", "commands"]).arg(target).current_dir(root).output().ok()?;
        return String::from_utf8_lossy(&listed.stdout).lines().rev().find_map(|line| link(root, line));
    }
    let mut folders = vec![root.to_owned()];
    for _ in 0..DEPTH {
        for folder in &folders {
            let scripts =
                subfolders(&folder.join("CMakeFiles")).filter_map(|it| fs::read_to_string(it.join("link.txt")).ok());
            if let found @ Some(_) =
                scripts.into_iter().find_map(|script| script.lines().find_map(|line| link(folder, line)))
            {
                return found;
            }
        }
        folders =
            folders.iter().flat_map(|folder| subfolders(folder)).filter(|it| !it.ends_with("CMakeFiles")).collect();
    }
    None
}

fn subfolders(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter(|entry| entry.file_type().is_ok_and(|it| it.is_dir())).map(|entry| entry.path())
}

/// A program's symbols name its source files. Those beside the program or in the current folder are the model's, and
/// this takes their object files if there are any.
fn from_symbols(program: &Path) -> Option<Link> {
    let bytes = fs::read(program).ok()?;
    let elf = object::File::parse(&*bytes).ok()?;
    let files =
        elf.symbols().filter(|symbol| symbol.kind() == SymbolKind::File).filter_map(|symbol| symbol.name().ok());
    let sources: BTreeSet<_> =
        files.map(Path::new).filter(|name| name.extension().is_some_and(|it| it != "o")).collect();
    let inputs_in = |folder: &Path| {
        let input = |source: &&Path| {
            [source.with_extension("o"), source.into()].into_iter().find(|it| folder.join(it).is_file())
        };
        let inputs: Vec<_> = sources.iter().filter_map(input).collect();
        (!inputs.is_empty()).then(|| (folder.to_owned(), inputs))
    };
    let (folder, inputs) = inputs_in(program.parent()?).or_else(|| inputs_in(&std::env::current_dir().ok()?))?;
    let libraries = Some(pkg_config("--libs")).filter(|words| !words.is_empty())?;
    let compiler = if sources.iter().all(|it| it.extension().is_some_and(|it| it == "c")) { "mpicc" } else { "mpicxx" };
    let start = [compiler.into(), "-O2".into()]
        .into_iter()
        .chain(pkg_config("--cflags"))
        .chain(inputs.into_iter().map(Into::into));
    let words = start.chain(["-o".into(), program.into()]).chain(libraries).map(|word| word.into_string().ok());
    Some(Link { folder, words: words.collect::<Option<_>>()?, is_guessed: true })
}

/// `shlex` would quote the commas and equals signs that most linker options have.
fn quoted(word: &str) -> String {
    let is_plain = !word.is_empty() && word.chars().all(|it| it.is_ascii_alphanumeric() || "+,-./:=@_".contains(it));
    if is_plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cmakes_link_command_is_found_by_its_output_and_gets_the_adapter_before_its_libraries() {
        let root = tempfile::tempdir().unwrap();
        let build = root.path().canonicalize().unwrap().join("my build");
        for (target, output) in [("other", "other"), ("net", "../bin/model")] {
            let folder = build.join(format!("src/CMakeFiles/{target}.dir"));
            fs::create_dir_all(&folder).unwrap();
            fs::write(folder.join("link.txt"), format!("cc -O3 \"a b.o\" -o {output} ../core/libROSS.a -lm\n"))
                .unwrap();
        }
        fs::create_dir(build.join("bin")).unwrap();
        for file in ["CMakeCache.txt", "bin/model", "src/other"] {
            fs::write(build.join(file), "").unwrap();
        }
        let link = from_cmake(&build.join("bin/model")).unwrap();
        let line = "cc -O3 'a b.o' /cache/simval-ross.o -Wl,--wrap=tw_run -o ../bin/model ../core/libROSS.a -lm";
        assert_eq!(link.with("/cache/simval-ross.o"), format!("(cd '{}/src' && {line})", build.display()));
        assert_eq!(link.library_folders(), [build.join("src/../core")]);
    }
}
