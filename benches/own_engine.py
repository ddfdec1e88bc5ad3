"""Times the three engines of examples/own-engine on 2 CPUs.

python3 benches/own_engine.py time FOLDER [ENGINE...]  traces and times the tokens model, and writes ENGINE.csv
python3 benches/own_engine.py depots                   sets the bundled profiles' predictions beside depots-split

`simval calibrate --from FOLDER/ENGINE.csv --engine ENGINE --profile zero` then fits a profile. The runs behind the
bundled ones are in benches/runs/own-engine. A trace's name has the model's arguments.
"""

import csv
import json
import statistics
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from measure import ROOT, Command, ask_simval, interleaved, output_of, simval, table

EXAMPLE = ROOT / "examples/own-engine"
ROUNDS, DEPOT_ROUNDS, TRACED_EVENTS, RUN_SECONDS = 7, 15, 30_000, 0.15
# A token hops every 150 ticks on average.
TICKS_PER_HOP = 150

# Tokens, rounds of work in an event, and the percentage of events that go to a random node. Few tokens make short
# windows, and so show the barrier.
COMPILED = [(4, 50, 50), (16, 50, 50), (16, 1000, 50), (64, 200, 0), (64, 200, 100), (512, 50, 100), (512, 50, 10)]
CASES = {
    "threads": [*COMPILED, (512, 1000, 50)],
    "mpi": [*COMPILED, (512, 1000, 50)],
    "python": [(4, 5, 50), (16, 5, 50), (16, 200, 50), (64, 20, 100), (512, 5, 100), (512, 5, 10), (512, 100, 50)],
}


def build(model: str, engine: str, folder: Path) -> Path:
    program = folder / f"{model}-{engine}"
    sources: list[str | Path] = [EXAMPLE / f"{model}.c", EXAMPLE / f"{engine}.c"]
    if engine == "sequential":
        sources += [f"-I{ROOT / 'adapters/c'}", ROOT / "adapters/c/simval_recorder.c"]
    if not program.exists():
        output_of(["mpicc" if engine == "mpi" else "cc", "-O2", "-pthread", *sources, "-o", program])
    return program


def commands(model: str, engine: str, folder: Path) -> dict[int, Command]:
    """By the number of CPUs."""
    if engine == "python":
        script: Command = [sys.executable, EXAMPLE / "processes.py"]
        return {1: script, 2: [*script, "--processes=2"]}
    launcher = ["mpirun", "-n", "2"] if engine == "mpi" else ["env", "THREADS=2"]
    return {1: [build(model, "sequential", folder)], 2: [*launcher, build(model, engine, folder)]}


def run(command: Command) -> Any:
    return json.loads(output_of(command))


def trace(engine: str, command: Command, path: Path) -> None:
    if engine == "python":
        run([*command, "--trace", path])
    else:
        output_of([simval(), "trace", "--repeats=3", "-o", path, "--", *command])


def time_tokens(engine: str, folder: Path) -> None:
    programs = commands("tokens", engine, folder)
    cases: dict[tuple[str, int], Callable[[], Any]] = {}
    for tokens, rounds, remote in CASES[engine]:
        name, end = f"{engine}-{tokens}-{rounds}-{remote}.csv", TRACED_EVENTS * TICKS_PER_HOP // tokens
        model = [str(tokens), str(rounds), str(remote)]
        trace(engine, [*programs[1], *model, str(end)], folder / name)
        end = int(end * RUN_SECONDS / run([*programs[1], *model, str(end)])["seconds"])
        cases |= {(name, cpus): partial(run, [*program, *model, str(end)]) for cpus, program in programs.items()}
    with (folder / f"{engine}.csv").open("w") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["trace", "cpus", "events", "seconds"])
        for key, results in interleaved(cases, ROUNDS).items():
            writer.writerows([*key, result["events"], result["seconds"]] for result in results)


def depots(folder: Path) -> None:
    rows, path = [], folder / "depots.arrow"
    for engine in "threads", "mpi":
        programs = commands("depots-split", engine, folder)
        trace(engine, programs[1], path)
        [row] = ask_simval("replay", path, "--engine", engine, "--cpus", "2")
        results = interleaved({cpus: partial(run, program) for cpus, program in programs.items()}, DEPOT_ROUNDS)
        if len({str(result["results"]) for runs in results.values() for result in runs}) > 1:
            sys.exit(f"error: the results under {engine} differ from the sequential run's")
        alone, real = (statistics.median(result["seconds"] for result in results[cpus]) for cpus in (1, 2))
        predicted = row["wall_ns"] / 1e9
        times = [f"{seconds:.3f} s" for seconds in (alone, predicted, real)]
        rows.append([engine, *times, f"{predicted / real - 1:+.1%}", f"{row['speedup']:.2f}", f"{alone / real:.2f}"])
    table(["Engine", "Sequential", "Predicted", "Measured", "Error", "Predicted speedup", "Measured speedup"], rows)


def main() -> None:
    match sys.argv[1:]:
        case ["time", folder, *engines] if set(engines) <= set(CASES):
            Path(folder).mkdir(parents=True, exist_ok=True)
            for engine in engines or CASES:
                time_tokens(engine, Path(folder).resolve())
        case ["depots"]:
            with tempfile.TemporaryDirectory() as scratch:
                depots(Path(scratch))
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()
