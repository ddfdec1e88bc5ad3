//! Runs the built command in a scratch folder.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

/// A folder to run `simval` in, removed when the test ends.
pub(crate) struct Scratch(TempDir);

impl Scratch {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::write(self.path(name), content).unwrap();
        self
    }

    /// Copies a file of the repository here, under its own name.
    pub(crate) fn copy(&self, from_root: &str) -> &Self {
        let source = repository(from_root);
        self.write(source.file_name().unwrap().to_str().unwrap(), fs::read(&source).unwrap())
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// `simval` with the words of `line` as its arguments, not yet started.
    pub(crate) fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_simval"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command
    }

    /// Runs a command that must end with `status`.
    pub(crate) fn exits(&self, status: i32, line: &str) -> Output {
        let output = self.command(line).output().unwrap();
        assert_eq!(output.status.code(), Some(status), "simval {line}\n{}", String::from_utf8_lossy(&output.stderr));
        output
    }

    /// The standard output of a command that must succeed.
    pub(crate) fn ok(&self, line: &str) -> String {
        String::from_utf8(self.exits(0, line).stdout).unwrap()
    }

    /// The standard error of a command that must succeed.
    pub(crate) fn warnings(&self, line: &str) -> String {
        String::from_utf8(self.exits(0, line).stderr).unwrap()
    }

    /// The standard error of a command that must refuse its input.
    pub(crate) fn fails(&self, line: &str) -> String {
        String::from_utf8(self.exits(1, line).stderr).unwrap()
    }

    /// The result of a command that must succeed.
    pub(crate) fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.ok(&format!("{line} --format json"))).unwrap()
    }
}

/// A path in the repository.
pub(crate) fn repository(from_root: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(from_root)
}
