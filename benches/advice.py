"""Whether `simval explain` gives good advice: each suggestion that the real engine can follow, followed on 2 CPUs.

python3 benches/advice.py [PROFILE]
"""

import statistics
import sys
import tempfile
from functools import partial
from pathlib import Path

from measure import ask_simval, interleaved

ROUNDS = 31
SCENARIOS = {
    "15 sleeping senders and a receiver": """
        seconds = 10
        random_start_seconds = 1
        period_ms = 3000
        nodes = [{ firmware = "sender", count = 15, send_only = true }, { firmware = "receiver" }]
    """,
    "16 receivers, then 16 sleeping senders": """
        seconds = 2
        random_start_seconds = 0.2
        period_ms = 1000
        nodes = [{ firmware = "receiver", count = 16 }, { firmware = "sender", count = 16, send_only = true }]
    """,
}
ONLY_PREDICTED = ("--lookahead", "partition", "dynamic", "hybrid")


def follow_advice(name: str, folder: Path, profile: str) -> None:
    scenario, trace = folder / "scenario.toml", folder / "run.arrow"
    scenario.write_text(SCENARIOS[name])
    ask_simval("collect", scenario, "-o", trace)
    for suggestion in ask_simval("explain", trace, "--cpus", "2", "--profile", profile)["suggestions"]:
        change = suggestion["options"]
        if change is None or any(word in change for word in ONLY_PREDICTED):
            continue
        run = ["run", str(scenario), "--cpus", "2"]
        times = interleaved(
            {options: partial(wall_ns, [*run, *options.split()]) for options in ("", change)}, rounds=ROUNDS
        )
        gain = statistics.median(before / after for before, after in zip(times[""], times[change], strict=True))
        print(f"| {name} | `{change}` | {suggestion['gain']:.2f} | {gain:.2f} | {suggestion['gain'] / gain - 1:+.1%} |")


def wall_ns(arguments: list[str]) -> int:
    return int(ask_simval(*arguments)["wall_ns"])


def main() -> None:
    print("| Scenario | Suggestion | Predicted gain | Measured gain | Error |\n|---|---|---|---|---|")
    for name in SCENARIOS:
        with tempfile.TemporaryDirectory() as folder:
            follow_advice(name, Path(folder), sys.argv[1] if len(sys.argv) > 1 else "default")


if __name__ == "__main__":
    main()
