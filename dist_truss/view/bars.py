"""Bars: colour gives the sign of the force, and width the diameter of a round bar of that area."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import to_rgba_array

from dist_truss.model.arrays import Flags, Floats, Ints
from dist_truss.view.legend import Entry, line_entry
from dist_truss.view.panel import Panel
from dist_truss.view.senses import BOTH, COLOURS, COMPRESSION, IDLE, TENSION, senses
from dist_truss.view.sheet import MUTED, Sheet
from dist_truss.view.text import number

_NAMES = ("No force", "Tension", "Compression", "Tension or compression, by case")
_THINNEST, _THICKEST = 0.4, 6.0
_MOST_PIECES = 20_000


def panel_senses(forces: Floats, groups: Sequence[Sequence[int]]) -> Ints:
    """The sense of each bar, for each group of cases that shares a panel."""
    by_case = senses(forces)
    return np.array([np.bitwise_or.reduce(by_case[list(group)]) for group in groups])


def line_widths(panel: Panel, bars: Ints, areas: Floats) -> Floats:
    """In points, before the floor that keeps thin bars visible. Narrower where many bars would fill the panel."""
    if not np.any(areas > 0):
        return np.zeros(len(areas))
    shares = np.sqrt(np.maximum(areas, 0) / areas.max())
    ends = panel.project(panel.places[bars])
    ink = shares @ np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    # Nodes on one line span no area, but have room beside them.
    room = np.maximum(panel.size, 10 * _THICKEST).prod()
    return shares * np.clip(0.25 * room / max(ink, 1.0), 1.5, _THICKEST)


def draw_bars(sheet: Sheet, panel: Panel, bars: Ints, widths: Floats, sense: Ints) -> None:
    """A bar too thin to draw is widened, and faded in proportion, so that it gets no more ink than its due."""
    opacities = np.minimum(widths / _THINNEST, 1.0)
    ends, owners = _pieces(panel, bars, whole=opacities < 0.7)
    depths = panel.depth(ends.mean(axis=1))
    # Far before near. In a plane, idle before working and thin before thick.
    order = np.lexsort((widths[owners], sense[owners] != IDLE, -depths))
    owners, haze = owners[order], 0.55 * depths[order, None] ** 1.5
    colours = to_rgba_array(list(COLOURS))[sense[owners]] * (1 - haze) + haze
    colours[:, 3] = opacities[owners]
    sheet.lines(panel.project(ends[order]), colours.clip(0, 1), np.maximum(widths[owners], _THINNEST))


def bar_entries(areas: Floats, widths: Floats, sense: Ints) -> list[Entry]:
    kinds = [kind for kind in (TENSION, COMPRESSION, BOTH, IDLE) if np.any(sense == kind)]
    entries = [line_entry(_NAMES[kind], COLOURS[kind], 3.0) for kind in kinds]
    for share in (1.0, 0.1, 0.01) if len(areas) else ():
        area, width = share * areas.max(), share**0.5 * widths.max()
        if area >= 0.3 * areas.min() and width >= _THINNEST:
            entries.append(line_entry(f"Area {number(area, 3)}", MUTED, width))
    return entries


def _pieces(panel: Panel, bars: Ints, whole: Flags) -> tuple[Floats, Ints]:
    """The ends of short pieces, and the bar of each. A long bar has no one depth to be sorted by.

    Faint bars are left `whole`: they hide nothing, and the overlapping ends of their pieces would show as beads.
    """
    starts, spans = panel.places[bars[:, 0]], panel.places[bars[:, 1]] - panel.places[bars[:, 0]]
    lengths = np.where(whole, 0.0, np.linalg.norm(spans, axis=1))
    longest = max(12.0, lengths.sum() / _MOST_PIECES) if panel.dimension == 3 else np.inf
    counts = np.maximum(np.rint(lengths / longest), 1).astype(np.int64)
    owners = np.repeat(np.arange(len(bars)), counts)
    steps = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
    fractions = (steps[:, None] + [0, 1]) / counts[owners, None]
    return starts[owners, None] + fractions[:, :, None] * spans[owners, None], owners
