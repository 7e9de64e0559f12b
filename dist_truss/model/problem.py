"""A layout problem, with its selectors resolved to arrays, in the user's units."""

from dataclasses import dataclass

from dist_truss.model.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Material:
    """Stress limits, both positive, and Young's modulus where it is known."""

    tension: float
    compression: float
    young: float | None = None


@dataclass(frozen=True, eq=False)
class Domain:
    """The nodes of the ground structure. Every pair of them is a candidate bar."""

    nodes: Floats
    """Coordinates, of shape (nodes, axes)."""
    lattice: Ints
    """Each node's integer position in the grid, counted from 0, of shape (nodes, axes)."""

    @property
    def dimension(self) -> int:
        return int(self.nodes.shape[1])

    @property
    def candidates(self) -> int:
        return len(self.nodes) * (len(self.nodes) - 1) // 2


@dataclass(frozen=True, eq=False)
class Problem:
    """A design space with its material, supports and load cases."""

    domain: Domain
    material: Material
    fixed: Flags
    """True where supported, of shape (nodes, axes)."""
    loads: Floats
    """Nodal forces, of shape (cases, nodes, axes)."""
    cases: tuple[str, ...]
    title: str = ""
    name: str = "problem"
    """The stem of the default result file."""
    text: str = ""
    """The problem file as it was read."""
