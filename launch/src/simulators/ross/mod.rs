//! ROSS, and CODES, which is built on it.
//!
//! The adapter takes the place of `tw_run`. It is preloaded if ROSS is a shared library. Otherwise the model must be
//! linked with it once, and the error says how.

mod installation;
mod relink;

use std::ffi::OsString;

use simval_files::Result;

use self::installation::Installation;
use super::Simulator;
use crate::launch::Launch;
use crate::{Cache, Model, Plan};

/// ROSS prints this as `tw_run` starts, so every program that holds ROSS has the text, even a stripped one.
const FIRST_HEADING: &str = "ROSS Core Configuration";

/// A program that was linked with today's adapter has this text.
const ADAPTER_MARK: &str = "# per-rank option: --";

/// The first and the last line of each report that ROSS prints.
const REPORTS: [[&str; 2]; 2] = [[FIRST_HEADING, "Total events"], [": Running Time =", "Average Reduction / GVT"]];

/// The one figure of those reports that is a result.
const EVENT_COUNT: &str = "Net Events Processed";

const REMARKS: [&str; 5] =
    ["GVT #", "AVL tree size:", "*** START ", "*** END SIMULATION", "WARNING: No free event buffers"];

/// What ROSS prints when it fails, what that means, and what to do.
const FAILURES: [[&str; 3]; 6] = [
    [
        "Lookahead violation",
        "an event was sent with less delay than g_tw_lookahead, which --synch=2 forbids.",
        "Lower g_tw_lookahead below the shortest delay, or plan with --protocol optimistic.",
    ],
    [
        "Reverse Computation must be implemented",
        "a type of LP has no reverse handler, which --synch=3 needs.",
        "Write the reverse handler, or plan with --protocol windowed.",
    ],
    ["Event allocation failed", "a rank ran out of events.", MORE_EVENTS],
    ["No free event buffers", "a rank ran out of events.", MORE_EVENTS],
    ["insufficient event memory", "a rank ran out of events.", MORE_EVENTS],
    [
        "AVL tree out of memory",
        "a rank holds more events from other ranks than ROSS's index has room for.",
        "Raise --avl-size above 18.",
    ],
];
const MORE_EVENTS: &str = "Give a larger --extramem, or plan with a smaller --optimism.";

pub(super) struct Ross;

impl Simulator for Ross {
    fn name(&self) -> &'static str {
        "ross"
    }

    fn title(&self) -> &'static str {
        "ROSS"
    }

    fn recognises(&self, model: &Model) -> bool {
        model.library("libROSS.").is_some() || installation::contains(&model.executable, FIRST_HEADING)
    }

    fn sequential(&self, model: &Model, cache: &Cache) -> Result<Launch> {
        let launch = Launch::of(model);
        if installation::contains(&model.executable, ADAPTER_MARK) {
            return Ok(launch);
        }
        match model.library("libROSS.") {
            Some(library) => Ok(launch.preload(&Installation::find(library, &[])?.preloaded_adapter(cache)?)),
            None => Err(relink::instructions(model, cache)?),
        }
    }

    fn rank(&self, model: &Model, plan: &Plan, cache: &Cache) -> Result<Launch> {
        let mut launch = self.sequential(model, cache)?.variable("SIMVAL_PLAN", &plan.file);
        add_options(&mut launch.arguments, plan);
        Ok(launch)
    }

    /// ROSS models put their rank in the names of their files, so those that differ only in a last number are one.
    fn output_name(&self, name: &str) -> Option<String> {
        let is_own = name == "ross.csv" || name.starts_with("ross_all_lp_stats/");
        let is_digit = |letter: char| letter.is_ascii_digit();
        let joined = match name.rsplit_once(is_digit) {
            Some((start, end)) => format!("{}N{end}", start.trim_end_matches(is_digit)),
            None => name.to_owned(),
        };
        (!is_own).then_some(joined)
    }

    /// What a model prints before `tw_run` is left out too. It describes the run, and often the share of one rank.
    fn results(&self, _name: &str, text: &str) -> Vec<String> {
        let mut report_ends: Option<&str> = None;
        let is_result = |line: &&str| {
            let line = line.trim_start();
            let was_in_report = report_ends.is_some();
            report_ends = match report_ends {
                Some(last) => (!line.starts_with(last)).then_some(last),
                None => REPORTS.iter().find(|[first, _]| line.starts_with(first)).map(|[_, last]| *last),
            };
            let is_own = was_in_report || report_ends.is_some() || REMARKS.iter().any(|it| line.starts_with(it));
            !is_own || line.starts_with(EVENT_COUNT)
        };
        text[text.find(FIRST_HEADING).unwrap_or(0)..].lines().filter(is_result).map(str::to_owned).collect()
    }

    fn explain_failure(&self, printed: &str) -> Option<(String, String)> {
        let [_, what, help] = FAILURES.iter().find(|[sign, ..]| printed.contains(sign))?;
        Some(((*what).to_owned(), (*help).to_owned()))
    }
}

/// ROSS reads options up to `--` or the first other word, and of two with one name it takes the later.
fn add_options(arguments: &mut Vec<OsString>, plan: &Plan) {
    let is_option = |word: &OsString| word.as_encoded_bytes().starts_with(b"--") && word != "--";
    let end = arguments.iter().position(|word| !is_option(word)).unwrap_or(arguments.len());
    let given =
        |name: &str| arguments[..end].iter().rev().find_map(|it| it.to_str()?.strip_prefix(name)?.strip_prefix('='));
    let synch = match plan.protocol.as_deref() {
        Some("optimistic") => Some("--synch=3"),
        None if given("--synch").is_some_and(|it| it != "1") => None,
        _ => Some("--synch=2"),
    };
    // The user may know that the whole run needs more events than the traced part.
    let events = |value: &str| value.parse::<u64>().ok();
    let is_less = |name: &str, value: &str| name == "--extramem" && events(value) < given(name).and_then(events);
    // A model with a mapping of its own may work with one number of kernel processes only.
    let is_fixed = |name: &str| name == "--nkp" && given(name).is_some();
    let settings = plan.settings.iter().filter(|(name, value)| !is_less(name, value) && !is_fixed(name));
    let settings: Vec<_> = settings.map(|(name, value)| format!("{name}={value}").into()).collect();
    arguments.splice(end..end, synch.map(OsString::from).into_iter().chain(settings));
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_options(command: &str, protocol: Option<&str>) -> String {
        let settings = vec![("--batch".to_owned(), "8".to_owned())];
        let plan = Plan { file: "plan.csv".into(), cpus: 2, protocol: protocol.map(str::to_owned), settings };
        let mut arguments = command.split_whitespace().map(OsString::from).collect();
        add_options(&mut arguments, &plan);
        arguments.join(" ".as_ref()).into_string().unwrap()
    }

    #[test]
    fn the_plans_options_come_after_the_users_and_before_those_that_ross_does_not_read() {
        assert_eq!(
            with_options("--synch=1 -- net.conf", Some("optimistic")),
            "--synch=1 --synch=3 --batch=8 -- net.conf"
        );
        assert_eq!(with_options("input.txt", Some("windowed")), "--synch=2 --batch=8 input.txt");
        assert_eq!(with_options("--synch=3", None), "--synch=3 --batch=8");
        assert_eq!(with_options("--synch=1", None), "--synch=1 --synch=2 --batch=8");
    }

    #[test]
    fn the_users_kernel_processes_stay_and_so_does_a_larger_pool_of_events() {
        let settings =
            [("--extramem", "500"), ("--nkp", "16")].map(|(name, value)| (name.into(), value.into())).to_vec();
        let plan = Plan { file: "plan.csv".into(), cpus: 2, protocol: None, settings };
        let added = |given: [&str; 2]| {
            let mut arguments = given.map(OsString::from).to_vec();
            add_options(&mut arguments, &plan);
            arguments.split_off(2)
        };
        assert_eq!(added(["--nkp=1", "--extramem=9000"]), ["--synch=2"]);
        assert_eq!(added(["--end=1", "--extramem=90"]), ["--synch=2", "--extramem=500", "--nkp=16"]);
    }

    #[test]
    fn files_that_a_model_names_after_its_rank_are_compared_as_one() {
        assert_eq!(Ross.output_name("run2/delay-gid=0.txt"), Ross.output_name("run2/delay-gid=13.txt"));
        assert_ne!(Ross.output_name("run2/delay-gid=0.txt"), Ross.output_name("run3/delay-gid=0.txt"));
        assert_eq!(Ross.output_name("ross.csv"), None);
    }

    #[test]
    fn the_results_are_the_models_lines_and_the_count_of_events() {
        let printed = "./model --synch=3 \nLPs per rank: 32\nROSS Core Configuration: \n\tTotal PEs 2\n\tTotal events 80\n\
                       *** START PARALLEL ***\nGVT #1: 3% complete\nAVL tree size: 0\nstation 1 is done\n\
                       \t: Running Time = 0.1 seconds\n\tEvents Rolled Back 7\n\tNet Events Processed 4251\n\
                       \tAverage Reduction / GVT 2.00\n\tMean wait 1.5\n";
        let expected = ["station 1 is done", "\tNet Events Processed 4251", "\tMean wait 1.5"];
        assert_eq!(Ross.results("standard output", printed), expected);
    }
}
