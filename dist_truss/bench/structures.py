"""Problem files for the suite `sizing`, and the right answer for its beam."""

import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

from dist_truss.gallery import example_path
from dist_truss.model.arrays import Floats, Ints
from dist_truss.model.sizing import Sizing
from dist_truss.model.structure import Structure

BAY, DEPTH = 2.0, 2.5
SPAN_OVER_SAG = 250


def structure_file(name: str, count: int, folder: Path) -> Path:
    """`count` is the beam's elements, or the roof's bays along a side."""
    if name == "hollow-beam":
        text = example_path(name).read_text(encoding="utf-8").replace("divide = 40", f"divide = {count}")
    else:
        text = _roof(count, limited=name == "limited-roof-grid")
    path = folder / f"{name}-{count}.toml"
    path.write_text(text, encoding="utf-8")
    return path


def _roof(bays: int, limited: bool) -> str:
    """A square double-layer grid in newtons and metres, on its upper edges. It has 8 bars for each bay."""
    side, (nodes, bars) = BAY * bays, _double_layer(bays)

    def top(low: tuple[float, float] = (0, 0), high: tuple[float, float] = (side, side)) -> list[list[float]]:
        return [[*low, DEPTH], [*high, DEPTH]]

    edges = top(high=(0, side)), top(high=(side, 0)), top(low=(side, 0)), top(low=(0, side))
    corners = {"xy": [0, 0, DEPTH], "y": [side, 0, DEPTH], "x": [0, side, DEPTH]}
    tables: list[tuple[str, Mapping[str, object]]] = [
        ("[domain]", {"nodes": nodes.tolist(), "bars": bars.tolist()}),
        ("[material]", {"tension": 235e6, "compression": 150e6, "young": 210e9}),
        ("[sizing]", {"element": "truss", "bounds": [1e-4, 0.1]}),
        *(("[[support]]", {"box": edge, "fix": "z"}) for edge in edges),
        *(("[[support]]", {"at": corner, "fix": axes}) for axes, corner in corners.items()),
        ("[[load]]", {"case": "snow", "box": top(), "force": [0, 0, -6e3]}),
        ("[[load]]", {"case": "drift", "box": top(), "force": [0, 0, -2e3]}),
        ("[[load]]", {"case": "drift", "box": top(high=(side / 2 - BAY, side)), "force": [0, 0, -6e3]}),
        ("[[load]]", {"case": "wind", "box": top(), "force": [600, 0, 3e3]}),
    ]
    if limited:
        inner = [[BAY / 2, BAY / 2, 0], [side - BAY / 2, side - BAY / 2, DEPTH]]
        tables.append(("[[limit]]", {"box": inner, "along": "z", "displacement": side / SPAN_OVER_SAG}))
    return "".join(
        f"{head}\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items()) for head, keys in tables
    )


def _double_layer(bays: int) -> tuple[Floats, Ints]:
    upper, lower = (np.indices((count, count, 1)).reshape(3, -1).T * BAY for count in (bays + 1, bays))
    above, below = np.arange(len(upper)).reshape(bays + 1, -1), len(upper) + np.arange(len(lower)).reshape(bays, -1)
    pairs = [(layer[1:], layer[:-1]) for layer in (above, above.T, below, below.T)]
    pairs += [(below, above[i : i + bays, j : j + bays]) for i in (0, 1) for j in (0, 1)]
    nodes = np.vstack([upper + np.array([0, 0, DEPTH]), lower + np.array([BAY / 2, BAY / 2, 0])])
    return nodes, np.vstack([np.column_stack([first.ravel(), second.ravel()]) for first, second in pairs])


def propped_end_moment(beam: Structure, thicknesses: Floats) -> float:
    """By the force method, for a tube along x that is clamped at its start and pinned at its end, under an even load.

    The pin's force is the one with which the pinned end does not move.
    """
    arms, span, load = _statics(beam)
    force = load / 2 * (np.diff(arms**4) / 4) @ (1 / thicknesses) / ((np.diff(arms**3) / 3) @ (1 / thicknesses))
    return float(force * span - load * span**2 / 2)


def fully_stressed(beam: Structure) -> Floats:
    """The thicknesses with which each element of that beam is at its limit under its mean moment, or at a bound."""
    arms, span, load = _statics(beam)
    assert beam.dimensions is not None
    strengths = beam.tension * np.pi * beam.dimensions**2

    def thicknesses(end_moment: float) -> Floats:
        force = end_moment / span + load * span / 2
        means = np.diff(force * arms**2 / 2 - load * arms**3 / 6) / np.diff(arms)
        return np.asarray(np.clip(np.abs(means) / strengths, beam.lower, beam.upper))

    return thicknesses(
        brentq(lambda moment: propped_end_moment(beam, thicknesses(moment)) - moment, -load * span**2, 0)
    )


def beam_figures(sizing: Sizing) -> dict[str, float]:
    """The hollow beam's answer, and its relative errors."""
    beam, moments = sizing.structure, sizing.behaviour.moments
    assert moments is not None
    best, mean, moment = fully_stressed(beam), float(sizing.sizes.mean()), float(moments[0, 0, 0])
    errors = {"thickness_error": mean / best.mean() - 1, "moment_error": moment / propped_end_moment(beam, best) - 1}
    return {"thickness": mean, "moment": moment} | errors


def _statics(beam: Structure) -> tuple[Floats, float, float]:
    """The distances of the elements' ends from the pin, the span, and the downward load."""
    assert beam.line_loads is not None
    places = beam.nodes[np.append(beam.bars[:, 0], beam.bars[-1, 1]), 0]
    return places[-1] - places, float(places[-1] - places[0]), float(-beam.line_loads[0, 0, 1])
