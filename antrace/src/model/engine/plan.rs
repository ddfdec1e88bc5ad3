//! A placement in the form that an engine reads, with the command that runs it.

use std::collections::BTreeMap;
use std::fmt::Write;

use rustc_hash::FxHashMap;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};

use super::Engine;
use super::settings::{Setting, SettingRule};
use crate::{Builtin, Error};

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
    settings: BTreeMap<String, SettingRule>,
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
    /// As a pattern of an `.ini` file. A character with a meaning there is matched by `?`, which stands for any byte.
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
    /// For a model that was not traced, the rule by which its placement is to be made.
    #[serde(skip)]
    pub(crate) rule: Option<String>,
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
    /// How to run `protocol` on `cpus` CPUs, if the engine's file says. The command has none of the engine's
    /// [settings](crate::Verdict::settings), which a verdict's plan adds.
    pub fn plan(&self, protocol: &str, cpus: usize) -> Option<EnginePlan> {
        self.plan_with(protocol, cpus, 1, &BTreeMap::new())
    }

    pub(crate) fn plan_with(
        &self,
        protocol: &str,
        cpus: usize,
        threads: usize,
        settings: &BTreeMap<String, Setting>,
    ) -> Option<EnginePlan> {
        let (form, [cpus, ranks, threads]) =
            (self.rules.plan.as_ref()?, [cpus, cpus / threads, threads].map(|it| it.to_string()));
        let listed = |before: &str| {
            Vec::from_iter(settings.iter().map(|(name, value)| format!("{before}{name}={value}"))).join(" ")
        };
        let (settings, for_rank) = (listed(""), listed("--setting "));
        // Open MPI binds each rank to one core unless it is told otherwise, and its threads would have to share that.
        let binding = if threads == "1" { String::new() } else { format!(" --map-by slot:PE={threads}") };
        let filled = |text: &str| {
            let mut text = text.replace(" {binding}", &binding);
            if settings.is_empty() {
                text = text.replace(" {settings}", "").replace(" {rank_settings}", "");
            }
            let words = [("cpus", &*cpus), ("ranks", &ranks), ("settings", &settings), ("rank_settings", &for_rank)];
            fill(text.trim_end(), &words)
        };
        let command = form.command.get(protocol).map(|command| filled(command));
        Some(EnginePlan { file: form.file.clone(), steps: filled(&form.steps), command, is_written: false, rule: None })
    }

    /// The name of the file in which the engine takes a placement, unless that is plain CSV.
    pub fn own_plan_file(&self) -> Option<&str> {
        self.rules.plan.as_ref().filter(|form| form.line.is_some())?.file.as_deref()
    }

    pub(crate) fn setting_rules(&self) -> impl Iterator<Item = (&String, &SettingRule)> {
        self.rules.plan.iter().flat_map(|form| &form.settings)
    }

    /// The text of that file for some nodes, each with its CPU. `extra` has whole lines to put at its end.
    pub(crate) fn own_plan(&self, homes: &[(&str, usize)], cpus: usize, extra: &str) -> Option<Result<String, Error>> {
        let (form, cpus) = (self.rules.plan.as_ref()?, cpus.to_string());
        let (line, totals) = (form.line.as_ref()?, [("cpus", &*cpus)]);
        let mut text = fill(&form.header, &totals);
        text.extend((!text.is_empty() && !text.ends_with('\n')).then_some('\n'));
        let mut lines: Vec<_> = homes.iter().map(|&(name, cpu)| (form.names.write(name), name, cpu)).collect();
        if form.names == Names::Pattern {
            // The first pattern that matches a module decides, so the more exact ones go first.
            lines.sort_by_cached_key(|(pattern, ..)| pattern.matches('?').count());
            if let Some(names) = confused(&lines) {
                return Some(Err(Error::SamePattern { engine: self.title().to_owned(), names }));
            }
        }
        for (node, _, cpu) in &lines {
            text += &fill(line, &[("node", node), ("cpu", &cpu.to_string()), ("cpus", &cpus)]);
            text.push('\n');
        }
        text += &fill(&form.footer, &totals);
        text.extend((!extra.is_empty() && !text.is_empty() && !text.ends_with('\n')).then_some('\n'));
        Some(Ok(text + extra))
    }
}

/// Two names on different CPUs that are written as the same pattern.
fn confused(lines: &[(String, &str, usize)]) -> Option<[String; 2]> {
    let mut firsts = FxHashMap::default();
    lines.iter().find_map(|(pattern, name, cpu)| {
        let (first, its_cpu) = *firsts.entry(pattern).or_insert((name, cpu));
        (its_cpu != cpu).then(|| [first, name].map(|name| (*name).to_owned()))
    })
}

/// `template` with each `{name}` of `words` replaced. Braces in the words themselves stay as they are.
pub(crate) fn fill(template: &str, words: &[(&str, &str)]) -> String {
    let mut pieces = template.split('{');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        match words.iter().find_map(|(name, word)| Some([word, piece.strip_prefix(name)?.strip_prefix('}')?])) {
            Some(parts) => text.extend(parts),
            None => text.extend(["{", piece]),
        }
    }
    text
}

impl Names {
    fn write(self, name: &str) -> String {
        let mut text = String::new();
        for character in name.chars() {
            match (self, character) {
                (Self::Quoted, '"' | '\\') => text.extend(['\\', character]),
                (Self::Quoted, _) if character.is_ascii_control() => _ = write!(text, "\\{:03o}", character as u8),
                (Self::Pattern, _) if !character.is_alphanumeric() && !"._-[]@".contains(character) => {
                    text.extend(std::iter::repeat_n('?', character.len_utf8()));
                }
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
        None => Ok(Some(line.trim_end_matches('\n').to_owned())),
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
