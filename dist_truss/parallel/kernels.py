"""How the hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
from numba.core import cgutils, types
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])

Count: TypeAlias = tuple[int, ...]
"""A number that the compiler knows: the length of a tuple is part of its type, so loops over it are unrolled."""


def count(number: int) -> Count:
    return (0,) * number


def kernel(function: F) -> F:
    """Compile for the CPU at hand, and cache. A kernel must meet no infinity, and calls only kernels of its own file,
    since the cache sees no change to any other."""
    return cast(F, numba.njit(cache=True, fastmath=True, error_model="numpy", no_cfunc_wrapper=True)(function))


@intrinsic
def registers(_context: Any, length: Any) -> Any:
    """Inside a kernel, `len(length)` doubles on the stack, which the compiler may keep in registers."""

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_value_type(types.float64), size=len(length))

    return types.CPointer(types.float64)(length), generate
