"""Times a real parallel engine on a list of models, and fits a SimVal profile to the times.

It knows no engine: each adapter's calibrate.py gives it models. It needs only Python's standard library.
"""

import argparse
import csv
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import NoReturn, Protocol

Command = Sequence[str | Path]

COLUMNS = (
    *("model", "trace", "protocol", "cpus", "placement", "seconds"),
    *("real_events", "remote_events", "rounds", "null_messages", "events_rolled_back", "sitting", "options"),
)


@dataclass(frozen=True)
class Run:
    """One run of a model. Counts are the engine's own, summed over ranks, and None where it keeps none."""

    seconds: float
    """The event loop alone, without start-up, on the slowest rank."""
    results: str
    """A digest of the model's own results, which is the same however the model is run."""
    events: int | None = None
    remote_events: int | None = None
    rounds: int | None = None
    """Counted once, and not on each rank."""
    null_messages: int | None = None
    events_rolled_back: int | None = None


class Model(Protocol):
    @property
    def name(self) -> str:
        """Also the start of the names of its files."""

    @property
    def protocols(self) -> Sequence[str]:
        """Those to run it under, by SimVal's names: windowed, conservative or optimistic."""

    def trace(self, path: Path) -> None:
        """Runs it sequentially under the adapter, which writes the event table to `path`."""

    def sequential(self) -> Run: ...

    def parallel(self, protocol: str, ranks: int) -> Run: ...

    def placement(self, ranks: int) -> Mapping[str, int]:
        """The rank that `parallel` gives each node of the trace. It is empty if the engine places them itself."""

    def options(self, protocol: str) -> str:
        """Further options that `simval replay` needs to describe the run; mostly none."""


def fail(what: str, advice: str) -> NoReturn:
    sys.exit(f"error: {what}\nhelp: {advice}")


def output_of(
    command: Command, folder: Path | None = None, variables: Mapping[str, str] | None = None, limit: float | None = None
) -> str:
    """What a command prints. If it fails, or takes more than `limit` seconds, so does this program."""
    shown = shlex.join(map(str, command))
    environment = {**os.environ, **(variables or {})}
    pipe = subprocess.PIPE
    try:
        process = subprocess.Popen(
            command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe, errors="replace"
        )
    except OSError as error:
        fail(f"cannot run {command[0]}: {error.strerror}", "install it, or put its folder in PATH")
    with process:
        try:
            output, errors = process.communicate(timeout=limit)
        except subprocess.TimeoutExpired:
            # mpirun passes this on to its ranks, which a kill would leave running.
            process.terminate()
            fail(f"{shown} took more than {limit} s", "run it by hand to see whether it hangs")
    if process.returncode != 0:
        fail(f"{shown} failed\n{output[-2000:]}{errors[-2000:]}".rstrip(), "run it by hand to see all that it prints")
    return output


def mpirun(ranks: int) -> list[str]:
    """The start of a command that runs a program on `ranks` ranks. MPIRUN names another launcher, with its options."""
    if "MPIRUN" in os.environ:
        return [*shlex.split(os.environ["MPIRUN"]), "-n", str(ranks)]
    # Open MPI refuses root, as in a container, without these. Other MPIs ignore them.
    as_root = ["env", "OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1"] if os.geteuid() == 0 else []
    return [*as_root, "mpirun", "-n", str(ranks)]


def simval() -> str:
    found = shutil.which(os.environ.get("SIMVAL", "simval"))
    if found is None:
        fail("cannot find the simval command", "put its folder in PATH, or set SIMVAL to the file")
    return os.path.abspath(found)


def write_placement(placement: Mapping[str, int], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([("node", "cpu"), *placement.items()])


def measure(models: Iterable[Model], folder: Path, rounds: int, ranks: Sequence[int] = (2,), sitting: str = "") -> None:
    """Adds `rounds` runs of each model, under each protocol and count of ranks, to `folder`/runs.csv.

    A model's traced, sequential and parallel runs follow each other, round after round, so that a slow spell of the
    machine falls on all alike. Every run is kept. `merge_traces` then makes the traces that runs.csv names.
    """
    models = list(models)
    folder = folder.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    sitting = sitting or datetime.now(UTC).strftime("%Y-%m-%dT%H:%MZ")
    for done in range(rounds):
        for model in models:
            model.trace(folder / f"{model.name}-trace-{len(_repeats(folder).get(model.name, [])) + 1}.csv")
            sequential = model.sequential()
            _append(folder, model, "sequential", 1, sequential, sitting)
            times = [f"sequential {sequential.seconds:.2f} s"]
            for count in ranks:
                if placement := model.placement(count):
                    write_placement(placement, folder / _placement_name(model, count))
                for protocol in model.protocols:
                    run = model.parallel(protocol, count)
                    _append(folder, model, protocol, count, run, sitting)
                    differs = "" if run.results == sequential.results else " (with other results)"
                    times.append(f"{protocol} on {count} {run.seconds:.2f} s{differs}")
            print(f"round {done + 1} of {rounds}, {model.name}: {', '.join(times)}", file=sys.stderr)


def merge_traces(folder: Path) -> None:
    """Makes MODEL.arrow of each model's traces, with each event's median cost. It times nothing.

    A trace may know nothing of a node that stays idle, so such nodes are taken out of the placements.
    """
    with (folder / "runs.csv").open(newline="", encoding="utf-8") as file:
        placements = {(run["model"], run["placement"]) for run in csv.DictReader(file) if run["placement"]}
    for name, traces in _repeats(folder).items():
        output_of([simval(), "ideal", *traces, "-o", folder / f"{name}.arrow"])
        nodes = _nodes(folder / f"{name}.arrow")
        for path in (folder / placement for model, placement in placements if model == name):
            with path.open(newline="", encoding="utf-8") as file:
                kept = {row["node"]: int(row["cpu"]) for row in csv.DictReader(file) if row["node"] in nodes}
            write_placement(kept, path)


def fit(folder: Path, engine: str, output: Path) -> None:
    """Writes the profile that best explains `folder`/runs.csv, and prints how well it does."""
    command: Command = [simval(), "calibrate", "--from", folder / "runs.csv", "--engine", engine, "-o", output]
    if status := subprocess.run(command, check=False).returncode:
        sys.exit(status)


def calibrate(engine: str, description: str | None, models: Callable[[Path], Iterable[Model]]) -> None:
    """All of a calibrate.py, given a function that builds its models in a folder."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--ranks", type=int, nargs="+", default=[2], help="the counts of ranks to run on")
    parser.add_argument("--rounds", type=int, default=3, help="how often to repeat each run")
    parser.add_argument(
        "--folder", type=Path, default=f"{engine}-calibration", help="for programs, traces and runs.csv"
    )
    parser.add_argument("-o", "--output", type=Path, default=f"{engine}-profile.toml")
    given = parser.parse_args()
    if min(given.ranks) < 2 or given.rounds < 1:
        parser.error("--ranks must be at least 2, and --rounds at least 1")

    simval()
    build = given.folder.resolve() / "build"
    build.mkdir(parents=True, exist_ok=True)
    measure(models(build), given.folder, given.rounds, given.ranks)
    merge_traces(given.folder)
    fit(given.folder, engine, given.output)


def _repeats(folder: Path) -> dict[str, list[Path]]:
    traces: dict[str, list[Path]] = {}
    for path in sorted(folder.iterdir()):
        if match := re.fullmatch(r"(.+)-trace-\d+\.csv", path.name):
            traces.setdefault(match[1], []).append(path)
    return traces


def _nodes(trace: Path) -> set[str]:
    """All that SimVal knows of, which may include idle ones."""
    with tempfile.TemporaryDirectory() as scratch:
        placement = Path(scratch) / "nodes.csv"
        output_of([simval(), "replay", trace, "--cpus=1", "--write-placement", placement])
        lines = placement.read_text(encoding="utf-8").splitlines()
    return {row["node"] for row in csv.DictReader(line for line in lines if not line.startswith("#"))}


def _placement_name(model: Model, ranks: int) -> str:
    return f"{model.name}-{ranks}.csv"


def _append(folder: Path, model: Model, protocol: str, ranks: int, run: Run, sitting: str) -> None:
    is_parallel = protocol != "sequential"
    placement = _placement_name(model, ranks) if is_parallel and model.placement(ranks) else ""
    options = model.options(protocol) if is_parallel else ""
    counts = (run.events, run.remote_events, run.rounds, run.null_messages, run.events_rolled_back)
    with (folder / "runs.csv").open("a", newline="", encoding="utf-8") as file:
        rows = csv.writer(file, lineterminator="\n")
        if file.tell() == 0:
            rows.writerow(COLUMNS)
        where = (model.name, f"{model.name}.arrow", protocol, ranks, placement)
        rows.writerow((*where, f"{run.seconds:.6f}", *counts, sitting, options))
