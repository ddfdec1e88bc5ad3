"""One conservative replay on 8 CPUs of 24 motes over 60 s, beside the run itself. Whole processes, loading included."""

import functools
import os
import tempfile
from pathlib import Path

from measure import ROOT, ask_simval, interleaved, simval, spread, table, usage_of

ROUNDS = 3
CPUS = "8"


def main() -> None:
    scenario: list[str | Path] = [ROOT / "examples/twelve-and-twelve.toml", "--set", "seconds=60"]
    cores = len(os.sched_getaffinity(0))
    with tempfile.TemporaryDirectory() as folder:
        trace = Path(folder) / "run.arrow"
        ask_simval("collect", *scenario, "-o", trace)
        commands: dict[str, list[str | Path]] = {
            f"`replay --cpus {CPUS}`, loading included": ["replay", trace, "--cpus", CPUS],
            f"`run --cpus {CPUS}`, the run that it predicts, on {cores} cores": ["run", *scenario, "--cpus", CPUS],
            "`run --cpus 1`": ["run", *scenario],
        }
        cases = {name: functools.partial(usage_of, [simval(), *words], cores) for name, words in commands.items()}
        runs = interleaved(cases, ROUNDS)
    rows = ((name, spread([usage.seconds for usage in usages], "s")) for name, usages in runs.items())
    table(["Command", "Median (range)"], rows)


if __name__ == "__main__":
    main()
