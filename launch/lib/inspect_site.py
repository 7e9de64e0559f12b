"""Prints what set-up needs to know about the Python that has the site's petsc4py."""

import sys
from importlib.util import find_spec
from pathlib import Path

import numpy
import petsc4py


def folders() -> str:
    specs = [find_spec(name) for name in ("petsc4py", "mpi4py", "numpy")]
    return "\n".join(dict.fromkeys(str(Path(spec.origin).parents[1]) for spec in specs if spec and spec.origin))


def constraints() -> str:
    """pip must not replace petsc4py, and one compiled against NumPy 1 does not load under NumPy 2."""
    numpy_limit = "\nnumpy<2" if numpy.__version__.startswith("1.") else ""
    return f"petsc4py=={petsc4py.__version__}{numpy_limit}"


def build() -> str:
    config = petsc4py.get_config()
    return str(Path(config["PETSC_DIR"], config["PETSC_ARCH"]))


if __name__ == "__main__":
    print({"folders": folders, "constraints": constraints, "build": build}[sys.argv[1]]())
