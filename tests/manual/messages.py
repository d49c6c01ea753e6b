"""Finds in the source each message that ends or refuses a run, ends a job, or raises an alarm.

A message is given as a pattern, in which GAP stands for each name or number that is filled in.
"""

import ast
import re
from dataclasses import dataclass
from functools import cache

from benchmarks import mutations_sites as sites
from tests.manual.pages import ROOT

GAP = "…"
_FEWEST_LETTERS = 7  # with fewer, a text only passes on another message, which is found by itself
_RAISED = (
    *("RigFault", "Trip", "Aborted", "JobFault", "NotSteady", "OutOfReach", "Remeasure"),
    *("NoSignal", "JobStopped", "JobPutOff", "NotCalibrated"),
    *("DeviceError", "_error", "Refused", "WrongDevice"),  # a link tries its other errors again
)
# By the name of a call: the place of the message among its arguments.
_ARGUMENTS = dict.fromkeys(_RAISED, 0) | {"NoSignal": 1, "abort": 0}
_IN_THE_ENGINE = {"condemn": 1, "attempt": 1, "surviving": 0, "raise_alarm": 0, "Failed": 0}
_IN_A_RUN = {"refuse": 2, "Problem": 2}
_RETURNING = ("fault_of", "_why_frozen", "unreached")
_ENGINE = ("rig/parts", "rig/control", "rig/plan/departures.py")
_RUNS = ("rig/runs", "rig/live/mailbox.py")


@dataclass(frozen=True)
class Message:
    place: str
    pattern: str


@cache
def modules():
    paths = [x for top in ("rig", "sequences", "instruments") for x in (ROOT / top).rglob("*.py")]
    return {
        path.relative_to(ROOT).as_posix(): ast.parse(path.read_text(encoding="utf-8"))
        for path in sorted(paths)
    }


def every_text():
    """Whatever it is for."""
    texts = set()
    for tree in modules().values():
        reader = _Reader(tree)
        for node, parent in reader.parents.items():
            is_text = isinstance(node, ast.JoinedStr | ast.Constant)
            if is_text and not isinstance(parent, ast.Expr):  # a docstring is shown to nobody
                texts.update(reader.patterns(node))
    return texts


def stopping_messages():
    return [each for path, tree in modules().items() for each in messages_in(path, tree)]


def messages_in(path, tree):
    if not (expressions := list(_expressions(path, tree))):
        return []
    reader, found = _Reader(tree), {}
    for node in expressions:
        for pattern in reader.patterns(node):
            if len(re.findall("[a-z]", pattern)) >= _FEWEST_LETTERS:
                found.setdefault(pattern, Message(f"{path}:{node.lineno}", pattern))
    return list(found.values())


def _expressions(path, tree):
    arguments = dict(_ARGUMENTS)
    if path.startswith(_RUNS):
        arguments |= _IN_A_RUN
    if path.startswith(_ENGINE):
        arguments |= _IN_THE_ENGINE
        yield from _of_the_engine(tree)
    for node in ast.walk(tree):
        place = arguments.get(_name_of_call(node))
        if place is not None:
            yield from node.args[place : place + 1]


def _of_the_engine(tree):
    # Interlocks, and why a step is refused or a reading is not steady.
    yield from (site.node.value for site in sites.findings(tree))
    # What is not as asked, and what is still on after a safe ending.
    yield from (site.node.value.value for site in sites.departures(tree))
    for site in sites.shutdown_steps(tree):
        if isinstance(site.node, ast.Assign):
            yield site.node.value
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef) and node.name in _RETURNING:
            yield from _returned(node)
        # A fail-safe that is lacking refuses a heated run with nobody there.
        if _name_of_call(node) == "Finding" and ast.unparse(node.args[1]) == "False":
            yield node.args[2]


class _Reader:
    """Follows a message back through the names and the functions of its own module."""

    def __init__(self, tree):
        self._tree = tree
        self.parents = {x: node for node in ast.walk(tree) for x in ast.iter_child_nodes(node)}

    def patterns(self, node, seen=()):
        if node in seen:
            return []
        seen = (*seen, node)
        if isinstance(node, ast.Constant):
            return [node.value] if isinstance(node.value, str) else []
        if isinstance(node, ast.JoinedStr):
            return [re.sub(f"{GAP}+", GAP, "".join(self._piece(x, seen) for x in node.values))]
        return [x for each in self._sources(node) for x in self.patterns(each, seen)]

    def _piece(self, node, seen):
        if isinstance(node, ast.Constant):
            return node.value
        if not isinstance(name := node.value, ast.Name):
            return GAP
        values = _values_of(name, self._function_of(name)) or self._constant(name)
        is_text = all(isinstance(each, ast.Constant | ast.JoinedStr) for each in values)
        if is_text and (sources := self._sources(name)):
            return next(iter(self.patterns(sources[-1], seen)), GAP)
        return GAP

    def _sources(self, node):
        match node:
            case ast.IfExp():
                return [node.body, node.orelse]
            case ast.BoolOp():
                return node.values
            case ast.BinOp(op=ast.Add()):
                return [node.left]
            case ast.ListComp():
                return [node.elt]
            case ast.Name():
                values = _values_of(node, self._function_of(node))
                return [x for x in values if x.end_lineno < node.lineno] or self._constant(node)
            case ast.Attribute(value=ast.Name(id="self")):
                return _values_of(node, self._tree)
            case ast.Call(func=ast.Attribute(attr="get")):
                return node.args[1:]
            case ast.Call():
                named = [x for x in self.parents if isinstance(x, ast.FunctionDef)]
                return [y for x in named if x.name == _name_of_call(node) for y in _returned(x)]
        return []

    def _constant(self, name):
        """Of this module, or of the one that it is imported from."""
        statements = list(self._tree.body)
        for each in self._tree.body:
            if isinstance(each, ast.ImportFrom) and name.id in [x.name for x in each.names]:
                module = modules().get(f"{each.module.replace('.', '/')}.py")
                statements += module.body if module else []
        pairs = [pair for each in statements for pair in _assignments(each)]
        return [value for target, value in pairs if getattr(target, "id", "") == name.id]

    def _function_of(self, node):
        while node is not None and not isinstance(node, ast.FunctionDef):
            node = self.parents.get(node)
        return node


def _values_of(name, scope):
    """In the order of the source."""
    pairs = [pair for node in (ast.walk(scope) if scope else ()) for pair in _assignments(node)]
    values = [value for target, value in pairs if ast.unparse(target) == ast.unparse(name)]
    return sorted(values, key=lambda each: each.lineno)


def _assignments(node):
    if isinstance(node, ast.NamedExpr):
        return [(node.target, node.value)]
    if not isinstance(node, ast.Assign):
        return []
    target = node.targets[0]
    if isinstance(target, ast.Tuple) and isinstance(node.value, ast.Tuple):
        return list(zip(target.elts, node.value.elts, strict=False))
    return [(target, node.value)]


def _returned(function):
    return [x.value for x in ast.walk(function) if isinstance(x, ast.Return) and x.value]


def _name_of_call(node):
    if not isinstance(node, ast.Call):
        return ""
    return getattr(node.func, "attr", None) or getattr(node.func, "id", "")
