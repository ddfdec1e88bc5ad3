//! A command with the variables and libraries that an adapter adds to it.

use std::env;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::Model;

/// How to start a model.
#[derive(Clone, Debug)]
pub(crate) struct Launch {
    wrapper: Vec<OsString>,
    pub(crate) program: PathBuf,
    pub(crate) arguments: Vec<OsString>,
    variables: Vec<(OsString, OsString)>,
}

impl Launch {
    /// The user's command as it is.
    pub(crate) fn of(model: &Model) -> Self {
        let (wrapper, program, arguments) = (model.wrapper.clone(), model.program.clone(), model.arguments.clone());
        let launch = Self { wrapper, program, arguments, variables: Vec::new() };
        match model.library("libasan") {
            // AddressSanitizer would refuse to start behind a preloaded library.
            Some(_) => launch.prepend("ASAN_OPTIONS", "verify_asan_link_order=0", ":"),
            None => launch,
        }
    }

    /// Sets an environment variable.
    pub(crate) fn variable(mut self, name: &str, value: impl Into<OsString>) -> Self {
        self.variables.push((name.into(), value.into()));
        self
    }

    /// Puts `value` at the front of a variable that is a list, and keeps what the user has there.
    pub(crate) fn prepend(self, name: &str, value: impl AsRef<OsStr>, separator: &str) -> Self {
        let set_here = self.variables.iter().rfind(|(other, _)| other == name).map(|(_, value)| value.clone());
        let rest = set_here.or_else(|| env::var_os(name)).filter(|rest| !rest.is_empty());
        let parts: Vec<_> = [Some(value.as_ref()), rest.as_deref()].into_iter().flatten().collect();
        self.variable(name, parts.join(separator.as_ref()))
    }

    /// Has the loader load `library` before the program's own.
    pub(crate) fn preload(self, library: &Path) -> Self {
        match library.parent().zip(library.file_name()) {
            // The loader splits this list at spaces, but not its search path.
            Some((folder, name)) if folder.as_os_str().as_encoded_bytes().contains(&b' ') => {
                self.prepend("LD_LIBRARY_PATH", folder, ":").prepend("LD_PRELOAD", name, ":")
            }
            _ => self.prepend("LD_PRELOAD", library, ":"),
        }
    }

    pub(crate) fn command(&self) -> Command {
        let mut words = self.wrapper.iter().map(OsString::as_os_str).chain([self.program.as_os_str()]);
        let mut command = Command::new(words.next().unwrap_or_default());
        command.args(words).args(&self.arguments).envs(self.variables.iter().cloned());
        command
    }
}
