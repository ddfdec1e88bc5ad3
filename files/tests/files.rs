//! Text as people save it, TOML errors, and files that appear whole or not at all.

use std::fs;
use std::io::{Cursor, Write};

use proptest::prelude::*;
use serde::Deserialize;
use simval_files::{ErrorKind, Input, Output, Place, Result, Toml, read_bytes};

fn text_of(bytes: impl Into<Vec<u8>>, encoding: Option<&str>) -> Result<String> {
    let input =
        Input::new("a.txt", Cursor::new(bytes.into())).into_text(encoding.map(|label| label.parse().unwrap()))?;
    Ok(String::from_utf8(input.into_bytes(1)?).unwrap())
}

fn utf16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes_of).collect()
}

#[test]
fn every_encoding_and_line_end_gives_the_same_text() {
    let clean = "node,café €\nb\n";
    let marked = format!("\u{feff}{clean}");
    for bytes in [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(clean, u16::to_le_bytes),
        utf16(clean, u16::to_be_bytes),
        b"node,caf\xe9 \x80\r\nb\r\n".to_vec(),
        clean.replace('\n', "\r").into_bytes(),
    ] {
        assert_eq!(text_of(bytes.clone(), None).unwrap(), clean, "{bytes:?}");
    }
    assert_eq!(text_of(b"\xe4\xe0", Some("windows-1251")).unwrap(), "да");
}

#[test]
fn rows_that_a_windows_program_added_to_utf8_keep_their_letters() {
    assert_eq!(text_of(b"caf\xe9\ncaf\xc3\xa9\nCPU (\xb5s)\xe9", None).unwrap(), "café\ncafé\nCPU (µs)é");
}

#[test]
fn text_that_is_not_in_the_named_encoding_is_refused_at_that_line() {
    let bytes = ["ab\n".repeat(50_000).as_bytes(), b"caf\xe9\n"].concat();
    assert_eq!(text_of(bytes, Some("shift_jis")).unwrap_err().place(), Some(Place::Line(50_001)));
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(24))]

    #[test]
    fn characters_and_line_ends_survive_the_edge_of_a_buffer(before in 65_530..65_540usize, tail in "[aé€😀\n]{1,12}") {
        let clean = "x".repeat(before) + &tail;
        prop_assert!(text_of(clean.replace('\n', "\r\n"), None).unwrap() == clean);
    }
}

#[test]
fn compression_is_told_from_the_content_and_a_cut_is_noticed() {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(b"one part;").and(bzip2.write_all(b"one part;")).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("no-extension");
    for packed in [gzip.finish().unwrap(), bzip2.finish().unwrap()] {
        fs::write(&path, packed.repeat(2)).unwrap();
        assert_eq!(read_bytes(&path).unwrap(), b"one part;one part;");
        fs::write(&path, &packed[..packed.len() - 3]).unwrap();
        assert_eq!(read_bytes(&path).unwrap_err().kind(), ErrorKind::Damaged);
    }
}

#[derive(Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
struct Scenario {
    seconds: f64,
    name: Option<String>,
}

#[test]
fn toml_errors_give_the_line_and_the_likely_slip() {
    for (text, expected) in [
        ("\nsecnds = 1", "s.toml:2: unknown key `secnds`\nhelp: did you mean `seconds`?"),
        ("seconds = 1\nzzz = 1", "help: use one of `seconds`, `name`"),
        ("seconds = 1,5", "decimal comma"),
        ("seconds = 1\nname = “a”", "curly quotes"),
        ("seconds\u{a0}= 1", "U+00A0"),
        ("name = 'a'", "the key `seconds` is missing"),
    ] {
        let error = Toml::new("s.toml", text).parse::<Scenario>().unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn toml_keys_may_be_in_any_letter_case() {
    let scenario: Scenario = Toml::new("s.toml", "Seconds = 2\nNAME = 'Seconds'").parse().unwrap();
    assert_eq!(scenario, Scenario { seconds: 2.0, name: Some("Seconds".into()) });
}

#[test]
fn an_output_replaces_the_older_file_only_when_it_is_committed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    fs::write(&path, "older").unwrap();
    for (commits, expected) in [(false, "older"), (true, "newer")] {
        let mut output = Output::create(&path).unwrap();
        output.write_all(b"newer").and(output.flush()).unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "older");
        if commits {
            output.commit().unwrap();
        } else {
            drop(output);
        }
        assert_eq!(fs::read_to_string(&path).unwrap(), expected);
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}

#[test]
fn an_output_that_cannot_be_made_fails_at_once() {
    let folder = tempfile::tempdir().unwrap();
    let error = |path| Output::create(path).unwrap_err().to_string();
    assert!(error(folder.path().join("none/out")).contains("its folder does not exist"));
    assert!(error(folder.path().to_owned()).contains("it is a folder"));
}

#[cfg(unix)]
#[test]
fn an_output_keeps_the_link_and_the_mode_of_the_older_file() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let (file, link) = (folder.path().join("file"), folder.path().join("link"));
    fs::write(&file, "older").and(fs::set_permissions(&file, PermissionsExt::from_mode(0o640))).unwrap();
    symlink(&file, &link).unwrap();
    simval_files::write(&link, "newer").unwrap();
    assert_eq!(fs::read_to_string(&file).unwrap(), "newer");
    assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o640);
}
