"""Sets the predicted memory of the fullest rank beside its real peak, on 2 to 8 ranks.

    memory.py constants    the smallest models, which give the `[memory]` of each engine's file
    memory.py models       larger ones

It needs Open MPI, GNU time, ns-3 and OMNeT++. SIMVAL_ROSS_MODELS is a folder with ROSS's `phold` and `airport`.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import families
from judge import sizes
from measure import Command, ask_simval, needed, output_of, simval, table

RANKS = (2, 4, 8)


def models(folder: Path, are_small: bool) -> dict[str, tuple[Command, str]]:
    """Each model's command and protocol."""
    ross = needed("SIMVAL_ROSS_MODELS", "a folder in which ROSS's models are built")
    fat_tree, torus = families.fat_tree(folder), families.torus(folder)
    phold: Command = [ross / "phold", "--mean=2"]
    if are_small:
        return {
            "ns-3, k = 4": ([*fat_tree(4), "--stop=300us"], "windowed"),
            "OMNeT++, side 4": (torus(4), "conservative"),
            "OMNeT++, side 60, no tables": (
                [*torus(60), "--**.tableBytes=128", "--sim-time-limit=4ms"],
                "conservative",
            ),
            "ROSS, PHOLD of 64": ([*phold, "--nlp=64", "--end=10"], "windowed"),
            "ROSS, the same, optimistic": ([*phold, "--nlp=64", "--end=10"], "optimistic"),
        }
    return {
        "ns-3, k = 8": ([*fat_tree(8), "--stop=1ms"], "conservative"),
        "ns-3, k = 14": ([*fat_tree(14), "--stop=300us"], "windowed"),
        "OMNeT++, side 32": ([*torus(32), "--sim-time-limit=10ms"], "conservative"),
        "OMNeT++, side 80": ([*torus(80), "--**.tableBytes=32768", "--sim-time-limit=4ms"], "conservative"),
        "ROSS, PHOLD of 8,192": ([*phold, "--nlp=8192", "--end=20"], "optimistic"),
        "ROSS, PHOLD of 131,072": ([*phold, "--nlp=131072", "--end=4"], "windowed"),
        "ROSS, airport": ([ross / "airport", "--nplanes=4", "--end=100"], "optimistic"),
    }


def measured(command: Command, protocol: str, folder: Path) -> Iterator[tuple[int, int, float]]:
    """For each number of ranks, the predicted bytes and the real ones under the verdict's own command."""
    families.record(command, trace := folder / "memory.arrow")
    for ranks in RANKS:
        explain = ["explain", str(trace), f"--cpus=1,{ranks}", "--protocol", protocol, "--placement=blocks"]
        # A run that is too short to be worth making would get no plan.
        explain += ["--no-tuning", "--events=1000000000"]
        plan = ask_simval(*explain)["verdict"]["plan"]["file"]
        verdict = ask_simval(*explain, "--write-placement", folder / plan)["verdict"]
        settings = [f"--setting={name}={value}" for name, value in verdict["settings"].items()]
        peaks = folder / "peaks.txt"
        launcher: Command = ["mpirun", "--oversubscribe", "-n", str(ranks), "time", "--format=%M", "-a", "-o", peaks]
        # The first run of a plan may compile its library, and the compiler's memory would count.
        for _ in range(2 if ranks == RANKS[0] else 1):
            peaks.unlink(missing_ok=True)
            output_of([*launcher, simval(), "rank", plan, "--protocol", protocol, *settings, "--", *command], folder)
        yield ranks, verdict["bytes_per_rank"], 1024 * max(map(float, peaks.read_text(encoding="utf-8").split()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("study", choices=["constants", "models"])
    parser.add_argument("--folder", type=Path, help="keeps the built models here, for the next time")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, rows, errors = (given.folder or Path(scratch)).resolve(), [], []
        for name, (command, protocol) in models(folder, given.study == "constants").items():
            results = list(measured(command, protocol, folder))
            alone = ask_simval("info", folder / "memory.arrow")["peak_bytes"]
            errors += [predicted / real - 1 for _, predicted, real in results]
            cells = (f"{real / 1e6:.1f} MB, {predicted / real - 1:+.0%}" for _, predicted, real in results)
            rows.append([name, f"{alone / 1e6:.1f} MB", *cells])
        table(["Model", "Sequential", *(f"{ranks} ranks: real, error" for ranks in RANKS)], rows)
        table(["Runs", "Error: median, worst"], [[len(errors), sizes(errors)]])


if __name__ == "__main__":
    main()
