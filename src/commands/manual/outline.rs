//! The command reference, taken from the definitions that also give `--help`.

use clap::{Arg, Command};

const STREAMS: &str = "Results go to standard output, and progress and warnings to standard error. The exit status is \
    0 when a command is done, 1 for bad input or a failed run, and 2 for bad usage. An input is recognised by its \
    content and not by its name. An output appears whole or not at all.";

/// A part of the reference. Its text may have code between backticks.
pub(super) enum Block {
    Heading(String),
    Paragraph(String),
    Code(String),
    /// Each argument or option as it is typed, with its meaning.
    Options(Vec<(String, String)>),
}

pub(super) fn of(cli: &Command) -> Vec<Block> {
    let mut cli = cli.clone().disable_help_subcommand(true).disable_help_flag(true);
    cli.build();
    let commands: Vec<_> = cli.get_subcommands().filter(|command| !command.is_hide_set()).collect();
    let sections = (0..commands.len()).flat_map(|place| section(commands[place], &commands[..place]));
    [Block::Paragraph(STREAMS.to_owned())].into_iter().chain(sections).collect()
}

/// An option that one of the `earlier` commands has described is only named.
fn section(command: &Command, earlier: &[&Command]) -> Vec<Block> {
    let usage = command.clone().render_usage().to_string();
    let mut blocks = vec![
        Block::Heading(format!("simval {}", command.get_name())),
        Block::Code(usage.trim_start_matches("Usage: ").to_owned()),
    ];
    let about = command.get_long_about().or(command.get_about()).map(ToString::to_string).unwrap_or_default();
    blocks.extend(about.split("\n\n").map(|paragraph| Block::Paragraph(sentence(paragraph))));

    let described_in = |arg: &Arg| {
        let is_same = |known: &Arg| known.get_long() == arg.get_long() && entry(known) == entry(arg);
        let describes = |other: &&&Command| arguments(other).any(is_same);
        earlier.iter().find(describes).filter(|_| !arg.is_positional()).map(|other| other.get_name())
    };
    let own: Vec<_> = arguments(command).filter(|arg| described_in(arg).is_none()).map(entry).collect();
    if !own.is_empty() {
        blocks.push(Block::Options(own));
    }
    for other in earlier.iter().map(|other| other.get_name()) {
        let shared = arguments(command).filter(|arg| described_in(arg) == Some(other));
        let flags: Vec<_> = shared.filter_map(Arg::get_long).map(|flag| format!("`--{flag}`")).collect();
        if !flags.is_empty() {
            blocks.push(Block::Paragraph(format!("As in `{other}`: {}.", flags.join(", "))));
        }
    }

    if let Some(after_help) = command.get_after_help().map(ToString::to_string) {
        let example: Vec<_> = after_help.lines().skip(1).map(str::trim).collect();
        blocks.extend([Block::Paragraph("Example:".to_owned()), Block::Code(example.join("\n"))]);
    }
    blocks
}

/// The positional ones first.
fn arguments(command: &Command) -> impl Iterator<Item = &Arg> {
    let options = command.get_arguments().filter(|arg| !arg.is_positional());
    command.get_positionals().chain(options).filter(|arg| !arg.is_hide_set())
}

fn entry(arg: &Arg) -> (String, String) {
    let short = arg.get_short().map_or(String::new(), |letter| format!("-{letter}, "));
    let mut meaning = arg.get_help().map(ToString::to_string).unwrap_or_default();
    if arg.get_action().takes_values() {
        let values: Vec<_> = arg.get_possible_values().iter().map(|value| value.get_name().to_owned()).collect();
        if !values.is_empty() {
            meaning += &format!(": {}", values.join(", "));
        }
        if let Some(default) = arg.get_default_values().first().filter(|_| !arg.is_hide_default_value_set()) {
            meaning += &format!(" [default: {}]", default.display());
        }
    }
    (format!("{short}{arg}"), meaning)
}

/// clap drops the full stop of a summary.
fn sentence(text: &str) -> String {
    format!("{}.", text.trim_end_matches('.'))
}
