"""Sets predictions beside the real runs that `run.py measure` made. It needs no engine.

    score.py ENGINE BATCH...              the errors on the unseen models, over all those batches
    score.py ENGINE BATCH... --fit FILE   writes one profile that is fitted to all their calibration runs
    score.py ENGINE BATCH... --counts     compares only the counts, as for runs with more ranks than cores

A case is one model under one protocol in one batch. Its real time is the median of all its runs there, and its trace
is that batch's. It is predicted twice: from a profile that is fitted to the same batch's calibration models, and
from the bundled one.
"""

import argparse
import csv
import math
import os
import shlex
import statistics
import sys
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).resolve().parents[1]))

from measure import ask_simval, table  # noqa: E402

# Each of the engine's counts, with the field of a prediction that it is.
COUNTS = {"rounds": "syncs", "null_messages": "null_messages", "remote_events": "remote_events"}
# A real speedup in between is neither faster nor slower.
TOSS_UP = (0.9, 1.1)


@dataclass(frozen=True)
class Case:
    folder: Path
    runs: Sequence[dict[str, str]]
    sequential_s: float

    @property
    def name(self) -> tuple[str, str, int]:
        return self.runs[0]["model"], self.runs[0]["protocol"], int(self.runs[0]["cpus"])

    @property
    def seconds(self) -> float:
        return statistics.median(float(run["seconds"]) for run in self.runs)

    def count(self, column: str) -> float | None:
        return statistics.median(float(run[column]) for run in self.runs) if self.runs[0][column] else None

    def predicted(self, *options: str | Path) -> Any:
        run = self.runs[0]
        placement = ["--placement", str(self.folder / run["placement"])] if run["placement"] else []
        what = ["--protocol", run["protocol"], "--cpus", run["cpus"], *placement, *shlex.split(run["options"])]
        return ask_simval("replay", self.folder / run["trace"], *what, *options)[0]


def rows_of(folder: Path) -> list[dict[str, str]]:
    with (folder / "runs.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def cases_of(folder: Path) -> list[Case]:
    alike: dict[tuple[str, str, str], list[dict[str, str]]] = {}
    for row in rows_of(folder):
        alike.setdefault((row["model"], row["protocol"], row["cpus"]), []).append(row)
    return [
        Case(folder, runs, statistics.median(float(run["seconds"]) for run in alike[model, "sequential", "1"]))
        for (model, protocol, _), runs in alike.items()
        if protocol != "sequential"
    ]


def fit(engine: str, batches: Iterable[Path], profile: Path, *options: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        rows = []
        for folder in (batch / "calibration" for batch in batches):
            for row in rows_of(folder):
                files = {key: os.path.relpath(folder / row[key], scratch) for key in ("trace", "placement") if row[key]}
                rows.append({**row, **files})
        with (Path(scratch) / "runs.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
        ask_simval("calibrate", "--from", file.name, "--engine", engine, "-o", profile, *options)


def even_share_s(row: Any) -> float:
    return float(row["sequential_ns"] / 1e9 / row["cpus"])


def sizes(errors: Iterable[float]) -> str:
    found = [abs(error) for error in errors]
    return f"{statistics.median(found):.1%}, {max(found):.1%}"


def summary(label: str, results: Sequence[tuple[Case, Any]]) -> list[str]:
    clear = [(case, row) for case, row in results if not TOSS_UP[0] <= case.sequential_s / case.seconds <= TOSS_UP[1]]
    right = sum((case.sequential_s > case.seconds) == (row["speedup"] > 1) for case, row in clear)
    inside = [
        row["wall_low_ns"] <= float(run["seconds"]) * 1e9 <= row["wall_high_ns"]
        for case, row in results
        for run in case.runs
    ]
    width = statistics.median((row["wall_high_ns"] - row["wall_low_ns"]) / 2 / row["wall_ns"] for _, row in results)
    return [
        label,
        sizes(row["wall_ns"] / 1e9 / case.seconds - 1 for case, row in results),
        f"{right} of {len(clear)}",
        f"{statistics.mean(inside):.0%} of {len(inside)}",
        f"±{width:.0%}",
    ]


def counts(results: Sequence[tuple[Case, Any]]) -> Iterable[list[str]]:
    for column, field in COUNTS.items():
        # Null messages need no round, and `syncs` then counts those.
        own = [(case, row) for case, row in results if column != "rounds" or row["protocol"] != "conservative"]
        pairs = [(case, real, row[field]) for case, row in own if (real := case.count(column)) is not None]
        misses = [pair for pair in pairs if abs(pair[2] - pair[1]) > max(100, pair[1] / 10)]
        named = sorted({f"{case.name[0]} {case.name[1]} {ours / max(real, 1) - 1:+.0%}" for case, real, ours in misses})
        if pairs:
            yield [column, f"{len(pairs) - len(misses)} of {len(pairs)}", "; ".join(named)]


def score_counts(engine: str, batches: Sequence[Path]) -> None:
    results = [(case, case.predicted("--engine", engine)) for batch in batches for case in cases_of(batch / "unseen")]

    def cells(case: Case, row: Any) -> list[object]:
        real = ((case.count(column), field) for column, field in COUNTS.items())
        return [*case.name, *("" if count is None else f"{count:.0f}, {row[field]}" for count, field in real)]

    headings = [f"{column}: real, predicted" for column in COUNTS]
    table(["Model", "Protocol", "Ranks", *headings], (cells(*result) for result in results))
    table(["Count", "Within 10% or 100", "The others"], counts(results))


def score(engine: str, batches: Sequence[Path]) -> None:
    fitted, bundled, rival = [], [], []
    for batch in batches:
        fit(engine, [batch], profile := batch / "profile.toml")
        seen = [(case, case.predicted("--profile", profile)) for case in cases_of(batch / "calibration")]
        factor = math.exp(statistics.median(math.log(case.seconds / even_share_s(row)) for case, row in seen))
        for case in cases_of(batch / "unseen"):
            fitted.append((case, row := case.predicted("--profile", profile)))
            bundled.append((case, case.predicted("--engine", engine)))
            rival.append(factor * even_share_s(row) / case.seconds - 1)

    def cells(case: Case, row: Any) -> list[object]:
        speedups = f"{case.sequential_s / case.seconds:.2f}, {row['speedup']:.2f}"
        error = row["wall_ns"] / 1e9 / case.seconds - 1
        return [*case.name, case.folder.parent.name, f"{case.seconds:.3f}", f"{error:+.1%}", speedups]

    rows = (cells(*result) for result in sorted(fitted, key=lambda result: result[0].name))
    table(["Model", "Protocol", "Ranks", "Batch", "Real, s", "Error", "Speedup: real, predicted"], rows)
    table(["Count", "Within 10% or 100", "The others"], counts(fitted))
    protocols = sorted({case.name[1] for case, _ in fitted})
    table(
        ["Profile", "Error: median, worst", "Faster or slower: right", "Runs in the range", "Median range"],
        [
            summary("Fitted in the batch", fitted),
            *(summary(f"The same, {name}", [it for it in fitted if it[0].name[1] == name]) for name in protocols),
            summary("Bundled", bundled),
            ["Work over CPUs, times a fitted factor", sizes(rival), "", "", ""],
        ],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("engine")
    parser.add_argument("batches", type=Path, nargs="+")
    parser.add_argument("--fit", type=Path, metavar="FILE")
    parser.add_argument("--counts", action="store_true")
    given = parser.parse_args()
    batches = [batch.resolve() for batch in given.batches]
    if given.fit:
        # A fit starts from the bundled profile, which this one is to replace.
        fit(given.engine, batches, given.fit, "--profile", "zero")
    elif given.counts:
        score_counts(given.engine, batches)
    else:
        score(given.engine, batches)


if __name__ == "__main__":
    main()
