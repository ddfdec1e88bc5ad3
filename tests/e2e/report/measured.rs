//! Real runs beside the predictions.

use super::scratch_with_rings;
use crate::support::Scratch;

const JSON: &str = r#"[
  {"protocol": "windowed", "cpus": 2, "predicted_ns": 2000000, "measured_ns": 2500000, "dilated": false},
  {"protocol": "windowed", "cpus": 4, "predicted_ns": 900000000, "measured_ns": 1000000000, "dilated": true}
]"#;

const REPORT: &str = "report even.csv --profile zero --protocol windowed --measured runs --plots none -o out";

fn page(scratch: &Scratch, runs: impl AsRef<[u8]>) -> String {
    scratch.write("runs", runs).ok(REPORT);
    scratch.read("out/report.html")
}

#[test]
fn real_runs_are_on_the_speedup_plot_and_dilated_ones_are_not() {
    let page = page(&scratch_with_rings("c"), JSON);
    assert!(page.contains("windowed: 1.60× measured"), "4 ms of work in 2.5 ms");
    assert_eq!(page.matches("× measured").count(), 2, "one point, at each of two widths");
    assert!(page.contains("The worst error is 20.0% on real CPUs, and 10.0% in dilated runs."));
}

#[test]
fn csv_from_a_spreadsheet_gives_the_same_page_as_json() {
    let scratch = scratch_with_rings("c");
    let saved = "\u{feff}My runs\r\nCPUs;Protocol;Predicted ns;Measured ns;Dilated\r\n\
                 2; windowed ;2.000.000;2 500 000;FALSE\r\n;;;;\r\n4;windowed;900000000;1E+09;TRUE\r\n";
    let utf16: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(page(&scratch, utf16), page(&scratch, JSON));
}

#[test]
fn runs_of_something_else_get_a_warning() {
    let scratch = scratch_with_rings("c");
    assert!(!scratch.write("runs", JSON).warnings(REPORT).contains("something else"));
    assert!(scratch.write("runs", JSON.replace("2000000", "20000000")).warnings(REPORT).contains("something else"));
}

#[test]
fn a_bad_row_is_refused_with_its_line() {
    let scratch = scratch_with_rings("c");
    scratch.write(
        "runs",
        "protocol,cpus,predicted_ns,measured_ns,dilated\nwindowed,2,5,5,false\nwindowed,4,5,soon,false\n",
    );
    assert!(scratch.fails(REPORT).starts_with("error: runs:3: measured_ns is \"soon\""));
    assert!(!scratch.path("out").exists());
}
