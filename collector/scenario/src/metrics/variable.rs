//! A number among the variables of a firmware.

use simval_document::{Item, Table};
use simval_files::{Result, nearest};
use simval_mica2::{Cell, Image};
use simval_trace::NodeId;

use crate::group::Group;

#[derive(Clone, Copy, PartialEq)]
enum Encoding {
    Unsigned,
    Signed,
    Float,
}

#[derive(Clone)]
pub(super) struct Variable {
    /// For each node, where it has the number. A node that is not chosen, or whose image lacks it, has none.
    pub(super) cells: Vec<Option<Cell>>,
    encoding: Encoding,
}

impl Variable {
    pub(super) fn read(item: &Item, table: &Table, groups: &[&Group], chosen: Option<&[NodeId]>) -> Result<Self> {
        let (name, offset) = (item.text()?, table.whole("offset", 0..=4095)?.unwrap_or(0) as u32);
        let (encoding, size) = table.get("type").map(number_type).transpose()?.unzip();
        let is_chosen = |node: &NodeId| chosen.is_none_or(|chosen| chosen.binary_search(node).is_ok());
        let locate = |group: &Group| {
            let Some((address, whole)) = find(group.firmware.image(), name, item)? else { return Ok(None) };
            let bytes = size.unwrap_or(whole);
            if bytes > 8 || offset + bytes > whole {
                let what = format!("`{name}` has {whole} bytes in {}, so it does not hold this number", group.name);
                return Err(item.error(what, "choose a part of it, as with `type = \"u16\"` and `offset = 2`"));
            }
            Ok(Some(Cell { address: address.saturating_add(offset as u16), bytes: bytes as u8 }))
        };
        let (mut cells, mut last) = (vec![None; groups.len()], None::<(&Group, _)>);
        for node in NodeId::all(groups.len()).filter(is_chosen) {
            let group = groups[node.index()];
            let cell =
                last.filter(|last| std::ptr::eq(last.0, group)).map_or_else(|| locate(group), |last| Ok(last.1))?;
            (cells[node.index()], last) = (cell, Some((group, cell)));
        }
        if cells.iter().all(Option::is_none) {
            let images = groups.chunk_by(|a, b| std::ptr::eq(*a, *b)).map(|same| same[0].firmware.image());
            let names = images.flat_map(Image::variables).map(|variable| &*variable.name);
            let help = match nearest(name, names.filter(|known| *known != name)) {
                Some(known) => format!("did you mean `{known}`?"),
                None => "avr-nm lists an image's names; the compiler drops a variable that is never read unless it is `volatile`".into(),
            };
            let nodes = if chosen.is_some() { "none of these nodes" } else { "no node" };
            return Err(item.error(format!("{nodes} has a variable `{}` in its SRAM", name.escape_debug()), help));
        }
        Ok(Self { cells, encoding: encoding.unwrap_or(Encoding::Unsigned) })
    }

    pub(super) fn is_whole(&self) -> bool {
        self.encoding != Encoding::Float
    }

    /// The number that the `bits` of a cell stand for.
    pub(super) fn decode(&self, cell: Cell, bits: u64) -> f64 {
        let unused = 64 - 8 * u32::from(cell.bytes);
        match self.encoding {
            Encoding::Unsigned => bits as f64,
            Encoding::Signed => ((bits << unused).cast_signed() >> unused) as f64,
            Encoding::Float => f32::from_bits(bits as u32).into(),
        }
    }
}

/// The address and the size of a variable. The compiler adds a number to the name of one that is local to a function.
fn find(image: &Image, name: &str, item: &Item) -> Result<Option<(u16, u32)>> {
    let called = |is_match: &dyn Fn(&str) -> bool| {
        Vec::from_iter(image.variables().iter().filter(|it| it.address.is_some() && is_match(&it.name)))
    };
    let mut found = called(&|known| known == name);
    if found.is_empty() {
        found = called(&|known| known.split_once('.').is_some_and(|(stem, _)| stem == name));
    }
    match found[..] {
        [] => Ok(None),
        [variable] => Ok(variable.address.map(|address| (address, variable.size))),
        _ => {
            let names = Vec::from_iter(found.iter().map(|variable| &*variable.name)).join("`, `");
            Err(item.error(format!("the name fits several variables: `{names}`"), "give one in full, or rename it"))
        }
    }
}

fn number_type(item: &Item) -> Result<(Encoding, u32)> {
    let name = item.text()?.to_lowercase();
    match name.split_at_checked(1) {
        Some(("f", "32")) => Ok((Encoding::Float, 4)),
        Some((sign @ ("u" | "i"), bits @ ("8" | "16" | "32" | "64"))) => {
            let encoding = if sign == "u" { Encoding::Unsigned } else { Encoding::Signed };
            Ok((encoding, bits.parse::<u32>().unwrap_or_default() / 8))
        }
        _ => Err(item.is_not("one of u8, u16, u32, u64, i8, i16, i32, i64 and f32")),
    }
}
