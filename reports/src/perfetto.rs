//! A schedule in the Trace Event Format, the JSON that Perfetto and Chrome's trace viewer open.

use serde_json::{Value, json};

use crate::study::{Activity, Schedule, Slice};

/// The one process, whose threads are the virtual CPUs.
const PROCESS: u32 = 1;

impl Schedule {
    /// The schedule for Perfetto: a track for each virtual CPU, and an arrow from each cause to its effect.
    pub fn perfetto(&self) -> String {
        let process = json!({"ph": "M", "name": "process_name", "pid": PROCESS, "args": {"name": self.description()}});
        let tracks = (0..self.used_cpus).map(|cpu| {
            let name = format!("CPU {cpu}");
            json!({"ph": "M", "name": "thread_name", "pid": PROCESS, "tid": track(cpu), "args": {"name": name}})
        });
        let slices = self.slices.iter().filter_map(slice);
        let arrows =
            self.arrows.iter().zip(1..).filter_map(|(&(from, to), id)| arrow(id, &self.slices[from], &self.slices[to]));

        let events = std::iter::once(process).chain(tracks).chain(slices).chain(arrows.flatten());
        let lines: Vec<_> = events.map(|event| event.to_string()).collect();
        format!("{{\"displayTimeUnit\":\"ns\",\"traceEvents\":[\n{}\n]}}\n", lines.join(",\n"))
    }
}

/// Perfetto takes thread 0 for the kernel's idle thread, and a thread with the process's id for its main one.
fn track(cpu: usize) -> usize {
    cpu + 2
}

/// The start and end in the whole nanoseconds that Perfetto keeps, unless nothing is left between them. Rounding
/// the ends, and not the length, keeps neighbours from overlapping.
fn ends(slice: &Slice) -> Option<(u64, u64)> {
    let (start, end) = (slice.start_ns.round() as u64, slice.end_ns.round() as u64);
    (start < end).then_some((start, end))
}

fn microseconds(ns: u64) -> f64 {
    ns as f64 / 1e3
}

fn slice(slice: &Slice) -> Option<Value> {
    let (start, end) = ends(slice)?;
    // Perfetto colours by name, so work is named by its node, and all overhead of a kind alike.
    let name = match (&slice.node, slice.activity) {
        (Some(node), Activity::Work) => format!("node {node}"),
        (_, activity) => activity.name().to_owned(),
    };
    let node_key = if slice.activity == Activity::Waiting { "for_node" } else { "node" };
    let known = [(node_key, &slice.node), ("sim_time", &slice.sim_time)].into_iter();
    let args: Value = known.filter_map(|(key, value)| Some((key, value.as_deref()?))).collect();
    Some(json!({
        "ph": "X", "name": name, "cat": slice.activity.name(), "pid": PROCESS, "tid": track(slice.cpu),
        "ts": microseconds(start), "dur": microseconds(end - start), "args": args,
    }))
}

/// Each end of a flow binds to the slice that it lies in, and a flow cannot end before it starts.
fn arrow(id: u64, cause: &Slice, effect: &Slice) -> Option<[Value; 2]> {
    let ((cause_start, cause_end), (effect_start, effect_end)) = (ends(cause)?, ends(effect)?);
    let (leaves, arrives) = (cause_end - 1, effect_start.max(cause_end).min(effect_end - 1));
    let leaves = Some(leaves.min(arrives.checked_sub(1)?)).filter(|&time| time >= cause_start)?;
    let end = |phase: &str, slice: &Slice, ns: u64| {
        json!({
            "ph": phase, "bp": "e", "id": id, "name": "cause", "cat": "cause",
            "pid": PROCESS, "tid": track(slice.cpu), "ts": microseconds(ns),
        })
    };
    Some([end("s", cause, leaves), end("f", effect, arrives)])
}
