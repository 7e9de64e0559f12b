"""Runs a formula for a whole tile at once, as vector instructions, which the compiler will not find by itself."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba.core import cgutils, types

from dist_truss.parallel.kernels import intrinsic
from dist_truss.parallel.partition import TILE

_NUMBERS, _INDEX = ir.VectorType(ir.DoubleType(), TILE), ir.IntType(64)


def _operator(instruction: str, *before: str) -> Callable[["Lanes", Any], "Lanes"]:
    def apply(self: "Lanes", other: Any) -> "Lanes":
        operand = other.value if isinstance(other, Lanes) else _NUMBERS([other] * TILE)
        return Lanes(self.builder, getattr(self.builder, instruction)(*before, self.value, operand))

    return apply


class Lanes:
    """A number or a truth value for each node of a tile. Its operators write instructions."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    __add__, __sub__, __mul__ = _operator("fadd"), _operator("fsub"), _operator("fmul")
    __and__, __or__ = _operator("and_"), _operator("or_")
    __gt__, __ge__ = _operator("fcmp_ordered", ">"), _operator("fcmp_ordered", ">=")
    __lt__, __le__ = _operator("fcmp_ordered", "<"), _operator("fcmp_ordered", "<=")

    def __neg__(self) -> "Lanes":
        return Lanes(self.builder, self.builder.fneg(self.value))

    def __abs__(self) -> "Lanes":
        kind = ir.FunctionType(_NUMBERS, [_NUMBERS])
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.fabs.v{TILE}f64")
        return Lanes(self.builder, self.builder.call(function, [self.value]))

    def least(self, other: "Lanes") -> "Lanes":
        return Lanes(self.builder, self.builder.select((self < other).value, self.value, other.value))

    def most(self, other: "Lanes") -> "Lanes":
        return Lanes(self.builder, self.builder.select((self > other).value, self.value, other.value))


def _spread(builder: Any, kind: Any, value: Any) -> Any:
    """The same number in every lane, for each number of a nested tuple."""
    if isinstance(kind, types.BaseTuple):
        return [
            _spread(builder, *part) for part in zip(cast(Any, kind), cgutils.unpack_tuple(builder, value), strict=True)
        ]
    single = builder.insert_element(_NUMBERS(ir.Undefined), value, _INDEX(0))
    return Lanes(builder, builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), TILE)(None)))


def lanewise(formula: Callable[..., Any], results: int) -> Callable[..., Any]:
    """For kernels: bit j of each result of `f(numbers, vectors)` is that of `formula(*numbers, vectors[:, j])`."""

    def typed(_context: Any, numbers: Any, vectors: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            data = context.make_array(vectors)(context, builder, arguments[1]).data
            rows = (builder.bitcast(builder.gep(data, [_INDEX(k * TILE)]), _NUMBERS.as_pointer()) for k in range(3))
            vector = [Lanes(builder, builder.load(row, align=8)) for row in rows]
            truths = formula(*_spread(builder, numbers, arguments[0]), vector)
            bits = [builder.zext(builder.bitcast(truth.value, ir.IntType(TILE)), _INDEX) for truth in truths]
            return context.make_tuple(builder, signature.return_type, bits)

        return types.UniTuple(types.int64, results)(numbers, vectors), generate

    return intrinsic(typed)
