"""What each line of a model may read and write, from its syntax, and how to find that without running code."""

from __future__ import annotations

import ast
import builtins
import inspect
import operator
from collections import defaultdict, deque
from collections.abc import Iterator
from enum import Enum, auto
from types import FrameType, MemberDescriptorType
from typing import Any

UNKNOWN: Any = object()


class Use(Enum):
    """Those of one line happen in this order."""

    LOAD = auto()
    # A look at a whole container, such as a loop over it.
    SCAN = auto()
    CALL = auto()
    # A call whose result is thrown away.
    STATEMENT_CALL = auto()
    ADD = auto()
    UPDATE = auto()
    STORE = auto()


Uses = dict[tuple[str, int], list[tuple[Use, ast.expr]]]
"""By the name of a function and a line in it."""

_PATHS = ast.Name, ast.Attribute, ast.Subscript
_ARITHMETIC = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Mod: operator.mod}


def uses_in(source: str) -> Uses:
    found: Uses = defaultdict(list)
    for function, use, node in _walk(ast.parse(source), "<module>"):
        found[function, node.lineno].append((use, node))
    for uses in found.values():
        uses.sort(key=lambda use: use[0].value)
    return dict(found)


def _walk(node: ast.AST, function: str) -> Iterator[tuple[str, Use, ast.expr]]:
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, (ast.FunctionDef, ast.Lambda)):
        function = getattr(node, "name", "<lambda>")
    elif isinstance(node, ast.AugAssign):
        yield function, Use.ADD if isinstance(node.op, (ast.Add, ast.Sub)) else Use.UPDATE, node.target
        children = [*ast.iter_child_nodes(node.target), node.value]
    elif isinstance(node, ast.Assign) and (added := _added_by(node)):
        yield function, Use.ADD, node.targets[0]
        children = [*ast.iter_child_nodes(node.targets[0]), added]
    elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
        yield function, Use.STATEMENT_CALL, node.value
        children = list(ast.iter_child_nodes(node.value))
    elif isinstance(node, ast.Call):
        yield function, Use.CALL, node
    elif isinstance(node, _PATHS):
        yield function, Use.LOAD if isinstance(node.ctx, ast.Load) else Use.STORE, node
    for scanned in _scanned_by(node):
        if isinstance(scanned, _PATHS):
            yield function, Use.SCAN, scanned
    for child in children:
        yield from _walk(child, function)


def _added_by(statement: ast.Assign) -> ast.expr | None:
    """The `e` of `x = x + e`, or of `d[k] = d.get(k, 0) + e`."""
    target, value = statement.targets[0], statement.value
    if len(statement.targets) > 1 or not isinstance(value, ast.BinOp) or not isinstance(value.op, (ast.Add, ast.Sub)):
        return None
    forms = [ast.unparse(target)]
    if isinstance(target, ast.Subscript):
        forms.append(f"{ast.unparse(target.value)}.get({ast.unparse(target.slice)}, 0)")
    return value.right if ast.unparse(value.left) in forms else None


def _scanned_by(node: ast.AST) -> list[ast.expr]:
    if isinstance(node, (ast.For, ast.comprehension)):
        return [node.iter]
    if isinstance(node, (ast.If, ast.While, ast.IfExp)):
        return [node.test]
    if isinstance(node, ast.BoolOp):
        return node.values
    if isinstance(node, ast.UnaryOp):
        return [node.operand]
    return node.comparators if isinstance(node, ast.Compare) else []


def is_local(name: str, frame: FrameType) -> bool:
    code = frame.f_code
    return name in code.co_varnames or name in code.co_cellvars or name in code.co_freevars


def holder_of(owner: object, name: str) -> object:
    """The object itself, or the class from which it has the attribute."""
    if not isinstance(owner, type) and name in getattr(owner, "__dict__", ()):
        return owner
    classes = owner.__mro__ if isinstance(owner, type) else type(owner).__mro__
    holder = next((it for it in classes if name in vars(it)), owner)
    return owner if isinstance(getattr(holder, "__dict__", {}).get(name), MemberDescriptorType) else holder


def peek(node: ast.expr, frame: FrameType) -> Any:
    """The value of a simple expression, or `UNKNOWN`. It calls no property and no method of the model's."""
    try:
        if isinstance(node, ast.Constant):
            return node.value
        if isinstance(node, ast.Name):
            if is_local(node.id, frame):
                return frame.f_locals.get(node.id, UNKNOWN)
            return frame.f_globals.get(node.id, vars(builtins).get(node.id, UNKNOWN))
        if isinstance(node, ast.Attribute):
            return _attribute(peek(node.value, frame), node.attr)
        if isinstance(node, ast.Subscript):
            owner, key = peek(node.value, frame), peek(node.slice, frame)
            if isinstance(owner, dict):
                return dict.get(owner, key, UNKNOWN)
            return owner[key] if type(owner) in (list, tuple, deque) else UNKNOWN
        if isinstance(node, ast.Tuple):
            items = tuple(peek(item, frame) for item in node.elts)
            return UNKNOWN if any(item is UNKNOWN for item in items) else items
        if isinstance(node, ast.BinOp):
            left, right = peek(node.left, frame), peek(node.right, frame)
            return _ARITHMETIC[type(node.op)](left, right) if type(left) is type(right) is int else UNKNOWN
    except (LookupError, TypeError, AttributeError, ZeroDivisionError):
        pass
    return UNKNOWN


def _attribute(owner: object, name: str) -> Any:
    # What SimPy's own objects hold passes between nodes as causes.
    if owner is UNKNOWN or type(owner).__module__.startswith("simpy."):
        return UNKNOWN
    value = inspect.getattr_static(owner, name, UNKNOWN)
    return value.__get__(owner) if isinstance(value, MemberDescriptorType) else value
