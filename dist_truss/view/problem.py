"""The picture of a problem before it is solved."""

import os

import numpy as np

from dist_truss.io.atomic import replacing
from dist_truss.model.problem import Problem
from dist_truss.view.formats import format_of
from dist_truss.view.legend import Entry, axes_entry, draw_legend
from dist_truss.view.loads import draw_loads, load_entries
from dist_truss.view.panel import arrange, draw_outline
from dist_truss.view.sheet import Sheet
from dist_truss.view.supports import draw_supports, support_entries

_NODE = "#8fa3b8"
_MOST_NODES = 50_000


def plot_problem(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Draw the domain, nodes, supports and loads to a png, svg or pdf file, whole or not at all."""
    format = format_of(path)
    with replacing(path) as temporary:
        draw_problem(problem).save(temporary, format)


def draw_problem(problem: Problem) -> Sheet:
    domain, sheet = problem.domain, Sheet()
    (panel,) = arrange(domain, 1)
    # Beyond this many, dots merge into a tint and only swell the file.
    stride = int(np.ceil((len(domain.nodes) / _MOST_NODES) ** (1 / domain.dimension)))
    shown = panel.places[np.all(domain.lattice % stride == 0, axis=1)]
    diameter = float(np.clip(0.22 * np.sqrt(panel.size.prod() / len(shown)), 0.6, 3.5))
    draw_outline(sheet, panel)
    sheet.dots(panel.project(shown), _NODE, diameter)
    draw_supports(sheet, panel, problem.fixed)
    draw_loads(sheet, panel, problem, range(len(problem.cases)))
    label = "Node" if stride == 1 else f"Node (1 in {stride} along each axis)"
    nodes = Entry(label, lambda sheet, centre: sheet.dots([centre], _NODE, 3.5))
    setting = [axes_entry(domain, panel), nodes, *support_entries(panel, problem.fixed)]
    draw_legend(sheet, [setting, load_entries(problem, together=True)])
    sheet.heading(
        problem.title or problem.name, f"{len(domain.nodes):,} nodes  ·  {domain.pairs:,} candidate bars"
    )
    return sheet
