"""Sets playback's counts beside those of SST 16, for several divisions of the CPUs into ranks and threads.

It needs Open MPI, and an `sst` on the path that has its test elements.
"""

import re
import tempfile
from pathlib import Path

import families
from measure import Command, ask_simval, output_of, simval, table

RANKS_AND_THREADS = [(4, 1), (2, 2), (1, 4), (8, 1), (4, 2), (16, 1), (4, 4)]
COUNTERS = "--enable-profiling=rounds:sst.profile.sync.count[sync]"


def compared(ranks: int, threads: int, folder: Path) -> list[object]:
    cpus, trace, plan = ranks * threads, folder / "trace.arrow", folder / "placement.py"
    model: Command = [families.MODELS / "uneven-ring.py", f"--model-options={cpus}", "--stop-at=8us"]
    families.record(["sst", *model], trace)
    row = ask_simval("replay", trace, f"--cpus={cpus}", f"--threads={threads}", "--write-placement", plan)[0]
    launcher: Command = ["mpirun", "--oversubscribe", "--bind-to", "none", "-n", str(ranks), simval(), "rank", plan]
    options = [f"--num-threads={threads}", COUNTERS, f"--profiling-output={folder}/counts.json"]
    output_of([*launcher, "--", "sst", *options, *model], folder)
    report = "".join(path.read_text(encoding="utf-8") for path in folder.glob("counts*.json"))

    def counts(name: str) -> list[int]:
        """One for each thread, however deeply SST nests their records."""
        return [int(count) for count in re.findall(rf'"{name}": "(\d+)"', report)]

    # SST 16.0 tells its profile tools of each round twice.
    rounds = [max(counts(f"{level}sync_total_count")) // 2 for level in ("rank", "thread")]
    return [ranks, threads, *rounds, row["syncs"], sum(counts("ranksync_total_events")), row["remote_events"]]


def main() -> None:
    rows = []
    for ranks, threads in RANKS_AND_THREADS:
        with tempfile.TemporaryDirectory() as scratch:
            rows.append(compared(ranks, threads, Path(scratch)))
    rounds = ["SST's rounds of ranks", "SST's rounds of threads", "Playback's rounds"]
    table(["Ranks", "Threads", *rounds, "SST's events between ranks", "Playback's events between CPUs"], rows)


if __name__ == "__main__":
    main()
