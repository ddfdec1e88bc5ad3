//! The lists that options take.

use std::str::FromStr;

use simval_antrace::{Builtin, MAX_CPUS};

use super::fraction;

/// The most CPU counts in one list.
const MOST_COUNTS: usize = 4096;

/// CPU counts in the order given, each once.
#[derive(Clone)]
pub(crate) struct CpuList(pub(crate) Vec<usize>);

impl FromStr for CpuList {
    type Err = String;

    fn from_str(list: &str) -> Result<Self, String> {
        let count = |text: &str| {
            let count = text.trim().parse().ok().filter(|count| (1..=MAX_CPUS).contains(count));
            count.ok_or_else(|| format!("{text:?} is no count from 1 to {MAX_CPUS}; write 8, or 1,2,4, or 1-24"))
        };
        let mut counts = Vec::new();
        for part in list.split(',') {
            let (first, last) = part.split_once('-').unwrap_or((part, part));
            let (first, last) = (count(first)?, count(last)?);
            if first > last {
                return Err(format!("the range {part} runs backwards; write {last}-{first}"));
            }
            if counts.len() + (last - first) >= MOST_COUNTS {
                return Err(format!("that is more than {MOST_COUNTS} counts; list fewer, such as 1,16,256,4096"));
            }
            let new: Vec<_> = (first..=last).filter(|count| !counts.contains(count)).collect();
            counts.extend(new);
        }
        Ok(Self(counts))
    }
}

/// Protocols in the order given, each once.
#[derive(Clone)]
pub(super) struct ProtocolList(pub(super) Vec<Builtin>);

impl FromStr for ProtocolList {
    type Err = String;

    fn from_str(list: &str) -> Result<Self, String> {
        if list.trim().eq_ignore_ascii_case("all") {
            return Ok(Self(Builtin::ALL.to_vec()));
        }
        let mut protocols = Vec::new();
        for name in list.split(',') {
            let protocol = name.parse()?;
            protocols.extend((!protocols.contains(&protocol)).then_some(protocol));
        }
        Ok(Self(protocols))
    }
}

/// One entry of `--withdraw`, for one node or for all.
#[derive(Clone)]
pub(super) struct Withdraw {
    pub(super) node: Option<String>,
    pub(super) probability: f64,
}

impl FromStr for Withdraw {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (node, number) =
            text.rsplit_once('=').map_or((None, text), |(node, number)| (Some(node.to_owned()), number));
        let probability = fraction::parse(number).filter(|probability| (0.0..=1.0).contains(probability));
        let probability = probability.ok_or_else(|| format!("{number:?} is no probability; write 0.25 or 25%"))?;
        Ok(Self { node, probability })
    }
}
