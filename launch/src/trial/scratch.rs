//! A scratch folder in which a model finds the user's files, and cannot change them.
//!
//! It stands for the root of the file system. The current folder and those above it are real folders there, and all
//! else is a link. `adapters/common/simval-outputs.c`, which is loaded into the model, replaces a link before a write.

use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use simval_files::{Error, Result};
use tempfile::TempDir;

/// Where the files go that a model wrote outside its own folder.
const ELSEWHERE: &str = "elsewhere";

pub(super) struct Scratch {
    _owner: TempDir,
    path: PathBuf,
    users_folder: PathBuf,
}

impl Scratch {
    /// A scratch folder for a model that the user runs in `users_folder`.
    pub(super) fn new(users_folder: &Path) -> Result<Self> {
        let new = || {
            let owner = TempDir::with_prefix(".simval-")?;
            Ok(Self { path: owner.path().canonicalize()?, _owner: owner, users_folder: users_folder.canonicalize()? })
        };
        new().map_err(unwritable)
    }

    /// The folder that stands for the root.
    pub(super) fn root(&self) -> PathBuf {
        self.path.join("root")
    }

    /// The folder that stands for the current one.
    pub(super) fn working_folder(&self) -> PathBuf {
        self.mirror_of(&self.users_folder)
    }

    /// The folder for the recorders' files.
    pub(super) fn recordings(&self) -> PathBuf {
        self.path.join("recordings")
    }

    /// Makes it as new. Every run gets the same paths, since a model may print them.
    pub(super) fn reset(&self) -> Result<()> {
        let reset = || {
            for folder in [self.root(), self.recordings()] {
                if folder.exists() {
                    fs::remove_dir_all(&folder)?;
                }
            }
            fs::create_dir_all(self.recordings())?;
            fs::create_dir_all(self.working_folder())?;
            let entries =
                self.users_folder.ancestors().flat_map(|folder| fs::read_dir(folder).into_iter().flatten().flatten());
            let mut linked = entries
                .map(|entry| entry.path())
                .filter(|path| !self.users_folder.starts_with(path) && *path != self.path);
            linked.try_for_each(|path| symlink(&path, self.mirror_of(&path)))
        };
        reset().map_err(unwritable)
    }

    /// Copies the files that a run wrote into `kept`. Gives each one's name as the model knows it, and its new path.
    pub(super) fn collect(&self, kept: &Path) -> Result<Vec<(String, PathBuf)>> {
        let (mut files, mut folders) = (Vec::new(), vec![self.root()]);
        while let Some(folder) = folders.pop() {
            for entry in fs::read_dir(&folder).map_err(|error| Error::reading(&folder, &error))?.flatten() {
                match entry.file_type() {
                    Ok(kind) if kind.is_dir() => folders.push(entry.path()),
                    Ok(kind) if kind.is_file() => files.push(self.keep(&entry.path(), kept)?),
                    _ => {}
                }
            }
        }
        files.sort();
        Ok(files)
    }

    fn keep(&self, file: &Path, kept: &Path) -> Result<(String, PathBuf)> {
        let from_root = file.strip_prefix(self.root()).unwrap_or(file);
        let (name, copy) = match file.strip_prefix(self.working_folder()) {
            Ok(name) => (name.to_owned(), kept.join(name)),
            Err(_) => (Path::new("/").join(from_root), kept.join(ELSEWHERE).join(from_root)),
        };
        let copied = copy.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::copy(file, &copy));
        copied.map_err(|error| Error::writing(&copy, &error))?;
        Ok((name.display().to_string(), copy))
    }

    fn mirror_of(&self, path: &Path) -> PathBuf {
        self.root().join(path.strip_prefix("/").unwrap_or(path))
    }
}

fn unwritable(error: io::Error) -> Error {
    Error::invalid(format!("cannot make a scratch folder: {error}"), "set TMPDIR to a folder that you may write")
        .in_file(env::temp_dir())
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;
    use crate::trial::outputs::Written;

    fn library_in(home: &TempDir) -> PathBuf {
        let library = home.path().join("outputs.so");
        let source = concat!(env!("CARGO_MANIFEST_DIR"), "/../adapters/common/simval-outputs.c");
        let built = Command::new("cc").args(["-shared", "-fPIC", source, "-ldl", "-o"]).arg(&library).status();
        assert!(built.unwrap().success());
        library
    }

    #[test]
    fn ranks_that_start_together_all_find_the_folder_that_one_of_them_is_copying() {
        let home = TempDir::new().unwrap();
        let (model, library) = (home.path().join("model"), library_in(&home));
        fs::create_dir_all(model.join("results")).unwrap();
        (0..500).for_each(|file| fs::write(model.join(format!("results/{file}")), "mine\n").unwrap());
        let scratch = Scratch::new(&model).unwrap();
        scratch.reset().unwrap();
        let script = "set -e; for n in $(seq 0 499); do read line <results/$n; [ $n != ${SIMVAL_RANK}00 ] || echo >results/new; done";
        let ranks = ["1", "2", "3", "4"].map(|rank| {
            let mut shell = Command::new("sh");
            shell.args(["-c", script]).current_dir(scratch.working_folder()).env("LD_PRELOAD", &library);
            shell.env("SIMVAL_SCRATCH", scratch.root()).env("SIMVAL_RANK", rank).spawn().unwrap()
        });
        assert_eq!(ranks.map(|mut rank| rank.wait().unwrap().success()), [true; 4]);
        assert_eq!(fs::read_dir(model.join("results")).unwrap().count(), 500);
    }

    /// Runs a shell script as two ranks in a scratch folder, from `model` among the user's files.
    #[test]
    fn ranks_read_the_users_files_and_change_only_their_own_copies() {
        let home = TempDir::new().unwrap();
        let (model, library) = (home.path().join("model"), library_in(&home));
        let users =
            ["model/input", "model/a.txt", "model/log", "model/old", "model/results/b.txt", "far/c.txt", "far/d"];
        for name in users {
            fs::create_dir_all(home.path().join(name).parent().unwrap()).unwrap();
            fs::write(home.path().join(name), "mine\n").unwrap();
        }
        let script = r#"set -e; cat input >a.txt; echo $SIMVAL_RANK >>a.txt; cat a.txt >>log; rm -f old
            echo b >results/b.txt; echo c >"$0/far/c.txt"; echo d >../far/new; mv ../far/new ../far/d; echo >/dev/null"#;

        let scratch = Scratch::new(&model).unwrap();
        scratch.reset().unwrap();
        for rank in ["0", "1"] {
            let mut shell = Command::new("sh");
            shell.args(["-c", script]).arg(home.path()).current_dir(scratch.working_folder());
            shell.env("LD_PRELOAD", &library).env("SIMVAL_SCRATCH", scratch.root()).env("SIMVAL_RANK", rank);
            assert!(shell.env("SIMVAL_STARTED", "0").status().unwrap().success());
        }

        assert!(users.iter().all(|name| fs::read_to_string(home.path().join(name)).unwrap() == "mine\n"));
        let counts =
            ["model", "model/results", "far"].map(|folder| fs::read_dir(home.path().join(folder)).unwrap().count());
        assert_eq!(counts, [5, 1, 2]);
        let kept = TempDir::new().unwrap();
        let written =
            scratch.collect(kept.path()).unwrap().into_iter().map(|(name, path)| Written::by_a_rank(&name, path));
        let shown =
            |it: Written| format!("{} {}", it.name.rsplit('/').next().unwrap(), fs::read_to_string(it.path).unwrap());
        let of_rank_1: Vec<_> = written.filter(|it| it.rank == 1).map(shown).collect();
        assert_eq!(of_rank_1, ["c.txt c\n", "d d\n", "a.txt mine\n1\n", "log mine\n1\n", "b.txt b\n"]);
    }
}
