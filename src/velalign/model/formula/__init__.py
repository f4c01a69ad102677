"""Formulas: text becomes a tree, which is evaluated, differentiated or compiled, and never run."""

from velalign.model.formula.derivative import derivative
from velalign.model.formula.expression import (
    Call,
    Expression,
    call,
    evaluate,
    names_in,
    parts,
    substitute,
    switches,
    total,
    uses,
)
from velalign.model.formula.parsing import RESERVED_NAMES, check_names, parse, tidied

__all__ = [
    "RESERVED_NAMES",
    "Call",
    "Expression",
    "call",
    "check_names",
    "derivative",
    "evaluate",
    "names_in",
    "parse",
    "parts",
    "substitute",
    "switches",
    "tidied",
    "total",
    "uses",
]
