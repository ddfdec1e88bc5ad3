"""Records an unchanged SimPy model: `python -m simval.simpy model.py`, or in a notebook

with simval.simpy.record("events.rec"):
    run_my_model()
simval.report("events.rec")
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from time import process_time_ns

from simpy.core import Environment

from .. import File, SimValError, UsageError, convert
from . import _workers
from ._file import READ, WRITE
from ._nodes import Rule
from ._recorder import Choices, Recording

__all__ = ["Recording", "Rule", "reads", "record", "writes"]


def reads(*states: str) -> None:
    """Says that the running process looks at these pieces of state, which other nodes may use too.

    Like `writes`, it does nothing unless the model is being recorded.
    """
    if log := getattr(Environment.step, "_simval", None):
        log.use(READ, states)


def writes(*states: str) -> None:
    """Says that the running process changes these pieces of state."""
    if log := getattr(Environment.step, "_simval", None):
        log.use(WRITE, states)


@contextmanager
def record(output: File = "events.rec", *, nodes: str | Rule = "object", environment: int = 1) -> Iterator[Recording]:
    """Records a SimPy environment that is made and run inside the `with` block.

    `output` ends in `.rec`, which is the quickest, or as `simval.convert` allows. If the block raises an exception, the
    file has what came before, and is marked as cut short.

    `nodes` says which processes make one node: `"object"`, `"process"`, `"function"`, `"arg:NAME"` or a `Rule`.
    `environment` says which to record of several that the model makes, from 1. Those of its worker processes
    count too, in the order of their tasks.
    """
    path = Path(output).absolute()
    if path.suffix != ".rec" and not {".arrow", ".csv"}.intersection(path.suffixes[-2:]):
        raise UsageError(f"{output}: the name chooses the format\nhelp: end it in .rec, .arrow or .csv")
    growing = path.with_name(f"{path.name}.{os.getpid()}.part")
    workers = growing.with_suffix(".workers")
    try:
        recording = Recording(Choices(nodes, environment), str(growing), str(workers), process_time_ns())
        workers.mkdir(exist_ok=True)
    except ValueError as error:
        raise UsageError(str(error)) from None
    except OSError as error:
        advice = "name a file in a folder that you can write in"
        raise SimValError(f"{path.parent}: {error.strerror}\nhelp: {advice}") from None
    is_whole = False
    try:
        with recording, _reaching_spawned_workers(workers, nodes, environment):
            yield recording
        is_whole = True
    except SystemExit as stop:
        is_whole = not stop.code
        raise
    finally:
        if recording.is_in_own_process():
            _finish(recording, is_whole, growing, workers, environment)
            if recording.events:
                _name(growing, path)
            elif is_whole:
                raise _nothing_ran(recording.environments, environment)


@contextmanager
def _reaching_spawned_workers(folder: Path, nodes: str | Rule, environment: int) -> Iterator[None]:
    """A forked worker inherits the recording. One that starts an interpreter gets it from these variables, which
    cannot carry a rule that is a function."""
    paths = [str(Path(__file__).with_name("_site")), *filter(None, [os.environ.get("PYTHONPATH")])]
    variables = {
        "PYTHONPATH": os.pathsep.join(paths),
        _workers.FOLDER: str(folder),
        _workers.ROOT: str(os.getpid()),
        _workers.NODES: str(nodes),
        _workers.ENVIRONMENT: str(environment),
    }
    earlier = {name: os.environ.get(name) for name in variables if isinstance(nodes, str)}
    os.environ.update({name: variables[name] for name in earlier})
    try:
        yield
    finally:
        for name, value in earlier.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def _finish(recording: Recording, is_whole: bool, growing: Path, workers: Path, environment: int) -> None:
    """Leaves the chosen environment's events in `growing`, whichever process ran it."""
    try:
        recording.close(is_whole)
    except OSError as error:
        raise SimValError(f"{growing}: {error.strerror}\nhelp: make room, or record a shorter run") from None
    finally:
        with suppress(OSError):
            theirs = _workers.keep_one(str(workers), environment - 1 - recording.environments)
            if theirs and recording.events:
                os.remove(theirs)
            elif theirs:
                os.replace(theirs, growing)
                recording.adopt(str(growing))
            workers.rmdir()


def _name(growing: Path, path: Path) -> None:
    if path.suffix == ".rec":
        growing.replace(path)
        return
    import warnings

    # The copy carries the warnings, for the command that reads it.
    with warnings.catch_warnings(action="ignore"):
        try:
            convert(growing, output=path)
        except SimValError as error:
            raise SimValError(f"{error}\nhelp: the recording is kept as {growing}") from None
    growing.unlink()


def _nothing_ran(made: int, wanted: int) -> SimValError:
    if made == 0 and wanted == 1:
        return SimValError("the model made no SimPy environment\nhelp: make and run one once recording has begun")
    advice = f"the model made {made} in its own process; choose one that it runs with --environment"
    return SimValError(f"environment {wanted} ran no process\nhelp: {advice}")
