"""Small sizings that are made by hand: statically determinate, so their figures are known in closed form."""

import math
from dataclasses import replace

import numpy as np

from dist_truss.model.result import Summary
from dist_truss.model.sizing import GOVERNORS, Sizing, SizingRound
from dist_truss.model.structure import Structure
from dist_truss.sizing.assessment import assess


def structure_of(nodes, bars, fixed, loads, limit=10.0, **others):
    nodes, count = np.array(nodes, dtype=float), len(bars)
    values = {
        "members": np.arange(count),
        "groups": np.arange(count),
        "cases": ("default",),
        "young": 1000.0,
        "tension": np.full(count, limit),
        "compression": np.full(count, limit),
        "lower": np.full(count, 0.01),
        "upper": np.full(count, 50.0),
        "limits": np.full(nodes.shape, np.inf),
    }
    arrays = {"bars": np.array(bars), "fixed": np.array(fixed, dtype=bool), "loads": np.array(loads, dtype=float)}
    return Structure(nodes=nodes, **arrays, **values | others)


def sizing_of(structure, sizes, governors="other members"):
    sizes, count = np.array(sizes, dtype=float), len(structure.bars)
    behaviour = assess(structure, sizes)
    volume = float(behaviour.areas @ structure.lengths)
    counts = dict.fromkeys(("candidates", "active_bars", "design_bars"), count) | {"nodes": len(structure.nodes)}
    effort = {"rounds": 1, "ipm_iterations": 7, "cg_iterations": 20, "ranks": 1, "seconds": 0.5}
    outcome = {"volume": volume, "objective": volume, "lower_bound": math.nan, "gap": math.nan}
    return Sizing(
        structure=structure,
        summary=Summary(status="local_optimum", **outcome, **counts, **effort),
        sizes=sizes,
        behaviour=behaviour,
        governors=np.array([GOVERNORS.index(name) for name in np.broadcast_to(governors, count)]),
        rounds=(
            SizingRound(0, 2 * volume, 0.5, 0.0, 0, 0, 0.1),
            SizingRound(1, volume, behaviour.utilisation, 0.5, 7, 20, 0.4),
        ),
    )


def bracket(**others):
    """Down, the tie has 4 at its limit and the strut -5 at half of its own. The tip moves by 0.04 and -0.095."""
    limits = np.array([[np.inf] * 2, [np.inf] * 2, [np.inf, 0.1]])
    loads = [[[0, 0], [0, 0], [0, -3]], [[0, 0], [0, 0], [-1, 0]]]
    given = {"cases": ("down", "wind"), "limits": limits, "title": "Bracket"} | others
    structure = structure_of([[0, 3], [0, 0], [4, 3]], [[0, 2], [1, 2]], [[1, 1], [1, 1], [0, 0]], loads, **given)
    return sizing_of(structure, [0.4, 1.0], ["tension", "other members"])


def cantilever(count=4, sized="width", sizes=None, way=(1.0, 0.0), **others):
    """Of length 4 and clamped at its start, with 1 per length to its right. The root's moment is -8."""
    nodes = np.linspace(0, 4, count + 1)[:, None] * way
    fixed = np.arange(count + 1)[:, None] == np.zeros(3)
    given = {
        "members": np.zeros(count, dtype=np.int64),
        "sized": sized,
        "dimensions": np.full(count, 2.0),
        "line_loads": np.tile([way[1], -way[0]], (1, count, 1)),
        "title": "Cantilever",
    }
    bars = np.arange(count)[:, None] + [0, 1]
    structure = structure_of(nodes, bars, fixed, np.zeros((1, count + 1, 3)), **given | others)
    # By width, each element's start is then at its limit.
    return sizing_of(structure, 1.2 * (1 - np.arange(count) / count) ** 2 if sizes is None else sizes, "tension")


def gallows(**others):
    """A clamped post of 3 and an arm of 2. The arm has 1 per length in one case, and in the other its tip is turned."""
    loads = np.zeros((2, 3, 3))
    loads[1, 2] = 0.5, 0, 4
    given = {
        "cases": ("snow", "twist"),
        "sized": "height",
        "dimensions": np.array([0.5, 0.5]),
        "line_loads": np.array([[[0, 0], [0, -1.0]], [[0, 0], [0, 0]]]),
        "limits": np.array([[np.inf] * 2, [np.inf] * 2, [1.0, 1.0]]),
        "title": "Gallows",
    }
    fixed = [[1, 1, 1], [0, 0, 0], [0, 0, 0]]
    structure = structure_of([[0, 0], [0, 3], [2, 3]], [[0, 1], [1, 2]], fixed, loads, 400.0, **given | others)
    return sizing_of(replace(structure, young=1e5), [0.5, 0.4])


def with_structure(sizing, **changes):
    return replace(sizing, structure=replace(sizing.structure, **changes))


def with_behaviour(sizing, **changes):
    return replace(sizing, behaviour=replace(sizing.behaviour, **changes))
