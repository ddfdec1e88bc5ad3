//! The library that takes ThreadSanitizer's place in a compiled model. Its source is in `adapters/watch/`.

use std::fs;
use std::path::PathBuf;

use simval_files::{Error, Result};

use crate::cache::{self, Recipe};
use crate::model::file_name;
use crate::{Cache, Model, Subject};

const FLAGS: &str = "-g -Og -fsanitize=thread";

/// The file name of ThreadSanitizer's library, if the model's program loads that.
pub(crate) fn sanitizer_of(model: &Model) -> Option<&str> {
    model.library("libtsan.").or_else(|| model.library("libclang_rt.tsan")).map(file_name)
}

/// The error for a model that was built without ThreadSanitizer.
pub(crate) fn not_instrumented(subject: &Subject) -> Error {
    let how = match subject.simulator.name() {
        "omnetpp" => format!("run `make MODE=release CFLAGS_EXTRA='{FLAGS}' LDFLAGS_EXTRA=-fsanitize=thread` there"),
        _ => format!("compile and link the model's own files with `{FLAGS}`"),
    };
    let help = format!(
        "build a copy of it for this: {how}. The simulator's libraries stay as they are. \
         Then give that copy to --shared, and a trace of the normal build to --work-from"
    );
    Error::invalid("--shared needs a model that was built with ThreadSanitizer", help)
        .in_file(&subject.model.executable)
}

/// The library for this model. A program that loads the model later, as `opp_run` does, is taken to need GCC's.
pub(crate) fn watch_library(subject: &Subject, cache: &Cache) -> Result<PathBuf> {
    let model = &subject.model;
    let name = match sanitizer_of(model) {
        Some(name) => name.to_owned(),
        None if model.defines(|symbol| symbol == "__tsan_init") => {
            let help = "link it again: with Clang add -shared-libsan, and with GCC leave out -static-libtsan";
            let what = "this program holds ThreadSanitizer's library, and SimVal must load its own in that one's place";
            return Err(Error::invalid(what, help).in_file(&model.executable));
        }
        None if model.script().is_none() && !model.name().starts_with("opp_run") => {
            return Err(not_instrumented(subject));
        }
        None => compilers_sanitizer().ok_or_else(|| not_instrumented(subject))?,
    };
    let recipe = Recipe { name: &format!("shared-state-{name}"), sources: &["watch"], installation: &[] };
    let folder = cache.build(&recipe, |folder| {
        let mut command = cache::compiler("CC", "cc");
        command.args(["-std=gnu11", "-O2", "-fno-sanitize=all", "-shared", "-fPIC", "-fexceptions", "-pthread"]);
        command.args(["malloc", "calloc", "realloc", "free"].map(|function| format!("-fno-builtin-{function}")));
        command.args(["watch/simval-watch.c", "-o", &name, &format!("-Wl,-soname,{name}")]);
        // The model may have left these out, since ThreadSanitizer's library had all that it needed of them.
        cache::compile(command.args(["-Wl,--no-as-needed", "-ldl", "-lm", "-l:libstdc++.so.6"]), folder)
    })?;
    Ok(folder.join(name))
}

/// `libtsan.so.2`, where the compiler's library is `libtsan.so.2.0.0`.
fn compilers_sanitizer() -> Option<String> {
    let printed = cache::compiler("CC", "cc").arg("-print-file-name=libtsan.so").output().ok()?.stdout;
    let library = fs::canonicalize(String::from_utf8_lossy(&printed).trim()).ok()?;
    Some(Vec::from_iter(file_name(&library).split('.').take(3)).join("."))
}
