//! The Structural Simulation Toolkit.
//!
//! The recorder is a pair of profile tools, which `sst` loads by its own options. A script stands in for the model's
//! Python file: it runs that file, and then sets the window's end and the plan's ranks.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use simval_files::{Error, Result};

use super::Simulator;
use crate::cache::{Recipe, compile, words_of};
use crate::launch::Launch;
use crate::model::{file_name, find_program};
use crate::{Cache, Model, Plan};

const OLDEST_RELEASE: u32 = 15;
const TOOLS: &str = "--enable-profiling=simval-events:simval.events[event];simval-clocks:simval.clocks[clock]";
const STAND_IN: &str = "sst/simval-model.py";

/// Options with which SST prints reports where it would print the recorder's.
const REPORTING: [&str; 5] = ["-v", "--verbose", "--print-timing-info", "--timing-info", "--enable-profiling"];

/// What SST prints when it fails, what that means, and what to do.
const FAILURES: [[&str; 3]; 3] = [
    [
        "should not be serialized",
        "an event that cannot be serialised was sent to another rank.",
        "Give its class serialize_order and ImplementSerializable, or call setNoCut on its links.",
    ],
    [
        "Bad partitioning",
        "the model has components that the plan does not place.",
        "Trace the model with the same options, and write the plan again.",
    ],
    [
        "has no attribute 'setRank'",
        "the plan places components that the model does not have.",
        "Trace the model with the same options, and write the plan again.",
    ],
];

pub(super) struct Sst;

impl Simulator for Sst {
    fn name(&self) -> &'static str {
        "sst"
    }

    fn title(&self) -> &'static str {
        "SST"
    }

    fn watching(&self) -> super::Watching {
        super::Watching::Impossible
    }

    fn recognises(&self, model: &Model) -> bool {
        ["sst", "sstsim.x"].contains(&model.name())
    }

    fn sequential(&self, model: &Model, cache: &Cache) -> Result<Launch> {
        let launch = Launch::of(model);
        let launch = match model_file(model)? {
            (at, file) if is_python(&file) => with_stand_in(launch, at, cache)?,
            // A model in JSON is its own graph.
            (_, file) => launch.variable("SIMVAL_GRAPH", file),
        };
        with_recorder(launch, model, cache)
    }

    fn rank(&self, model: &Model, plan: &Plan, cache: &Cache) -> Result<Launch> {
        let (at, file) = model_file(model)?;
        if !is_python(&file) {
            let help = "write the model as Python with `sst --run-mode=init --output-config=model.py`, and give that";
            return Err(Error::invalid("a plan can place the components of a Python model only", help).in_file(file));
        }
        let mut launch = with_stand_in(Launch::of(model), at, cache)?.variable("SIMVAL_PLAN", &plan.file);
        take_option(&mut launch.arguments, "--partitioner");
        if env::var_os("SIMVAL_RECORD").is_some() { with_recorder(launch, model, cache) } else { Ok(launch) }
    }

    /// SST adds the rank to the name of a file of statistics: `stats_1.csv`.
    fn output_name(&self, name: &str) -> Option<String> {
        let without_rank = name.rsplit_once('_').and_then(|(stem, rest)| {
            let ending = rest.trim_start_matches(|it: char| it.is_ascii_digit());
            (ending.len() < rest.len() && (ending.is_empty() || ending.starts_with('.')))
                .then(|| format!("{stem}{ending}"))
        });
        Some(without_rank.unwrap_or_else(|| name.to_owned()))
    }

    fn results(&self, _name: &str, text: &str) -> Vec<String> {
        let is_remark =
            |line: &&str| line.starts_with("*** Event queue empty") || line.starts_with("WARNING: Building component");
        let mut lines = text.lines().filter(|line| !is_remark(line)).peekable();
        match lines.next_if(|line| line.starts_with("ComponentName")) {
            Some(heading) => lines.map(|row| statistic(heading, row)).collect(),
            None => lines.map(str::to_owned).collect(),
        }
    }

    fn explain_failure(&self, printed: &str) -> Option<(String, String)> {
        let [_, what, help] = FAILURES.iter().find(|[sign, ..]| printed.contains(sign))?;
        Some(((*what).to_owned(), (*help).to_owned()))
    }
}

/// A row of statistics without its rank. A rank has columns only for its own statistics, and fills others with 0.
fn statistic(heading: &str, row: &str) -> String {
    let separator =
        heading["ComponentName".len()..].split("StatisticName").next().filter(|it| !it.is_empty()).unwrap_or(",");
    let is_kept = |&(column, cell): &(&str, &str)| column != "Rank" && cell.parse() != Ok(0.0);
    let mut cells: Vec<_> = heading.split(separator).zip(row.split(separator)).filter(is_kept).collect();
    cells.sort_by_key(|&(column, _)| column.contains('.').then_some(column));
    cells.iter().map(|(column, cell)| format!("{column}={cell}")).collect::<Vec<_>>().join(" ")
}

fn is_python(file: &Path) -> bool {
    file.extension().is_some_and(|it| it == "py")
}

/// Where the options of `sst` end, and those of the model begin.
fn end_of_options(arguments: &[OsString]) -> usize {
    arguments.iter().position(|word| word == "--").unwrap_or(arguments.len())
}

/// The model's file, and which argument names it.
fn model_file(model: &Model) -> Result<(usize, PathBuf)> {
    if model.program != model.executable {
        let what = "SimVal must add options to `sst`, and cannot do so inside a script";
        return Err(Error::invalid(what, "give the `sst` command itself").in_file(&model.program));
    }
    let words = &model.arguments[..end_of_options(&model.arguments)];
    let file_at = |at: usize| {
        let word =
            words[at].to_str().and_then(|it| it.strip_prefix("--sdl-file=")).map_or(Path::new(&words[at]), Path::new);
        let is_value =
            at > 0 && words[at - 1].to_str().is_some_and(|it| it.starts_with("--output-") && !it.contains('='));
        let is_model = word.extension().is_some_and(|it| it == "py" || it == "json") && word.is_file() && !is_value;
        is_model.then(|| (at, word.to_owned()))
    };
    (0..words.len()).find_map(file_at).ok_or_else(|| {
        Error::invalid(
            "the command names no model's file that exists",
            "give a .py or .json file, as in `-- sst model.py`",
        )
    })
}

/// Removes an option, and returns its last value.
fn take_option(arguments: &mut Vec<OsString>, name: &str) -> Option<OsString> {
    let value_in = |word: &OsString| Some(OsString::from(word.to_str()?.strip_prefix(name)?.strip_prefix('=')?));
    let mut last = None;
    while let Some(at) =
        arguments[..end_of_options(arguments)].iter().position(|it| it == name || value_in(it).is_some())
    {
        last = value_in(&arguments.remove(at)).or_else(|| (at < arguments.len()).then(|| arguments.remove(at)));
    }
    last
}

fn with_stand_in(mut launch: Launch, at: usize, cache: &Cache) -> Result<Launch> {
    let folder = cache.build(&Recipe { name: "sst-script", sources: &[STAND_IN], installation: &[] }, |_| Ok(()))?;
    let word = std::mem::replace(&mut launch.arguments[at], folder.join(STAND_IN).into());
    let file = word.to_str().and_then(|it| it.strip_prefix("--sdl-file=")).map_or(word.clone(), OsString::from);
    let stop = take_option(&mut launch.arguments, "--stop-at").unwrap_or_default();
    Ok(launch.variable("SIMVAL_MODEL", file).variable("SIMVAL_STOP_AT", stop))
}

fn with_recorder(mut launch: Launch, model: &Model, cache: &Cache) -> Result<Launch> {
    // SST keeps only the last of these, so the user's folders go into ours.
    let mut folders = OsString::from("--add-lib-path=");
    folders.extend(take_option(&mut launch.arguments, "--add-lib-path").into_iter().flat_map(|own| [own, ":".into()]));
    folders.push(recorder_folder(&model.executable, cache)?);
    let is_reporting = |word: &OsString| REPORTING.iter().any(|it| word.as_encoded_bytes().starts_with(it.as_bytes()));
    let has_reports = launch.arguments[..end_of_options(&launch.arguments)].iter().any(is_reporting);
    launch.arguments.splice(0..0, [folders, TOOLS.into()]);
    Ok(if has_reports { launch } else { launch.variable("SIMVAL_HIDE_PROFILE", "1") })
}

/// Compiles the recorder as an element library of this installation.
fn recorder_folder(sst: &Path, cache: &Cache) -> Result<PathBuf> {
    let sst = sst.canonicalize().unwrap_or_else(|_| sst.to_owned());
    let beside = sst.parent().map(|folder| folder.join("../bin/sst-config")).filter(|it| it.is_file());
    let config = beside.or_else(|| find_program("sst-config".as_ref())).ok_or_else(|| {
        Error::invalid(
            "the recorder is compiled as `sst-config` says, and that was not found",
            "put SST's bin folder on the path",
        )
    })?;
    cache.build(&Recipe { name: "sst-recorder", sources: &["sst"], installation: &[&sst, &config] }, |folder| {
        let version = supported_version(&answer(&sst, "--version")?)?;
        let settings = ["--CXX", "--ELEMENT_CXXFLAGS", "--ELEMENT_LDFLAGS"].map(|it| answer(&config, it));
        let words = shlex::split(&settings.into_iter().collect::<Result<Vec<_>>>()?.join(" ")).unwrap_or_default();
        let mut command = Command::new(words.first().map_or("c++", String::as_str));
        command.args(words.iter().skip(1)).args(words_of("CXXFLAGS"));
        command.args(["-O2", "sst/simval-profile.cc", "-o", "libsimval.so"]);
        compile(&mut command, folder).map_err(|error| error.in_file(format!("SST {version}")))
    })
}

/// From `SST-Core Version (16.0.0)`. A development version has no number, and is tried.
fn supported_version(printed: &str) -> Result<String> {
    let version = printed.split(['(', ')', ',']).nth(1).unwrap_or("of an unknown version");
    match version.split('.').next().and_then(|major| major.parse::<u32>().ok()) {
        Some(major) if major < OLDEST_RELEASE => Err(Error::invalid(
            format!("SST {version} is too old to be recorded"),
            format!("use SST {OLDEST_RELEASE} or later"),
        )),
        _ => Ok(version.to_owned()),
    }
}

fn answer(program: &Path, question: &str) -> Result<String> {
    let output = Command::new(program).arg(question).output().ok().filter(|output| !output.stdout.is_empty());
    output.map(|output| String::from_utf8_lossy(&output.stdout).into_owned()).ok_or_else(|| {
        Error::invalid(format!("`{} {question}` gives no answer", file_name(program)), "check that SST is installed")
            .in_file(program)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_option_is_taken_in_both_its_forms_but_not_from_the_models_own() {
        let mut arguments =
            ["--stop-at=1us", "m.py", "--stop-at", "2us", "--", "--stop-at=3us"].map(OsString::from).to_vec();
        assert_eq!(take_option(&mut arguments, "--stop-at").unwrap(), "2us");
        assert_eq!(arguments, ["m.py", "--", "--stop-at=3us"]);
    }

    #[test]
    fn sst_14_is_refused_by_name_and_a_development_version_is_tried() {
        assert!(
            supported_version("SST-Core Version (14.1.0)").unwrap_err().to_string().contains("SST 14.1.0 is too old")
        );
        assert_eq!(supported_version("SST-Core Version (-dev, git branch : devel)").unwrap(), "-dev");
    }

    #[test]
    fn a_statistic_reads_the_same_whichever_rank_wrote_it_and_whatever_other_columns_it_has() {
        let alone = "ComponentName, StatisticName, Rank, Sum.u64, Sum.f32, Count.u64\nc1, sent, 0, 15, 0.000000, 3\n";
        let on_rank = "ComponentName, StatisticName, Rank, Count.u64, Sum.u64\nc1, sent, 1, 3, 15\n";
        assert_eq!(Sst.results("", alone), ["ComponentName=c1 StatisticName=sent Count.u64=3 Sum.u64=15"]);
        assert_eq!(Sst.results("", on_rank), Sst.results("", alone));
        assert_eq!(Sst.output_name("out/stats_12.csv").unwrap(), "out/stats.csv");
        assert_eq!(Sst.output_name("my_stats.csv").unwrap(), "my_stats.csv");
    }
}
