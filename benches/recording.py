#!/usr/bin/env python3
"""Measures what recording costs a model, and how far a busy core moves its trace.

    python3 benches/recording.py -- ./model ARGS
    python3 benches/recording.py --plain './model' -- ./model {trace}.rec

The command goes through `simval trace`, unless it records itself to a file named with `{trace}`. Each round makes, on
one core, a plain run, a recorded run, and a recorded run beside two busy loops. Every figure is the median over rounds
of a comparison within one round, with the least and the most. Choose a model that runs for a second or more.
"""

import argparse
import os
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from measure import Command, ask_simval, interleaved, output_of, pinned, simval, table

BUSY_LOOPS = 2


@dataclass(frozen=True)
class Run:
    cpu_seconds: float
    info: Any = None
    speedup: float = 0
    start_seconds: float | None = None


@contextmanager
def busy_core(loops: int) -> Iterator[None]:
    running = [subprocess.Popen(pinned(["sh", "-c", "while :; do :; done"], 1)) for _ in range(loops)]
    try:
        yield
    finally:
        for loop in running:
            loop.kill()
            loop.wait()


def timed(command: Command, report: Path) -> Command:
    """The CPU time is the model's alone, without that of making the trace from its recording."""
    return ["time", "--format=%U %S", f"--output={report}", *command]


def cpu_seconds(report: Path) -> float:
    return sum(map(float, report.read_text(encoding="utf-8").split()[-2:]))


def plain_run(command: Command) -> Run:
    with tempfile.NamedTemporaryFile() as report:
        output_of(pinned(timed(command, Path(report.name)), 1))
        return Run(cpu_seconds(Path(report.name)))


def seconds_to_first_event(command: Command, folder: Path) -> float | None:
    """Runs `simval trace`, whose recorder first reports its progress at the first event."""
    start, waited = time.perf_counter(), None
    with tempfile.TemporaryFile() as said, subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=said) as process:
        while waited is None and process.poll() is None:
            time.sleep(0.005)
            try:
                if any(file.stat().st_size for file in folder.glob(".simval-*/progress")):
                    waited = time.perf_counter() - start
            except FileNotFoundError:
                break
        if process.wait():
            said.seek(0)
            sys.exit(f"error: {shlex.join(map(str, command))} failed\n{said.read().decode(errors='replace')[-2000:]}")
    return waited


def recorded_run(command: Sequence[str], replay: Sequence[str], loops: int) -> Run:
    with tempfile.TemporaryDirectory() as scratch:
        folder, waited = Path(scratch), None
        report, trace = folder / "time", folder / "trace.arrow"
        with busy_core(loops):
            if any("{trace}" in word for word in command):
                output_of(pinned(timed([word.replace("{trace}", f"{folder}/trace") for word in command], report), 1))
                trace = next(folder.glob("trace*"))
            else:
                line = pinned([simval(), "trace", "-o", trace, "--", *timed(command, report)], 1)
                waited = seconds_to_first_event(line, folder)
        info = ask_simval("info", trace)
        speedup = max(row["speedup"] for row in ask_simval("replay", trace, *replay))
        return Run(cpu_seconds(report), info, speedup, waited and waited - info["setup_ns"] / 1e9)


def shown(values: Sequence[float], form: str) -> str:
    return f"{statistics.median(values):{form}} ({min(values):{form}} to {max(values):{form}})"


def figures(runs: dict[str, list[Run]], kind: str | None) -> Iterator[tuple[str, str]]:
    quiet, busy = runs["quiet"], runs["busy"]
    pairs = list(zip(quiet, busy, strict=True))
    yield "Events", f"{quiet[0].info['events']:,}"
    yield "Work, quiet", shown([run.info["work_ns"] / 1e9 for run in quiet], ".3f") + " s"
    yield "Work, busy beside quiet", shown([b.info["work_ns"] / q.info["work_ns"] - 1 for q, b in pairs], "+.1%")
    # A core's own speed changes from run to run. This figure does not, and so shows the recorder's own error.
    shares = [b.info["work_ns"] / b.cpu_seconds / (q.info["work_ns"] / q.cpu_seconds) - 1 for q, b in pairs]
    yield "The same, for each second of the run's CPU time", shown(shares, "+.1%")
    yield "Time taken out, busy", shown([run.info["descheduled_ns"] / 1e9 for run in busy], ".3f") + " s"
    yield "Speedup, quiet", shown([run.speedup for run in quiet], ".3f")
    yield "Speedup, busy beside quiet", shown([b.speedup / q.speedup - 1 for q, b in pairs], "+.1%")
    warned = sum(any("descheduled" in warning for warning in run.info["warnings"]) for run in busy)
    yield "Busy traces that warn of lost time", f"{warned} of {len(busy)}"
    for name, some in (("quiet", quiet), ("busy", busy)) if kind else ():
        found = [row for run in some for row in run.info["kinds"] if row["kind"] == kind]
        yield (
            f"An event of {kind}, {name}",
            shown([row["work_ns"] / row["events"] / 1e6 for row in found], ".1f") + " ms",
        )
    if "plain" in runs:
        both = zip(quiet, runs["plain"], strict=True)
        added = [1e9 * (run.cpu_seconds - plain.cpu_seconds) / run.info["events"] for run, plain in both]
        yield "Added to an event", shown(added, ".0f") + " ns"
    if starts := [run.start_seconds for run in quiet if run.start_seconds is not None]:
        yield "Added to the start", shown(starts, ".2f") + " s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--replay", default="--cpus 4", help="the options of `simval replay`; its best row counts")
    parser.add_argument("--plain", help="the command that runs a model which records itself, with no recording")
    parser.add_argument("--kind", help="also shows the mean work of the events of this kind")
    parser.add_argument("command", nargs="+")
    given = parser.parse_args()
    command, replay = given.command, shlex.split(given.replay)
    records_itself = any("{trace}" in word for word in command)
    cases = {
        "quiet": lambda: recorded_run(command, replay, 0),
        "busy": lambda: recorded_run(command, replay, BUSY_LOOPS),
    }
    if given.plain or not records_itself:
        cases["plain"] = lambda: plain_run(shlex.split(given.plain) if given.plain else command)
    if not records_itself:
        # The first use compiles the recorder.
        output_of([simval(), "trace", "-o", os.devnull, "--", *command])
    table(["Figure", "Median (least to most)"], figures(interleaved(cases, given.rounds), given.kind))


if __name__ == "__main__":
    main()
