"""The picture of a design."""

import math

import numpy as np

from dist_truss.model.result import Result, Summary
from dist_truss.view.bars import bar_entries, draw_bars, line_widths, senses
from dist_truss.view.legend import axes_entry, draw_legend
from dist_truss.view.loads import draw_loads, load_entries
from dist_truss.view.panel import Panel, arrange, draw_outline
from dist_truss.view.sheet import Sheet
from dist_truss.view.supports import draw_supports, support_entries
from dist_truss.view.text import number, printable

_MOST_PANELS = 4


def draw_design(result: Result) -> Sheet:
    """A panel for each load case, or one panel for them all where there are many."""
    problem, sheet = result.problem, Sheet()
    cases = list(range(len(problem.cases)))
    together = len(cases) > _MOST_PANELS
    groups = [cases] if together else [[case] for case in cases]
    panels = arrange(problem.domain, len(groups))
    widths = line_widths(panels[0], result.bars, result.areas)
    by_case = senses(result.forces)
    by_panel = np.array([np.bitwise_or.reduce(by_case[group]) for group in groups])
    for panel, group, sense in zip(panels, groups, by_panel, strict=True):
        draw_outline(sheet, panel)
        draw_bars(sheet, panel, result.bars, widths, sense)
        draw_supports(sheet, panel, problem.fixed)
        draw_loads(sheet, panel, problem, group, named=len(panels) == 1)
        if len(panels) > 1:
            _name_panel(sheet, panel, problem.cases[group[0]])
    setting = [axes_entry(problem.domain, panels[0]), *support_entries(panels[0], problem.fixed)]
    draw_legend(sheet, [bar_entries(result.areas, widths, by_panel), setting + load_entries(problem, together)])
    sheet.heading(problem.title or problem.name, _caption(result.summary))
    return sheet


def _name_panel(sheet: Sheet, panel: Panel, case: str) -> None:
    corners = panel.project(panel.corners)
    name = printable(case, int(panel.size[0] / 8) + 11)
    sheet.text((corners[:, 0].min(), corners[:, 1].max() + 18), name, 11, bold=True, backed=True)


def _caption(summary: Summary) -> str:
    # A gap below zero is rounding.
    gap = f"gap {max(summary.gap, 0.0):.1e}" if math.isfinite(summary.gap) else "no bound"
    parts = [
        f"Volume {number(summary.volume, 6)}",
        gap,
        f"{summary.design_bars:,} of {summary.candidates:,} candidate bars",
    ]
    return "  ·  ".join(parts if summary.status == "optimal" else [*parts, summary.status])
