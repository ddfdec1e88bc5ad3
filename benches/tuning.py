"""Runs the verdict's tuned command for ROSS on a simulated cluster, beside a grid of settings and ROSS's defaults.

The runs are real ROSS under SMPI, so it needs what smpi.py needs. A run always takes the same virtual time, so the
grid's times are kept in runs/smpi-grid.csv, and only those that it lacks are measured. The profile is fitted to
runs/smpi-fast/fit.csv, which has other models on up to 8 ranks.
"""

import itertools
import tempfile
from pathlib import Path

import relay
import smpi
from measure import ask_simval, table
from scores import RUNS, read, rebuild_traces, write

KEPT = RUNS / "smpi-grid.csv"
MODELS = {
    "dense torus": (16, "--total=400 --shape=1 --work=1500 --far=0.9 --ahead=0.03 --end=10"),
    "few tokens": (8, "--total=192 --tokens=1 --work=6000 --far=0.6 --ahead=0.1 --end=30"),
    "all remote": (16, "--total=320 --work=2500 --far=1 --ahead=0.04 --end=12"),
    "uneven ring": (16, "--total=512 --shape=2 --work=3000 --far=0.7 --ahead=0.1 --end=10"),
    "many processes": (8, "--total=2048 --work=700 --far=0.4 --ahead=0.2 --end=5"),
    # The models above were used to develop the search, and those below were not.
    "sparse torus": (16, "--total=256 --shape=1 --tokens=1 --work=4000 --far=0.8 --ahead=0.05 --end=25"),
    "slow events": (8, "--total=96 --tokens=2 --work=12000 --far=0.5 --ahead=0.08 --end=25"),
    "short ring": (8, "--total=160 --shape=2 --work=2000 --far=0.9 --ahead=0.05 --end=20"),
    "mostly local": (16, "--total=640 --tokens=2 --work=1800 --far=0.25 --ahead=0.06 --end=12"),
    "wide and remote": (32, "--total=768 --tokens=2 --work=5000 --far=0.7 --ahead=0.1 --end=8"),
}
GRID = [
    f"--batch={batch} --gvt-interval={interval}{others}"
    for batch, interval, others in itertools.product(
        (1, 4, 16), (4, 16, 128), ("", " --nkp=64", " --max-opt-lookahead=1")
    )
]
DEFAULTS = "--batch=16 --gvt-interval=16"


def main() -> None:
    kept = read(KEPT) if KEPT.exists() else []
    with tempfile.TemporaryDirectory() as scratch:
        folder, rows = Path(scratch), []
        smpi.build(smpi.FAST, folder)
        rebuild_traces(seen := read(RUNS / "smpi-fast/fit.csv"), folder)
        machine, profile = ["--engine=ross", f"--machine={RUNS}/smpi-fast/machine.toml"], folder / "fit.toml"
        ask_simval("calibrate", "--from", write(seen, folder / "fit.csv"), *machine, "-o", profile)

        def seconds(ranks: int, arguments: str, is_kept: bool) -> float:
            """A run that is out of buffers stops with an error, and so does this benchmark."""
            run = {"cpus": str(ranks), "protocol": "optimistic", "arguments": arguments}
            found = next((it for it in kept if run.items() <= it.items()), None)
            if not found:
                found = run | {"seconds": smpi.measured(run, smpi.FAST, folder)["seconds"]}
                if is_kept:
                    kept.append(found)
                    write(kept, KEPT)
            return float(found["seconds"])

        for name, (ranks, model) in MODELS.items():
            relay.write_table(model, trace := folder / "model.csv")
            what = ["--protocol=optimistic", "--placement=blocks", f"--cpus=1,{ranks}", f"--profile={profile}"]
            verdict = ask_simval("explain", trace, *machine, *what)["verdict"]
            settings = " ".join(f"{option}={value}" for option, value in verdict["settings"].items())
            tuned = seconds(verdict["cpus"], f"{model} {settings}", False)
            grid = {point: seconds(ranks, f"{model} {point}", True) for point in GRID}
            times = [f"{1e3 * time:.2f}" for time in (grid[DEFAULTS], min(grid.values()), tuned)]
            rows.append([name, verdict["cpus"], *times, f"{tuned / min(grid.values()) - 1:+.0%}", f"`{settings}`"])
    table(["Model", "Ranks", "Defaults, ms", "Best of the grid", "Tuned", "Over the best", "Settings"], rows)


if __name__ == "__main__":
    main()
