"""Predictions for ROSS's PHOLD on 2 ranks, beside real runs. docs/ross-validation.md has the method and the figures."""

import argparse
import json
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

from measure import ask_simval, needed, output_of, simval

EVENTS = 300_000
MEAN_DELAY = 2

# ROSS's --synch, and the protocol of ours that does the same. Its conservative scheduler is a windowed one.
SEQUENTIAL = 1
PROTOCOLS = {2: "windowed", 3: "optimistic"}

# The costs that are fitted, with where each starts. The rest of the profile is zero.
FIRST_GUESS = dict.fromkeys(["barrier_ns", "remote_send_ns", "incremental_save_ns", "incremental_restore_ns"], 500.0)

Costs = dict[str, float]
Times = dict[str, list[float]]


@dataclass(frozen=True)
class Model:
    processes: int
    remote: float

    def key(self, synch: int) -> str:
        return f"processes={self.processes} remote={self.remote} synch={synch}"

    def run(self, synch: int, folder: Path, *options: str) -> str:
        ranks = 1 if synch == SEQUENTIAL else 2
        phold = needed("SIMVAL_PHOLD", "the path of ROSS's built phold")
        model = [f"--nlp={self.processes // ranks}", f"--remote={self.remote}", f"--mean={MEAN_DELAY}"]
        engine = [f"--synch={synch}", f"--end={EVENTS * MEAN_DELAY // self.processes}", "--extramem=20000"]
        return output_of(
            ["mpirun", "--mca", "btl", "self,vader", "-np", str(ranks), phold, *model, *engine, *options], folder
        )


CALIBRATION = [Model(processes, remote) for processes in (32, 256, 4096, 32768) for remote in (0.1, 0.5)]
PREDICTED = [Model(processes, 0.25) for processes in (64, 1024, 16384)]


def number_after(label: str, report: str) -> float:
    found = re.search(rf"{label}[ =\t]+([0-9.]+)", report)
    if not found:
        raise SystemExit(f"error: ROSS did not report {label!r}")
    return float(found[1])


def measure(times: Times, folder: Path) -> None:
    """Adds one run of every model under every scheduler."""
    for model in CALIBRATION + PREDICTED:
        for synch in [SEQUENTIAL, *PROTOCOLS]:
            times.setdefault(model.key(synch), []).append(number_after("Running Time", model.run(synch, folder)))


class Traced:
    """A model's sequential trace, in which an event costs its share of the untraced sequential time."""

    def __init__(self, model: Model, times: Times, parent: Path) -> None:
        self.model = model
        self.times = times
        self.folder = Path(tempfile.mkdtemp(dir=parent))
        events = number_after("Net Events Processed", model.run(SEQUENTIAL, self.folder, "--event-trace=1"))
        cost = f"--event-cost={self.measured(SEQUENTIAL) * 1e9 / events:.1f}ns"
        self.ideal = self.folder / "ideal.arrow"
        trace = next(self.folder.rglob("*evtrace.bin"))
        output_of([simval(), "ideal", trace, cost, "--lookahead=1", "-o", self.ideal])

    def measured(self, synch: int) -> float:
        return median(self.times[self.model.key(synch)])

    def replay(self, costs: Costs) -> dict[int, Any]:
        profile = self.folder / "profile.toml"
        profile.write_text("".join(f"{key} = {cost:.1f}\n" for key, cost in costs.items()), encoding="utf-8")
        options = ["--cpus=2", "--placement=blocks", "--gvt-interval=256", "--incremental"]
        options.append(f"--protocol={','.join(PROTOCOLS.values())}")
        rows = {row["protocol"]: row for row in ask_simval("replay", self.ideal, *options, "--profile", profile)}
        return {synch: rows[protocol] for synch, protocol in PROTOCOLS.items()}

    def errors(self, costs: Costs) -> list[float]:
        return [row["wall_ns"] / 1e9 / self.measured(synch) - 1 for synch, row in self.replay(costs).items()]


def improve(costs: Costs, traces: list[Traced]) -> Costs:
    """One Gauss-Newton step towards the least squared relative error, with no cost below zero."""
    nudge_ns = 200

    def errors_at(point: Costs) -> list[float]:
        return [error for trace in traces for error in trace.errors(point)]

    errors = errors_at(costs)
    slopes = {}
    for key, cost in costs.items():
        nudged = errors_at(costs | {key: cost + nudge_ns})
        slopes[key] = [(after - before) / nudge_ns for before, after in zip(errors, nudged, strict=True)]

    # The linear problem is solved one cost at a time, over and over.
    costs = dict(costs)
    for _ in range(10_000):
        for key, slope in slopes.items():
            best = -sum(s * e for s, e in zip(slope, errors, strict=True)) / sum(s * s for s in slope)
            step = max(best, -costs[key])
            costs[key] += step
            errors = [error + step * s for error, s in zip(errors, slope, strict=True)]
    return costs


def print_rows(trace: Traced, costs: Costs) -> None:
    sequential = trace.measured(SEQUENTIAL)
    for synch, row in trace.replay(costs).items():
        runs, real, predicted = trace.times[trace.model.key(synch)], trace.measured(synch), row["wall_ns"] / 1e9
        cells = [
            f"{trace.model.processes:,}",
            "optimistic" if PROTOCOLS[synch] == "optimistic" else "conservative",
            f"{sequential * 1e3:.0f}",
            f"{real * 1e3:.0f} ({min(runs) * 1e3:.0f} to {max(runs) * 1e3:.0f})",
            f"{predicted * 1e3:.0f}",
            f"{predicted / real - 1:+.1%}",
            f"{sequential / real:.2f}, {sequential / predicted:.2f}",
            "right" if (real < sequential) == (predicted < sequential) else "**wrong**",
        ]
        print(f"| {' | '.join(cells)} |")


def predict(times: Times, folder: Path) -> None:
    traces = [Traced(model, times, folder) for model in CALIBRATION]
    costs = FIRST_GUESS
    for _ in range(3):
        costs = improve(costs, traces)
    errors = [
        (abs(error), f"{error:+.0%} at {trace.model.key(synch)}")
        for trace in traces
        for synch, error in zip(PROTOCOLS.keys(), trace.errors(costs), strict=True)
    ]
    print("".join(f"{key} = {cost:.0f}\n" for key, cost in costs.items()))
    print(f"On the calibration runs the median error is {median(size for size, _ in errors):.1%}. The worst are:")
    print("".join(f"  {where}\n" for _, where in sorted(errors, reverse=True)[:3]))

    print("| Processes | ROSS's scheduler | Sequential, ms | 2 ranks, ms | Predicted, ms | Error ", end="")
    print("| Speedup: real, predicted | Faster? |\n" + "|---" * 8 + "|")
    for model in PREDICTED:
        print_rows(Traced(model, times, folder), costs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", choices=["measure", "predict"], help="add a round of real runs, or use those so far")
    parser.add_argument("times", type=Path, help="the JSON file that keeps the real runs' times")
    options = parser.parse_args()
    is_first = options.step == "measure" and not options.times.exists()
    times: Times = {} if is_first else json.loads(options.times.read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as folder:
        if options.step == "measure":
            measure(times, Path(folder))
            options.times.write_text(json.dumps(times, indent=1), encoding="utf-8")
        else:
            predict(times, Path(folder))


if __name__ == "__main__":
    main()
