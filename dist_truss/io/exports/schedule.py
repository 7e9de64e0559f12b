"""The schedule of members, as CSV."""

import csv
import re
from pathlib import Path

import numpy as np

from dist_truss.model.members import join_members
from dist_truss.model.problem import Problem
from dist_truss.model.result import Result
from dist_truss.view.names import case_suffixes
from dist_truss.view.senses import WORDS, overall_senses


def write_schedule(result: Result, path: Path) -> None:
    members, nodes = join_members(result), result.problem.domain.nodes
    places = nodes[members.ends[:, 0]], nodes[members.ends[:, 1]]
    figures = np.column_stack([*places, members.lengths, members.areas, members.forces.T]) + 0.0  # No -0.
    # Fifteen digits are all that a spreadsheet keeps.
    row = "%d,%d,%d," + "%.15g," * figures.shape[1] + "%s\r\n"
    columns = zip(members.ends.tolist(), figures, overall_senses(members), strict=True)
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file, quoting=csv.QUOTE_ALL).writerow(_header(result.problem))
        for member, (ends, values, sense) in enumerate(columns, start=1):
            file.write(row % (member, *ends, *values.tolist(), WORDS[sense]))


def _header(problem: Problem) -> list[str]:
    """No cell starts with the user's text, so none is a formula. Nor where a spreadsheet splits at semicolons."""
    cases = [re.sub(r';(?=["=+@-])', "; ", case) for case in problem.cases]
    places = [f"{axis}{end}" for end in (1, 2) for axis in "xyz"[: problem.domain.dimension]]
    forces = [f"force{suffix}" for suffix in case_suffixes(cases)]
    return ["member", "node1", "node2", *places, "length", "area", *forces, "sense"]
