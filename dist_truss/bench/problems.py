"""Problem files that only the benchmarks use. Each has a tiny grid too, so its points lie on corners and middles."""

from collections.abc import Sequence


def _problem(corner: Sequence[float], supports: Sequence[str], loads: Sequence[str]) -> str:
    head = f"[domain]\nbox = {[[0] * len(corner), list(corner)]}\ngrid = {[3] * len(corner)}"
    tables = [*(f"[[support]]\n{text}" for text in supports), *(f"[[load]]\n{text}" for text in loads)]
    return "\n\n".join([head, "[material]\ntension = 1\ncompression = 1", *tables]) + "\n"


PROBLEMS = {
    "five-load-box": _problem(
        (2, 1, 1),
        ['at = [[0, 0, 0], [0, 1, 0], [0, 0, 1], [0, 1, 1]]\nfix = "xyz"'],
        [
            'case = "down"\nat = [2, 0.5, 0.5]\nforce = [0, 0, -1]',
            'case = "side"\nat = [2, 0.5, 0.5]\nforce = [0, 0.7, 0]',
            'case = "edge"\nat = [2, 0, 1]\nforce = [0, 0, -0.7]',
            'case = "middle"\nat = [1, 0.5, 0]\nforce = [0, 0, -2]',
            'case = "pull"\nat = [2, 1, 0]\nforce = [1.5, 0, 0.3]',
        ],
    ),
    "slender-beam": _problem(
        (20, 1),
        ['at = [0, 0]\nfix = "xy"', 'at = [20, 0]\nfix = "y"'],
        ["at = [10, 0]\nforce = [0, -1]"],
    ),
    "slender-mast": _problem(
        (1, 1, 10),
        ['box = [[0, 0, 0], [1, 1, 0]]\nfix = "xyz"'],
        ["at = [0.5, 0.5, 10]\nforce = [1, 0, 0]"],
    ),
    "flat-slab": _problem(
        (15, 15, 1),
        ['at = [[0, 0, 0], [15, 0, 0], [0, 15, 0], [15, 15, 0]]\nfix = "xyz"'],
        ["at = [7.5, 7.5, 1]\nforce = [0, 0, -1]"],
    ),
    "loaded-deck": _problem(
        (3, 1),
        ['at = [0, 0]\nfix = "xy"', 'at = [3, 0]\nfix = "y"'],
        ["box = [[0, 0], [3, 0]]\nforce = [0, -0.01]"],
    ),
    "loaded-roof": _problem(
        (2, 2, 1),
        ['at = [[0, 0, 0], [2, 0, 0], [0, 2, 0], [2, 2, 0]]\nfix = "xyz"'],
        ["box = [[0, 0, 1], [2, 2, 1]]\nforce = [0, 0, -0.01]"],
    ),
}
