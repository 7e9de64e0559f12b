"""Admits a result, which may come from any file or script, to analysis."""

import math
from dataclasses import replace
from numbers import Real

from dist_truss.analysis.design import Design, obstacle
from dist_truss.layout.verify import check_arrays
from dist_truss.model.errors import InputError
from dist_truss.model.result import Result


def analysable(result: Result, young: float | None, spelling: str = "young=") -> Design:
    """The design, with `young` in place of its own if given. `spelling` is how the user gives that."""
    if young is not None:
        if isinstance(young, bool) or not (isinstance(young, Real) and 0 < float(young) < math.inf):
            raise InputError(f"{spelling}{young!r}: must be a number above 0, in the units of the stress limits.")
        material = replace(result.problem.material, young=float(young))
        result = replace(result, problem=replace(result.problem, material=material))
    if result.problem.material.young is None:
        mend = f"Give it as {spelling}E, in the units of the stress limits."
        raise InputError(f"buckling needs Young's modulus, and the problem's [material] has no young. {mend}")
    if not (arrays := check_arrays(result)).passed:
        raise InputError(f"the result is damaged: {arrays.detail}. Solve it again.")
    if reason := obstacle(result):
        raise InputError(f"the design cannot be analysed: {reason}. Check young and its units, or solve it again.")
    return Design(result)
