"""Which node a process belongs to."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterator, Mapping
from itertools import cycle
from types import CodeType
from typing import Any

from ._file import KIND_NAME, NODE_NAME

Rule = Callable[[str, Mapping[str, Any]], object]
"""Given the name of a process's function and its arguments, returns what it belongs to. Processes share a node if that
is the same text, number or object. `None` gives the process a node of its own."""

# The processes of one function, and the objects of one class, take turns on this many nodes.
MOST_ALIKE = 1024
# A node and a kind are one number, with the node in these bits.
NODE_BITS = (1 << 32) - 1

_VALUES = (str, float)

_RULES: dict[str, Rule] = {
    "object": lambda _, arguments: arguments.get("self"),
    "process": lambda _, __: None,
    "function": lambda function, _: function,
}


class Nodes:
    """Numbers the nodes, and the functions as kinds of event."""

    def __init__(self, rule: str | Rule) -> None:
        self._rule = _named(rule) if isinstance(rule, str) else rule
        self._reads_only_self = rule in ("object", "process")
        self._argument = rule[4:] if isinstance(rule, str) and rule.startswith("arg:") else None
        self._sees_lines = rule == "object" or bool(self._argument)
        self._nodes: dict[str, int] = {}
        self._kinds: dict[str, int] = {}
        self._turns: dict[str, Iterator[int]] = {}
        # The functions whose processes never have an owner, each with what its next ones get.
        self._unowned: dict[object, Iterator[int]] = {}
        # By address, since an object need not have a hash. The reference tells it from a later one at that address.
        self._objects: dict[int, tuple[Callable[[], object], int]] = {}
        self.new_names: list[tuple[int, int, str]] = []

    def __len__(self) -> int:
        return len(self._nodes)

    def may_be_line(self, code: CodeType) -> bool:
        """Whether the rule leaves it open that this function is a link, and the names in it allow that."""
        is_open = self._sees_lines and self._argument not in code.co_varnames
        return is_open and ("put" in code.co_names or {"get", "process"}.issubset(code.co_names))

    def of_process(self, generator: Any) -> int:
        """The node and the kind, as the file has them."""
        function = getattr(generator, "__qualname__", None) or type(generator).__name__
        if function in self._unowned:
            return next(self._unowned[function])
        frame = getattr(generator, "gi_frame", None)
        owner = self._rule(function, frame.f_locals if frame else {})
        kind = self._kinds.get(function) or self.kind(function)
        if owner is not None:
            return kind | self._of_owner(owner)
        if self._reads_only_self:
            self._unowned[function] = map(kind.__or__, self._turns_of(function))
        return kind | next(self._turns_of(function))

    def of_callback(self, callback: object) -> int:
        """A callback is called again and again, so without an owner it has its function's node."""
        function = getattr(callback, "__qualname__", type(callback).__name__)
        owner = self._rule(function, {"self": getattr(callback, "__self__", None)})
        return self.kind(function) | self._of_owner(function if owner is None else owner)

    def _of_owner(self, owner: object) -> int:
        known = self._objects.get(id(owner))
        if known is None or known[0]() is not owner:
            if isinstance(owner, _VALUES) or type(owner) is tuple or hasattr(owner, "__index__"):
                return self._node(str(owner))
            known = self._objects[id(owner)] = (_reference(owner), next(self._turns_of(type(owner).__name__)))
        return known[1]

    def _turns_of(self, family: str) -> Iterator[int]:
        if family not in self._turns:
            self._turns[family] = cycle(self._node(f"{family}[{turn}]") for turn in range(MOST_ALIKE))
        return self._turns[family]

    def _node(self, name: str) -> int:
        if name not in self._nodes:
            self.new_names.append((NODE_NAME, len(self._nodes), name))
            self._nodes[name] = len(self._nodes)
        return self._nodes[name]

    def kind(self, function: str) -> int:
        if function not in self._kinds:
            self.new_names.append((KIND_NAME, len(self._kinds), function))
            self._kinds[function] = len(self._kinds) << 32
        return self._kinds[function]


def _reference(owner: object) -> Callable[[], object]:
    try:
        return weakref.ref(owner)
    except TypeError:
        return lambda: owner


def _named(rule: str) -> Rule:
    if rule.startswith("arg:") and rule[4:].isidentifier():
        return lambda _, arguments: arguments.get(rule[4:], arguments.get("self"))
    if rule not in _RULES:
        raise ValueError(f"{rule!r} is no rule for nodes\nhelp: give object, process, function or arg:NAME")
    return _RULES[rule]
