"""Whether typed terms treat +y and -y alike. That is proved from the formulas, and never sampled,
since a term may act only in some narrow or distant place.

A formula is put in a normal form: a sum of numbers times parts that are not sums, with every sign
taken outside. Two formulas with the same form are equal. Where the proof fails, each direction gets
its own time, which is right in any case.
"""

import math
from functools import lru_cache

from velalign.model.formula import Call, Expression, call, parse, substitute, total
from velalign.model.system import System

Form = dict[str, float]  # the coefficient of each part, and under "" the constant

# Two ways to turn +y into -y: what each does to the variables, and to the sense of turning.
HALF_TURN = {"x": "-x", "y": "-y", "theta": "theta + pi"}, 1.0
MIRROR = {name: f"-{name}" for name in ("y", "theta", "cross", "bearing", "turn")}, -1.0


def _sum(*terms: tuple[float, Form]) -> Form:
    form: Form = {}
    for factor, term in terms:
        for part, coefficient in term.items():
            form[part] = form.get(part, 0.0) + factor * coefficient
    return {part: value for part, value in sorted(form.items()) if abs(value) > 1e-30}


def _text(form: Form, sign: float = 1.0) -> str:
    return "".join(f"{sign * value:+.10g}[{part}]" for part, value in form.items())


def _sign(form: Form) -> float:
    """That of the last coefficient, which is the constant only if there is no other."""
    return math.copysign(1, [0.0, *form.values()][-1])


def _unsigned(form: Form) -> str:
    return _text(form, _sign(form))


def _product(a: Form, b: Form) -> Form:
    for number, other in ((a, b), (b, a)):
        if number.keys() <= {""}:
            return _sum((number.get("", 0.0), other))
    return {f"product{sorted(map(_unsigned, (a, b)))}": _sign(a) * _sign(b)}


def _wave(operation: str, angle: Form) -> Form:
    """sin or cos, with the constant taken out of its angle."""
    phase = angle.get("", 0.0) + (math.pi / 2 if operation == "cos" else 0.0)
    rest = {part: value for part, value in angle.items() if part}
    sine = {f"sin({_unsigned(rest)})": _sign(rest)}
    cosine = {f"cos({_unsigned(rest)})": 1.0}
    return _sum((round(math.cos(phase), 12), sine), (round(math.sin(phase), 12), cosine))


def _form(expression: Expression) -> Form:
    if isinstance(expression, float):
        return _sum((expression, {"": 1.0}))
    if isinstance(expression, str):
        return {expression: 1.0}
    operation = expression.operation
    a, *others = map(_form, expression.operands)
    b = others[0] if others else {}
    match expression:
        case Call("add" | "subtract"):
            return _sum((1, a), (1 if operation == "add" else -1, b))
        case Call("negative"):
            return _sum((-1, a))
        case Call("multiply"):
            return _product(a, b)
        case Call("divide", (_, float(divisor))) if divisor:
            return _sum((1 / divisor, a))
        case Call("divide"):
            return _product(a, {f"inverse({_unsigned(b)})": _sign(b)})
        case Call("power", (_, float(exponent))) if exponent.is_integer():
            return {f"power({_unsigned(a)}, {exponent})": _sign(a) ** exponent}
        case Call("abs" | "hypot"):
            return {f"{operation}{sorted(map(_unsigned, (a, b)))}": 1.0}
        case Call("sin" | "cos"):
            return _wave(operation, a)
        case Call("tanh" | "atan2"):
            return {f"{operation}({_unsigned(a)}, {_text(b)})": _sign(a)}
        case Call("floor"):  # floor(a) + 1/2 is odd, but for whole a
            whole = _sign(a) * math.floor(_sign(a) * a.get("", 0.0))
            rest = _sum((1, a), (-whole, {"": 1.0}))
            return {"": whole - 0.5, f"odd floor({_unsigned(rest)})": _sign(a)}
        case Call("if_positive"):  # the mean of the two, plus the test's sign times half the gap
            sign = {f"sign({_unsigned(a)})": _sign(a)}
            gap = _sum((1, b), (-1, others[1]))
            return _sum((0.5, b), (0.5, others[1]), (0.5, _product(sign, gap)))
    return {f"{operation}({_text(a)}, {_text(b)})": 1.0}


def _is_unchanged_by(model: System, changes: dict[str, str], sense: float) -> bool:
    terms = model.terms
    turning = [(term, sense) for term in (terms.law, terms.torque, terms.pair_torque)]
    replacements = {name: parse(text) for name, text in changes.items()}
    for numbers in model.numbers_by_kind():
        for term, sign in [(total(terms.potentials), 1.0), *turning]:
            before = substitute(term, numbers)
            after = call("multiply", sign, substitute(before, replacements))
            if _text(_form(before)) != _text(_form(after)):
                return False
    return True


@lru_cache(maxsize=1024)
def directions_are_alike(model: System) -> bool:
    """Whether a half turn about the origin, or a mirror in y = 0, leaves every term as it is."""
    return _is_unchanged_by(model, *HALF_TURN) or _is_unchanged_by(model, *MIRROR)
