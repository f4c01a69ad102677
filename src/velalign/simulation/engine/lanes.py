"""A numba type for many cells' values at once, which LLVM turns into vector instructions.

`Lanes` behaves like a small fixed-size NumPy array held in registers: arithmetic and comparisons
act on each lane, and a scalar operand takes the lanes' type, so float32 stays float32. Powers,
`exp` and `tanh` are in `vector_math`. A `Row` is a pointer to one variable of all cells, and
`row[at]` reads or writes the lanes that start at `at`.

The vectors are LLVM's own, with nothing specific to a CPU: LLVM splits them to fit the registers.
Unlike automatic loop vectorisation, this cannot silently fall back to scalar code.
"""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

# numba's types have no Python counterpart for a type checker to follow.
Vector = Any

_ONLY_INLINED: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
inline: Callable[[Callable[..., Any]], Any] = numba.njit(
    forceinline=True, error_model="numpy", **_ONLY_INLINED
)
overload: Callable[..., Any] = partial(
    numba.extending.overload, jit_options={"forceinline": True, "error_model": "numpy"}
)
intrinsic: Callable[[Callable[..., Any]], Any] = numba.extending.intrinsic

# Fused multiply-adds are allowed. Reordering sums is not, as it would void the error bounds.
_FLOAT_FLAGS = ("contract", "nsz")


class _PerLane(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype = dtype
        self.count = count
        super().__init__(f"{type(self).__name__}({dtype}, {count})")


class Lanes(_PerLane):
    """`count` values of one `dtype`, in registers."""


class Row(_PerLane):
    """An array in memory, which is read and written `count` values at a time."""


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


@register_model(Row)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, row: Row) -> None:
        super().__init__(manager, row, manager.lookup(types.CPointer(row.dtype)).get_value_type())


def _first_lanes(operands: Sequence[types.Type]) -> Lanes:
    return next(operand for operand in operands if isinstance(operand, Lanes))


def spread(context: Any, builder: Any, value: Any, given: types.Type, lanes: Lanes) -> Any:
    """Emit a scalar's copy in each of the lanes. Lanes stay as they are."""
    if isinstance(given, Lanes):
        assert given == lanes, f"{given} mixed with {lanes}; use convert()"
        return value
    scalar = context.cast(builder, value, given, lanes.dtype)
    blank = ir.Constant(context.get_value_type(lanes), ir.Undefined)
    first = builder.insert_element(blank, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(ir.IntType(32), lanes.count)(None))


def _operands(context: Any, builder: Any, given: Sequence[Any], values: Sequence[Any]) -> list[Any]:
    lanes = _first_lanes(given)
    return [spread(context, builder, *pair, lanes) for pair in zip(values, given, strict=True)]


def _define_operator(function: Any, emit: Callable[..., Any], *, compares: bool = False) -> None:
    def result(left: Any, right: Any) -> Lanes | None:
        if not isinstance(left, Lanes) and not isinstance(right, Lanes):
            return None
        lanes = _first_lanes((left, right))
        return Lanes(types.boolean, lanes.count) if compares else lanes

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature.args, values))

    type_callable(function)(lambda _: result)
    for pair in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(function, *pair)(lower)


def _instruction(name: str) -> Callable[..., Any]:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        if isinstance(left.type.element, ir.IntType):
            return getattr(builder, name)(left, right)
        return getattr(builder, f"f{name}")(left, right, flags=_FLOAT_FLAGS)

    return emit


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


for _python, _llvm in {
    **{name: name for name in ("add", "sub", "mul", "and_", "or_", "xor")},
    **{"truediv": "div", "lshift": "shl", "rshift": "lshr"},
}.items():
    _define_operator(getattr(operator, _python), _instruction(_llvm))
    _define_operator(getattr(operator, f"i{_python.rstrip('_')}"), _instruction(_llvm))
for _python, _llvm in {
    "lt": "<",
    "le": "<=",
    "gt": ">",
    "ge": ">=",
    "eq": "==",
    "ne": "!=",
}.items():
    _define_operator(getattr(operator, _python), _comparison(_llvm), compares=True)


def _address(context: Any, builder: Any, row: Row, values: Any) -> tuple[Any, Lanes]:
    lanes = Lanes(row.dtype, row.count)
    start = builder.gep(values[0], [values[1]])
    return builder.bitcast(start, context.get_value_type(lanes).as_pointer()), lanes


@type_callable(operator.getitem)
def _type_load(_: Any) -> Any:
    return lambda row, at: Lanes(row.dtype, row.count) if isinstance(row, Row) else None


@lower_builtin(operator.getitem, Row, types.Integer)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature.args[0], values)[0], align=4)


@type_callable(operator.setitem)
def _type_store(_: Any) -> Any:
    return lambda row, at, value: types.none if isinstance(row, Row) else None


@lower_builtin(operator.setitem, Row, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, lanes = _address(context, builder, signature.args[0], values)
    builder.store(spread(context, builder, values[2], signature.args[2], lanes), address, align=4)
    return context.get_dummy_value()


def _call_llvm(name: str) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = signature.return_type
        vector = context.get_value_type(signature.return_type)
        function = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(vector, [vector] * len(values)),
            f"llvm.{name}.v{lanes.count}f{lanes.dtype.bitwidth}",
        )
        return builder.call(function, _operands(context, builder, signature.args, values))

    return lower


def _negate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.fneg(values[0], flags=_FLOAT_FLAGS)


for _function, _lower in ((abs, _call_llvm("fabs")), (operator.neg, _negate)):
    type_callable(_function)(lambda _: lambda x: x if isinstance(x, Lanes) else None)
    lower_builtin(_function, Lanes)(_lower)


@intrinsic
def floor(_: Any, x: Lanes) -> Any:
    """The largest whole number that is not above each lane."""
    return x(x), _call_llvm("floor")


@intrinsic
def sqrt(_: Any, x: Lanes) -> Any:
    """The square root of each lane."""
    return x(x), _call_llvm("sqrt")


@intrinsic
def scalar_sqrt(_: Any, x: types.Float) -> Any:
    """The square root of one number. `math.sqrt` would call out of the kernel."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.call(builder.module.declare_intrinsic("llvm.sqrt", [values[0].type]), values)

    return x(x), lower


@intrinsic
def copysign(_: Any, size: Any, sign: Lanes) -> Any:
    """`size`, with the sign of `sign`."""
    return sign(size, sign), _call_llvm("copysign")


@intrinsic
def where(_: Any, mask: Lanes, yes: Any, no: Any) -> Any:
    """`yes` in the lanes of the mask, and `no` in the others."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], *_operands(context, builder, (yes, no), values[1:]))

    return _first_lanes((yes, no))(mask, yes, no), lower


@intrinsic
def bitmask(_: Any, mask: Lanes) -> Any:
    """An integer whose bit i is lane i. It is true if any lane is."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(mask.count)), ir.IntType(64))

    return types.int64(mask), lower


@intrinsic
def lowest_bit(_: Any, bits: types.Integer) -> Any:
    """The place of the lowest bit that is set."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.true_bit)

    return bits(bits), lower


@intrinsic
def convert(_: Any, x: Lanes, like: Any) -> Any:
    """The values of `x` in the element type of `like`: lanes, a row or a NumPy scalar type.

    Integers count as signed, and floats become integers by truncation.
    """
    old = x.dtype
    new = like.dtype
    if isinstance(old, types.Integer):
        name = "sitofp"
    elif isinstance(new, types.Integer):
        name = "fptosi"
    elif new.bitwidth > old.bitwidth:
        name = "fpext"
    else:
        name = "fptrunc"

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, name)(values[0], context.get_value_type(signature.return_type))

    return Lanes(new, x.count)(x, like), lower


@intrinsic
def split_exponent(_: Any, x: Lanes) -> Any:
    """(m, e) with x = m 2^e and √½ ≤ m < √2, for positive normal x."""
    bits, fraction_bits = (32, 23) if x.dtype == types.float32 else (64, 52)
    integers = ir.VectorType(ir.IntType(bits), x.count)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        floats = values[0].type
        raw = builder.bitcast(values[0], integers)
        shift = integers(fraction_bits)
        exponent = builder.ashr(
            builder.sub(raw, builder.bitcast(floats(0.5**0.5), integers)), shift
        )
        mantissa = builder.bitcast(builder.sub(raw, builder.shl(exponent, shift)), floats)
        parts = (mantissa, builder.sitofp(exponent, floats))
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(x, 2)(x), lower


@intrinsic
def power_of_two(_: Any, exponent: Lanes) -> Any:
    """2^exponent for whole exponents, and 0 or infinity outside the range of normal numbers."""
    bits, fraction_bits, bias = (32, 23, 127) if exponent.dtype == types.float32 else (64, 52, 1023)
    words, integers = (ir.VectorType(ir.IntType(size), exponent.count) for size in (32, bits))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        biased = builder.add(builder.fptosi(values[0], words), words(bias))
        for side, limit in (("<", words(0)), (">", words(2 * bias + 1))):
            biased = builder.select(builder.icmp_signed(side, biased, limit), limit, biased)
        raw = builder.shl(builder.zext(biased, integers), integers(fraction_bits))
        return builder.bitcast(raw, values[0].type)

    return exponent(exponent), lower


@intrinsic
def items(_: Any, row: Row) -> Any:
    """The row as a plain pointer, to reach one cell at a time."""
    return types.CPointer(row.dtype)(row), lambda context, builder, signature, values: values[0]


def polynomial(coefficients: Callable[[int], Sequence[float]]) -> Any:
    """A function of lanes, by Horner's rule. `coefficients(bits)` starts at the highest power."""

    @intrinsic
    def evaluate(_: Any, x: Lanes) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            total, *rest = map(values[0].type, coefficients(x.dtype.bitwidth))
            for coefficient in rest:
                product = builder.fmul(total, values[0], flags=_FLOAT_FLAGS)
                total = builder.fadd(product, coefficient, flags=_FLOAT_FLAGS)
            return total

        return x(x), lower

    return evaluate
