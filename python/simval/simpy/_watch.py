"""Finds the state that nodes share, for `simval trace --shared`.

A trace function sees each line of the model before it runs, and `_statements.py` says what the line uses. A *cell* is a
variable, an attribute, an item of a container, a container as a whole, or a random generator. Accesses to cells that
are written and that several nodes use go to a file, which launch/src/sharing/log.rs describes.
"""

from __future__ import annotations

import ast
import linecache
import os
import random
import struct
import sys
import sysconfig
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from types import BuiltinFunctionType, CodeType, FrameType, ModuleType
from typing import Any

from ._log import Log
from ._nodes import NODE_BITS
from ._statements import UNKNOWN, Use, Uses, holder_of, is_local, peek, uses_in

EVENT, SITE, OBJECT, ACCESS = 1, 2, 3, 4
READS, WRITES, DRAWS, ADDS, STANDS_FOR_MORE = 0, 1 << 8, 1 << 9, 1 << 10, 1 << 15
STATIC, HEAP, NAMES_STATE = 0, 3, 2 << 8

# A scan of a container is logged as a read of at most this many of its items.
MOST_SCANNED = 16
WHOLE, MANY_USERS = object(), -1

_FLAGS = {Use.LOAD: [READS], Use.STORE: [WRITES], Use.UPDATE: [READS, WRITES], Use.ADD: [WRITES | ADDS]}
_COLLECTS = {"append", "appendleft", "extend", "add"}
_CHANGES = {"pop", "popleft", "popitem", "remove", "discard", "insert", "clear", "update", "sort", "reverse", "rotate"}
_CHANGES_ARGUMENT = {
    "heappush",
    "heappop",
    "heapreplace",
    "heappushpop",
    "insort",
    "insort_left",
    "insort_right",
    "next",
}
_LIBRARIES = (
    *(sysconfig.get_path(name) + os.sep for name in ("stdlib", "purelib", "platlib")),
    os.path.dirname(__file__) + os.sep,
)


@dataclass
class Cell:
    number: int
    user: int
    writer: int = 0
    reader: int = 0
    # The last reader on another node than that of `reader`.
    other_reader: int = 0


@dataclass
class Holder:
    """What has cells. It keeps its object alive, so that no other gets the same id."""

    owner: object
    name: str
    is_static: bool
    number: int = 0
    cells: dict[object, Cell] = field(default_factory=dict)


class Watch:
    def __init__(self, log: Log, path: str) -> None:
        self._log, self._path = log, path
        self._pending: list[bytes] = []
        self._nodes = [MANY_USERS]
        self._files: dict[str, Uses] = {}
        self._sites: dict[tuple[str, int], int] = {}
        self._holders: dict[tuple[int, str], Holder] = {}
        self._objects = 0

    @contextmanager
    def watching(self) -> Iterator[None]:
        earlier = sys.gettrace()
        sys.settrace(self._on_call)
        try:
            yield
        finally:
            sys.settrace(earlier)
            self._catch_up()
            self._flush()

    def _on_call(self, frame: FrameType, _event: str, _argument: object) -> Any:
        return self._on_line if self._uses_of(frame.f_code) else None

    def _uses_of(self, code: CodeType) -> Uses:
        path = code.co_filename
        if path not in self._files:
            is_library = (
                path.startswith(_LIBRARIES) or f"{os.sep}site-packages{os.sep}" in path or "dist-packages" in path
            )
            try:
                self._files[path] = {} if is_library else uses_in("".join(linecache.getlines(path)))
            except (SyntaxError, ValueError, RecursionError):
                self._files[path] = {}
        return self._files[path]

    def _on_line(self, frame: FrameType, event: str, _argument: object) -> Any:
        if event == "line" and self._log.running:
            self._catch_up()
            for use, node in self._uses_of(frame.f_code).get((frame.f_code.co_name, frame.f_lineno), ()):
                if isinstance(node, ast.Call):
                    self._call(node, frame, is_statement=use is Use.STATEMENT_CALL)
                elif use is Use.SCAN:
                    self._scan(node, frame)
                else:
                    for flags in _FLAGS[use]:
                        self._use(node, flags, frame)
        return self._on_line

    # What an expression uses.

    def _use(self, node: ast.expr, flags: int, frame: FrameType) -> None:
        if isinstance(node, ast.Name) and not is_local(node.id, frame):
            self._access(self._variable(frame.f_globals, node.id), WHOLE, flags, frame)
        elif isinstance(node, ast.Attribute) and (owner := peek(node.value, frame)) is not UNKNOWN:
            if isinstance(owner, ModuleType):
                self._access(self._variable(vars(owner), node.attr), WHOLE, flags, frame)
            else:
                owner = owner if flags & WRITES else holder_of(owner, node.attr)
                self._access(self._attribute(owner, node.attr, frame), WHOLE, flags, frame)
        elif isinstance(node, ast.Subscript):
            self._item(node.value, peek(node.slice, frame), flags, frame)

    def _item(self, container: ast.expr, key: object, flags: int, frame: FrameType) -> None:
        owner = peek(container, frame)
        if not _is_container(owner):
            return
        holder = self._whole(owner, container, frame)
        if key is UNKNOWN or type(key).__hash__ is None:
            if flags:
                self._access(holder, WHOLE, flags, frame)
            else:
                self._scan(container, frame)
            return
        if not flags & ADDS:
            self._access(holder, WHOLE, READS, frame)
        self._access(holder, key, flags, frame)

    def _scan(self, node: ast.expr, frame: FrameType) -> None:
        if _is_container(owner := peek(node, frame)):
            holder = self._whole(owner, node, frame)
            written = list(islice((key for key, cell in holder.cells.items() if cell.writer), MOST_SCANNED))
            for key in WHOLE, *written:
                self._access(holder, key, STANDS_FOR_MORE * (len(written) == MOST_SCANNED), frame)

    def _call(self, call: ast.Call, frame: FrameType, is_statement: bool) -> None:
        function = peek(call.func, frame)
        subject, name = call.func, getattr(call.func, "id", "")
        owner = UNKNOWN
        if isinstance(call.func, ast.Attribute):
            subject, name, owner = call.func.value, call.func.attr, peek(call.func.value, frame)
        bound = getattr(function, "__self__", None) if isinstance(owner, ModuleType) or owner is UNKNOWN else owner
        if _is_generator(bound):
            holder = self._whole(bound, subject, frame)
            holder.is_static = True
            self._access(holder, WHOLE, WRITES | DRAWS, frame)
        elif isinstance(owner, dict) and name in ("get", "pop", "setdefault") and call.args:
            for flags in _FLAGS[Use.LOAD if name == "get" else Use.UPDATE]:
                self._item(subject, peek(call.args[0], frame), flags, frame)
        elif _is_container(owner) and (name in _COLLECTS or name in _CHANGES):
            for flags in _FLAGS[Use.ADD if name in _COLLECTS and is_statement else Use.UPDATE]:
                self._access(self._whole(owner, subject, frame), WHOLE, flags, frame)
        elif _is_container(owner):
            self._scan(subject, frame)
        elif name in _CHANGES_ARGUMENT and call.args and (changed := peek(call.args[0], frame)) is not UNKNOWN:
            for flags in _FLAGS[Use.UPDATE]:
                self._access(self._whole(changed, call.args[0], frame), WHOLE, flags, frame)
        # The model's own functions show what they do with their arguments.
        if isinstance(function, BuiltinFunctionType) or function in (list, tuple, set, dict) or _is_generator(bound):
            for argument in call.args:
                self._scan(argument, frame)

    # Holders, and their names.

    def _variable(self, variables: dict[str, Any], name: str) -> Holder:
        if (id(variables), name) not in self._holders:
            self._holders[id(variables), name] = Holder(variables, _qualified(variables, name), is_static=True)
        return self._holders[id(variables), name]

    def _attribute(self, owner: object, name: str, frame: FrameType) -> Holder:
        if (id(owner), name) not in self._holders:
            known = owner.__name__ if isinstance(owner, type) else _global_name(owner, frame)
            self._holders[id(owner), name] = Holder(owner, f"{known or type(owner).__name__}.{name}", bool(known))
        return self._holders[id(owner), name]

    def _whole(self, owner: object, node: ast.expr, frame: FrameType) -> Holder:
        if (id(owner), "") not in self._holders:
            while isinstance(node, ast.Subscript):
                node = node.value
            name, parent = _global_name(owner, frame), peek(getattr(node, "value", node), frame)
            holder = Holder(owner, name or ast.unparse(node), bool(name))
            if not name and isinstance(node, ast.Attribute) and parent is not UNKNOWN:
                named = self._attribute(holder_of(parent, node.attr), node.attr, frame)
                holder.name, holder.is_static = named.name, named.is_static
            self._holders[id(owner), ""] = holder
        return self._holders[id(owner), ""]

    # The file.

    def _access(self, holder: Holder, key: object, flags: int, frame: FrameType) -> None:
        event = self._log.count
        node = self._nodes[event]
        try:
            cell = holder.cells.setdefault(key, Cell(len(holder.cells), node))
        except TypeError:
            cell = holder.cells.setdefault(WHOLE, Cell(len(holder.cells), node))
        if cell.user != node:
            cell.user = MANY_USERS
        reader = cell.other_reader if self._nodes[cell.reader] == node else cell.reader
        if cell.user == MANY_USERS and (cell.writer or flags & WRITES):
            site, number = self._site(frame), self._number(holder)
            self._record([ACCESS | flags, event, site, number, cell.number, 1, cell.writer, reader])
        if flags & WRITES:
            cell.writer, cell.reader, cell.other_reader = event, 0, 0
        else:
            cell.reader, cell.other_reader = event, reader

    def _site(self, frame: FrameType) -> int:
        path, line = key = frame.f_code.co_filename, frame.f_lineno
        if key not in self._sites:
            self._sites[key] = len(self._sites) + 1
            self._record([SITE], f"{os.path.abspath(path)}\t{line}\t{frame.f_code.co_name}\n")
        return self._sites[key]

    def _number(self, holder: Holder) -> int:
        if not holder.number:
            holder.number = self._objects = self._objects + 1
            self._record([OBJECT, NAMES_STATE | (STATIC if holder.is_static else HEAP)], holder.name)
        return holder.number

    def _catch_up(self) -> None:
        """Events run in the order of time, so theirs is left out."""
        for event in range(len(self._nodes), self._log.count + 1):
            self._nodes.append(self._log.node_and_kind_of(event) & NODE_BITS)
            self._record([EVENT, self._nodes[event], 0, 0, 1])

    def _record(self, words: list[int], text: str = "") -> None:
        encoded = text.encode(errors="replace")
        self._pending += struct.pack("8I", *[*words, *[0] * 7][:7], words[7] if words[7:] else len(encoded)), encoded
        if len(self._pending) > 1 << 16:
            self._flush()

    def _flush(self) -> None:
        with open(self._path, "ab") as file:
            file.write(b"".join(self._pending))
        self._pending.clear()


def _is_container(value: object) -> bool:
    return isinstance(value, (dict, list, set, deque, bytearray)) or type(value).__name__ in ("ndarray", "array")


def _is_generator(value: object) -> bool:
    is_numpys = type(value).__module__.startswith("numpy.random") and not isinstance(value, type)
    return isinstance(value, random.Random) or is_numpys


def _qualified(variables: dict[str, Any], name: str) -> str:
    module = variables.get("__name__", "__main__")
    return name if module in ("__main__", "__mp_main__") else f"{module}.{name}"


def _global_name(value: object, frame: FrameType) -> str | None:
    if value is getattr(random.random, "__self__", None):
        return "random"
    if value is getattr(sys.modules.get("numpy.random.mtrand"), "_rand", UNKNOWN):
        return "numpy.random"
    return next((_qualified(frame.f_globals, name) for name, it in frame.f_globals.items() if it is value), None)
