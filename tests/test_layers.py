"""A folder imports only from the rows below its own."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1] / "dist_truss"
ROWS = [
    ("__main__",),
    ("cli",),
    ("bench", "doctor"),
    ("__init__",),
    ("api",),
    ("io", "view"),
    ("layout", "sizing"),
    ("formulations",),
    ("ipm", "subgradient", "ground"),
    ("linalg", "geometry", "analysis"),
    ("parallel",),
    ("gallery",),
    ("model",),
]
DEPTH = {name: depth for depth, row in enumerate(ROWS) for name in row}
PEERS = {("io", "view"), ("view", "io")}


def imports():
    """Each file, its folder, and the parts of a name that it imports, however late."""
    for path in sorted(PACKAGE.rglob("*.py")):
        place = path.relative_to(PACKAGE)
        folder = place.parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{place} has a relative import"
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((str(place), folder, (prefix + alias.name).split(".")) for alias in node.names)


def test_every_folder_has_a_row():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= set(DEPTH)


def test_imports_point_downwards():
    upward = []
    for place, folder, (package, *parts) in imports():
        if package == "dist_truss":
            is_module = parts and ((PACKAGE / parts[0]).is_dir() or (PACKAGE / f"{parts[0]}.py").exists())
            target = parts[0] if is_module else "__init__"
            # A top-level module without a row may import nothing of ours, and anything may import it.
            below = DEPTH.get(target, len(ROWS)) > DEPTH.get(folder, len(ROWS))
            if not (below or target == folder or (folder, target) in PEERS):
                upward.append((place, target))
    assert upward == []


def test_the_model_knows_no_mpi_and_only_benchmarks_know_the_peers():
    found = [(place, folder, name[0]) for place, folder, name in imports()]
    assert [place for place, folder, name in found if folder == "model" and name in ("mpi4py", "petsc4py")] == []
    assert [at for at, folder, name in found if folder != "bench" and name in ("highspy", "clarabel", "scs")] == []
