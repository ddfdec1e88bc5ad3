"""How long predictions take, beside the run that they predict and the build that SIMVAL_BASELINE names.

Each figure is the median CPU time of whole processes, from interleaved runs. It needs GNU time and a C compiler.

replay.py sweep      72 predictions for 24 motes, exact and with --quick, and how far they are from the baseline's
replay.py demo       `simval demo`
replay.py verdict    `explain` and `report` on the motes' trace
replay.py table      `explain` on 10 million events of 1 µs
replay.py packet     the packet level on 20,000 and 200,000 nodes
replay.py binary     the size of the command
"""

import argparse
import functools
import json
import statistics
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from measure import ROOT, Command, Usage, ask_simval, interleaved, needed, output_of, simval, table, usage_of
from verdict import phold

SWEEP = ("--cpus", "1-24", "--protocol", "conservative,lazysync,optimistic", "--format", "json")
COUNTS = ("syncs", "waits", "context_switches", "rollbacks", "null_messages", "work_ns", "sync_ns", "waiting_ns")


@dataclass(frozen=True)
class Bench:
    folder: Path
    builds: Mapping[str, Path]
    rounds: int
    seconds: float

    @property
    def scenario(self) -> Command:
        return [ROOT / "examples/twelve-and-twelve.toml", f"--set=seconds={self.seconds}"]

    @functools.cached_property
    def trace(self) -> Path:
        """The baseline collects it, so that both builds can read it."""
        output_of([self.builds["baseline"], "collect", *self.scenario, "-o", self.folder / "motes.arrow"])
        return self.folder / "motes.arrow"

    def on_both(self, name: str, *arguments: str | Path) -> dict[tuple[str, str], Command]:
        return {(name, build): [path, *arguments] for build, path in self.builds.items()}

    def measure(self, commands: Mapping[tuple[str, str], Command]) -> dict[tuple[str, str], Usage]:
        """The median run of each command, by CPU time."""
        cases = {key: functools.partial(usage_of, command, 2) for key, command in commands.items()}
        by_time = functools.partial(sorted, key=lambda usage: usage.cpu_seconds)
        return {key: by_time(runs)[len(runs) // 2] for key, runs in interleaved(cases, self.rounds).items()}


def show(usages: Mapping[tuple[str, str], Usage]) -> None:
    def row(name: str, build: str, usage: Usage) -> list[str]:
        def ratio(over: Usage | None, under: Usage | None) -> str:
            return f"{over.cpu_seconds / under.cpu_seconds:.2f}" if over and under and under.cpu_seconds else ""

        ratios = ratio(usages.get((name, "baseline")), usage), ratio(usage, usages.get(("run", build)))
        return [name, build, f"{usage.cpu_seconds:.2f}", *ratios, f"{usage.peak_kb / 1e3:.0f}"]

    headings = ["Command", "Build", "CPU-seconds", "Times the baseline's speed", "Times the run", "Peak, MB"]
    table(headings, (row(*key, usage) for key, usage in usages.items()))


def saving(output: Path, command: Command) -> Command:
    return ["sh", "-c", 'exec "$@" >"$0"', output, *command]


def errors(rows: list[dict[str, Any]], expected: list[dict[str, Any]], *fields: str) -> list[float]:
    pairs = zip(rows, expected, strict=True)
    return [abs(row[field] - right[field]) / max(right[field], 1) for row, right in pairs for field in fields]


def sweep(bench: Bench) -> None:
    commands = bench.on_both("replay", "replay", bench.trace, *SWEEP)
    commands["replay --quick", "this"] = [simval(), "replay", bench.trace, *SWEEP, "--quick"]
    files = {key: bench.folder / f"{place}.json" for place, key in enumerate(commands)}
    saved = {key: saving(files[key], command) for key, command in commands.items()}
    show(bench.measure(saved | bench.on_both("run", "run", *bench.scenario)))

    before, exact, quick = (json.loads(file.read_text()) for file in files.values())
    times, counts = errors(exact, before, "wall_ns"), errors(exact, before, *COUNTS)
    print(f"Against the baseline, times differ by at most {max(times):.3%}, and counts by {max(counts):.3%}.")
    off = errors(quick, exact, "wall_ns")
    print(f"With --quick, the time is off by {statistics.median(off):.1%} at the median and {max(off):.1%} at most.")
    print(f"{sum(error <= 0.03 for error in off)} of {len(off)} rows are within 3%.")
    print(f"The trace's warnings: {ask_simval('info', bench.trace)['warnings'] or 'none'}\n")


def demo(bench: Bench) -> None:
    show(bench.measure({("demo", it): [path, "demo", "-o", bench.folder / it] for it, path in bench.builds.items()}))


def verdict(bench: Bench) -> None:
    commands = bench.on_both("run", "run", *bench.scenario) | bench.on_both("explain", "explain", bench.trace)
    for build, path in bench.builds.items():
        commands["report", build] = [path, "report", bench.trace, "-o", bench.folder / f"report-{build}"]
    show(bench.measure(commands))


def large_table(bench: Bench) -> None:
    trace = phold(bench.folder, 1, 1024, 10_000_000, 1000, 0.9, 1000, "even", build=bench.builds["baseline"])
    show(bench.measure(bench.on_both("explain, on 10 s of work", "explain", trace)))


def packet(bench: Bench) -> None:
    scenario, sizes = ROOT / "examples/neighbour-discovery.toml", ("20000", "200000")
    commands: dict[tuple[str, str], Command] = {}
    for nodes in sizes:
        commands |= bench.on_both(nodes, "run", scenario, f"--set=node_count={nodes}", "--set=seconds=30")
    usages = bench.measure(commands)
    seconds = {build: [usages[nodes, build].cpu_seconds for nodes in sizes] for build in bench.builds}
    rows = (
        [build, f"{small:.2f}", f"{large:.2f}", f"{large / small:.1f}"] for build, (small, large) in seconds.items()
    )
    table(["Build", "20,000 nodes, CPU-seconds", "200,000 nodes", "Times as long"], rows)


def binary(bench: Bench) -> None:
    table(["Build", "MB"], ([build, f"{path.stat().st_size / 1e6:.1f}"] for build, path in bench.builds.items()))


def main() -> None:
    parts = {"sweep": sweep, "demo": demo, "verdict": verdict, "table": large_table, "packet": packet, "binary": binary}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--rounds", type=int, default=3, help="how often each command runs (default: 3)")
    parser.add_argument("--seconds", type=float, default=60, help="how long the motes run (default: 60)")
    given = parser.parse_args()
    builds = {"baseline": needed("SIMVAL_BASELINE", "the build to compare with"), "this": simval()}
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), builds, given.rounds, given.seconds)
        for part in given.parts:
            parts[part](bench)


if __name__ == "__main__":
    main()
