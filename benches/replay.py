"""One conservative replay on 8 CPUs of 24 motes over 60 s, beside the run itself. Whole processes, loading included."""

import functools
import os
import tempfile
from pathlib import Path

from measure import ROOT, ask_simval, interleaved, output_of, simval, spread, usage_of

ROUNDS = 3
CPUS = "8"


def main() -> None:
    scenario: list[str | Path] = [ROOT / "examples/twelve-and-twelve.toml", "--set", "seconds=60"]
    cores = len(os.sched_getaffinity(0))
    with tempfile.TemporaryDirectory() as folder:
        normal, ideal = Path(folder) / "normal.arrow", Path(folder) / "ideal.arrow"
        output_of([simval(), "collect", *scenario, "-o", normal])
        output_of([simval(), "ideal", normal, "-o", ideal])
        predicted_s = ask_simval("replay", ideal, "--cpus", CPUS)[0]["wall_ns"] / 1e9
        print(f"{ask_simval('info', ideal)['events']:,} events; {cores} cores; predicted: {predicted_s:.3f} s")
        commands: dict[str, list[str | Path]] = {
            "replay of the ideal trace": ["replay", ideal, "--cpus", CPUS],
            "replay of the normal trace": ["replay", normal, "--cpus", CPUS],
            "run on 8 workers": ["run", *scenario, "--cpus", CPUS],
            "run on 1 worker": ["run", *scenario],
        }
        cases = {name: functools.partial(usage_of, [simval(), *words], cores) for name, words in commands.items()}
        times = {name: [usage.seconds for usage in usages] for name, usages in interleaved(cases, ROUNDS).items()}
    replay_s = min(times["replay of the ideal trace"])
    print("| Command | Median (range) | Fastest, against the first |\n|---|---|---|")
    for name, seconds in times.items():
        print(f"| {name} | {spread(seconds, 's')} | {min(seconds) / replay_s:.2f} |")


if __name__ == "__main__":
    main()
