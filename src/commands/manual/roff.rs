//! The command reference in the `man` macros of roff.

use clap::Command;

use super::outline::Block;

pub(super) fn page(cli: &Command, blocks: &[Block]) -> String {
    let version = cli.get_version().unwrap_or_default();
    let about = escaped(&cli.get_about().map(ToString::to_string).unwrap_or_default());
    let body: String = blocks.iter().map(render).collect();
    format!(
        ".TH SIMVAL 1 \"\" \"simval {version}\"\n.nh\n.ad l\n\
         .SH NAME\nsimval \\- {about}\n\
         .SH SYNOPSIS\n.B simval\n.I COMMAND\n.RI [ OPTIONS ]\n\
         .SH DESCRIPTION\n{body}"
    )
}

fn render(block: &Block) -> String {
    match block {
        Block::Heading(text) => format!(".SS {text}\n"),
        Block::Paragraph(text) => format!(".PP\n{}\n", prose(text)),
        Block::Code(text) => {
            let lines: String = text.lines().map(|line| format!("{LINE_START}{}\n", escaped(line))).collect();
            format!(".PP\n.RS 4\n.nf\n{lines}.fi\n.RE\n")
        }
        Block::Options(options) => {
            let option =
                |(typed, meaning): &(String, String)| format!(".TP\n\\fB{}\\fR\n{}\n", escaped(typed), prose(meaning));
            options.iter().map(option).collect()
        }
    }
}

/// It prints nothing, and keeps a line that starts with a full stop from being read as a request.
const LINE_START: &str = r"\&";

/// One line, with what stands between backticks in bold.
fn prose(text: &str) -> String {
    let text = escaped(&text.replace('\n', " "));
    let in_font =
        |(place, part): (usize, &str)| if place % 2 == 1 { format!(r"\fB{part}\fR") } else { part.to_owned() };
    format!("{LINE_START}{}", text.split('`').enumerate().map(in_font).collect::<String>())
}

/// Hyphens, quotes and tildes stay as they are typed, so that an example can be copied.
fn escaped(text: &str) -> String {
    text.replace('\\', r"\e").replace('-', r"\-").replace('\'', r"\(aq").replace('~', r"\(ti")
}
