"""How the hot loops are compiled."""

import fcntl
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba.extending
from numba.core import cgutils, types
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

F = TypeVar("F", bound=Callable[..., Any])

Count: TypeAlias = tuple[int, ...]
"""A number that the compiler knows: the length of a tuple is part of its type, so loops over it are unrolled."""


FLAGS: dict[str, Any] = {"fastmath": True, "error_model": "numpy", "no_cfunc_wrapper": True}

intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = numba.extending.intrinsic
"""Marks a function that writes a kernel's instructions. Kernels call it without its first argument."""


def count(number: int) -> Count:
    return (0,) * number


class _Cache(FunctionCache):
    """Numba's cache, under a lock: its index and its data are two files, which many ranks write at once."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with self._locked(fcntl.LOCK_SH):
            if not hasattr(self, "_load_overload"):
                return super().load_overload(sig, target_context)
            # The public way first builds the tables that only compiling needs, in a tenth of a second on every rank.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with self._locked(fcntl.LOCK_EX):
            super().save_overload(sig, data)

    @contextmanager
    def _locked(self, mode: int) -> Iterator[None]:
        with ExitStack() as stack:
            # Some parallel file systems have no locks, and must do without.
            with suppress(OSError):
                fcntl.flock(stack.enter_context(open(Path(self.cache_path, "kernels.lock"), "a+")), mode)
            yield


def kernel(function: F) -> F:
    """Compile for the CPU at hand, and cache. A kernel must meet no infinity, and calls only kernels of its own file,
    since the cache sees no change to any other."""
    compiled = numba.njit(**FLAGS)(function)
    compiled._cache = _Cache(function)
    return cast(F, compiled)


@intrinsic
def registers(_context: Any, length: Any) -> Any:
    """Inside a kernel, `len(length)` doubles on the stack, which the compiler may keep in registers."""

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_value_type(types.float64), size=len(length))

    return types.CPointer(types.float64)(length), generate
