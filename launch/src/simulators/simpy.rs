//! SimPy. Python imports the recorder at its start, as `sitecustomize`, so any command that ends up in an interpreter
//! will do: a script, a module, a notebook, or a pool of workers.

use simval_files::{Error, Result};

use super::{Simulator, Watching};
use crate::cache::Recipe;
use crate::launch::Launch;
use crate::{Cache, Model};

const RECORDER: &str = "python/simval/simpy";

/// Programs that run a command in a Python environment.
const RUNNERS: [&str; 9] = ["uv", "uvx", "poetry", "pdm", "pipenv", "hatch", "pixi", "mamba", "micromamba"];

pub(super) struct SimPy;

impl Simulator for SimPy {
    fn name(&self) -> &'static str {
        "simpy"
    }

    fn title(&self) -> &'static str {
        "SimPy"
    }

    fn recognises(&self, model: &Model) -> bool {
        interpreter_options(model).is_some() || RUNNERS.contains(&model.name())
    }

    fn sequential(&self, model: &Model, cache: &Cache) -> Result<Launch> {
        if let Some(option) = interpreter_options(model).as_deref().and_then(isolating_option) {
            let what = format!("with -{option}, Python does not load SimVal's recorder");
            return Err(Error::invalid(what, format!("run the model without -{option}")).in_file(&model.program));
        }
        let recipe = Recipe { name: "simpy-recorder", sources: &[RECORDER], installation: &[] };
        let folder = cache.build(&recipe, |_| Ok(()))?;
        Ok(Launch::of(model).prepend("PYTHONPATH", folder.join(RECORDER).join("_site"), ":"))
    }

    fn has_parallel_engine(&self) -> bool {
        false
    }

    fn watching(&self) -> Watching {
        Watching::Recorder
    }
}

fn is_interpreter(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path);
    let version = ["python", "pypy"].iter().find_map(|start| name.strip_prefix(start));
    version.is_some_and(|version| version.is_empty() || version.starts_with(|c: char| c.is_ascii_digit()))
}

/// The words after the interpreter, in the command or in the script's first line, if the model runs in one.
fn interpreter_options(model: &Model) -> Option<Vec<String>> {
    if is_interpreter(model.name()) {
        let own_arguments = model.arguments.iter().filter(|_| model.program == model.executable);
        return Some(own_arguments.map(|word| word.display().to_string()).collect());
    }
    let script = model.script()?;
    let mut words = script.lines().next()?.trim_start_matches("#!").split_whitespace();
    words.find(|word| is_interpreter(word) || RUNNERS.contains(word))?;
    Some(words.map(str::to_owned).collect())
}

/// The first of the interpreter's own options that has it ignore `PYTHONPATH` or `sitecustomize`.
fn isolating_option(words: &[String]) -> Option<char> {
    let mut words = words.iter();
    while let Some(letters) = words.next()?.strip_prefix('-').filter(|letters| !letters.starts_with('-')) {
        match letters.char_indices().find(|(_, letter)| "IEScmWX".contains(*letter)) {
            Some((_, 'c' | 'm')) => break,
            Some((at, 'W' | 'X')) if at + 1 == letters.len() => drop(words.next()),
            Some((_, 'W' | 'X')) | None => {}
            Some((_, letter)) => return Some(letter),
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_interpreters_own_options_isolate_it() {
        let option = |line: &str| isolating_option(&line.split(' ').map(str::to_owned).collect::<Vec<_>>());
        assert_eq!(
            ["-uI model.py", "-W ignore -S model.py", "-B -E -m model"].map(option),
            [Some('I'), Some('S'), Some('E')]
        );
        assert_eq!(
            ["model.py -I", "-m model -E", "-mSIM", "-WError model.py", "-X -I model.py"].map(option),
            [None; 5]
        );
    }

    #[test]
    fn an_interpreter_is_known_by_its_name() {
        assert!(["python", "/usr/bin/python3.12", "python3.13t", "pypy3"].map(is_interpreter) == [true; 4]);
        assert!(["pythonic-model", "/python/model"].map(is_interpreter) == [false; 2]);
    }
}
