"""Takes each habit of models/omnetpp-habits through `simval trace`, `explain` and `try` on a real OMNeT++.

Each must lead to the hazards and the outcome that are listed here. Those come from OMNeT++'s manual and source.
"""

import json
import os
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import kit
import tables

SOURCES = Path(__file__).resolve().parent / "models/omnetpp-habits"
RANK_INDEPENDENT = "--simval-rank-independent=true"


@dataclass(frozen=True)
class Habit:
    config: str
    outcome: str = "same"
    hazard: tuple[str, str] | None = None
    """Its kind and subject."""
    ranks: int = 2
    arguments: Sequence[str] = ()
    remedy: Sequence[str] = ()
    """Arguments with which the model must have no hazard, and give the same results."""


HABITS = [
    Habit("plain"),
    Habit("plain", ranks=4),
    Habit("parameter"),
    Habit("file"),
    Habit("logging"),
    Habit("compound"),
    Habit("compound", arguments=["--simval-node-depth=2"]),
    Habit("own-generators", ranks=4),
    Habit("random-topology"),
    Habit("one-way", ranks=4),
    Habit("finite", ranks=3),
    Habit("lockstep", ranks=4),
    Habit("global", "differs", ("shared-variable", "tickets")),
    Habit("global-map", "differs", ("shared-variable", "ticketsByKind")),
    Habit("numbered", "differs", ("shared-variable", "Host::hostsMade")),
    Habit("total", "differs", ("shared-variable", "totalAtTheEnd")),
    Habit("flag", "differs", ("global-variable", "isAlarmed")),
    Habit("lookup", "failed", ("module-lookup", "Host")),
    Habit("neighbour", "failed", ("module-lookup", "Host")),
    Habit("own-class", "failed", ("unpackable-message", "Unregistered")),
    Habit("control-info", "failed", ("unpackable-message", "omnetpp::cMessage")),
    Habit("own-fields", "differs", ("partly-packed-message", "Unpacked")),
    Habit("random", "differs", ("shared-random", "rng-0"), remedy=[RANK_INDEPENDENT]),
    Habit("volatile", "differs", ("shared-random", "rng-0"), remedy=[RANK_INDEPENDENT]),
    Habit("rand", "differs", ("library-random", "rand()")),
    Habit("staggered", "differs", ("simultaneous-arrivals", "Host"), remedy=[RANK_INDEPENDENT]),
    Habit("setting", "differs", ("parameter-change", "Ring.rate")),
    Habit("listener", "differs", ("shared-signal", "passed")),
    Habit("network-statistic", "differs", ("shared-signal", "passed")),
    Habit("end", "differs", ("end-simulation", "Host")),
]

# On a rank these write past the end of a placeholder, so their parallel run has no defined outcome.
UNDEFINED = ["unchecked-lookup", "first-call"]


def compiled(folder: Path) -> Path:
    shutil.copytree(SOURCES, folder, dirs_exist_ok=True)
    if not (folder / "Makefile").exists():
        kit.output_of(["opp_makemake", "-o", "habits"], folder)
    kit.output_of(["make", "MODE=release"], folder)
    return folder


def ask(folder: Path, command: str, *arguments: str) -> Any:
    """What a command prints as JSON, whatever its exit status."""
    words = [kit.simval(), command, "--format", "json", *arguments]
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True, check=False)
    if not done.stdout.startswith("{"):
        kit.fail(f"{' '.join(words)} gave no result\n{done.stderr[-2000:]}", f"run it in {folder}")
    return json.loads(done.stdout)


def hazards(folder: Path, model: Sequence[str], ranks: int) -> list[tuple[str, str]]:
    ask(folder, "trace", "-o", "trace.arrow", "--", *model)
    verdict = ask(folder, "explain", "trace.arrow", "--cpus", str(ranks), "--write-placement", "plan.ini")["verdict"]
    return [(hazard["kind"], hazard["subject"]) for hazard in verdict["hazards"]]


def check_habit(folder: Path, habit: Habit) -> None:
    model = ["./habits", "-c", habit.config, *habit.arguments]
    cases = [(model, [habit.hazard] if habit.hazard else [], habit.outcome)]
    for command, expected, outcome in cases + ([([*model, *habit.remedy], [], "same")] if habit.remedy else []):
        found = hazards(folder, command, habit.ranks)
        tried = ask(folder, "try", "trace.arrow", "--cpus", str(habit.ranks), "--", *command)
        claim = f"{' '.join(command[2:])} on {habit.ranks} ranks has the hazards {expected}, and is `{outcome}`"
        tables.expect(claim, (found, tried["cpus"], tried["outcome"]), (expected, habit.ranks, outcome))


def scalars(folder: Path) -> list[tuple[str, str]]:
    """The scalars of all runs and ranks, each with its run's name. The files are removed."""
    files = list(folder.glob("results/*.sca"))
    lines = [(file.name.split(".")[0], line) for file in files for line in file.read_text().splitlines()]
    shutil.rmtree(folder / "results")
    return sorted((run, line) for run, line in lines if line.startswith("scalar "))


def check_without_try(folder: Path, config: str, ranks: int) -> None:
    """Compares the plan's own command with a run that has nothing of SimVal's in it."""
    model = ["./habits", "-c", config]
    hazards(folder, [*model, "-r", "0"], ranks)
    scalars(folder)
    kit.output_of(model, folder)
    expected = scalars(folder)
    kit.output_of([*kit.mpirun(ranks), kit.simval(), "rank", "plan.ini", "--", *model], folder, limit=300)
    tables.expect(f"{config} records the scalars of a plain sequential run", scalars(folder), expected)


def check_recording(folder: Path) -> None:
    script = folder / "run"
    script.write_text('#!/bin/sh\n./habits "$@"\n')
    script.chmod(0o755)

    def events(*arguments: str) -> tuple[int, int]:
        status = ask(folder, "trace", "-o", "trace.arrow", *arguments)["exit_status"]
        return status, ask(folder, "info", "trace.arrow")["events"]

    # 8 hosts get 20 messages in each millisecond from 1 to 100.
    tables.expect("a run script is recorded", events("--", "./run", "-c", "plain"), (0, 16_000))
    tables.expect("so is a wrapped command", events("--", "nice", "./habits", "-c", "plain"), (0, 16_000))
    tables.expect("Cmdenv is chosen", events("--", "./habits", "-u", "Qtenv", "-c", "plain"), (0, 16_000))
    window = events("--from", "10ms", "--until", "20ms", "--", "./habits", "-c", "plain")
    tables.expect("a window holds its own events", window, (0, 1_600))
    tables.expect("an error keeps the events before it", events("--", "./habits", "-c", "error"), (1, 49 * 160 + 20))


def check_all(build: Path) -> None:
    """SIMVAL_HABITS may name the only configurations to check, with spaces between."""
    folder, chosen = compiled(build / "habits"), os.environ.get("SIMVAL_HABITS", "").split()
    for habit in HABITS:
        if habit.config in chosen or not chosen:
            check_habit(folder, habit)
    if chosen:
        return
    for config in UNDEFINED:
        tables.expect(
            f"{config} is a hazard", hazards(folder, ["./habits", "-c", config], 2), [("module-lookup", "Host")]
        )
    for config, ranks in [("repeated", 2), ("one-way", 4), ("random-topology", 2)]:
        check_without_try(folder, config, ranks)
    check_recording(folder)
