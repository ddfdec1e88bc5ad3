//! What every command shows on a terminal.

use std::process::Stdio;

use super::{between, scratch_with_rings};
use crate::support::Scratch;

const REPORT: &str = "report even.csv --profile zero --protocol windowed --cpus 1,2,4 --plots none -o out";

#[test]
fn the_table_is_aligned_in_readable_units_with_a_chart_under_it() {
    let printed = scratch_with_rings("c").ok(REPORT);
    let lines: Vec<_> = printed.lines().collect();
    assert!(lines[0].starts_with("protocol  CPUs     time  speedup"), "{printed}");
    assert!(lines[2].starts_with("windowed     2  2.00 ms    2.00×"), "{printed}");
    let chart = "\
4.00× │           █████
      │           █████
      │      ▄▄▄▄▄█████
      │▂▂▂▂▂▂██████████
    0 │████████████████
 CPUs  1              4
       windowed
";
    assert!(printed.contains(chart), "{printed}");
}

#[test]
fn every_command_has_an_example_in_its_help_and_is_completed_by_the_shells() {
    let scratch = Scratch::new();
    let help = scratch.ok("--help");
    let listed = between(&help, "Commands:\n", "\n\n").lines().filter_map(|line| line.split_whitespace().next());
    let commands: Vec<_> = listed.filter(|&command| command != "help").collect();
    assert!(commands.contains(&"report"));
    let scripts = ["bash", "zsh", "fish"].map(|shell| scratch.ok(&format!("completions {shell}")));
    for command in commands {
        let help = scratch.ok(&format!("{command} --help"));
        let (_, examples) = help.split_once("\nExample").unwrap_or_else(|| panic!("{command} has no example"));
        assert!(examples.contains(&format!("simval {command}")), "{command}");
        assert!(scripts.iter().all(|script| script.contains(command)));
    }
}

#[test]
fn a_closed_pipe_ends_quietly_with_the_files_written() {
    let scratch = scratch_with_rings("c");
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = scratch.command(REPORT).stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert!(output.status.success() && !String::from_utf8_lossy(&output.stderr).contains("error"));
    assert!(scratch.path("out/report.html").exists());
}

#[test]
fn control_characters_in_names_are_spelt_out() {
    let scratch = scratch_with_rings("c\x1b[2J");
    let printed = scratch.ok("report hot.csv --plots none -o out");
    assert!(printed.contains("[2J") && !printed.contains('\x1b'), "{printed:?}");
    assert!(!scratch.fails("report missing\x1b[2J.csv").contains('\x1b'));
}

#[test]
#[ignore = "needs util-linux's script, for a terminal"]
fn a_terminal_gets_colour_unless_no_color_is_set() {
    let scratch = scratch_with_rings("c");
    let on_terminal = |no_color: bool| {
        let mut script = std::process::Command::new("script");
        script.args(["-qec", &format!(r#""$SIMVAL" {REPORT}"#), "/dev/null"]).current_dir(scratch.path(""));
        script.env("SIMVAL", env!("CARGO_BIN_EXE_simval")).env("TERM", "xterm").env_remove("NO_COLOR");
        let output = script.envs(no_color.then_some(("NO_COLOR", "1"))).output().unwrap();
        assert!(output.status.success());
        String::from_utf8(output.stdout).unwrap()
    };
    assert!(on_terminal(false).contains("\x1b[1mprotocol"));
    let plain = on_terminal(true);
    assert!(plain.contains("protocol") && !plain.contains("\x1b[1m") && !plain.contains("\x1b[3"), "{plain:?}");
}
