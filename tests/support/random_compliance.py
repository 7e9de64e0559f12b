"""Seeded small problems of least compliance, on boxes and on other domains. A few are infeasible."""

import math
from dataclasses import replace

import numpy as np

from dist_truss.model.problem import Material, Problem
from tests.support.random_domains import random_domain_problem
from tests.support.random_problems import random_problem


def random_compliance(seed: int) -> Problem:
    rng = np.random.default_rng([seed, 7])
    plastic = random_problem(seed) if rng.random() < 0.6 else random_domain_problem(seed)[0]
    if rng.random() < 0.05:  # One pin leaves the truss free to turn.
        fixed = np.zeros_like(plastic.fixed)
        fixed[np.argmin(np.abs(plastic.loads).sum(axis=(0, 2)))] = True
        plastic = replace(plastic, fixed=fixed)
    tension, compression = plastic.material.tension, plastic.material.compression
    # About the volume of the plastic design, so that some designs exceed their limits and some do not.
    volume = np.abs(plastic.loads).max() * np.ptp(plastic.domain.nodes, axis=0).max() / tension
    budget, young = volume * 10 ** rng.uniform(-1, 3), tension * 10 ** rng.uniform(0, 4)
    limits = [limit if rng.random() < 0.4 else math.inf for limit in (tension, compression)]
    return replace(
        plastic,
        material=Material(*limits, young=float(young)),
        joint_cost=0.0,
        budget=float(budget),
        weights=_weights(rng, len(plastic.cases)),
        name=f"compliance-{seed}",
    )


def _weights(rng, cases) -> tuple[float, ...]:
    if rng.random() < 0.3:
        return ()
    weights = 10 ** (rng.uniform(-2, 2) + rng.uniform(-1, 1, cases) * rng.choice([0.5, 2.5]))
    if cases > 1 and rng.random() < 0.2:
        weights[rng.integers(cases)] = 0.0
    return tuple(map(float, weights))
