"""Recognises the processes and callbacks that are only links: they hold an item for a while, and put it in a store.

SimPy has no link with a delay, so people write one in one of three ways:

    def carry(env, entrance, far_end):        def deliver(env, far_end, item):
        while True:                               yield env.timeout(5)
            item = yield entrance.get()           far_end.put(item)
            yield env.timeout(5)
            far_end.put(item)                 env.timeout(5).callbacks.append(lambda _: far_end.put(item))

Taken as a node, a link would meet both its ends with no delay. A parallel engine sends the item at once, stamped with
its time of arrival. So a link's events go to its sender's node, and the cause of its put is the event that began the
wait.
"""

from __future__ import annotations

import ast
import linecache
import re
from functools import lru_cache
from types import CodeType

# The steps of a function, in the order of its source: a loop, `get`, `timeout`, `put`, and the start of a process.
_LOOP, _GET, _WAIT, _PUT, _START, _OTHER = "L", "g", "t", "p", "s", "?"
_SHAPES = {"loop": "Lg(t+p+|t*s)", "once": "t+p+", "callback": "p+"}

# A link may count, log, draw its delay and lose items. Any other call may be real work, which makes it a node.
_LIGHT_CALLS = frozenset(
    {"abs", "float", "int", "len", "max", "min", "round", "str", "append", "print", "debug", "info"}
    | {"random", "uniform", "randint", "randrange", "integers", "choice", "triangular", "gauss", "normal"}
    | {"normalvariate", "lognormvariate", "expovariate", "exponential"}
)
_BLOCKS = (ast.For, ast.Try, ast.With, ast.YieldFrom, ast.FunctionDef, ast.Lambda, ast.comprehension)


def shape_of(code: CodeType) -> str | None:
    """`loop`, `once` or `callback`, if the function's source is at hand and it is a link."""
    functions = _functions(code.co_filename).get((code.co_firstlineno, code.co_name), [])
    steps = {"".join(map(_steps, it.body if isinstance(it.body, list) else [it.body])) for it in functions}
    only = steps.pop() if len(steps) == 1 else _OTHER
    return next((shape for shape, pattern in _SHAPES.items() if re.fullmatch(pattern, only)), None)


@lru_cache(maxsize=8)
def _functions(file: str) -> dict[tuple[int, str], list[ast.FunctionDef | ast.Lambda]]:
    try:
        tree = ast.parse("".join(linecache.getlines(file)))
    except (SyntaxError, ValueError, RecursionError):
        return {}
    found: dict[tuple[int, str], list[ast.FunctionDef | ast.Lambda]] = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            first_line = node.decorator_list[0].lineno if node.decorator_list else node.lineno
            found.setdefault((first_line, node.name), []).append(node)
        elif isinstance(node, ast.Lambda):
            found.setdefault((node.lineno, "<lambda>"), []).append(node)
    return found


def _steps(node: ast.AST) -> str:
    if isinstance(node, _BLOCKS):
        return _OTHER
    if isinstance(node, ast.Yield):
        step = {"get": _GET, "timeout": _WAIT, "Timeout": _WAIT, "put": _PUT}.get(_called(node.value))
        return _within(node.value) + step if step and node.value else _OTHER
    if isinstance(node, ast.Call):
        if _called(node) == "process" and len(node.args) == 1:
            return _within(node.args[0]) + _START
        return _within(node) + (_PUT if _called(node) == "put" else "" if _called(node) in _LIGHT_CALLS else _OTHER)
    return (_LOOP if isinstance(node, ast.While) else "") + _within(node)


def _within(node: ast.AST) -> str:
    return "".join(map(_steps, ast.iter_child_nodes(node)))


def _called(node: ast.AST | None) -> str:
    function = node.func if isinstance(node, ast.Call) else None
    return function.attr if isinstance(function, ast.Attribute) else getattr(function, "id", "")
