"""Finds the guards and the budget terms in a module's source, and says how to switch each off.

Each finder takes a module's tree and yields its sites.
"""

import ast
from dataclasses import dataclass

SKIP, SCALE, FORCE = "skip", "scale", "force"
_ENDING_CALLS = (
    *("every_part", "attempt", "end_heat", "keep_open", "release_all"),
    *("_watch_cooling", "raise_alarm", "alarm", "show", "watcher"),
)


@dataclass(frozen=True)
class Site:
    """A statement to skip, an expression to multiply by `value`, or one to replace by it."""

    node: ast.AST
    action: str
    value: object
    label: str


def skipped(statement):
    return Site(statement, SKIP, None, f"skip: {_text(statement)}")


def forced(expression, value):
    return Site(expression, FORCE, value, f"always {value}: {_text(expression)}")


def scaled(expression, name, power=1):
    yield Site(expression, SCALE, 0.0, f"switch off: {name}")
    yield Site(expression, SCALE, 0.5**power, f"halve: {name}")


# Interlocks and the shutdown


def findings(tree):
    for function in _functions(tree, returning="str | None"):
        for node in ast.walk(function):
            if isinstance(node, ast.Return) and node.value and not _is(node.value, None):
                yield skipped(node)


def trips(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Raise) and _called(node.exc) == "Trip":
            yield skipped(node)


def alternatives(tree):
    """Each alternative of a condition that leads to a finding, such as too low or too high."""
    found = [site.node for site in findings(tree)]
    for node in ast.walk(tree):
        leads_there = isinstance(node, ast.If) and any(each in found for each in ast.walk(node))
        if leads_there and isinstance(node.test, ast.BoolOp) and isinstance(node.test.op, ast.Or):
            yield from (forced(each, False) for each in node.test.values)


def condemnations(tree):
    """Each statement by which a sensor is no longer believed."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and _called(node.value).endswith((".condemn", "names.add")):
            yield skipped(node)


def departures(tree):
    for function in _functions(tree, returning="Iterator[str]"):
        yield from (skipped(each) for each in ast.walk(function) if _yields(each))


def requirements(tree):
    """Each call of a `require_...` method, which raises where something is not so."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and _says_no(node):
            yield skipped(node)


def shutdown_steps(tree):
    """Each action of a safe ending, and each statement that notes a problem of it."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and _called(node.value).rpartition(".")[2] in _ENDING_CALLS:
            yield skipped(node)
        if isinstance(node, ast.Assign) and "problems[" in _text(node.targets[0]):
            yield skipped(node)


# The checks of verify and approve


def refusals(tree):
    """Each statement that says no, and each alternative of the condition that leads to it."""
    noes = [node for node in ast.walk(tree) if _says_no(node)]
    for kind in ("Iterator[Check]", "Iterator[str]"):  # the checks of a list, and faults
        noes += [x for each in _functions(tree, kind) for x in ast.walk(each) if _yields(x)]
    yield from map(skipped, noes)
    for node in ast.walk(tree):
        if isinstance(node, ast.If) and any(each in noes for each in node.body):
            for choice in _choices(node.test):
                if isinstance(choice.op, ast.Or):
                    yield from (forced(each, False) for each in choice.values)
        # A check whose outcome is worked out in place.
        if _is_check(node) and not isinstance(node.args[1], ast.Constant):
            yield forced(node.args[1], True)
            yield from _operands(node.args[1])


def predicates(tree):
    """Each answer of a function that says yes or no, and each condition that it joins."""
    for function in _functions(tree, returning="bool"):
        for node in _own_nodes(function):
            if isinstance(node, ast.Return):
                answers = [x for x in (True, False) if not _is(node.value, x)]
                yield from (forced(node.value, each) for each in answers)
                yield from _operands(node.value)
    for function in _functions(tree, returning="tuple[bool, str]"):
        for node in ast.walk(function):
            if isinstance(node, ast.Return) and _is(node.value.elts[0], False):
                yield forced(node.value.elts[0], True)
        yield from _operands(function)


def _says_no(node):
    if isinstance(node, ast.Raise):
        return node.exc is not None
    if isinstance(node, ast.Return):
        return _is_check(node.value) and _is(node.value.args[1], False)
    if not isinstance(node, ast.Expr):
        return False
    return _called(node.value).rpartition(".")[2].lstrip("_").startswith("require_")


def _yields(node):
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Yield | ast.YieldFrom)


def _is_check(node):
    return _called(node).rpartition(".")[2] == "Check"


def _choices(node):
    """The `and` and `or` of a condition itself, without those that give a default value."""
    if isinstance(node, ast.BoolOp):
        yield node
        for each in node.values:
            yield from _choices(each)


def _operands(node):
    for each in ast.walk(node):
        if isinstance(each, ast.BoolOp):
            yield from (forced(x, isinstance(each.op, ast.And)) for x in each.values)


# Budgets

# Where a call takes an uncertainty: its place among the arguments, and its keyword.
_UNCERTAINTIES = {
    "Term": (1, "uncertainty"),
    "limit": (1, "half_width"),
    "type_a": (2, "u"),
    "type_b": (2, "u"),
    "resolution": (1, "step"),
    "ureal": (1, "u"),
    "Quantity": (2, "U"),
    "replace": (None, "uncertainty"),
}
_LIMITS_ON_U = ("max_uncertainty", "target_uncertainty")  # a finished budget is compared with them


def terms(tree):
    for node in ast.walk(tree):
        name = _called(node).rpartition(".")[2]
        if name not in _UNCERTAINTIES:
            continue
        place, keyword = _UNCERTAINTIES[name]
        given = [x.value for x in node.keywords if x.arg == keyword]
        if place is not None:
            given += node.args[place : place + 1]
        for size in given:
            yield from scaled(size, _text(node))


def quadrature(tree):
    """Each part of a math.hypot, and of a sum of squares under a root."""
    sorted_by = {each for node in ast.walk(tree) for each in _sort_key(node)}
    for node in ast.walk(tree):
        if _called(node) == "math.hypot" and node not in sorted_by:
            for part in node.args:
                inner = part.value if isinstance(part, ast.Starred) else part
                yield from scaled(inner, f"{_text(part)} in {_text(node)}")
        parts = _summands(_under_root(node))
        if len(parts) > 1 and any(_is_power(each, 2) for each in parts):
            for part in parts:
                yield from scaled(part, f"{_text(part)} in {_text(node)}", power=2)
    for function in _functions(tree):
        for part in _summed_squares(function):
            yield from scaled(part, f"{_text(part)} in {function.name}")


def stated(tree):
    """Each uncertainty that is taken from rig.toml or from a sheet, on its way to a term."""
    no_sizes = {each for node in ast.walk(tree) for each in _not_used_as_sizes(node)}
    for node in ast.walk(tree):
        if _called(node).endswith((".standard_uncertainty", ".uncancelled")):
            yield from scaled(node, _text(node))
        elif isinstance(node, ast.Attribute) and node not in no_sizes:
            is_stated = node.attr.endswith("_uncertainty") and node.attr not in _LIMITS_ON_U
            if is_stated and isinstance(node.ctx, ast.Load):
                yield from scaled(node, _text(node))


def shifts(tree):
    """Each entry of a table, or of a returned tuple, in a function that is named `*_errors`."""
    for function in _functions(tree):
        for node in ast.walk(function) if function.name.endswith("_errors") else ():
            if isinstance(node, ast.Dict):
                for key, shift in zip(node.keys, node.values, strict=True):
                    if _text(shift) != "0.0":  # half of nothing is no change
                        yield from scaled(shift, f"the shift {_text(key or shift)}")
            elif isinstance(node, ast.DictComp):
                yield from scaled(node.value, _text(node))
            elif isinstance(node, ast.Return) and isinstance(node.value, ast.Tuple):
                for shift in node.value.elts:
                    yield from scaled(shift, _text(shift))


def _not_used_as_sizes(node):
    """What is called, only asked whether it is given, or only sorted by."""
    if isinstance(node, ast.Call):
        yield node.func
    elif isinstance(node, ast.If | ast.IfExp):
        yield from _alternatives(node.test)
    elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
        yield from _alternatives(node.operand)
    elif isinstance(node, ast.Compare) and _is(node.comparators[0], None):
        yield node.left
    elif isinstance(node, ast.FunctionDef) and node.name == "not_evaluated":
        yield from ast.walk(node)  # it names the figures that are not given
    if _called(node) == "bool":
        yield from _alternatives(node.args[0])
    yield from _sort_key(node)


def _sort_key(node):
    return ast.walk(node) if isinstance(node, ast.keyword) and node.arg == "key" else ()


def _alternatives(condition):
    return [condition, *(x for choice in _choices(condition) for x in choice.values)]


def _summed_squares(function):
    """The members of `parts = (a, b)`, where the function takes sum(x**2 for x in parts)."""
    summed = {
        _text(node.generators[0].iter)
        for node in ast.walk(function)
        if isinstance(node, ast.GeneratorExp) and _is_power(node.elt, 2)
    }
    for node in ast.walk(function):
        if isinstance(node, ast.Assign) and _text(node.targets[0]) in summed:
            yield from getattr(node.value, "elts", ())


def _under_root(node):
    if _called(node).endswith(".sqrt"):
        return node.args[0]
    return node.left if _is_power(node, 0.5) else None


def _summands(node):
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        return [*_summands(node.left), *_summands(node.right)]
    return [node]


def _is_power(node, exponent):
    is_power = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow)
    return is_power and isinstance(node.right, ast.Constant) and node.right.value == exponent


def _functions(tree, returning=None):
    for node in ast.walk(tree):
        if not isinstance(node, ast.FunctionDef):
            continue
        if returning is None or (node.returns and _text(node.returns) == returning):
            yield node


def _own_nodes(node):
    """Without those of the functions that are defined inside it."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.FunctionDef):
            yield child
            yield from _own_nodes(child)


def _called(node):
    return _text(node.func) if isinstance(node, ast.Call) else ""


def _is(node, constant):
    return isinstance(node, ast.Constant) and node.value is constant


def _text(node):
    return ast.unparse(node)
