"""The tree of a formula, whose leaves are numbers and names, and its value."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np


class Call(NamedTuple):
    """One of `OPERATIONS`, applied to other expressions."""

    operation: str
    operands: tuple["Expression", ...]


Expression = float | str | Call

# All that a formula is made of. Each also has a rule in derivative.py, and a form for the kernel
# in simulation/engine/formulas.py. Other functions are written with these, in parsing.py.
OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": np.divide,
    "power": np.float_power,
    "negative": np.negative,
    "abs": np.abs,
    "floor": np.floor,
    "sqrt": np.sqrt,
    "hypot": np.hypot,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "atan2": np.arctan2,
    "if_positive": lambda test, yes, no: np.where(test > 0, yes, no),
}


def call(operation: str, *operands: Expression) -> Expression:
    """A `Call`, or something simpler that is equal to it. Derivatives are full of 0 and 1."""
    match operation, *operands:
        case ("multiply", 0.0, _) | ("multiply", _, 0.0):
            return 0.0
        case _ if all(isinstance(operand, float) for operand in operands):
            return float(evaluate(Call(operation, operands), {}))
        case ("divide", 0.0, _):
            return 0.0
        case ("add", 0.0, same) | ("add" | "subtract", same, 0.0) | ("multiply", 1.0, same):
            return same
        case ("multiply" | "divide" | "power", same, 1.0):
            return same
        case ("subtract", 0.0, other):
            return call("negative", other)
        case ("power", _, 0.0):
            return 1.0
        case ("power", base, 0.5):
            return call("sqrt", base)
        case ("if_positive", _, yes, no) if yes == no:
            return yes
    return Call(operation, operands)


def total(terms: Iterable[Expression]) -> Expression:
    """The sum of any number of expressions."""
    result: Expression = 0.0
    for term in terms:
        result = call("add", result, term)
    return result


def _value(part: Expression, values: Mapping[str, Any], operations: Mapping[str, Any]) -> Any:
    if isinstance(part, Call):
        operands = (_value(operand, values, operations) for operand in part.operands)
        return operations[part.operation](*operands)
    if isinstance(part, str):
        return values[part]
    return part


def _wide_exp(power: Any) -> Any:
    """In the widest floats, and capped so that its fourth power is finite too."""
    return np.exp(np.minimum(np.longdouble(power), np.log(np.finfo(np.longdouble).max) / 4.2))


def evaluate(expression: Expression, values: Mapping[str, Any]) -> Any:
    """The value, given a number or an array for each name. What is undefined comes out as NaN.

    An exponential may overflow on the way to a modest value, as in 1/cosh(y)**2 far from 0.
    """
    with np.errstate(all="ignore"):
        value = _value(expression, values, OPERATIONS)
        if np.isfinite(value).all() or not uses(expression, "exp"):
            return value
        wide = _value(expression, values, OPERATIONS | {"exp": _wide_exp})
        return np.where(np.isfinite(value), value, wide).astype(float)[()]


def parts(expression: Expression) -> Iterator[Expression]:
    """The expression and all within it, each as often as it occurs."""
    waiting = [expression]
    while waiting:
        part = waiting.pop()
        yield part
        if isinstance(part, Call):
            waiting += part.operands


def names_in(*expressions: Expression) -> set[str]:
    """The variables and parameters that the expressions use."""
    return {part for each in expressions for part in parts(each) if isinstance(part, str)}


def uses(expression: Expression, operation: str) -> bool:
    """Whether any part is that one of the `OPERATIONS`."""
    return any(isinstance(part, Call) and part.operation == operation for part in parts(expression))


def switches(expression: Expression) -> list[Expression]:
    """Whole-numbered expressions, at whose changes alone the expression can jump."""
    found: list[Expression] = []
    for part in parts(expression):
        match part:
            case Call("floor"):
                found.append(part)
            case Call("if_positive", (test, yes, no)):
                is_max_or_min = test in (call("subtract", yes, no), call("subtract", no, yes))
                if not is_max_or_min:
                    found.append(call("if_positive", test, 1.0, 0.0))
    return list(dict.fromkeys(found))


def substitute(expression: Expression, replacements: Mapping[Any, Expression]) -> Expression:
    """Put other expressions in place of some names, or of some whole calls."""
    if expression in replacements:
        return replacements[expression]
    if isinstance(expression, Call):
        operands = (substitute(operand, replacements) for operand in expression.operands)
        return call(expression.operation, *operands)
    return expression
