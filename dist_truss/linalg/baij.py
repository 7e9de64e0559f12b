"""The values of a BAIJ matrix, through functions of PETSc's public C interface that petsc4py does not wrap."""

import ctypes
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
from petsc4py import PETSc

from dist_truss.model.arrays import Floats

# petsc4py's extension module finds the symbols of the PETSc that it is linked with.
_LIBRARY = ctypes.CDLL(PETSc.__file__)


@contextmanager
def block_values(matrix: PETSc.Mat, inside: int, outside: int) -> Iterator[tuple[Floats, Floats]]:
    """For writing: so many values of the diagonal part, whose columns are this rank's own, and of the off-diagonal one.

    In each, the blocks follow one another by rows and ascending columns, and each block is stored by columns.
    """
    own, other = ctypes.c_void_p(matrix.handle), ctypes.c_void_p()
    if matrix.getType() == PETSc.Mat.Type.MPIBAIJ:
        _call("MatMPIBAIJGetSeqBAIJ", ctypes.c_void_p(matrix.handle), ctypes.byref(own), ctypes.byref(other), None)
    with ExitStack() as stack:
        yield stack.enter_context(_values(own, inside)), stack.enter_context(_values(other, outside))
    matrix.stateIncrease()


@contextmanager
def _values(part: ctypes.c_void_p, size: int) -> Iterator[Floats]:
    if not size:
        yield np.empty(0)
        return
    address = ctypes.c_void_p()
    _call("MatSeqBAIJGetArray", part, ctypes.byref(address))
    try:
        yield np.frombuffer((ctypes.c_double * size).from_address(address.value or 0))
    finally:
        _call("MatSeqBAIJRestoreArray", part, ctypes.byref(address))


def _call(name: str, *arguments: object) -> None:
    if code := getattr(_LIBRARY, name)(*arguments):
        raise PETSc.Error(code)
