"""Sets predictions beside real times, for the benchmarks of accuracy."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

HEADINGS = ["Runs", "Error: median, worst", "Bias", "In the range", "High over low", "Rival: median, worst"]


@dataclass(frozen=True)
class Outcome:
    """A prediction, the real times of its runs, and what the simplest rival predicts."""

    row: Any
    real_s: Sequence[float]
    rival_s: float

    @property
    def error(self) -> float:
        return float(self.row["wall_ns"] / 1e9 / statistics.median(self.real_s) - 1)

    @property
    def inside(self) -> int:
        return sum(self.row["wall_low_ns"] <= seconds * 1e9 <= self.row["wall_high_ns"] for seconds in self.real_s)

    def range_text(self) -> str:
        real_ns = statistics.median(self.real_s) * 1e9
        return " to ".join(f"{self.row[end] / real_ns - 1:+.0%}" for end in ("wall_low_ns", "wall_high_ns"))


def sizes(errors: Iterable[float]) -> str:
    found = [abs(error) for error in errors]
    return f"{statistics.median(found):.1%}, {max(found):.1%}"


def summary(outcomes: Sequence[Outcome]) -> list[str]:
    """The cells under HEADINGS. The bias is the median of the signed errors."""
    runs, inside = sum(len(it.real_s) for it in outcomes), sum(it.inside for it in outcomes)
    return [
        str(runs),
        sizes(it.error for it in outcomes),
        f"{statistics.median(it.error for it in outcomes):+.1%}",
        f"{inside / runs:.0%}",
        f"{statistics.median(it.row['wall_high_ns'] / it.row['wall_low_ns'] for it in outcomes):.2f}",
        sizes(it.rival_s / statistics.median(it.real_s) - 1 for it in outcomes),
    ]


def even_share_factor(runs: Iterable[tuple[float, float, int]]) -> float:
    """The rival's one parameter: the typical time over work per CPU. Each run is its time, its work and its CPUs."""
    return math.exp(statistics.median(math.log(seconds * cpus / work) for seconds, work, cpus in runs))
