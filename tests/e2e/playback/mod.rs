//! Predictions from traces.

mod calibrate_from;
mod consistency;
mod engines;
mod explain;
mod hazards;
mod long;
mod omnetpp;
mod options;
mod reference;
mod scale;
mod shapes;
mod sizing;
mod verdict;
mod wording;

use crate::support::Scratch;

/// A scratch folder with the reference traces in it.
fn with_traces() -> Scratch {
    let scratch = Scratch::new();
    for name in ["expected", "one-hop", "phold", "ring", "thesis-6.3"] {
        scratch.copy(&format!("antrace/tests/reference/{name}.csv"));
    }
    scratch
}

/// Two nodes that answer each other with no delay.
const NO_LOOKAHEAD: &str = "id,node,sim_time,work_ns,cause\n1,ping,0,10,\n2,pong,0,10,1\n3,ping,0,10,2\n";
