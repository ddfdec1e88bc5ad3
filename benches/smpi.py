"""Times real ROSS on a simulated cluster, with SimGrid's SMPI. The same run always takes the same virtual time.

    smpi.py CLUSTER         measures the runs in runs/CLUSTER/*.csv that have no time yet
    smpi.py CLUSTER --all   measures all of them again

To add a run, add a row with its trace's name, CPUs, protocol and arguments. ROSS_SMPI names a folder with include/ and
lib/libROSS.a of ROSS 8.1.1, built by smpicc with -DSMPI_NO_OVERRIDE_MALLOC. ROSS needs one change for that: under SMPI
MPI_COMM_WORLD is not a constant, so MPI_COMM_ROSS must be set after MPI_Init.
"""

import argparse
import csv
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

from measure import needed, output_of

HERE = Path(__file__).resolve().parent
COUNTS = {
    "seconds": "relay seconds",
    "real_events": "Net Events Processed",
    "remote_events": r"Total Remote \(network\) Events Processed",
    "rounds": "Total GVT Computations",
    "events_rolled_back": "Events Rolled Back",
}


@dataclass(frozen=True)
class Cluster:
    """Hosts with one rank each, on one switch. A message crosses two links."""

    link_latency_us: float
    gigabytes_per_second: float
    test_ns: int
    """What it costs to test one request."""
    message_ns: int
    """What it costs to send or to receive one message."""

    def platform(self) -> str:
        links = f'bw="{self.gigabytes_per_second}GBps" lat="{self.link_latency_us}us"'
        return (
            '<?xml version="1.0"?>\n<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">\n'
            f'<platform version="4.1"><cluster id="c" prefix="h" suffix="" radical="0-127" speed="1Gf" {links}/>'
            "</platform>\n"
        )

    def options(self) -> list[str]:
        settings = [
            *("smpi/host-speed:1Gf", "smpi/simulate-computation:no", "smpi/wtime:0", "smpi/grow-injected-times:no"),
            *("surf/precision:1e-11", "smpi/async-small-thresh:65536", "network/model:CM02", "smpi/allreduce:rdb"),
            f"smpi/test:{self.test_ns}e-9",
            *(f"smpi/{call}:0:{self.message_ns}e-9:0" for call in ("os", "ois", "or")),
        ]
        return [f"--cfg={setting}" for setting in settings]


FAST = Cluster(link_latency_us=0.5, gigabytes_per_second=12.5, test_ns=100, message_ns=200)
CLUSTERS = {
    "smpi-fast": FAST,
    "smpi-tuning": FAST,
    "smpi-slow": Cluster(link_latency_us=4, gigabytes_per_second=1.25, test_ns=40, message_ns=900),
    "smpi-blind": Cluster(link_latency_us=1.5, gigabytes_per_second=5, test_ns=70, message_ns=450),
}


def build(cluster: Cluster, folder: Path) -> None:
    """Puts the model and the cluster's description in `folder`."""
    ross = needed("ROSS_SMPI", "the folder of a ROSS that was built for SMPI")
    (folder / "platform.xml").write_text(cluster.platform(), encoding="utf-8")
    flags = ["-O1", "-DSMPI_NO_OVERRIDE_MALLOC", f"-I{ross}/include", f"{ross}/lib/libROSS.a", "-lm"]
    output_of(["smpicc", HERE / "smpi/relay.c", *flags, "-o", folder / "relay"])


def measured(run: dict[str, str], cluster: Cluster, folder: Path) -> dict[str, str]:
    synch = 1 if run["cpus"] == "1" else {"windowed": 2, "optimistic": 3}[run["protocol"]]
    launcher = ["smpirun", "-np", run["cpus"], "-platform", "platform.xml", *cluster.options()]
    report = output_of([*launcher, "./relay", f"--synch={synch}", *run["arguments"].split()], folder)
    found = {column: re.search(rf"{label}\s+([\d.]+)", report) for column, label in COUNTS.items()}
    return run | {column: match[1] if match else "0" for column, match in found.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cluster", choices=CLUSTERS)
    parser.add_argument("--all", action="store_true")
    given = parser.parse_args()
    cluster = CLUSTERS[given.cluster]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        build(cluster, folder)
        for path in sorted((HERE / "runs" / given.cluster).glob("*.csv")):
            runs = list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
            for place, run in enumerate(runs):
                if given.all or not run["seconds"]:
                    runs[place] = measured(run, cluster, folder)
                    with path.open("w", newline="", encoding="utf-8") as file:
                        writer = csv.DictWriter(file, runs[0], lineterminator="\n")
                        writer.writeheader()
                        writer.writerows(runs)


if __name__ == "__main__":
    main()
