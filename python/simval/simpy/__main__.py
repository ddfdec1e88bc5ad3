"""Runs a SimPy model as `python` would, and records its events for `simval explain` and `simval report`."""

import argparse
import runpy
import shlex
import sys
from pathlib import Path

from .. import SimValError, UsageError, text
from . import Recording, record


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m simval.simpy", description=__doc__)
    parser.add_argument(
        "-o", "--output", default="events.rec", metavar="FILE", help=".rec, .arrow or .csv [events.rec]"
    )
    parser.add_argument("--report", metavar="DIR", help="then writes a report there, and prints the verdict")
    rules = "which processes make one node: object, process, function or arg:NAME [object]"
    parser.add_argument("--nodes", default="object", metavar="RULE", help=rules)
    parser.add_argument("--environment", type=int, default=1, metavar="N", help="which to record, of several [1]")
    parser.add_argument("model", help="the model's script")
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="its own arguments")
    given = parser.parse_args()
    model, output = Path(given.model), Path(given.output).absolute()
    folder = given.report and Path(given.report).absolute()
    if not model.exists():
        parser.error(f"there is no {model}")

    sys.argv = [given.model, *given.arguments]
    if not sys.flags.safe_path:
        sys.path[0] = str(model.resolve().parent)
    with record(output, nodes=given.nodes, environment=given.environment) as recording:
        try:
            runpy.run_path(given.model, run_name="__main__")
        except SystemExit as stop:
            if stop.code:
                raise
    # Standard output is the model's alone.
    sys.stdout.flush()
    if recording.is_in_own_process():
        describe(recording, given.output, given.environment)
        if folder:
            print(text("report", output, output=folder), end="", file=sys.stderr)
        else:
            note(f"for the verdict, run: simval explain {shlex.quote(given.output)}")


def describe(recording: Recording, output: str, environment: int) -> None:
    note(f"{output} has {recording.events:,} events of {recording.nodes:,} node{'s' * (recording.nodes > 1)}")
    if recording.nodes == 1:
        note("one node cannot be shared out; try --nodes process")
    if recording.environments > 1:
        note(f"that is environment {environment} of {recording.environments}; --environment chooses another")
    elif recording.environments == 0:
        note(f"that is environment {environment} of those that its workers ran; --environment chooses another")


def note(message: str) -> None:
    print(f"note: {message}", file=sys.stderr)


if __name__ == "__main__":
    try:
        main()
    except SimValError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, UsageError) else 1)
