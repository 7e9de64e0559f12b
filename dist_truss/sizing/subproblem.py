"""One convex, separable approximation (the paper's (5)), as a program for the interior-point loop.

In the relative sizes t = x / x_k, with the values r and the exact gradient G of the demands at t = 1:

    minimize    c.t + p.(t + 1/t - 2)
    subject to  r + G (t - 1) + b (t^-q - 1 + q (t - 1)) + s - d (y - y0) = 1,    s >= 0,    low <= t <= high

b t^-q is the fully stressed term, in the size of the stress's own element, and the rest is redistribution. The term
in p is the curvature that the displacements bring, or a guard against cycling. The term in d lets a demand give way
as its multiplier y rises above the last round's. So a subproblem is always feasible, and its system stays well
conditioned where more limits are reached than are independent. Both terms vanish as the rounds converge.

The slacks and their multipliers are each one vector: of the demands, the lower bounds and the upper bounds.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from dist_truss.ipm.loop import Measures, Steps
from dist_truss.model.arrays import Floats
from dist_truss.sizing.schur import Schur
from dist_truss.sizing.sensitivities import Sensitivities

KEPT = 0.03
"""The share of each slack and multiplier that any step leaves."""

PREDICTOR, CORRECTOR = 1.0, 0.1
"""The residual that CG may leave of a demand, as a share of its slack plus the iterate's error."""


class Approximation(NamedTuple):
    gradient: Sensitivities
    power: int
    costs: Floats
    """They sum to 1."""
    curvatures: Floats
    low: Floats
    high: Floats
    multipliers: Floats
    """The last round's."""
    scales: Floats
    """What each multiplier is of the order of. Its product with its slack goes to 0 in proportion."""
    give: Floats


class Subproblem:
    """It starts near t = 1 and the last multipliers, at the given `gap`."""

    def __init__(self, model: Approximation, schur: Schur, gap: float) -> None:
        self._model, self._schur, gradient = model, schur, model.gradient
        self._gradient, self._rows, self._groups = gradient, len(gradient.values), gradient.groups
        self._stressed = np.maximum(gradient.values, 0) * (np.arange(self._rows) < gradient.stresses)
        self._weights = np.concatenate([model.scales, model.costs, model.costs])
        schur.attach(gradient)
        self._start(gap)

    @property
    def multipliers(self) -> Floats:
        return self._z[: self._rows]

    def _start(self, mu: float) -> None:
        """Each pair keeps the larger of its two as it is, and the other makes up their product."""
        model, gradient = self._model, self._gradient
        slacks = np.maximum(1 - gradient.values, np.sqrt(mu))
        y = np.maximum(model.multipliers, mu * model.scales / slacks)
        slacks = np.maximum(1 - gradient.values, mu * model.scales / y)
        push = model.costs + gradient.adjoint(y, gradient.own)
        near = [mu / np.maximum(sign * push / model.costs, np.sqrt(mu)) for sign in (1, -1)]
        low, high = (np.minimum(margin, (model.high - model.low) / 2) for margin in near)
        self.sizes = np.clip(1.0, model.low + low, model.high - high)
        self._s = np.concatenate([slacks, self.sizes - model.low, model.high - self.sizes])
        self._z = mu * self._weights / self._s
        self._z[: self._rows] = y

    def measure(self) -> Measures:
        model, gradient, t, q = self._model, self._gradient, self.sizes, self._model.power
        (y, lower, upper), own_size = self._parts(self._z), t[self._groups]
        self._fully = self._stressed / own_size**q
        slope = gradient.own + q * self._stressed
        self._own = slope - q * self._fully / own_size
        demands = gradient.values + self._fully - self._stressed + gradient.reanalysis(t - 1, slope)
        self._primal = demands + self._s[: self._rows] - model.give * (y - model.multipliers) - 1
        self._dual = model.costs + model.curvatures * (1 - 1 / t**2) + gradient.adjoint(y, self._own) - lower + upper
        # Where limits cannot be met, the multipliers outgrow the volume.
        scale = max(float(model.costs @ t), float(y.sum()) / 2)
        errors = float(np.abs(self._primal).max()), float(np.abs(self._dual).sum()) / scale
        self._measures = Measures(scale, scale, float(self._s @ self._z), float(self._weights.sum()), *errors)
        return self._measures

    def linearize(self) -> None:
        t, q, ratios = self.sizes, self._model.power, self._z / self._s
        rows, lower, upper = self._parts(ratios)
        stressed = q * (q + 1) * np.bincount(self._groups, self.multipliers * self._fully, len(t))
        self._curvatures = (stressed + 2 * self._model.curvatures / t) / t**2 + lower + upper
        self._diagonal = 1 / rows + self._model.give
        self._schur.update(self._diagonal, self._curvatures, self._own, -q * self._fully / t[self._groups])

    def predict(self) -> Steps:
        self._dy, self._answered = np.zeros((2, self._rows))
        return self._direction(-self._s * self._z, PREDICTOR)

    def correct(self, target: float, weight: float) -> Steps:
        weight *= max(1 - target / self._measures.mu, 0.0)
        aims = target * self._weights - self._s * self._z - weight * self._ds * self._dz
        return self._direction(aims, CORRECTOR)

    def _direction(self, aims: Floats, accuracy: float) -> Steps:
        """Newton's, with z ds + s dz = aims. CG goes on from the last direction, whose side is known."""
        gradient, rows, (_, lower, upper) = self._gradient, self._rows, self._parts(aims / self._s)
        slacks, error, y = self._s[:rows], self._measures.error, self.multipliers
        unopposed = (lower - upper - self._dual) / self._curvatures
        side = gradient.reanalysis(unopposed, self._own) + self._primal + aims[:rows] / y
        self._dy = dy = self._dy + self._schur.solve(side - self._answered, accuracy * (min(error, 0.1) + slacks))
        self._answered = side - self._schur.residual
        self._dt = unopposed - gradient.adjoint(dy, self._own) / self._curvatures
        # What CG left goes into a slack that can take it.
        ds = (aims[:rows] - slacks * dy) / y - self._schur.residual * slacks / (min(error, 0.1) + slacks)
        self._ds = np.concatenate([ds, self._dt, -self._dt])
        self._dz = (aims - self._z * self._ds) / self._s
        self._dz[:rows] = dy
        longest = 1 / max(float(np.max(-self._ds / self._s)), float(np.max(-self._dz / self._z)), 0.5)
        return Steps(longest, longest)

    def complementarity_after(self, steps: Steps) -> float:
        return float((self._s + steps.primal * self._ds) @ (self._z + steps.dual * self._dz))

    def repairs(self) -> tuple[Callable[[float], float], Callable[[float], float]]:
        """The demands are curved, so both sides take the same step."""

        @cache
        def cost(step: float) -> float:
            lifts = (np.maximum((KEPT - 1) * value - step * change, 0) for value, change in pairs)
            return float(next(lifts) @ self._z + next(lifts) @ self._s)

        pairs = (self._s, self._ds), (self._z, self._dz)
        return cost, cost

    def advance(self, steps: Steps) -> None:
        """Whatever would leave the cone stops short of its boundary, and the rest goes on."""
        step, (slacks, lower, upper) = min(steps), self._parts((KEPT - 1) * self._s)
        change = np.clip(step * self._dt, lower, -upper)
        self.sizes = self.sizes + change
        self._s += np.concatenate([np.maximum(step * self._ds[: self._rows], slacks), change, -change])
        self._z += np.maximum(step * self._dz, (KEPT - 1) * self._z)

    def _parts(self, pairs: Floats) -> tuple[Floats, Floats, Floats]:
        middle = (self._rows + len(pairs)) // 2
        return pairs[: self._rows], pairs[self._rows : middle], pairs[middle:]
