"""Lines and fills along elements, thinned to what a sheet can show."""

import numpy as np
from matplotlib.colors import to_rgba

from dist_truss.model.arrays import Flags, Floats, Ints
from dist_truss.view.legend import Entry
from dist_truss.view.sheet import Sheet

_GRAIN = 0.25
"""In points."""


def firsts_of(*labels: np.ndarray) -> Flags:
    """True at the start, and wherever one of the labels changes."""
    return np.r_[True, np.diff(np.column_stack(labels), axis=0).any(axis=1)]


def run_ends(bars: Ints, firsts: Flags) -> Ints:
    """The two nodes of each run of elements that follow each other."""
    return np.column_stack([bars[firsts, 0], bars[np.roll(firsts, -1), 1]])


def draw_curves(sheet: Sheet, points: Floats, firsts: Flags, colour: str, width: float, dashed: bool = False) -> None:
    kept = _kept(points, firsts)
    sheet.curves(points[kept], firsts[kept], colour, width, dashed)


def dashed_entry(label: str, colour: str) -> Entry:
    ends, firsts = np.array([[-10, 0], [10, 0]]), np.array([True, False])
    return Entry(label, lambda sheet, centre: sheet.curves(centre + ends, firsts, colour, 0.9, dashed=True))


def fill_between(sheet: Sheet, bases: Floats, points: Floats, firsts: Flags, colour: str) -> None:
    """From each curve to its base, which is straight."""
    kept = _kept(points, firsts)
    cuts = np.flatnonzero(firsts[kept])[1:]
    parts = zip(np.split(bases[kept], cuts), np.split(points[kept], cuts), strict=True)
    sheet.area([np.vstack([base[0], curve, base[-1], base[0]]) for base, curve in parts], to_rgba(colour, 0.15))


def _kept(points: Floats, firsts: Flags) -> Flags:
    """The ends of each curve, and the points at which it enters another grain of the sheet."""
    return firsts | np.roll(firsts, -1) | firsts_of(np.rint(points / _GRAIN))
