//! What happens to the motes from outside: the `[[events]]` tables, and a group's `serial_input`.

use std::slice;

use simval_document::{Item, Table, Value};
use simval_files::{Result, read_bytes};
use simval_mica2::{PowerChange, SerialInput};
use simval_trace::{NodeId, SimTime};

use crate::scenario::{MOST_SECONDS, cycles};

/// One change to one mote's power.
pub(crate) type PowerEvent = (NodeId, SimTime, PowerChange);

/// The tables of a list such as `[[events]]`. A single table stands for a list of one.
pub(crate) fn tables(item: Option<&Item>) -> Result<&[Item]> {
    match item {
        None => Ok(&[]),
        Some(item) if matches!(item.value(), Value::Table(_)) => Ok(slice::from_ref(item)),
        Some(item) => item.list(&format!("tables, each under a line `[[{}]]`", item.key().to_lowercase())),
    }
}

/// The ids under a table's `node` or `nodes`, in order, if it has either. Each key takes one id or a list.
pub(crate) fn chosen_nodes(table: &Table, nodes: usize) -> Result<Option<Vec<NodeId>>> {
    let item = match (table.get("node"), table.get("nodes")) {
        (Some(_), Some(both)) => return Err(both.error("`node` and `nodes` are both set", "keep one")),
        (Some(item), None) | (None, Some(item)) => item,
        (None, None) => return Ok(None),
    };
    let id = |item: &Item| Ok(NodeId(item.whole(0..=nodes as u64 - 1)? as u32));
    let mut ids: Vec<_> = item.list("").unwrap_or(slice::from_ref(item)).iter().map(id).collect::<Result<_>>()?;
    ids.sort_unstable();
    ids.dedup();
    Ok(Some(ids))
}

/// In order of node and then of time. Those at one time keep the order of the file.
pub(crate) fn read_events(top: &Table, nodes: usize) -> Result<Vec<PowerEvent>> {
    let mut events = Vec::new();
    for item in tables(top.get("events"))? {
        let table = item.table(&["seconds", "action", "node", "nodes"])?;
        let at = SimTime(cycles(table.require("seconds", "30")?.number(0.0..=MOST_SECONDS)?));
        let action = table.require("action", "\"fail\"")?;
        let change = match action.text().map(str::to_lowercase).as_deref() {
            Ok("fail") => PowerChange::Fail,
            Ok("restart") => PowerChange::Restart,
            _ => return Err(action.is_not("\"fail\" or \"restart\"")),
        };
        let no_node = || item.error("this event names no node", "add `node = 2`, or `nodes = [2, 3]`");
        events.extend(chosen_nodes(&table, nodes)?.ok_or_else(no_node)?.into_iter().map(|node| (node, at, change)));
    }
    events.sort_by_key(|&(node, at, _)| (node, at));
    Ok(events)
}

/// A file's name, or tables that each give a `file` or a `line`. The result is in order of time.
pub(crate) fn read_serial_input(item: &Item) -> Result<Vec<SerialInput>> {
    let file = |item: &Item| read_bytes(&item.existing_file()?);
    if matches!(item.value(), Value::Text(_)) {
        return Ok(vec![SerialInput { at: SimTime::ZERO, usart: 0, bytes: file(item)?.into() }]);
    }
    let wanted = "the name of a file, or a list such as [{ seconds = 2, line = \"start\" }]";
    let mut inputs = Vec::new();
    for item in tables(Some(item)).map_err(|_| item.is_not(wanted))? {
        let table = item.table(&["seconds", "usart", "file", "line"])?;
        let bytes = match (table.get("file"), table.get("line")) {
            (Some(name), None) => file(name)?,
            (None, Some(line)) => match line.value() {
                Value::Text(text) => format!("{text}\n").into_bytes(),
                _ => return Err(line.is_not("text in quotes")),
            },
            _ => return Err(item.error("this input needs either a `file` or a `line`", "give exactly one of them")),
        };
        let at = SimTime(cycles(table.number("seconds", 0.0..=MOST_SECONDS)?.unwrap_or(0.0)));
        inputs.push(SerialInput { at, usart: table.whole("usart", 0..=1)?.unwrap_or(0) as u8, bytes: bytes.into() });
    }
    inputs.sort_by_key(|input| input.at);
    Ok(inputs)
}
