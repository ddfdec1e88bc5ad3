//! A placement as CSV, with the columns `node` and `cpu`.

use std::path::Path;

use rustc_hash::FxHashMap;
use simval_files::{Error, Result};

use super::Placement;
use crate::MAX_CPUS;

const HEADER_HELP: &str = "start with the line `node,cpu`, and then give each node's name and its CPU, counted from 0";

impl Placement {
    /// Reads a CSV file that gives each of `nodes` a CPU. Other columns, and lines above the header, are passed over.
    pub fn load(path: impl AsRef<Path>, nodes: &[String]) -> Result<Self> {
        let text = simval_files::read_text(&path)?;
        parse(&text, nodes).map(Self::Given).map_err(|error| error.in_file(path))
    }
}

fn parse(text: &str, nodes: &[String]) -> Result<Vec<usize>> {
    let header = Header::find(text).ok_or_else(|| Error::invalid("there are no columns node and cpu", HEADER_HELP))?;
    let ids: FxHashMap<_, _> = nodes.iter().map(String::as_str).zip(0..).collect();
    let mut cpus = vec![None; nodes.len()];
    for (line, record) in records(text, header.separator) {
        let cell = |column| unquoted(record.get(column).unwrap_or_default());
        let (name, cpu) = (cell(header.node), cell(header.cpu));
        let is_remark = cpu.is_empty() && (name.is_empty() || name.starts_with('#'));
        if line <= header.line || is_remark {
            continue;
        }
        let wrong = |what: String, help: String| Error::invalid(what, help).at_line(line);
        // A name that a spreadsheet would take for a formula is written with an apostrophe before it.
        let id: usize = *ids.get(name).or_else(|| ids.get(name.strip_prefix('\'')?)).ok_or_else(|| {
            let near = simval_files::nearest(name, nodes.iter().map(String::as_str));
            let help = near.map_or("use the trace's names".to_owned(), |near| format!("did you mean {near:?}?"));
            wrong(format!("the trace has no node {name:?}"), help)
        })?;
        // A spreadsheet may write 2 as 2.0, 2,00 or 2E+00. But 2,000 and 2.000 could be either of two numbers.
        let number =
            cpu.replace(',', ".").parse::<f64>().ok().filter(|_| !cpu.ends_with("000") || !cpu.contains([',', '.']));
        let cpu = number.filter(|number| number.fract() == 0.0 && (0.0..MAX_CPUS as f64).contains(number)).ok_or_else(
            || wrong(format!("{cpu:?} is no CPU"), format!("give a whole number from 0 to {}", MAX_CPUS - 1)),
        )? as usize;
        if cpus[id].replace(cpu).is_some() {
            return Err(wrong(format!("node {name:?} is placed twice"), "keep one of its rows".to_owned()));
        }
    }
    let placed = |(cpu, name): (Option<usize>, &String)| {
        cpu.ok_or_else(|| Error::invalid(format!("node {name:?} has no CPU"), "add a row for each node of the trace"))
    };
    cpus.into_iter().zip(nodes).map(placed).collect()
}

struct Header {
    separator: u8,
    line: u64,
    node: usize,
    cpu: usize,
}

impl Header {
    fn find(text: &str) -> Option<Self> {
        b",;\t|".iter().find_map(|&separator| {
            records(text, separator).find_map(|(line, record)| {
                let column = |name| record.iter().position(|cell| unquoted(cell).eq_ignore_ascii_case(name));
                Some(Self { separator, line, node: column("node")?, cpu: column("cpu")? })
            })
        })
    }
}

/// Each row with its line. Valid UTF-8 in memory, read as rows of any length, cannot fail.
fn records(text: &str, separator: u8) -> impl Iterator<Item = (u64, csv::StringRecord)> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true).trim(csv::Trim::All);
    builder.from_reader(text.as_bytes()).into_records().flatten().filter_map(|record| {
        // The reader gives the position before any empty lines.
        let position = record.position()?;
        let empty = text.bytes().skip(position.byte() as usize).take_while(|&byte| byte == b'\n').count();
        Some((position.line() + empty as u64, record))
    })
}

/// A quote after a space is left in the cell by the reader.
fn unquoted(cell: &str) -> &str {
    cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell)
}
