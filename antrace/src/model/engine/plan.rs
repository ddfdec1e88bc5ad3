//! A placement in the form that an engine reads, with the command that runs it.

use std::collections::BTreeMap;
use std::fmt::Write;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};

use super::Engine;
use crate::Builtin;

/// The words in braces that each line of a plan has.
const FIELDS: [&str; 2] = ["node", "cpu"];

/// The `[plan]` table of an engine's file. `{cpus}` is filled in throughout, and [`FIELDS`] in `line` alone.
#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct Form {
    /// The name of the file that the engine reads. Without a `line`, that is the CSV file of a placement.
    file: Option<String>,
    header: String,
    /// One for each node.
    #[serde(deserialize_with = "line")]
    line: Option<String>,
    footer: String,
    names: Names,
    /// What to add to the model.
    steps: String,
    #[serde(deserialize_with = "by_protocol")]
    command: BTreeMap<String, String>,
}

impl Form {
    /// Only the ending of `file` tells the engine's own form from CSV, so a `line` without it would never be used.
    pub(super) fn checked<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Self>, D::Error> {
        match Self::deserialize(from)? {
            Self { line: Some(_), file: None, .. } => {
                Err(D::Error::custom("a plan with a `line` must name its `file`"))
            }
            form => Ok(Some(form)),
        }
    }
}

/// How a node's name is written in a line, so that it stays a name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Names {
    /// In double quotes, as C and Python read it.
    #[default]
    Quoted,
    /// As a pattern that matches only itself. A character with a meaning in an `.ini` file matches by `?`.
    Pattern,
}

/// How to carry a plan out in the engine that it is for.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct EnginePlan {
    /// The name by which `steps` and `command` know the placement's file, if the engine reads one.
    pub file: Option<String>,
    /// What to add to the model.
    pub steps: String,
    /// The command that runs it.
    pub command: Option<String>,
    #[serde(skip)]
    pub(crate) is_written: bool,
}

impl EnginePlan {
    /// Has the plan speak of the file that was written, if its name needs no quoting in a command or in code.
    #[doc(hidden)]
    pub fn use_file(&mut self, name: &str) {
        let is_in_a_name = |it: char| it.is_alphanumeric() || "._-/".contains(it);
        let is_plain = !name.starts_with('-') && name.chars().all(is_in_a_name);
        let Some(file) = self.file.as_mut().filter(|_| is_plain) else { return };
        let renamed = |part: &str| match part.trim_end_matches(|it| !is_in_a_name(it)).trim_end_matches('.') == file {
            true => part.replacen(&*file, name, 1),
            false => part.to_owned(),
        };
        for text in self.command.iter_mut().chain([&mut self.steps]) {
            *text = text.split_inclusive(|it| !is_in_a_name(it)).map(renamed).collect();
        }
        (*file, self.is_written) = (name.to_owned(), true);
    }
}

impl Engine {
    /// How to run `protocol` on `cpus` CPUs, if the engine's file says.
    pub fn plan(&self, protocol: &str, cpus: usize) -> Option<EnginePlan> {
        let (form, cpus) = (self.rules.plan.as_ref()?, cpus.to_string());
        let filled = |text: &str| text.trim_end().replace("{cpus}", &cpus);
        let command = form.command.get(protocol).map(|command| filled(command));
        Some(EnginePlan { file: form.file.clone(), steps: filled(&form.steps), command, is_written: false })
    }

    /// The name of the file in which the engine takes a placement, unless that is plain CSV.
    pub fn own_plan_file(&self) -> Option<&str> {
        self.rules.plan.as_ref().filter(|form| form.line.is_some())?.file.as_deref()
    }

    /// The text of that file for some nodes, each with its CPU.
    pub(crate) fn own_plan<'a>(&self, homes: impl Iterator<Item = (&'a str, usize)>, cpus: usize) -> Option<String> {
        let (form, cpus) = (self.rules.plan.as_ref()?, cpus.to_string());
        let line = form.line.as_ref()?.replace("{cpus}", &cpus);
        let mut text = form.header.replace("{cpus}", &cpus);
        text.extend((!text.is_empty() && !text.ends_with('\n')).then_some('\n'));
        for (node, cpu) in homes {
            // The name goes in last, so that braces in it stay as they are.
            text += &line.replace("{cpu}", &cpu.to_string()).replace("{node}", &form.names.write(node));
            text.push('\n');
        }
        Some(text + &form.footer.replace("{cpus}", &cpus))
    }
}

impl Names {
    fn write(self, name: &str) -> String {
        let mut text = String::new();
        for character in name.chars() {
            match (self, character) {
                (Self::Quoted, '"' | '\\') => text.extend(['\\', character]),
                (Self::Quoted, _) if character.is_ascii_control() => _ = write!(text, "\\{:03o}", character as u8),
                (Self::Pattern, _) if !character.is_alphanumeric() && !"._-[]@".contains(character) => text.push('?'),
                _ => text.push(character),
            }
        }
        if self == Self::Quoted { format!("\"{text}\"") } else { text }
    }
}

fn line<'de, D: Deserializer<'de>>(from: D) -> Result<Option<String>, D::Error> {
    let line = String::deserialize(from)?;
    match FIELDS.iter().find(|field| !line.contains(&format!("{{{field}}}"))) {
        Some(lacking) => Err(D::Error::custom(format!("a plan's `line` must have {{{lacking}}} in it"))),
        None => Ok(Some(line)),
    }
}

/// An unknown key is refused in serde's own words, from which the likely slip is found.
fn by_protocol<'de, D: Deserializer<'de>>(from: D) -> Result<BTreeMap<String, String>, D::Error> {
    let commands = BTreeMap::<String, String>::deserialize(from)?;
    let known: Vec<_> = Builtin::ALL.iter().copied().map(Builtin::name).collect();
    match commands.keys().find(|key| !known.contains(&key.as_str())) {
        Some(key) => Err(D::Error::custom(format!("unknown field `{key}`, expected one of `{}`", known.join("`, `")))),
        None => Ok(commands),
    }
}
