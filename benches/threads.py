"""Sets playback's rounds beside those that SST 16 counts, for each division of 4 CPUs into ranks and threads.

It needs Open MPI, and an `sst` on the path that has its test elements.
"""

import re
import tempfile
from pathlib import Path

import families
from measure import Command, ask_simval, output_of, simval, table

CPUS = 4
MODEL: Command = [families.MODELS / "uneven-ring.py", "--stop-at=8us"]
COUNTERS = "rounds:sst.profile.sync.count[sync]"


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder, rows = Path(scratch), []
        families.record(["sst", *MODEL], trace := folder / "trace.arrow")
        plan = folder / "placement.py"
        for threads in (1, 2, 4):
            row = ask_simval("replay", trace, f"--cpus={CPUS}", f"--threads={threads}", "--write-placement", plan)[0]
            (counts := folder / str(threads)).mkdir()
            launcher = ["mpirun", "--oversubscribe", "--bind-to", "none", "-n", str(CPUS // threads)]
            counting = [f"--enable-profiling={COUNTERS}", f"--profiling-output={counts}/counts.txt"]
            output_of(
                [*launcher, simval(), "rank", plan, "--", "sst", f"--num-threads={threads}", *MODEL, *counting], folder
            )
            report = "".join(path.read_text(encoding="utf-8") for path in counts.iterdir())
            of_ranks, of_threads = (
                max(map(int, re.findall(rf"{it} Total Syncs\D+(\d+)", report))) for it in ("RankSync", "ThreadSync")
            )
            rows.append([CPUS // threads, threads, of_ranks, of_threads, row["syncs"]])
    table(["Ranks", "Threads", "SST's rounds of ranks", "SST's rounds of threads", "Playback's rounds"], rows)


if __name__ == "__main__":
    main()
