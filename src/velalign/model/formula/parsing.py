"""From typed text to a formula's tree. Python's parser reads it, and only arithmetic is let in."""

import ast
import difflib
import math
import re
import warnings
from collections.abc import Collection
from functools import lru_cache, partial, reduce
from itertools import islice, pairwise

from velalign.base.errors import InputError
from velalign.model.formula.expression import Expression, call, names_in, parts, substitute

MOST_CHARACTERS = 1000
MOST_PARTS = 1000
MOST_DEPTH = 60
CONSTANTS = {"pi": math.pi, "e": math.e}
SPELLINGS = {"^": "**", "²": "**2", "³": "**3", "−": "-", "–": "-", "×": "*", "·": "*"}
GREEK = {"θ": "theta", "π": "pi", "lambda_": "lambda"}

_OPERATIONS = {
    **dict.fromkeys(("abs", "floor", "sqrt", "exp", "log", "sin", "cos", "tanh"), 1),
    **dict.fromkeys(("hypot", "atan2"), 2),
}
# Functions of a, or of a and b, that are written with the operations.
_DEFINITIONS = {
    "tan": "sin(a) / cos(a)",
    "sinh": "(exp(a) - exp(-a)) / 2",
    "cosh": "(exp(a) + exp(-a)) / 2",
    "log10": "log(a) / log(10)",
    "atan": "atan2(a, 1)",
    # Rounding can take a ratio such as cross/hypot(cross, dot) just past 1.
    "asin": "atan2(a, sqrt(max(1 - a**2, 0) - (abs(a) > 1.00001)))",
    "acos": "pi/2 - asin(a)",
    "sign": "(a > 0) - (a < 0)",
    "step": "a > 0",
    "mod": "a - b*floor(a/b)",
}
_OTHER_NAMES = {"arcsin": "asin", "arccos": "acos", "arctan": "atan", "arctan2": "atan2"}
_OTHER_NAMES |= {"ln": "log", "heaviside": "step"}
FUNCTIONS = (*_OPERATIONS, *_DEFINITIONS, "min", "max", *_OTHER_NAMES)
RESERVED_NAMES = frozenset({*FUNCTIONS, *CONSTANTS, "θ", "π"})

_ARITHMETIC: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
}


def _too_large() -> InputError:
    return InputError("is too long or too deeply nested for a formula; simplify it")


def _suggestion(name: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(name, known, n=1)
    close = close or difflib.get_close_matches(name.lower(), known, n=1)
    return f" did you mean {close[0]}?" if close else ""


def _larger(a: Expression, b: Expression) -> Expression:
    return call("if_positive", call("subtract", a, b), a, b)


def _smaller(a: Expression, b: Expression) -> Expression:
    return call("if_positive", call("subtract", a, b), b, a)


def _function(name: str, operands: list[Expression]) -> Expression:
    name = _OTHER_NAMES.get(name, name)
    if name in ("min", "max"):
        if len(operands) < 2:
            raise InputError(f"{name} takes two or more values, as in {name}(x, 0)")
        choose = _larger if name == "max" else _smaller
        return reduce(lambda a, b: _bounded(choose(a, b)), operands)
    if name not in FUNCTIONS:
        hint = _suggestion(name, FUNCTIONS) or f" write {name}*(...) for a product."
        raise InputError(f"{name} is not a function;{hint} There are {', '.join(FUNCTIONS)}")
    wanted = _OPERATIONS.get(name) or len(names_in(parse(_DEFINITIONS[name])))
    if len(operands) != wanted:
        values = "one value" if wanted == 1 else "two values"
        raise InputError(f"{name} takes {values}, not {len(operands)}; write 0.5, not 0,5")
    if name in _OPERATIONS:
        return call(name, *operands)
    return substitute(parse(_DEFINITIONS[name]), dict(zip("ab", operands, strict=False)))


def _comparison(kind: ast.cmpop, left: Expression, right: Expression) -> Expression:
    """1 where it holds, and 0 elsewhere."""
    match kind:
        case ast.Gt():
            return call("if_positive", call("subtract", left, right), 1.0, 0.0)
        case ast.GtE():
            return call("if_positive", call("subtract", right, left), 0.0, 1.0)
        case ast.Lt():
            return _comparison(ast.Gt(), right, left)
        case ast.LtE():
            return _comparison(ast.GtE(), right, left)
    raise InputError("can compare only with <, >, <= and >=")


def _bounded(expression: Expression) -> Expression:
    """Functions that use their operand twice would double the tree at each nesting."""
    found = list(islice(parts(expression), MOST_PARTS + 1))
    if len(found) > MOST_PARTS:
        raise _too_large()
    if any(isinstance(part, float) and not math.isfinite(part) for part in found):
        raise InputError("has a part that is infinite or undefined, such as 1/0; check its numbers")
    return expression


def _tree(node: ast.expr, depth: int = 0) -> Expression:
    if depth > MOST_DEPTH:
        raise _too_large()

    def inner(child: ast.expr) -> Expression:
        return _bounded(_tree(child, depth + 1))

    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return float(str(number))  # by way of text, a huge whole number becomes inf
        case ast.Name(id=name):
            name = GREEK.get(name, name)
            return CONSTANTS.get(name, name)
        case ast.UnaryOp(op=ast.UAdd()):
            return inner(node.operand)
        case ast.UnaryOp(op=ast.USub()):
            return call("negative", inner(node.operand))
        case ast.BinOp(op=ast.Mod()):
            return _function("mod", [inner(node.left), inner(node.right)])
        case ast.BinOp() if type(node.op) in _ARITHMETIC:
            return call(_ARITHMETIC[type(node.op)], inner(node.left), inner(node.right))
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            return _function(name, [inner(operand) for operand in node.args])
        case ast.Compare():
            pairs = pairwise(inner(side) for side in (node.left, *node.comparators))
            tests = [_comparison(kind, *pair) for kind, pair in zip(node.ops, pairs, strict=True)]
            return reduce(partial(call, "multiply"), tests)
        case ast.BoolOp():
            return _function(
                "min" if isinstance(node.op, ast.And) else "max", [*map(inner, node.values)]
            )
        case ast.Tuple():
            raise InputError("has a comma outside a function; write 0.5, not 0,5")
    raise InputError(
        f"{ast.unparse(node)[:60]!r} is not arithmetic; a formula has numbers, names, + - * / **, "
        "comparisons and functions such as sin(x)"
    )


def tidied(text: str) -> str:
    """A formula on one line. A # starts a comment, which ends with its own line."""
    return " ".join(word for line in text.splitlines() for word in line.partition("#")[0].split())


@lru_cache(maxsize=1024)
def parse(text: str) -> Expression:
    """The tree of a formula such as "b * cos(theta)". Bad text raises `InputError`."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(
            f"has {len(text):,} characters, and a formula may have {MOST_CHARACTERS:,}"
        )
    source = tidied(text.translate(str.maketrans(SPELLINGS)))
    source = re.sub(r"\blambda\b", "lambda_", source)  # a physicist's name, and Python's keyword
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Python's advice is about programs
            root = ast.parse(source, mode="eval").body
    except (RecursionError, MemoryError):
        raise _too_large() from None
    except (SyntaxError, ValueError):
        raise InputError(
            f"cannot read {text[:60]!r} as a formula; check its brackets, and write each product "
            "with *, as in 2*x"
        ) from None
    return _bounded(_tree(root))


def check_names(
    expression: Expression, variables: Collection[str], numbers: Collection[str]
) -> None:
    """Refuse a name that is neither one of the formula's `variables` nor a named number."""
    for name in sorted(names_in(expression) - {*variables, *numbers}):
        if name in FUNCTIONS:
            raise InputError(f"{name} is a function; write {name}(...)")
        hint = _suggestion(name, [*variables, *numbers, "pi"])
        raise InputError(
            f"unknown name {name}{';' + hint if hint else '.'} This is a "
            f"formula in {', '.join(variables)}; give any other name a value under parameters"
        )
