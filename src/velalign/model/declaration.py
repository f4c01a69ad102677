"""How a setting is declared. Its option, config key, column and label follow from that."""

import ast
import dataclasses
import inspect
import math
import textwrap
from collections.abc import Callable, Mapping
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple, NoReturn, TypeVar, get_args

from velalign.base.errors import InputError, non_negative, positive

Check = Callable[[Any, str], Any]  # takes a value and the setting's name, and gives it tidied
Value = TypeVar("Value")

# The kernels square lengths and velocities in float32, which holds 1e-38 to 1e38.
LARGEST = 1e12
SMALLEST = 1e-12
MAX_CELLS = 100_000


class Setting(NamedTuple):
    """One field of `Model` or `Run`. `label` is for an axis, and `symbol` for a legend."""

    name: str
    type: type  # without None
    default: Any
    check: Check
    group: str  # its heading in `--help`; a setting without one is not offered to users
    label: str
    symbol: str
    may_follow: bool  # whether other settings can move its default, so that giving that differs


def setting(
    default: Any,
    check: Check,
    group: str,
    *,
    label: str = "",
    symbol: str = "",
    may_follow: bool = False,
    compare: bool = True,
) -> Any:
    """Declare a dataclass field as a `Setting`. The docstring under the field is its help."""
    details = check, group, label, symbol, may_follow
    return dataclasses.field(default=default, compare=compare, metadata={"setting": details})


@cache
def declared(owner: type) -> dict[str, Setting]:
    """The settings of a dataclass, by name."""
    found = {}
    for field in dataclasses.fields(owner):
        if "setting" in field.metadata:
            check, group, label, symbol, may_follow = field.metadata["setting"]
            kind: Any = field.type
            if type(None) in get_args(kind):
                kind = get_args(kind)[0]
            words = field.name.replace("_", " ")
            names = label or words, symbol or words
            found[field.name] = Setting(
                field.name, kind, field.default, check, group, *names, may_follow
            )
    return found


def check_settings(frozen: Any, owner: type) -> None:
    """Check each of the settings that `owner` declares on its own, and keep its tidied value."""
    for name, _, default, check, *_ in declared(owner).values():
        if (value := getattr(frozen, name)) is not default:
            object.__setattr__(frozen, name, check(value, name))


@cache
def help_texts(owner: type) -> dict[str, str]:
    """The docstring under each field of a class, as one line. Python itself does not keep them."""
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(owner))).body
    assert isinstance(definition, ast.ClassDef)
    texts = {}
    for statements in pairwise(definition.body):
        match statements:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(ast.Constant(str(text))):
                texts[name] = " ".join(text.split())
    return texts


def within(least: float = 0.0, most: float = math.inf, *, zero: bool = False) -> Check:
    """A check for a positive number, or with `zero` also 0, that the integrator can hold."""

    def check(value: Any, name: str) -> float:
        number = non_negative(value, name) if zero else positive(value, name)
        if least <= number <= most:
            return number
        fix = f"{least:g} or more" if number < least else f"{most:g} or less"
        raise InputError(f"{number:g} is beyond what the integrator can hold; use {fix}", name)

    return check


class FrozenMap(dict[str, Value]):
    """A dict in order of its keys that cannot change, so that a `Model` with one can be hashed."""

    def __init__(self, items: Mapping[str, Value] | None = None) -> None:
        super().__init__(sorted((items or {}).items()))

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenMap, (dict(self),)

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("settings cannot be changed in place; use dataclasses.replace")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse


def mapping(value: Any, name: str, example: str) -> Mapping[str, Any]:
    """Refuse anything but named values."""
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise InputError(f"must be names with values, as in {example}", name)
    return value
