//! ns-3: a built program, `./ns3 run`, or a Python script that uses the bindings.
//!
//! Both the recorder and the plan are libraries that are preloaded into the model. Their sources are in
//! `adapters/ns-3/loaded`.

mod installation;

use std::ffi::OsString;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use simval_files::{Error, Result};

use self::installation::{Installation, Library};
use super::Simulator;
use crate::launch::Launch;
use crate::{Cache, Model, Plan};

/// `Simulator::Run`, as the linker knows it.
const RUN: &str = "_ZN3ns39Simulator3RunEv";

/// The option with which `./ns3 run` takes a command to put around the model.
const TEMPLATE: &str = "--command-template";

/// A script beside each library, which runs its arguments with the library loaded.
const PRELOADER: &str = "simval-preload";

/// A number after one of these words measures the computer, and not the model.
const MACHINE_WORDS: [&str; 11] =
    ["cpu", "rss", "maxrss", "wall", "wallclock", "elapsed", "took", "runtime", "run time", "init time", "real time"];

pub(super) struct Ns3;

/// The ways in which a model is started.
enum Start {
    Program,
    /// `./ns3 run`, with the place of `run` among the arguments.
    Script(usize),
    Python,
    StaticProgram,
}

impl Start {
    fn of(model: &Model) -> Option<Self> {
        let run = model.arguments.iter().position(|word| word == "run");
        let imports_ns = |script: &OsString| fs::read_to_string(script).is_ok_and(|text| text.lines().any(is_import));
        match run {
            Some(run) if model.name() == "ns3" && model.script().is_some() => Some(Self::Script(run)),
            _ if model.library("libns3").is_some() => Some(Self::Program),
            _ if model.name().starts_with("python") && model.arguments.iter().any(imports_ns) => Some(Self::Python),
            _ => model.defines(|symbol| symbol == RUN).then_some(Self::StaticProgram),
        }
    }
}

/// Whether a line of Python imports ns-3's bindings.
fn is_import(line: &str) -> bool {
    let mut words = line.split_whitespace();
    matches!(words.next(), Some("from" | "import")) && words.next().is_some_and(|it| it.split('.').next() == Some("ns"))
}

impl Simulator for Ns3 {
    fn name(&self) -> &'static str {
        "ns3"
    }

    fn title(&self) -> &'static str {
        "ns-3"
    }

    fn recognises(&self, model: &Model) -> bool {
        Start::of(model).is_some()
    }

    fn sequential(&self, model: &Model, cache: &Cache) -> Result<Launch> {
        with_library(model, Library::Recorder, cache)
    }

    fn rank(&self, model: &Model, plan: &Plan, cache: &Cache) -> Result<Launch> {
        let protocol = plan.protocol.as_deref().unwrap_or("windowed");
        if !["windowed", "conservative"].contains(&protocol) {
            return Err(Error::invalid(format!("ns-3 has no {protocol} protocol"), "give windowed or conservative"));
        }
        let mut launch = with_library(model, Library::Plan, cache)?;
        for (name, value) in &plan.settings {
            if name != "SchedulerTune" || !value.parse::<f64>().is_ok_and(|share| share > 0.0 && share <= 1.0) {
                let help = "its one setting is SchedulerTune, which is above 0 and at most 1";
                return Err(Error::invalid(format!("ns-3 cannot be given {name}={value}"), help));
            }
            launch = launch.variable("SIMVAL_NULL_EVERY", value);
        }
        Ok(launch.variable("SIMVAL_PLAN", &plan.file).variable("SIMVAL_PROTOCOL", protocol))
    }

    fn output_name(&self, name: &str) -> Option<String> {
        Some(without_date(name))
    }

    fn results(&self, name: &str, text: &str) -> Vec<String> {
        match name.starts_with("standard ") {
            true => text.lines().filter(|line| !is_from_build(line)).map(without_machine_figures).collect(),
            false => text.lines().map(str::to_owned).collect(),
        }
    }

    fn explain_failure(&self, printed: &str) -> Option<(String, String)> {
        let mut lines = printed.lines();
        let after = |line: &str, start: &str| line.split_once(start).map(|(_, rest)| rest.to_owned());
        let own = lines.find_map(|line| line.strip_prefix("error: ").map(str::to_owned));
        let fatal = || {
            let message = printed.lines().find_map(|line| after(line, "msg=\""))?;
            let message = message.rsplit_once("\", ").map_or(message.as_str(), |(message, _)| message);
            let help = "if an event with no context acts on a node, schedule it with Simulator::ScheduleWithContext";
            Some((format!("ns-3 stopped a rank: {message}"), help.to_owned()))
        };
        own.zip(lines.next().and_then(|line| after(line, "help: "))).or_else(fatal)
    }
}

fn with_library(model: &Model, library: Library, cache: &Cache) -> Result<Launch> {
    let launch = Launch::of(model);
    let installation = match Start::of(model) {
        Some(Start::Program) => Installation::of_libraries(model.libraries())?,
        Some(Start::Python) => Installation::of_python(&model.program)?,
        Some(Start::Script(run)) => {
            let file = Installation::of_tree(&model.program)?.build(library, cache)?;
            let mut launch = launch.prepend("PATH", file.parent().unwrap_or(&file), ":");
            launch.arguments = through_preloader(&model.arguments, run, library);
            return Ok(launch);
        }
        Some(Start::StaticProgram) => {
            let help = "build it against an ns-3 that was configured without --enable-static, \
                        or compile in the recorder from `simval adapter ns3`";
            let what = "ns-3 is linked into this program statically, so nothing can be loaded into it";
            return Err(Error::invalid(what, help).in_file(&model.executable));
        }
        None => match std::env::var_os("NS3_PREFIX") {
            Some(prefix) => Installation::of_prefix(Path::new(&prefix))?,
            None => {
                let help = "give the model's own program, or set NS3_PREFIX to the build folder of its ns-3";
                return Err(Error::invalid("cannot tell which ns-3 this command uses", help).in_file(&model.program));
            }
        },
    };
    Ok(launch.preload(&installation.build(library, cache)?))
}

/// The arguments of `./ns3`, changed so that only the model gets the library, and not the tools that build it.
fn through_preloader(arguments: &[OsString], run: usize, library: Library) -> Vec<OsString> {
    let own_end = arguments.iter().position(|word| word == "--").unwrap_or(arguments.len());
    let (mut template, mut kept) = ("%s".to_owned(), Vec::new());
    let mut words = arguments[..own_end].iter().skip(run + 1);
    while let Some(word) = words.next() {
        match word.to_str().and_then(|word| word.strip_prefix(TEMPLATE)) {
            Some("") => template = words.next().map_or(template, |given| given.display().to_string()),
            Some(given) => template = given.trim_start_matches('=').to_owned(),
            None => kept.push(word.clone()),
        }
    }
    kept.push(format!("{TEMPLATE}={}", template.replace("%s", &format!("{PRELOADER} %s"))).into());
    // Several ranks must not build in one folder at once.
    kept.extend((library == Library::Plan).then(|| "--no-build".into()));
    [&arguments[..=run], &kept, &arguments[own_end..]].concat()
}

fn write_preloader(library: &Path) -> Result<()> {
    let name = crate::model::file_name(library);
    // The loader splits its list of preloaded libraries at spaces, but not its search path.
    let script = format!(
        "#!/bin/sh\nexport LD_LIBRARY_PATH=\"${{0%/*}}${{LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}}\"\n\
         export LD_PRELOAD=\"{name}${{LD_PRELOAD:+:$LD_PRELOAD}}\"\nexec \"$@\"\n"
    );
    let path = library.with_file_name(PRELOADER);
    let written = fs::write(&path, script).and_then(|()| fs::set_permissions(&path, fs::Permissions::from_mode(0o755)));
    written.map_err(|error| Error::writing(&path, &error))
}

/// A path with `DATE` in place of a date and time, by which several of ns-3's examples name their folder of results.
fn without_date(path: &str) -> String {
    const LEAST_DIGITS: usize = 12;
    let is_in_date = |next: char| next.is_ascii_digit() || "-_:".contains(next);
    let dates = path.split(|next| !is_in_date(next)).filter(|it| it.matches(char::is_numeric).count() >= LEAST_DIGITS);
    dates.fold(path.to_owned(), |path, date| path.replacen(date, "DATE", 1))
}

/// Whether `./ns3 run` printed the line while it brought the model up to date.
fn is_from_build(line: &str) -> bool {
    let step = line.strip_prefix('[').and_then(|rest| rest.split_once("] ")).map_or("", |(_, step)| step);
    let is_step = ["Building ", "Linking ", "Built target ", "Re-checking "].iter().any(|it| step.starts_with(it));
    is_step || line.starts_with("ninja: ") || line.starts_with("Consolidate compiler generated dependencies")
}

/// The line without the number that follows each of [`MACHINE_WORDS`].
fn without_machine_figures(line: &str) -> String {
    let (mut kept, mut rest, mut is_expected) = (String::new(), line, false);
    while let Some(first) = rest.chars().next() {
        let is_like = |next: char| match first {
            _ if first.is_ascii_digit() => next.is_ascii_digit() || next == '.',
            _ => first.is_alphabetic() && next.is_alphabetic(),
        };
        let (piece, after) =
            rest.split_at(rest.find(|next| !is_like(next)).unwrap_or(rest.len()).max(first.len_utf8()));
        if !(first.is_ascii_digit() && std::mem::take(&mut is_expected)) {
            kept.push_str(piece);
        }
        let so_far = &line[..line.len() - after.len()];
        let ends_in = |words: &&str| {
            let split = so_far.split_at_checked(so_far.len().saturating_sub(words.len()));
            split.is_some_and(|(start, end)| end.eq_ignore_ascii_case(words) && !start.ends_with(char::is_alphabetic))
        };
        is_expected |= first.is_alphabetic() && MACHINE_WORDS.iter().any(ends_in);
        rest = after;
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    fn changed(command: &str, library: Library) -> String {
        let words: Vec<OsString> = command.split('|').map(Into::into).collect();
        let run = words.iter().position(|word| word == "run").unwrap();
        through_preloader(&words, run, library).join("|".as_ref()).into_string().unwrap()
    }

    #[test]
    fn ns3_run_gets_a_template_before_the_models_own_arguments() {
        assert_eq!(
            changed("run|first|--|--n=2", Library::Recorder),
            "run|first|--command-template=simval-preload %s|--|--n=2"
        );
        assert_eq!(
            changed("--quiet|run|a b", Library::Plan),
            "--quiet|run|a b|--command-template=simval-preload %s|--no-build"
        );
    }

    #[test]
    fn the_users_own_template_is_kept() {
        for given in ["run|a|--command-template|time %s --x", "run|--command-template=time %s --x|a"] {
            assert_eq!(changed(given, Library::Recorder), "run|a|--command-template=time simval-preload %s --x");
        }
    }

    #[test]
    fn only_the_bindings_count_as_an_import_of_ns() {
        assert!(["from ns import ns", "    import ns.core", "import ns"].into_iter().all(is_import));
        assert!(!["import nsq", "# import ns", "from simpy import ns"].into_iter().any(is_import));
    }

    #[test]
    fn figures_of_the_computer_and_lines_of_the_build_are_no_results() {
        let printed =
            "[ 50%] Building CXX object a.o\nninja: no work to do.\n[1] 5 µs\nevents 7 run_cpu 0.43 rss_mb 25 lost 3";
        assert_eq!(Ns3.results("standard output", printed), ["[1] 5 µs", "events 7 run_cpu  rss_mb  lost 3"]);
        assert_eq!(without_machine_figures("Run time: 1s, firewall 2, time 3"), "Run time: s, firewall 2, time 3");
        assert_eq!(Ns3.results("cpu.txt", "cpu 5"), ["cpu 5"]);
    }

    #[test]
    fn a_folder_that_is_named_by_the_clock_is_one_folder_in_every_run() {
        assert_eq!(without_date("bbr-results/29-12-2026-11-06-52/cwnd.dat"), "bbr-results/DATE/cwnd.dat");
        assert_eq!(without_date("star-10-1.pcap"), "star-10-1.pcap");
    }

    #[test]
    fn a_failure_is_told_in_the_words_of_whoever_stopped_the_rank() {
        let (what, help) = Ns3.explain_failure("x\nerror: no line for node 4\nhelp: make the plan again\n").unwrap();
        assert_eq!((what.as_str(), help.as_str()), ("no line for node 4", "make the plan again"));
        let (what, _) = Ns3.explain_failure("msg=\"No socket\", +1s 0 file=a.cc, line=3\n").unwrap();
        assert_eq!(what, "ns-3 stopped a rank: No socket");
        assert_eq!(Ns3.explain_failure("Segmentation fault"), None);
    }
}
