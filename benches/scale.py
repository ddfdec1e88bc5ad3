"""Sets the predictions of `simval scale` beside replays of the large model's own trace, and beside published runs.

scale.py families     six families, from traces with at most a sixteenth of the nodes; needs ns-3 and OMNeT++
scale.py tuning       other models, which were used to develop the method; needs nothing else
scale.py stampede3    PHOLD on 8 to 32 hosts of Stampede3, from traces and runs for 1 to 4 hosts
scale.py huge         the time and the memory of a prediction for 10 million nodes
"""

import argparse
import statistics
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import families
import published
from families import Tokens, anywhere, around, hot_spot, on_torus, through_hub
from judge import sizes
from measure import ask_simval, simval, table, usage_of

CPUS = "4,16,64,256,1024"
# These costs count as exact, so that a range holds only the error of scaling.
OWN_ENGINE = ("--protocol", "conservative,windowed,optimistic", "--profile", str(families.MODELS / "costs.toml"))
ROSS = ("--engine", "ross", "--protocol", "windowed,optimistic")


@dataclass(frozen=True)
class Family:
    name: str
    write: Callable[[int, Path], None]
    sizes: Sequence[int]
    """The traced sizes, and last the one to predict."""
    options: Sequence[str]

    def trace(self, size: int, folder: Path) -> Path:
        if not (path := folder / f"{self.name.replace(' ', '-')}-{size}.arrow").exists():
            self.write(size, path)
        return path

    def small(self, folder: Path) -> list[str]:
        return [f"{size}={self.trace(size, folder)}" for size in self.sizes[:-1]]

    def pairs(self, folder: Path) -> list[tuple[Any, Any]]:
        """Each predicted row with the replayed one."""
        options, large = ["--cpus", CPUS, *self.options], self.sizes[-1]
        predicted = ask_simval("scale", *self.small(folder), "--to", str(large), *options)["rows"]
        return list(zip(predicted, ask_simval("replay", self.trace(large, folder), *options), strict=True))


def generated(name: str, model: Tokens, at: Sequence[int], options: Sequence[str], seed: int) -> Family:
    return Family(name, partial(model.write, seed=seed), at, options)


def tuning() -> list[Family]:
    doubling, square = (64, 128, 256, 4096), (8, 12, 16, 64)
    first = hot_spot(0.05, lambda nodes: range(1), anywhere(0.5))
    models = {
        "ring": (Tokens(around, 2, 100, 100, 4000, 5000), doubling),
        "ring in lockstep": (Tokens(around, 1, 100, 0, 4000, 2000), doubling),
        "torus": (Tokens(on_torus, 2, 100, 200, 6000, 3000, lambda side: side * side), square),
        "PHOLD": (Tokens(anywhere(0.5), 4, 100, 400, 5000, 3000), doubling),
        "star": (Tokens(through_hub, 1, 100, 100, 8000, 2000, lambda leaves: leaves + 1), doubling),
        "hot node": (Tokens(first, 2, 100, 200, 6000, 3000), doubling),
    }
    return [generated(f"{name} 1", model, at, OWN_ENGINE, 1) for name, (model, at) in models.items()]


def six(folder: Path) -> list[Family]:
    doubling = (96, 192, 384, 6144)
    region = hot_spot(0.25, lambda nodes: range(nodes // 2, nodes // 2 + nodes // 16), anywhere(0.3))
    fat_tree, torus = families.fat_tree(folder), families.torus(folder)
    return [
        generated("ring", Tokens(around, 3, 50, 150, 3000, 8000), doubling, OWN_ENGINE, 2),
        Family("torus in OMNeT++", lambda side, path: families.record(torus(side), path, 3), (12, 16, 20, 80), ()),
        Family(
            "fat tree in ns-3",
            lambda k, path: families.record(fat_tree(k), path, 3),
            (4, 6, 8, 24),
            ("--protocol", "windowed,conservative"),
        ),
        generated("PHOLD", Tokens(anywhere(0.25), 8, 100, 900, 6000, 1500), doubling, ROSS, 2),
        generated("star", Tokens(through_hub, 1, 200, 300, 16000, 4000, lambda n: n + 1), doubling, OWN_ENGINE, 2),
        generated("hot spot", Tokens(region, 2, 100, 100, 4000, 5000), doubling, OWN_ENGINE, 2),
    ]


def judged(pairs: Sequence[tuple[Any, Any]]) -> list[object]:
    inside = sum(row["wall_low_ns"] <= real["wall_ns"] <= row["wall_high_ns"] for row, real in pairs)
    errors = [sizes(row[field] / real[field] - 1 for row, real in pairs) for field in ("wall_ns", "speedup")]
    width = statistics.median(row["wall_high_ns"] / row["wall_low_ns"] for row, _ in pairs)
    return [len(pairs), *errors, inside, f"{width:.2f}"]


def compare(chosen: Sequence[Family], folder: Path) -> None:
    results = {family.name: family.pairs(folder) for family in chosen}
    rows = []
    for name, pairs in results.items():
        for protocol in dict.fromkeys(row["protocol"] for row, _ in pairs):
            own = [row["wall_ns"] / real["wall_ns"] - 1 for row, real in pairs if row["protocol"] == protocol]
            rows.append([name, protocol, *(f"{error:+.0%}" for error in own)])
    table(["Family", "Protocol", *(f"{cpus} CPUs" for cpus in CPUS.split(","))], rows)
    results["All"] = [pair for pairs in results.values() for pair in pairs]
    headings = ["Family", "Rows", "Time: median, worst", "Speedup: median, worst", "In the range", "High over low"]
    table(headings, ([name, *judged(pairs)] for name, pairs in results.items()))


def stampede3(folder: Path) -> None:
    """The profile is fitted to the runs on up to 4 hosts. Each run counts as one second of events."""
    runs, profile = published.fitted_stampede3(folder)
    seen = [run for run in runs if int(run["cpus"]) <= published.STAMPEDE_MOST_FITTED]
    errors, inside, rows = [], 0, []
    for run in (run for run in runs if run not in seen):
        traces = {f"{it['hosts']}={it['trace']}" for it in seen if it["sigma"] == run["sigma"]}
        what = [f"--{column}={run[column]}" for column in ("protocol", "events")]
        options = [*what, f"--cpus=1,{run['cpus']}", *run["options"].split(), "--profile", str(profile)]
        row = ask_simval("scale", *traces, "--to", run["hosts"], *options)["rows"][-1]
        errors.append(row["wall_ns"] / 1e9 - 1)
        inside += row["wall_low_ns"] <= 1e9 <= row["wall_high_ns"]
        rows.append([run["sigma"], run["protocol"], run["optimism"], run["hosts"], f"{errors[-1]:+.0%}"])
    table(["Sigma", "Protocol", "Optimism", "Hosts", "Error"], rows)
    table(["Runs", "Error: median, worst", "In the range"], [[len(errors), sizes(errors), inside]])


def huge(folder: Path) -> None:
    def cells(family: Family, to: int) -> list[object]:
        usage = usage_of([simval(), "scale", *family.small(folder), "--to", str(to)], cores=2)
        return [family.name, f"{usage.seconds:.1f} s", f"{usage.cpu_seconds:.1f} s", f"{usage.peak_kb / 1e3:.0f} MB"]

    ring, _, torus, phold, *_ = tuning()
    table(["Family", "Time", "CPU time", "Memory"], [cells(ring, 10**7), cells(torus, 3163), cells(phold, 10**7)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("study", choices=["families", "tuning", "stampede3", "huge"])
    parser.add_argument("--only", default="", help="only the families with this in their names")
    parser.add_argument("--folder", type=Path, help="keeps the traces here, for the next time")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (given.folder or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        if given.study in ("families", "tuning"):
            chosen = six(folder) if given.study == "families" else tuning()
            compare([family for family in chosen if given.only in family.name], folder)
        else:
            {"stampede3": stampede3, "huge": huge}[given.study](folder)


if __name__ == "__main__":
    main()
