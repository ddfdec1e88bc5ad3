"""Scores the fit and the range again on the runs in runs/. It needs no engine and no cluster.

    scores.py                 all the studies below
    scores.py smpi-fast       real ROSS on a simulated cluster: fitted to fit.csv, and judged on check.csv
    scores.py smpi-tuning     more runs on the same cluster, most of which thrash
    scores.py smpi-slow       other models on a cluster with a slower network
    scores.py smpi-blind      the models of smpi-slow on a third network, which was not used for tuning
    scores.py synthetic       times that playback makes from random profiles, with 5% of noise

published.py scores other people's runs. The rival here is work over CPUs, times a fitted factor.
"""

import argparse
import csv
import math
import random
import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import relay
from judge import HEADINGS, Outcome, even_share_factor, summary
from measure import ROOT, ask_simval, table

RUNS = ROOT / "benches/runs"
Run = dict[str, str]

# The medians of the synthetic profiles, in ns. The first group follows a factor that is common to a machine.
COMMON_COSTS = {
    "event_ns": 30, "remote_send_ns": 500, "delivery_ns": 500, "network_send_ns": 300, "latency_ns": 300,
    "barrier_ns": 500, "reduction_ns": 300, "look_ns": 100, "incremental_save_ns": 30, "incremental_restore_ns": 200,
}  # fmt: skip
SCALING_COSTS = {"queue_saving_ns": 15, "jitter_ns": 30, "noise_ns": 500}
NOISE = 0.05


def read(path: Path) -> list[Run]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def write(runs: Sequence[Run], path: Path) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, runs[0])
        writer.writeheader()
        writer.writerows(runs)
    return path


def rebuild_traces(runs: Sequence[Run], folder: Path) -> None:
    for run in runs:
        if not (folder / run["trace"]).exists():
            events = relay.write_table(run["arguments"], folder / run["trace"])
            if events != int(run["real_events"]):
                sys.exit(f"error: {run['trace']} has {events} events, and the real run had {run['real_events']}")


def options_of(run: Run) -> list[str]:
    """The options of `replay` for ROSS's own."""
    given = relay.settings_of(run["arguments"])
    batch = int(given.get("batch", 16))
    options = ["--gvt-interval", str(batch * int(given.get("gvt-interval", 16)))]
    options += ["--batch", str(batch)] if "batch" in given else []
    return options + (["--optimism", str(given["max-opt-lookahead"])] if "max-opt-lookahead" in given else [])


def predictions(runs: Sequence[Run], folder: Path, *options: str | Path) -> list[Any]:
    """A row for each run. The runs that differ only in their CPUs are replayed together."""
    series: dict[tuple[str, ...], list[int]] = {}
    for place, run in enumerate(runs):
        series.setdefault((run["trace"], "--protocol", run["protocol"], *options_of(run)), []).append(place)
    rows: dict[int, Any] = {}
    for (trace, *own), places in series.items():
        cpus = ",".join(runs[place]["cpus"] for place in places)
        by_cpus = {row["cpus"]: row for row in ask_simval("replay", folder / trace, *own, "--cpus", cpus, *options)}
        rows |= {place: by_cpus[int(runs[place]["cpus"])] for place in places}
    return [rows[place] for place in range(len(runs))]


def fitted_and_judged(seen: Sequence[Run], unseen: Sequence[Run], folder: Path) -> list[Outcome]:
    what: list[str | Path] = ["--engine", "ross", "--machine", folder / "machine.toml"]
    ask_simval("calibrate", "--from", write(seen, folder / "fit.csv"), *what, "-o", folder / "fit.toml")
    work = {run["trace"]: float(run["seconds"]) for run in seen if run["cpus"] == "1"}
    parallel = (run for run in seen if run["cpus"] != "1")
    factor = even_share_factor((float(run["seconds"]), work[run["trace"]], int(run["cpus"])) for run in parallel)
    rows = predictions(unseen, folder, "--profile", folder / "fit.toml")
    rivals = (factor * row["sequential_ns"] / 1e9 / row["cpus"] for row in rows)
    return [Outcome(row, [float(run["seconds"])], rival) for run, row, rival in zip(unseen, rows, rivals, strict=True)]


def kind_of(run: Run) -> str:
    if run["protocol"] == "windowed":
        return "windowed"
    return "optimistic, calm" if 2 * int(run["events_rolled_back"]) < int(run["real_events"]) else "thrashing"


def simulated_cluster(name: str, folder: Path) -> None:
    fitted_on = RUNS / ("smpi-fast" if name == "smpi-tuning" else name)
    seen, unseen = read(fitted_on / "fit.csv"), read(RUNS / name / "check.csv")
    shutil.copy(fitted_on / "machine.toml", folder)
    rebuild_traces([*seen, *unseen], folder)
    results = list(zip(unseen, fitted_and_judged(seen, unseen, folder), strict=True))

    def cells(run: Run, outcome: Outcome) -> list[object]:
        row, settings = outcome.row, [word for word in run["arguments"].split() if word[2:5] in ("bat", "gvt", "max")]
        undone = f"{run['events_rolled_back']}, {round(int(run['real_events']) * row['wasted_ns'] / row['work_ns'])}"
        speedups = f"{row['sequential_ns'] / 1e9 / outcome.real_s[0]:.2f}, {row['speedup']:.2f}"
        what = [" ".join([run["trace"], *settings]), run["protocol"], run["cpus"]]
        return [
            *what,
            f"{outcome.error:+.1%}",
            outcome.range_text(),
            speedups,
            f"{run['rounds']}, {row['syncs']}",
            undone,
        ]

    pairs = [f"{figure}: real, predicted" for figure in ("Speedup", "Rounds", "Events undone")]
    table(["Model", "Protocol", "Ranks", "Error", "Range", *pairs], (cells(*result) for result in results))
    kinds = dict.fromkeys(kind_of(run) for run in unseen)
    table([name, *HEADINGS], ([kind, *summary([it for run, it in results if kind_of(run) == kind])] for kind in kinds))
    losers = [it.row for _, it in results if it.real_s[0] * 1e9 > it.row["sequential_ns"]]
    sure = sum(row["speedup_low"] >= 1 for row in losers)
    print(f"Of {len(losers)} runs that were slower than a sequential one, {sure} had a range that ruled that out.\n")


def synthetic(count: int, folder: Path) -> None:
    """A machine is from 30 times cheaper to 30 times dearer than usual, and each cost varies by a further factor."""
    seen, checks = read(RUNS / "smpi-fast/fit.csv"), read(RUNS / "smpi-fast/check.csv")
    unseen = [run for run in checks if run["trace"] in ("wide.csv", "ring.csv") and run["cpus"] != "128"]
    shutil.copy(RUNS / "smpi-fast/machine.toml", folder)
    rebuild_traces([*seen, *unseen], folder)
    outcomes: dict[str, list[Outcome]] = {"All": [], "Cheaper than usual": [], "Dearer than usual": []}
    for seed in range(count):
        draw = random.Random(seed)
        common = 30 ** draw.uniform(-1, 1)
        costs = {key: median * common for key, median in COMMON_COSTS.items()}
        costs |= {key: median for key, median in SCALING_COSTS.items() if draw.random() < 0.5}
        lines = (f"{key} = {cost * draw.lognormvariate(0, math.log(2))}\n" for key, cost in costs.items())
        (folder / "truth.toml").write_text('engine = "ross"\n' + "".join(lines), encoding="utf-8")
        rows = predictions(
            [*seen, *unseen], folder, "--profile", folder / "truth.toml", "--machine", folder / "machine.toml"
        )
        ideal_ns = (row["sequential_ns" if row["cpus"] == 1 else "wall_ns"] for row in rows)
        times = (str(ns / 1e9 * draw.lognormvariate(0, NOISE)) for ns in ideal_ns)
        runs = [run | {"seconds": seconds} for run, seconds in zip([*seen, *unseen], times, strict=True)]
        judged = fitted_and_judged(runs[: len(seen)], runs[len(seen) :], folder)
        for label in ("All", "Cheaper than usual" if common < 1 else "Dearer than usual"):
            outcomes[label] += judged
    table([f"{count} random profiles", *HEADINGS], ([label, *summary(its)] for label, its in outcomes.items() if its))


def main() -> None:
    studies = ["smpi-fast", "smpi-tuning", "smpi-slow", "smpi-blind", "synthetic"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("studies", nargs="*", metavar="STUDY", default=studies)
    parser.add_argument("--profiles", type=int, default=100, help="how many synthetic profiles to draw")
    parser.add_argument("--folder", type=Path, help="keeps the traces and the profiles here")
    given = parser.parse_args()
    if unknown := set(given.studies) - set(studies):
        parser.error(f"there is no study {unknown.pop()}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = (given.folder or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        for study in given.studies:
            if study.startswith("smpi"):
                simulated_cluster(study, folder)
            else:
                synthetic(given.profiles, folder)


if __name__ == "__main__":
    main()
