//! Packet-level scenarios.

mod approximations;
mod runs;
mod view;

use crate::support::Scratch;

/// A folder with `small.toml`, in which twelve moving nodes send five flows for five seconds.
fn scratch_with_small() -> Scratch {
    let scratch = Scratch::new();
    scratch.write(
        "small.toml",
        "model = 'packet'\nnode_count = 12\nseconds = 5\nrange_m = 250\nmac = 'b-mac'\n\
         layout.uniform = { width_m = 500, height_m = 500 }\n\
         movement = { model = 'random-waypoint', speed_mps = 20 }\n\
         application = { model = 'cbr', random_flows = 5, bytes = 20 }\n",
    );
    scratch
}
