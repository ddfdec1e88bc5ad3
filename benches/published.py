"""Predicts other people's runs on many cores, from rebuilt traces. It needs a C compiler, and no cluster.

    published.py doryta         Doryta on ROSS, 2 to 1,024 ranks
    published.py stampede3      PHOLD on ROSS, 46 to 1,472 ranks
    published.py prey           predator and prey on ROSS, 256 to 8,192 ranks
    published.py unison TRACE   ns-3's dctcp-example on UNISON, 2 to 64 threads, from the adapter's trace of it

docs/accuracy.md credits the authors of each.
"""

import argparse
import csv
import statistics
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from judge import HEADINGS, Outcome, sizes, summary
from measure import ask_simval, output_of, simval, table

HERE = Path(__file__).resolve().parent / "published"
CLUSTER = ("--machine", "infiniband")

DORYTA_EVENTS = 1_875_038_719
GENERATIONS = 3
# ROSS's --batch times its --gvt-interval, and its --max-opt-lookahead, by tie-breaker and protocol.
DORYTA_OPTIONS = {
    ("no", "windowed"): f"--gvt-interval {512 * 512}",
    ("no", "optimistic"): f"--gvt-interval {64 * 1_000_000} --optimism 10",
    ("yes", "windowed"): f"--gvt-interval {512 * 128}",
    ("yes", "optimistic"): f"--gvt-interval {32 * 1_000_000} --optimism 10",
}

# No sequential run was published, so the work of an event is assumed, and the fit makes up the difference.
STAMPEDE_WORK_NS = 1000
# The traces hold so many of the mean delays between two hops of a token.
STAMPEDE_HOPS = 4
STAMPEDE_MOST_FITTED = 184
STAMPEDE_MACHINE = "latency_ns = 1000\nbandwidth_gbps = 100\n[[hosts]]\ncount = 32\ncpus = 46\n"

# For a board of 512 by 512: seconds, rounds and remote events, by ranks.
PREY_EVENTS = 66_846_720
PREY = {
    256: (5.7594, 260, 8_321_698),
    1024: (1.2142, 69, 8_458_945),
    2048: (0.6094, 38, 8_597_370),
    4096: (0.3258, 25, 8_879_770),
    8192: (0.1846, 18, 9_434_735),
}

UNISON_SECONDS = {1: 706, 2: 565, 4: 293, 8: 202, 16: 201, 32: 204, 64: 217}


def rebuilt(program: str, arguments: Iterable[object], trace: Path) -> Path:
    if trace.exists():
        return trace
    built = trace.with_name(program)
    output_of(["cc", "-O3", HERE / f"{program}.c", "-o", built, "-lm"])
    with subprocess.Popen([built, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as source:
        subprocess.run([simval(), "ideal", "-", "-o", trace], stdin=source.stdout, capture_output=True, check=True)
    return trace


@dataclass(frozen=True)
class Series:
    trace: Path
    protocol: str
    options: str
    sequential_s: float
    runs: dict[int, dict[str, str]]

    def seconds(self, ranks: int) -> float:
        return float(self.runs[ranks]["seconds"])

    def predicted(self, counts: Sequence[int], *options: str | Path) -> list[Any]:
        what = ["--protocol", self.protocol, "--cpus", ",".join(map(str, counts)), *self.options.split()]
        return list(ask_simval("replay", self.trace, *what, "--events", str(DORYTA_EVENTS), *CLUSTER, *options))

    def fitted_to(self, counts: Sequence[int]) -> list[Any]:
        """The predictions for the other counts."""
        runs, profile = self.trace.with_name("runs.csv"), self.trace.with_name("fit.toml")
        times = [(1, self.sequential_s), *((ranks, self.seconds(ranks)) for ranks in counts)]
        rows = (f"{self.trace.name},{ranks},{seconds},{DORYTA_EVENTS}\n" for ranks, seconds in times)
        runs.write_text("trace,cpus,seconds,events\n" + "".join(rows), encoding="utf-8")
        what = ["--engine", "ross", "--protocol", self.protocol, *self.options.split(), *CLUSTER]
        ask_simval("calibrate", "--from", runs, *what, "-o", profile)
        return self.predicted([ranks for ranks in self.runs if ranks not in counts], "--profile", profile)

    def amdahl(self, counts: Sequence[int]) -> list[float]:
        """The errors on the other counts of `a + b / ranks`, with the least relative misses and `a` not negative."""
        xs, ys = [1 / self.seconds(n) for n in counts], [1 / n / self.seconds(n) for n in counts]
        xx, xy, yy = (sum(a * b for a, b in zip(us, vs, strict=True)) for us, vs in ((xs, xs), (xs, ys), (ys, ys)))
        serial = max(0.0, (sum(xs) * yy - sum(ys) * xy) / (xx * yy - xy * xy))
        parallel = (sum(ys) - serial * xy) / yy
        return [(serial + parallel / n) / self.seconds(n) - 1 for n in self.runs if n not in counts]

    def judged(self, rows: Sequence[Any]) -> list[str]:
        real = [self.seconds(row["cpus"]) * 1e9 for row in rows]
        inside = sum(row["wall_low_ns"] <= ns <= row["wall_high_ns"] for row, ns in zip(rows, real, strict=True))
        width = statistics.median(row["wall_high_ns"] / row["wall_low_ns"] for row in rows)
        errors = [row["wall_ns"] / ns - 1 for row, ns in zip(rows, real, strict=True)]
        return [sizes(errors), f"{inside} of {len(rows)}", f"{width:.2f}", " ".join(f"{it:+.0%}" for it in errors)]

    def worst_count(self, rows: Sequence[Any], column: str, field: str) -> str:
        errors = [row[field] / int(real) - 1 for row in rows if (real := self.runs[row["cpus"]][column])]
        return f"{max(errors, key=abs):+.1%}" if errors else "not published"


def doryta(folder: Path) -> None:
    with (HERE / "doryta-runs.csv").open(encoding="utf-8") as file:
        published = list(csv.DictReader(file))
    times, counts = [], []
    for (breaker, protocol), options in DORYTA_OPTIONS.items():
        own = [run for run in published if run["tie_breaker"] == breaker]
        sequential_s, trace = float(own[0]["seconds"]), folder / f"{breaker}.arrow"
        rebuilt("life", (1024, GENERATIONS, round(sequential_s * 1e9 / DORYTA_EVENTS)), trace)
        runs = {int(run["cpus"]): run for run in own if run["protocol"] == protocol}
        series, name = Series(trace, protocol, options, sequential_s, runs), f"{protocol}, tie-breaker {breaker}"
        ranks = list(runs)
        unfitted = series.predicted(ranks, "--engine", "ross")
        for label, seen in {"2, 8, … 512": ranks[::2], "4, 16, … 1,024": ranks[1::2], "2 to 128": ranks[:7]}.items():
            times.append([name, label, *series.judged(series.fitted_to(seen)), sizes(series.amdahl(seen))])
        times.append([name, "nothing", *series.judged(unfitted), ""])
        columns = (("gvt_rounds", "syncs"), ("remote_events", "remote_events"))
        counts.append([name, *(series.worst_count(unfitted, *column) for column in columns)])
    headings = ["Series", "Fitted on", "Error: median, worst", "In the range", "High over low", "Each error", "Amdahl"]
    table(headings, times)
    table(["Series", "Rounds: worst error", "Remote events: worst error"], counts)


def fitted_stampede3(folder: Path) -> tuple[list[dict[str, str]], Path]:
    """The runs with their traces, and a profile for the small ones. Each run counts as one second of events."""
    (machine := folder / "stampede3.toml").write_text(STAMPEDE_MACHINE, encoding="utf-8")
    with (HERE / "stampede3-runs.csv").open(encoding="utf-8") as file:
        published = list(csv.DictReader(file))
    for run in published:
        model = [run[column] for column in ("processes", "lookahead", "mean", "sigma")]
        trace = folder / f"gauss-{'-'.join(model)}.arrow"
        rebuilt("gauss", (*model, STAMPEDE_HOPS * int(run["mean"]), STAMPEDE_WORK_NS), trace)
        bound = f" --optimism {run['optimism']}" if run["optimism"] else ""
        options = f"--gvt-interval {16 * (16 if run['protocol'] == 'windowed' else 64)}{bound}"
        run.update(trace=str(trace), options=options, events=f"{float(run['million_events_per_s']) * 1e6:.0f}")
    seen = [run for run in published if int(run["cpus"]) <= STAMPEDE_MOST_FITTED]
    runs, profile = folder / "runs.csv", folder / "fit.toml"
    with runs.open("w", newline="", encoding="utf-8") as file:
        columns = ("trace", "cpus", "protocol", "events", "options")
        csv.writer(file).writerows([(*columns, "seconds"), *([*map(run.get, columns), 1] for run in seen)])
    ask_simval("calibrate", "--from", runs, "--engine", "ross", "--machine", machine, "-o", profile)
    return published, profile


def stampede3(folder: Path) -> None:
    """The rival is perfect weak scaling."""
    published, profile = fitted_stampede3(folder)
    seen = [run for run in published if int(run["cpus"]) <= STAMPEDE_MOST_FITTED]

    def series(run: dict[str, str]) -> list[str]:
        return [run["sigma"], run["protocol"], run["optimism"]]

    def outcome(run: dict[str, str]) -> Outcome:
        what = [f"--{column}={run[column]}" for column in ("protocol", "cpus", "events")]
        row = ask_simval("replay", run["trace"], *what, *run["options"].split(), "--profile", profile)[0]
        last = [other for other in seen if series(other) == series(run)][-1]
        return Outcome(row, [1.0], int(run["events"]) / int(run["cpus"]) / (int(last["events"]) / int(last["cpus"])))

    results = [(run, outcome(run)) for run in published if run not in seen]
    rows = ([*series(run), run["cpus"], f"{it.error:+.0%}", it.range_text()] for run, it in results)
    table(["Sigma", "Protocol", "Optimism", "Ranks", "Error", "Range"], rows)
    table(HEADINGS, [summary([it for _, it in results])])


def prey(folder: Path) -> None:
    """No sequential run was published, so the work is that of the fewest ranks, and their time anchors the others."""
    fewest = min(PREY)
    trace = rebuilt("prey", (512, 16, round(PREY[fewest][0] * 1e9 * fewest / PREY_EVENTS)), folder / "prey.arrow")
    lines = output_of([simval(), "engines", "ross"]).splitlines()
    kept = ("batch = 4" if line.startswith("batch") else line for line in lines if "rollback_groups" not in line)
    (engine := folder / "ross.toml").write_text("\n".join(kept), encoding="utf-8")
    what = ["--protocol", "optimistic", "--gvt-interval", "1024", "--events", str(PREY_EVENTS), *CLUSTER]
    rows = ask_simval("replay", trace, "--engine", engine, "--cpus", ",".join(map(str, PREY)), *what)
    anchor = PREY[fewest][0] / rows[0]["wall_ns"]

    def cells(row: Any) -> list[object]:
        seconds, rounds, remote = PREY[row["cpus"]]
        low, wall, high = (row[field] * anchor for field in ("wall_low_ns", "wall_ns", "wall_high_ns"))
        time = [seconds, f"{wall:.3f} ({low:.3f} to {high:.3f})", f"{wall / seconds - 1:+.0%}"]
        return [row["cpus"], *time, f"{rounds}, {row['syncs']}", f"{row['remote_events'] / remote - 1:+.0%}"]

    table(["Ranks", "Real, s", "Predicted, s", "Error", "Rounds: real, predicted", "Remote events"], map(cells, rows))


def unison(trace: Path, folder: Path) -> None:
    """The published times are of the whole run on another machine, so only their ratios count."""
    counts, work_s = list(UNISON_SECONDS)[1:], ask_simval("info", trace)["work_ns"] / 1e9
    runs, profile = folder / "runs.csv", folder / "fit.toml"
    with runs.open("w", newline="", encoding="utf-8") as file:
        times = ((trace.resolve(), n, work_s * UNISON_SECONDS[n] / UNISON_SECONDS[1]) for n in (1, *counts[::2]))
        csv.writer(file).writerows([("trace", "cpus", "seconds"), *times])
    ask_simval("calibrate", "--from", runs, "--engine", "unison", "-o", profile)

    def cells(assumed: Any, fitted: Any) -> list[object]:
        real = UNISON_SECONDS[1] / UNISON_SECONDS[assumed["cpus"]]
        both = (f"{row['speedup']:.2f}, {row['speedup'] / real - 1:+.0%}" for row in (assumed, fitted))
        return [assumed["cpus"], f"{real:.2f}", *both]

    replay = ("replay", trace, "--engine", "unison", "--cpus", ",".join(map(str, counts)))
    rows = map(cells, ask_simval(*replay), ask_simval(*replay, "--profile", profile))
    table(["Threads", "Published speedup", "At assumed costs", "Fitted to 2, 8 and 32"], rows)


STUDIES = {"doryta": doryta, "stampede3": stampede3, "prey": prey}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    studies = parser.add_subparsers(dest="study", required=True)
    *_, of_trace = map(studies.add_parser, (*STUDIES, "unison"))
    of_trace.add_argument("trace", type=Path)
    parser.add_argument("--folder", type=Path, help="keeps the traces here, for the next time")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (given.folder or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        if given.study == "unison":
            unison(given.trace, folder)
        else:
            STUDIES[given.study](folder)


if __name__ == "__main__":
    main()
