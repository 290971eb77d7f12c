"""Vectors of `LANES` numbers for Numba kernels.

A filter or a neuron is a recurrence in time, so only its neighbours can be computed beside it.
With these types a kernel reads like the scalar recurrence, its state stays in registers, and LLVM
lowers it to whatever the host has (AVX-512, AVX2, NEON). A scalar operand is spread over the lanes.

``array[row, lanes(column)]`` is the vector that starts there, and can be assigned to. Floats are
also read from int16, and written to float64. `load` and `store` are for rows that may end within
the vector.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from nengo_binloc._kernels.jit import inline


def _features() -> str:
    """What Numba compiles for. Its cache is kept by the same string."""
    chosen = config.CPU_FEATURES  # type: ignore[attr-defined]
    return codegen.get_host_cpu_features() if chosen is None else chosen


# One register with AVX-512 or AVX2, and two with NEON. With more, a filter's state does not fit.
LANES = 16 if "+avx512f" in _features() else 8


def padded(count: int) -> int:
    """The least number of columns that holds so many in whole vectors."""
    return -(-count // LANES) * LANES


_primitive: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic

_I32 = ir.IntType(32)
_ELEMENTS = {types.float32: ir.FloatType(), types.uint32: _I32, types.boolean: ir.IntType(1)}


class _Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Vector({dtype})")


_FLOATS, _WORDS, _MASK = map(_Vector, _ELEMENTS)


def _llvm(vector: _Vector) -> Any:
    return ir.VectorType(_ELEMENTS[vector.dtype], LANES)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, _llvm(vector))


def _spread(context: Any, builder: Any, value: Any, given: Any, vector: _Vector) -> Any:
    if isinstance(given, _Vector):
        return value
    blank = ir.Constant(_llvm(vector), None)
    scalar = context.cast(builder, value, given, vector.dtype)
    first = builder.insert_element(blank, scalar, _I32(0))
    return builder.shuffle_vector(first, blank, ir.Constant(_llvm(_WORDS), None))


def _extend(symbol: Any, typer: Callable[..., Any], generate: Callable[..., Any]) -> None:
    """Let ``generate`` emit an operator's code wherever ``typer`` gives a signature.

    Numba's `overload` would compile a function for each combination of types.
    """

    @infer_global(symbol)
    class Template(AbstractTemplate):
        def generic(self, args: Any, kws: Any) -> Any:
            return typer(*args)

        def get_impl_key(self, sig: Any) -> Any:
            return generate

    lower_builtin(generate, types.VarArg(types.Any))(generate)


def _define(symbol: Callable[..., Any], emit: Callable[..., Any], compares: bool = False) -> None:
    def typer(a: Any, b: Any) -> Any:
        vector = a if isinstance(a, _Vector) else b
        return (_MASK if compares else vector)(a, b) if isinstance(vector, _Vector) else None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = next(kind for kind in signature.args if isinstance(kind, _Vector))
        pairs = zip(args, signature.args, strict=True)
        operands = (_spread(context, builder, *pair, vector) for pair in pairs)
        return emit(builder, vector == _FLOATS, *operands)

    _extend(symbol, typer, generate)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, floats, a, b: getattr(builder, "f" * floats + name)(a, b)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, floats, a, b: (
        builder.fcmp_ordered if floats else builder.icmp_unsigned
    )(sign, a, b)


for _symbol, _name in [
    (operator.add, "add"),
    (operator.sub, "sub"),
    (operator.mul, "mul"),
    (operator.truediv, "div"),
    (operator.and_, "and_"),
    (operator.or_, "or_"),
    (operator.xor, "xor"),
    (operator.lshift, "shl"),
    (operator.rshift, "lshr"),
]:
    _define(_symbol, _arithmetic(_name))
_define(operator.gt, _comparison(">"), compares=True)
_define(operator.le, _comparison("<="), compares=True)


@_primitive
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """``a`` in the lanes where ``mask`` holds, else ``b``; at least one is a vector."""
    vector = a if isinstance(a, _Vector) else b

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args[1:], signature.args[1:], strict=True)
        return builder.select(args[0], *(_spread(context, builder, *p, vector) for p in pairs))

    return vector(mask, a, b), generate


def _conversion(instruction: str, result: _Vector) -> Callable[..., Any]:
    def typer(_: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            source = _WORDS if result == _FLOATS else _FLOATS
            operand = _spread(context, builder, args[0], signature.args[0], source)
            return getattr(builder, instruction)(operand, _llvm(result))

        return result(value), generate

    return _primitive(typer)


to_floats = _conversion("sitofp", _FLOATS)
to_words = _conversion("fptosi", _WORDS)
from_bits = _conversion("bitcast", _FLOATS)
to_bits = _conversion("bitcast", _WORDS)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, kinds: Any) -> Any:
    """That of the vector which starts at ``array[index]``."""
    pairs = zip(index, kinds, strict=True)
    index = [i if k == _LANES else context.cast(builder, i, k, types.intp) for i, k in pairs]
    array = context.make_array(kind)(context, builder, array)
    address = cgutils.get_item_pointer(context, builder, kind, array, index)
    element = context.get_value_type(kind.dtype)
    return builder.bitcast(address, ir.VectorType(element, LANES).as_pointer())


class _Lanes(types.Type):
    """An index that stands for a column and those after it."""


_LANES = _Lanes("Lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, cgutils.intp_t)


@_primitive
def lanes(_: Any, column: Any) -> Any:
    """As an array's last index, the `LANES` columns from this one on."""
    return _LANES(types.intp), lambda _c, _b, _s, args: args[0]


def _indexed(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, index = signature.args[:2]
    if index == _LANES:
        return _address(context, builder, kind, args[0], [args[1]], [index])
    return _address(context, builder, kind, args[0], cgutils.unpack_tuple(builder, args[1]), index)


def _takes_lanes(array: Any, index: Any, converted: Any) -> bool:
    index = tuple(cast(Any, index)) if isinstance(index, types.BaseTuple) else (index,)
    return (
        index[-1:] == (_LANES,)
        and (array.layout, array.ndim) == ("C", len(index))
        and array.dtype in (types.float32, types.uint32, converted)
    )


def _type_get(array: Any, index: Any) -> Any:
    if not _takes_lanes(array, index, types.int16):
        return None
    return (_WORDS if array.dtype == types.uint32 else _FLOATS)(array, index)


def _get(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    value = builder.load(_indexed(context, builder, signature, args), align=1)
    narrow = signature.args[0].dtype == types.int16
    return builder.sitofp(value, _llvm(_FLOATS)) if narrow else value


def _type_set(array: Any, index: Any, value: Any) -> Any:
    return types.void(array, index, value) if _takes_lanes(array, index, types.float64) else None


def _set(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array, _, value = signature.args
    wide = array.dtype == types.float64
    vector = _spread(context, builder, args[2], value, _FLOATS if wide else _Vector(array.dtype))
    vector = builder.fpext(vector, ir.VectorType(ir.DoubleType(), LANES)) if wide else vector
    builder.store(vector, _indexed(context, builder, signature, args), align=1)
    return context.get_dummy_value()


_extend(operator.getitem, _type_get, _get)
_extend(operator.setitem, _type_set, _set)


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


def _partly(context: Any, builder: Any, signature: Any, args: Any) -> tuple[Any, Any, Any, str]:
    """For (array, row, column, count): the address, whether it is whole, its mask and its name.

    A masked access costs many times a plain one with AVX2 on AMD's processors, and with NEON.
    """
    kind, kinds = signature.args[0], signature.args[1:3]
    address = _address(context, builder, kind, args[0], args[1:3], kinds)
    count = context.cast(builder, args[3], signature.args[3], types.intp)
    counts = _spread(context, builder, count, types.intp, _WORDS)
    mask = builder.icmp_signed("<", ir.Constant(_llvm(_WORDS), list(range(LANES))), counts)
    name = f"v{LANES}{'f' if kind.dtype == types.float32 else 'i'}32.p0"
    return address, builder.icmp_signed(">=", count, count.type(LANES)), mask, name


@_primitive
def load(_: Any, array: Any, row: Any, column: Any, count: Any) -> Any:
    """``array[row, column : column + count]``, with zeros in the remaining lanes."""
    vector = _Vector(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address, is_whole, mask, name = _partly(context, builder, signature, args)
        zeros = ir.Constant(_llvm(vector), None)
        result = cgutils.alloca_once(builder, zeros.type)
        with builder.if_else(is_whole, likely=True) as (whole, part):
            with whole:
                builder.store(builder.load(address, align=4), result)
            with part:
                arguments = address, _I32(4), mask, zeros
                masked = _call(builder, f"llvm.masked.load.{name}", zeros.type, *arguments)
                builder.store(masked, result)
        return builder.load(result)

    return vector(array, row, column, count), generate


@_primitive
def store(_: Any, array: Any, row: Any, column: Any, count: Any, value: Any) -> Any:
    """Set ``array[row, column : column + count]`` to the first lanes of ``value``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address, is_whole, mask, name = _partly(context, builder, signature, args)
        with builder.if_else(is_whole, likely=True) as (whole, part):
            with whole:
                builder.store(args[4], address, align=4)
            with part:
                arguments = args[4], address, _I32(4), mask
                _call(builder, f"llvm.masked.store.{name}", ir.VoidType(), *arguments)
        return context.get_dummy_value()

    return types.void(array, row, column, count, value), generate


@_primitive
def across(_: Any, value: Any) -> Any:
    """The sum of a vector's lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (total,), width = args, LANES
        while width := width // 2:
            halves = (list(range(at, at + width)) for at in (0, width))
            picks = (ir.Constant(ir.VectorType(_I32, width), half) for half in halves)
            total = builder.fadd(*(builder.shuffle_vector(total, total, pick) for pick in picks))
        return builder.extract_element(total, _I32(0))

    return types.float32(_FLOATS), generate


@_primitive
def fused(_: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c`` in one instruction, where there is one.

    Left to choose, LLVM fuses a loop's unrolled steps and its last ones differently, and the
    rounding then depends on the length of a block.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args, signature.args, strict=True)
        operands = [_spread(context, builder, *pair, _FLOATS) for pair in pairs]
        return _call(builder, f"llvm.fmuladd.v{LANES}f32", _llvm(_FLOATS), *operands)

    return _FLOATS(a, b, c), generate


@_primitive
def sqrt(_: Any, value: Any) -> Any:
    name = f"llvm.sqrt.v{LANES}f32"
    return _FLOATS(_FLOATS), lambda _c, builder, _s, args: _call(builder, name, args[0].type, *args)


@_primitive
def lane_bits(_: Any, mask: Any) -> Any:
    """A mask as a word, with a bit for each lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(args[0], ir.IntType(LANES)), ir.IntType(64))

    return types.uint64(mask), generate


@_primitive
def count_ones(_: Any, word: Any) -> Any:
    """The number of set bits in one 64-bit word."""
    return types.int64(types.uint64), lambda _c, builder, _s, args: builder.ctpop(args[0])


@_primitive
def lowest_one(_: Any, word: Any) -> Any:
    """The position of the lowest set bit in one 64-bit word."""
    defined_at_zero = ir.IntType(1)(0)
    return types.int64(types.uint64), lambda _c, b, _s, args: b.cttz(args[0], defined_at_zero)


@_primitive
def negated(_: Any, value: Any) -> Any:
    """Which costs nothing within `fused`."""
    return _FLOATS(_FLOATS), lambda _c, builder, _s, args: builder.fneg(args[0])


@inline
def maximum(a: Any, b: Any) -> Any:
    return where(a > b, a, b)


@inline
def minimum(a: Any, b: Any) -> Any:
    return where(b > a, a, b)


@inline
def magnitude(x: Any) -> Any:
    return from_bits(to_bits(x) & 0x7FFFFFFF)


@inline
def exp(x: Any) -> Any:
    """e ** x for x below 80, to 5e-6."""
    scaled = maximum(x, -80.0) * 1.4426950408889634
    exponent = to_words(scaled + 127.5)
    r = (scaled - (to_floats(exponent) - 127.0)) * 0.6931471805599453
    series = fused(fused(fused(r, 1 / 120, 1 / 24), r, 1 / 6), r, 0.5)
    return fused(fused(series, r, 1.0), r, 1.0) * from_bits(exponent << 23)


@inline
def log(x: Any) -> Any:
    """The natural logarithm, to float32 precision; -88 for 0."""
    exponent = (to_bits(x) + 0x004AFB0D) >> 23  # which leaves a factor within sqrt(2) of 1
    factor = from_bits(to_bits(x) + 0x3F800000 - (exponent << 23))
    r = (factor - 1.0) / (factor + 1.0)
    series = fused(fused(fused(r * r, 2 / 7, 2 / 5), r * r, 2 / 3), r * r, 2.0)
    return fused(r, series, (to_floats(exponent) - 127.0) * 0.6931471805599453)


@inline
def cube_root(x: Any) -> Any:
    """x ** (1/3) for x above 1e-30, to float32 precision, without a division."""
    inverse = from_bits(0x54A21D2A - to_words(to_floats(to_bits(x)) * (1 / 3)))
    for _ in range(3):
        inverse = inverse * fused((x * inverse) * (inverse * inverse), -1 / 3, 4 / 3)
    return x * inverse * inverse
