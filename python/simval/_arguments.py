"""Spells Python's values as the words of a command. What they mean, and whether they are right, the command decides."""

import os
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeAlias


class Table(Protocol):
    """A pandas, polars or Arrow table, or anything else that has Arrow's stream interface."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


File: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = File | Table
Words: TypeAlias = File | float | Iterable[File | float]
Option: TypeAlias = Source | float | timedelta | Iterable[Any] | None


class Labelled(NamedTuple):
    """An input that the command takes as `LABEL=PATH`."""

    label: float
    source: Source


# These take their values in one word. Any other option is repeated for each.
LISTS = frozenset({"cpus", "protocol", "exploit"})


def words(
    inputs: Iterable[Source | Labelled],
    options: Mapping[str, Option],
    scratch: Path,
    model: Sequence[str] | None = None,
) -> Iterator[str]:
    """The arguments of a command, which may end with those of a `model`. Tables become files in `scratch`."""
    for keyword, value in options.items():
        name = keyword.rstrip("_").replace("_", "-")
        yield from (f"--{name}{ending}" for ending in _endings(name, value, scratch))
    paths = [_input(it, scratch) for it in inputs]
    if model is None:
        yield from ["--", *paths]
    else:
        yield from [*(f"./{path}" if path.startswith("-") else path for path in paths), "--", *model]


def model_words(command: Sequence[Words]) -> list[str]:
    """Takes words, lists of words, or one line, which is split as a shell would and is not given to one."""
    if len(command) == 1 and isinstance(command[0], str) and not os.path.exists(command[0]):
        return shlex.split(command[0])
    lists = (it if isinstance(it, Iterable) and not isinstance(it, str | bytes) else [it] for it in command)
    return [_word(word) for each in lists for word in each]


def _input(source: Source | Labelled, scratch: Path) -> str:
    if isinstance(source, Labelled):
        return f"{source.label}={_input(source.source, scratch)}"
    return _saved(source, "table", scratch, as_arrow=True) if _is_table(source) else _path(source)


def _endings(name: str, value: Any, scratch: Path) -> list[str]:
    if value is None or isinstance(value, bool):
        return [""] if value else []
    if _is_table(value):
        values = [_saved(value, name, scratch, as_arrow=False)]
    elif isinstance(value, Mapping):
        values = [f"{key}={_word(each)}" for key, each in value.items()]
    elif isinstance(value, Iterable) and not isinstance(value, str | bytes):
        values = [_word(each) for each in value] or [""]
    else:
        values = [_word(value)]
    return [f"={each}" for each in ([",".join(values)] if name in LISTS else values)]


def _word(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, timedelta):
        return f"{value // timedelta(microseconds=1) * 1000 + getattr(value, 'nanoseconds', 0)}ns"
    return os.fsdecode(value) if isinstance(value, os.PathLike | bytes) else str(value)


def _path(source: object) -> str:
    if isinstance(source, str | bytes | os.PathLike):
        return os.fsdecode(source)
    raise TypeError(f"this is a {type(source).__name__}\nhelp: give a path, or a pandas, polars or Arrow table")


def _is_table(value: object) -> bool:
    """A column has the stream interface too, and is a list of values."""
    is_column = hasattr(value, "dtype") or hasattr(value, "num_chunks")
    return (hasattr(value, "__arrow_c_stream__") or hasattr(value, "to_csv")) and not is_column


def _saved(table: Any, name: str, scratch: Path, *, as_arrow: bool) -> str:
    """Neither pandas nor polars needs pyarrow for this."""
    earlier = sum(1 for _ in scratch.glob(f"{name}*"))
    path = scratch / (f"{name}-{earlier + 1}" if earlier else name)
    if hasattr(table, "write_ipc"):
        (table.write_ipc if as_arrow else table.write_csv)(path)
        return str(path)
    is_pandas = hasattr(table, "iloc")
    if is_pandas and any(table.index.names):
        table = table.reset_index(drop=set(table.index.names) <= set(table.columns))
    try:
        _write_with_pyarrow(table, str(path), as_arrow=as_arrow)
    except (ImportError, TypeError, ValueError):
        # Arrow also refuses a column of mixed types, such as nodes that are numbers and names.
        if not is_pandas:
            raise
        table.to_csv(path, index=False)
    return str(path)


def _write_with_pyarrow(source: Any, path: str, *, as_arrow: bool) -> None:
    import pyarrow
    import pyarrow.csv
    import pyarrow.feather

    table = pyarrow.table(source)
    if as_arrow:
        pyarrow.feather.write_feather(table, path, compression="uncompressed")
    else:
        pyarrow.csv.write_csv(table, path)
