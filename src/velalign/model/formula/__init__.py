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
    total,
)
from velalign.model.formula.parsing import RESERVED_NAMES, check_names, parse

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
    "total",
]
