"""The work that the ns-3 adapter records, beside the time that the same model takes without it."""

import tempfile
from functools import partial
from pathlib import Path
from statistics import median

from measure import ROOT, ask_simval, interleaved, output_of, pinned, spread, usage_of

MODELS = ROOT / "target/ns-3"
ROUNDS = 5


def plain_seconds(model: str) -> float:
    return usage_of([MODELS / model]).seconds


def recorded_seconds(model: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        output_of(pinned([MODELS / model, "--SimulatorImplementationType=ns3::SimValSimulatorImpl"], 1), Path(folder))
        return float(ask_simval("info", Path(folder) / "events.csv")["work_ns"]) / 1e9


def main() -> None:
    output_of(["make", "-C", ROOT / "adapters/ns-3", f"OUT={MODELS}"])
    for model in ("wired", "wifi"):
        cases = {"plain": partial(plain_seconds, model), "recorded": partial(recorded_seconds, model)}
        plain, recorded = interleaved(cases, ROUNDS).values()
        difference = median(recorded) / median(plain) - 1
        print(f"{model}: {spread(plain, 's')} unrecorded, work {spread(recorded, 's')}: {difference:+.1%}")


if __name__ == "__main__":
    main()
