"""The packet-level simulator on SWANS's neighbour discovery: against its own size, and beside ns-2 and ns-3.
Also a time-parallel run beside its prediction.

cargo build --release --workspace --bin simval --example orders
python3 benches/packet.py [scaling] [peers] [million] [segments]
"""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

from measure import ROOT, Command, Usage, ask_simval, interleaved, output_of, simval, spread, usage_of

SCENARIO = ROOT / "examples/neighbour-discovery.toml"
PEERS = ROOT / "collector/packet/peers"
NS3_MODULES = ("core", "network", "internet", "mobility", "propagation", "wifi")

# As in the scenario.
NODES, SIDE_M, RANGE_M, SENSE_RANGE_M = "500", "5000", "270", "750"
# ns-3, and a million nodes, take minutes for the whole length, so PEER_SECONDS may shorten it.
SECONDS = os.environ.get("PEER_SECONDS", "900")


def discovery(nodes: int | str, seconds: int | str) -> Command:
    return [simval(), "run", SCENARIO, f"--set=node_count={nodes}", f"--set=seconds={seconds}"]


def fastest(usages: list[Usage]) -> float:
    return min(usage.seconds for usage in usages)


def show(name: str, usages: list[Usage]) -> None:
    print(f"{name}: {spread([usage.seconds for usage in usages], 's')}, {usages[0].peak_kb / 1000:.1f} MB", flush=True)


def scaling() -> None:
    cases = {nodes: partial(usage_of, discovery(nodes, 30)) for nodes in (20_000, 200_000)}
    small, large = interleaved(cases, 5).values()
    show("20,000 nodes for 30 s", small)
    show("200,000 nodes for 30 s", large)
    print(f"  => {fastest(large) / fastest(small):.1f} times the time (target: at most 15)")


def million() -> None:
    usage = usage_of(discovery(1_000_000, SECONDS))
    show(f"1,000,000 nodes for {SECONDS} s", [usage])
    print(f"  => {usage.peak_kb / 1000:.0f} bytes a node (target: under 1,000)")


def peers() -> None:
    """All three get the same paths."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        paths = output_of([ROOT / "target/release/examples/orders", SCENARIO, f"seconds={SECONDS}"])
        (folder / "paths").write_text(paths)
        (folder / "orders").write_text(paths + "beacons 3.5 16\n")
        libraries = [f"-lns3-{module}" for module in NS3_MODULES]
        output_of(["g++", "-std=c++17", "-O2", PEERS / "discovery.cc", "-o", folder / "discovery", *libraries])

        ranges = [RANGE_M, SENSE_RANGE_M]
        commands: dict[str, Command] = {
            "simval": discovery(NODES, SECONDS),
            "ns-2": [
                "ns",
                PEERS / "network.tcl",
                folder / "orders",
                "DumbAgent",
                NODES,
                SIDE_M,
                SECONDS,
                "2.4e9",
                *ranges,
            ],
            "ns-3": [folder / "discovery", folder / "paths", NODES, SECONDS, *ranges],
        }
        slowest = commands.pop("ns-3")
        usages = interleaved({name: partial(usage_of, command) for name, command in commands.items()}, 5)
        show("ns-3, once", [usage_of(slowest)])
    for name, runs in usages.items():
        show(name, runs)
    rounds = list(zip(usages["simval"], usages["ns-2"], strict=True))
    speeds = [theirs.seconds / own.seconds for own, theirs in rounds]
    memories = [own.peak_kb / theirs.peak_kb for own, theirs in rounds]
    print(f"  => {spread(speeds, 'times')} the speed of ns-2 (target: 50)")
    print(f"  => {spread(memories, 'times')} its memory (target: 0.1)")


def segments() -> None:
    """For each of ten seeds: one trace, and the median of three runs."""
    halves = ["--time-parallel=2", "--warmup=30s", "--cpus=2"]
    with tempfile.TemporaryDirectory() as name:
        trace = Path(name) / "run.arrow"
        for routing, warmup in (("aodv", 2), ("dsdv", 3)):
            twentieths = ["--time-parallel=20", f"--warmup={warmup}", "--cpus=20"]
            gains, errors, speedups = [], [], []
            for seed in range(101, 111):
                scenario: Command = [ROOT / f"examples/manet-{routing}.toml", f"--set=seed={seed}"]
                sequential = ask_simval("run", *scenario)["wall_ns"]
                real = median(ask_simval("run", *scenario, *halves)["wall_ns"] for _ in range(3))
                ask_simval("collect", *scenario, "-o", trace)
                gains.append(sequential / real)
                errors.append(100 * (ask_simval("replay", trace, *halves)[0]["wall_ns"] / real - 1))
                speedups.append(ask_simval("replay", trace, *twentieths)[0]["speedup"])
            print(f"{routing}: two segments are {spread(gains, 'times')} as fast as the sequential run")
            print(f"  => the prediction is off by {spread(errors, '%')}")
            print(f"  => the size of that error is {spread([abs(error) for error in errors], '%')} (target: 12%)")
            print(f"  => predicted for 20 CPUs: {spread(speedups, 'times')}", flush=True)


if __name__ == "__main__":
    benchmarks = {"scaling": scaling, "peers": peers, "million": million, "segments": segments}
    for chosen in sys.argv[1:] or benchmarks:
        benchmarks.get(chosen, partial(sys.exit, __doc__))()
