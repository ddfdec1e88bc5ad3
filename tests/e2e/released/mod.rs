//! What a release has promised still holds. `record.py` took each promise from the released program.

use std::fs;

use serde_json::Value;

use crate::support::{Scratch, repository};

/// The folder of each release. The first is that of commit 6e76d63.
const RELEASES: [&str; 2] = ["tests/e2e/released/0.1.0", "tests/e2e/released/eee65c6"];

/// The command line and the content of each promise of this sort.
fn promises(release: &str, sort: &str) -> Vec<(String, String)> {
    let text = fs::read_to_string(repository(release).join("promises.txt")).unwrap();
    let lines = text.lines().filter_map(|line| line.strip_prefix(sort)?.trim_start().split_once(": "));
    let promises: Vec<_> = lines.map(|(line, content)| (line.to_owned(), content.to_owned())).collect();
    assert!(promises.len() > 5);
    promises
}

fn released_files(release: &str) -> Scratch {
    let scratch = Scratch::new();
    for file in fs::read_dir(repository(release)).unwrap() {
        scratch.copy(&format!("{release}/{}", file.unwrap().file_name().display()));
    }
    scratch
}

#[test]
fn each_command_takes_each_option_that_it_took() {
    let scratch = Scratch::new();
    for (command, options) in RELEASES.iter().flat_map(|release| promises(release, "options")) {
        let help = scratch.ok(&format!("{command} -h"));
        for option in options.split(' ') {
            let words: Vec<_> = option.split('=').collect();
            let has_all = |line: &str| words.iter().all(|word| line.split([' ', ',', ']']).any(|there| there == *word));
            let mut listed = help.lines().filter(|line| line.trim_start().starts_with('-'));
            assert!(listed.any(has_all), "`simval {command}` has lost {option}");
        }
    }
}

/// All that is at `path`, in which `*` is each entry of a list. Nothing if a field is missing.
fn at<'a>(value: &'a Value, path: &[&str]) -> Option<Vec<&'a Value>> {
    match (path, value) {
        ([], _) => Some(vec![value]),
        (_, Value::Null) => Some(Vec::new()),
        (["*", rest @ ..], Value::Array(list)) => {
            let found: Vec<_> = list.iter().filter_map(|entry| at(entry, rest)).collect();
            (found.is_empty() == list.is_empty()).then(|| found.concat())
        }
        ([field, rest @ ..], _) => at(value.get(field)?, rest),
    }
}

#[test]
fn each_json_field_is_there_with_its_type() {
    RELEASES.into_iter().for_each(check_fields);
}

fn check_fields(release: &str) {
    let scratch = released_files(release);
    for (line, fields) in promises(release, "fields") {
        let result = scratch.json(&line);
        for (path, promised) in fields.split(", ").map(|field| field.rsplit_once(' ').unwrap()) {
            let found = at(&result, &Vec::from_iter(path.split('/').skip(1)));
            let found = found.unwrap_or_else(|| panic!("`simval {line}` has lost {path}"));
            let has_type = |value: &&Value| match promised {
                "number" => value.is_number(),
                "string" => value.is_string(),
                "boolean" => value.is_boolean(),
                _ => true,
            };
            assert!(found.is_empty() || found.iter().any(has_type), "`simval {line}`: {path} is no {promised} now");
        }
    }
}

#[test]
fn each_file_reads_as_it_did() {
    RELEASES.into_iter().for_each(check_values);
}

fn check_values(release: &str) {
    let scratch = released_files(release);
    for (line, values) in promises(release, "values") {
        let result = scratch.json(&line);
        for (field, promised) in serde_json::from_str::<Value>(&values).unwrap().as_object().unwrap() {
            assert_eq!(&result.get(0).unwrap_or(&result)[field], promised, "`simval {line}`: {field}");
        }
    }
    assert!(simval_packet::Viewer::bind(scratch.path("packets.view"), 0).unwrap().has_film());
}
