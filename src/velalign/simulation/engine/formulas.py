"""A formula's tree as vector code. No source text is made: each node becomes a call on lanes.

Positions come in as float64. Arithmetic on them stays in float64, so that a periodic term is as
accurate far from the origin as near it. Functions such as sin and exp give the run's precision.

An exponential may overflow on the way to a modest value, as in 1/(1 + exp(100)). Lanes that come
out non-finite are worked out again in float64, with each exponent capped.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from numba import types
from numba.core import cgutils

from velalign.model.formula import Call, Expression, uses
from velalign.simulation.engine import lanes, vector_math
from velalign.simulation.engine.lanes import Lanes, bitmask, inline, intrinsic, where
from velalign.simulation.engine.memory import Coefficients

LARGEST_WHOLE_POWER = 64
LARGEST_EXPONENT = 170.0  # whose exponential has a finite fourth power in float64


@inline
def _if_positive(test: Any, yes: Any, no: Any) -> Any:
    return where(test > 0.0, yes, no)


@inline
def _hypot(a: Any, b: Any) -> Any:
    return lanes.sqrt(a * a + b * b)


@inline
def _capped_exp(x: Any) -> Any:
    return vector_math.exp(where(x > LARGEST_EXPONENT, LARGEST_EXPONENT, x))


@inline
def _has_overflowed(value: Any) -> Any:
    return bitmask(_finite_or(value * 0.0, 1.0) > 0.0) != 0


@inline
def _finite_or(value: Any, other: Any) -> Any:
    return where(abs(value) < math.inf, value, other)


# These are as precise as their most precise operand.
EXACT: dict[str, Any] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "abs": abs,
    "floor": lanes.floor,
    "sqrt": lanes.sqrt,
    "hypot": _hypot,
    "if_positive": _if_positive,
}
# These are polynomials, which would be several times slower in float64.
APPROXIMATE: dict[str, Any] = {
    "power": operator.pow,
    "exp": vector_math.exp,
    "log": vector_math.log,
    "tanh": vector_math.tanh,
    "atan2": vector_math.atan2,
}
# These take whole turns out of their operand before it is rounded.
PERIODIC: dict[str, Any] = {"sin": vector_math.sin, "cos": vector_math.cos}


class Value(NamedTuple):
    """An LLVM value and its numba type."""

    code: Any
    type: Any


class _Emitter:
    """Emits the instructions for expressions, once for each part that they share."""

    def __init__(
        self, context: Any, builder: Any, table: Any, kind: Value, layout: Coefficients
    ) -> None:
        self.context = context
        self.builder = builder
        self.table = table
        self.kind = kind
        self.layout = layout
        self.known: dict[Expression, Value] = {}
        self.approximate = APPROXIMATE

    def value(self, expression: Expression) -> Value:
        if expression not in self.known:
            if isinstance(expression, Call):
                self.known[expression] = self._operation(expression)
            elif isinstance(expression, str):
                self.known[expression] = self._coefficient(expression)
            else:
                number = self.context.get_constant(types.float64, expression)
                self.known[expression] = Value(number, types.float64)
        return self.known[expression]

    def cast(self, value: Value, wanted: Lanes) -> Value:
        if not isinstance(value.type, Lanes):
            return Value(lanes.spread(self.context, self.builder, *value, wanted), wanted)
        if value.type == wanted:
            return value
        resize = self.builder.fpext if wanted.dtype == types.float64 else self.builder.fptrunc
        return Value(resize(value.code, self.context.get_value_type(wanted)), wanted)

    def widened(self, variables: Sequence[Expression]) -> "_Emitter":
        """One for the same values of the `variables`, in which no exponential overflows."""
        wide = Lanes(types.float64, self.kind.type.count)
        kind = self.cast(self.kind, wide)
        other = _Emitter(self.context, self.builder, self.table, kind, self.layout)
        other.known = {it: self.cast(self.known[it], wide) for it in variables}
        other.approximate = APPROXIMATE | {"exp": _capped_exp}
        return other

    def rescued(self, expression: Expression, variables: Sequence[Expression]) -> Value:
        """Its value in the run's precision, worked out again in any lanes that overflow."""
        value = self.cast(self.value(expression), self.kind.type)
        if not uses(expression, "exp"):
            return value
        result = cgutils.alloca_once_value(self.builder, value.code)
        with self.builder.if_then(self._apply(_has_overflowed, value).code, likely=False):
            again = self.cast(self.widened(variables).value(expression), self.kind.type)
            self.builder.store(self._apply(_finite_or, value, again).code, result)
        return Value(self.builder.load(result), value.type)

    def _apply(self, function: Any, *operands: Value) -> Value:
        typing = self.context.typing_context
        function = typing.resolve_value_type(function)
        signature = typing.resolve_function_type(function, tuple(it.type for it in operands), {})
        emit = self.context.get_function(function, signature)
        return Value(emit(self.builder, [it.code for it in operands]), signature.return_type)

    def _coefficient(self, name: str) -> Value:
        def entry(kind: int) -> Value:
            index = self.layout.names.index(name) * self.layout.kinds + kind
            address = self.builder.gep(self.table, [self.context.get_constant(types.int64, index)])
            return Value(self.builder.load(address), types.float64)

        chosen = entry(0)
        if name in self.layout.by_kind:
            chosen = self.cast(chosen, self.kind.type)
            for kind in range(1, self.layout.kinds):
                is_own = self._apply(operator.eq, self.kind, self.value(float(kind)))
                chosen = self._apply(where, is_own, entry(kind), chosen)
        return chosen

    def _whole_power(self, base: Expression, exponent: int) -> Value:
        if exponent < 0:
            return self.value(Call("divide", (1.0, Call("power", (base, float(-exponent))))))
        if exponent == 1:
            return self.value(base)
        halves = (float(exponent // 2), float(exponent - exponent // 2))
        return self.value(Call("multiply", tuple(Call("power", (base, it)) for it in halves)))

    def _operation(self, call: Call) -> Value:
        match call:
            case Call("power", (base, float(exponent))) if exponent.is_integer():
                if abs(exponent) <= LARGEST_WHOLE_POWER:
                    return self._whole_power(base, int(exponent))
        operands = [self.value(operand) for operand in call.operands]
        usual = self.kind.type
        if call.operation in PERIODIC:
            return self._apply(PERIODIC[call.operation], operands[0], self.kind)
        if call.operation in APPROXIMATE:
            return self._apply(
                self.approximate[call.operation], *(self.cast(it, usual) for it in operands)
            )
        kinds = [it.type for it in operands if isinstance(it.type, Lanes)]
        widest = max(kinds, key=lambda kind: kind.dtype.bitwidth)
        return self._apply(EXACT[call.operation], *(self.cast(it, widest) for it in operands))


def compiled(
    expressions: Sequence[Expression], variables: Sequence[Expression], layout: Coefficients
) -> Callable[..., Any]:
    """A kernel function of (coefficients, kind, values), which gives lanes for each expression.

    `values` has lanes for each of the `variables`. A variable may be a whole call, such as
    cos(theta), where the kernel has its value at hand. Every call must depend on some variable.
    """

    @intrinsic
    def evaluate(_: Any, table: Any, kind: Lanes, values: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            emitter = _Emitter(context, builder, given[0], Value(given[1], kind), layout)
            for index, variable in enumerate(variables):
                code = builder.extract_value(given[2], index)
                emitter.known[variable] = Value(code, values[index])
            results = [emitter.rescued(it, variables).code for it in expressions]
            return context.make_tuple(builder, signature.return_type, results)

        return types.UniTuple(kind, len(expressions))(table, kind, values), lower

    return evaluate
