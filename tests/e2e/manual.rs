//! `simval manual`, and the pages of `docs/`.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{Scratch, repository};

#[test]
fn the_committed_command_reference_is_current() {
    let committed = fs::read_to_string(repository("docs/commands.md")).unwrap();
    assert!(
        Scratch::new().ok("manual --markdown") == committed,
        "a help text has changed; run: cargo run -- manual --markdown > docs/commands.md"
    );
}

#[test]
fn the_manual_page_has_every_flag_of_every_command_in_its_section() {
    let scratch = Scratch::new();
    let page = scratch.ok("manual").replace(r"\-", "-");
    let help = scratch.ok("--help");
    let listed = help.lines().skip_while(|&line| line != "Commands:").skip(1);
    let commands: Vec<_> = listed.map_while(|line| line.split_whitespace().next()).collect();
    assert!(commands.contains(&"replay"));
    for command in commands.into_iter().filter(|&command| command != "help") {
        let section = page.split(".SS simval ").find(|section| section.lines().next() == Some(command)).unwrap();
        let help = scratch.ok(&format!("{command} -h"));
        let flags = help.lines().filter_map(|line| line.split_whitespace().take(2).find(|word| word.starts_with("--")));
        for flag in flags.filter(|&flag| flag != "--help") {
            assert!(section.contains(flag), "{command} {flag}");
        }
    }
}

#[test]
fn every_link_in_the_manual_leads_to_a_file_and_a_heading() {
    let docs = fs::read_dir(repository("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages: Vec<PathBuf> = docs.filter(|path| path.is_file()).chain([repository("README.md")]).collect();
    let mut broken = Vec::new();
    for page in &pages {
        let text = fs::read_to_string(page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            if !target.exists() || !(anchor.is_empty() || has_heading(&target, anchor)) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

/// A heading's anchor is its words in lower case, joined by hyphens.
fn has_heading(page: &Path, anchor: &str) -> bool {
    let anchor_of = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|mark: char| !mark.is_alphanumeric() && !"-_".contains(mark), "")
    };
    fs::read_to_string(page).unwrap().lines().any(|line| line.starts_with('#') && anchor_of(line) == anchor)
}
