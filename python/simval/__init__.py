"""Predicts a simulation's speed on any number of CPUs from the trace of one run.

    rows = simval.replay("run.arrow", cpus=[2, 4, 8], protocol="windowed")
    print(simval.explain("run.arrow").verdict.sentence)

Each function runs the `simval` command of its name, in a process of its own. Its keywords are that command's options,
with `_` for `-`, and its result has the fields of `--format json`. `text("replay", help=True)` lists them.

A trace, or an option's CSV file, may be a pandas, polars or Arrow table. A list or a range gives several values, a
dictionary gives `KEY=VALUE` pairs, and `True` gives a flag. Errors raise `SimValError`, and the command's warnings are
`SimValWarning`s.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._arguments import File, Labelled, Option, Source, Words, model_words
from ._command import SimValError, SimValWarning, UsageError, call
from ._results import Record, Report, Rows

__all__ = [
    "File",
    "Option",
    "Record",
    "Report",
    "Rows",
    "SimValError",
    "SimValWarning",
    "Source",
    "UsageError",
    "Words",
    "calibrate",
    "collect",
    "convert",
    "engines",
    "explain",
    "export",
    "ideal",
    "info",
    "machines",
    "replay",
    "report",
    "run",
    "scale",
    "text",
    "trace",
    "try_",
    "validate",
]


def trace(*command: Words, **options: Option) -> Record:
    """Records the model that `command` runs, as in `trace("python", "model.py")`. The result's `trace` is the file.

    What the model prints is shown when it has ended. If it fails, the trace so far is kept and an error is raised.

    With `shared=True` the result's `shared` lists the state that nodes share, and `work_from` may name a normal trace.
    """
    return Record(_loaded(call("trace", [], options | {"format": "json"}, model_words(command))))


def try_(trace: Source, /, *command: Words, **options: Option) -> Record:
    """Runs a model in sequence and under its plan. The result's `outcome` is `same`, `differs` or `failed`."""
    return Record(_loaded(call("try", [trace], options | {"format": "json"}, model_words(command))))


# The command's own name is a keyword of Python, so only `getattr` can reach it.
globals()["try"] = try_


def info(trace: Source, /, **options: Option) -> Record:
    """A trace's size, work, critical path and lookahead."""
    return Record(_json("info", trace, **options))


def replay(trace: Source, /, **options: Option) -> Rows:
    """Predicts a trace's run: a row for each of `protocol` on each of `cpus`."""
    return Rows(_json("replay", trace, **options))


def explain(trace: Source, /, **options: Option) -> Record:
    """The `verdict`, the `causes` that are in the way, and the `suggestions` that would help."""
    return Record(_json("explain", trace, **options))


def scale(traces: Mapping[float, Source], /, *, to: float, **options: Option) -> Record:
    """Predicts a model at the size `to` from its traces at smaller sizes, as in `scale({4: a, 6: b, 8: c}, to=32)`."""
    result = Record(_json("scale", *(Labelled(size, trace) for size, trace in traces.items()), to=to, **options))
    return Record(result | {"rows": Rows(result.rows)})


def report(*traces: Source, output: File = "simval-report", **options: Option) -> Report:
    """Writes a report on a trace, or a comparison of several, in the folder `output`. A notebook shows the result."""
    rows = Rows(_json("report", *traces, output=output, **options))
    return Report(Path(output, "report.html").absolute(), rows)


def ideal(*repeats: Source, output: File, **options: Option) -> Path:
    """Writes the ideal trace of a run. Given several repeats, each event gets the median of its costs."""
    return _written("ideal", *repeats, output=output, **options)


def convert(*parts: Source, output: File, **options: Option) -> Path:
    """Writes a trace, or the parts of one, as the `.arrow` or `.csv` file `output`."""
    return _written("convert", *parts, output=output, **options)


def export(trace: Source, /, *, output: File, **options: Option) -> Path:
    """Writes a predicted run for Perfetto."""
    return _written("export", trace, output=output, **options)


def calibrate(*, output: File, **options: Option) -> Path:
    """Writes a profile of this machine's overheads, or one that is fitted to the timed runs in `from_`."""
    return _written("calibrate", output=output, **options)


def engines() -> Rows:
    """The engines that `engine` can name."""
    return Rows(_json("engines"))


def machines() -> Rows:
    """The machines that `machine` can name."""
    return Rows(_json("machines"))


def run(scenario: File, /, **options: Option) -> Record | Rows:
    """Simulates a scenario. `seeds` and `sweep` give rows, and a single run one record."""
    result = _json("run", scenario, **options)
    return Rows(result) if isinstance(result, list) else Record(result)


def collect(scenario: File, /, *, output: File, **options: Option) -> Path:
    """Simulates a scenario, and writes its trace."""
    return _written("collect", scenario, output=output, **options)


def validate(scenario: File, /, **options: Option) -> Rows:
    """Compares predictions for a scenario with real runs of it."""
    return Rows(_json("validate", scenario, **options))


def text(command: str, /, *inputs: Source, **options: Option) -> str:
    """What any command prints for a person to read, as in `text("explain", trace, cpus=16)`."""
    return call(command, inputs, options)


def _json(command: str, /, *inputs: Source | Labelled, **options: Option) -> Any:
    return _loaded(call(command, inputs, options | {"format": "json"}))


def _loaded(printed: str) -> Any:
    # Recording a model does not need it, and a small one runs in less time than this import.
    import json

    return json.loads(printed, object_hook=Record)


def _written(command: str, /, *inputs: Source, output: File, **options: Option) -> Path:
    call(command, inputs, options | {"output": output})
    return Path(os.fspath(output))
