"""The textbook stiffness method for trusses and plane frames, with explicit derivatives by the sizes.

It shares no code with the product's analysis, so the tests hold each to the other.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from dist_truss.model.arrays import Floats
from dist_truss.model.structure import Structure

BENDING = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
REFINEMENTS = 2
"""In extended precision. Without them, a beam of 640 elements is too noisy for a line search."""


class Sections(NamedTuple):
    """Each element's. Moments of inertia and moduli go with the size to the given powers."""

    areas: Floats
    inertias: Floats
    moduli: Floats
    inertia_power: int = 1
    modulus_power: int = 1


def sections(structure: Structure, sizes: Floats) -> Sections:
    x, given = sizes[structure.groups], structure.dimensions
    if given is None:
        return Sections(x, 0 * x, np.ones(len(x)))
    if structure.sized == "thickness":
        return Sections(2 * np.pi * given * x, np.pi * given**3 * x, np.pi * given**2 * x)
    if structure.sized == "width":
        return Sections(x * given, x * given**3 / 12, x * given**2 / 6)
    return Sections(given * x, given * x**3 / 12, given * x**2 / 6, 3, 2)


class Model:
    """An element's local freedoms are its ends' motions along it and, in a frame, across it and their turns."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.lengths = structure, structure.lengths
        count, freedoms = len(self.lengths), structure.fixed.shape[1]
        self.directions = np.diff(structure.nodes[structure.bars], axis=1)[:, 0] / self.lengths[:, None]
        self.local = local = 3 if structure.frame else 1
        one_end = np.zeros((count, local, freedoms))
        one_end[:, 0, : self.directions.shape[1]] = self.directions
        if structure.frame:
            one_end[:, 1, :2], one_end[:, 2, 2] = self.directions[:, ::-1] * (-1, 1), 1
        self.rotations = one_end[:, :2, :2] if structure.frame else None
        """Takes a frame's x and y to along and across."""
        bar, end, row, column = np.indices((count, 2, local, freedoms)).reshape(4, -1)
        places = (2 * bar + end) * local + row, structure.bars[bar, end] * freedoms + column
        gather = sparse.csc_array((one_end[bar, row, column], places), shape=(2 * count * local, structure.fixed.size))
        self.free = np.flatnonzero(~structure.fixed)
        self.gather = gather[:, self.free].tocsr()
        """Takes the free displacements to the local ones."""
        self.gather.eliminate_zeros()

    def stiffnesses(self, areas: Floats, inertias: Floats) -> Floats:
        lengths, young, local = self.lengths.astype(np.longdouble), self.structure.young, self.local
        blocks = np.zeros((len(lengths), 2 * local, 2 * local), np.longdouble)
        blocks[:, ::local, ::local] = (young * areas / lengths)[:, None, None] * [[1, -1], [-1, 1]]
        if self.structure.frame:
            arms, across = lengths[:, None] ** [0, 1, 0, 1], np.array([1, 2, 4, 5])
            scale = (young * inertias / lengths**3)[:, None, None]
            blocks[:, across[:, None], across] = scale * BENDING * arms[:, None] * arms[:, :, None]
        return blocks

    def line_loads(self, areas: Floats, given: bool = True) -> Floats:
        """Along and across, of shape (cases, bars, 2). A truss has none: its weight is on its nodes."""
        structure = self.structure
        loads = np.zeros((len(structure.cases), len(areas), 2))
        if self.rotations is None:
            return loads
        if given and structure.line_loads is not None:
            loads += structure.line_loads
        loads[..., 1] -= structure.unit_weight * areas
        return np.asarray(np.einsum("eij,cej->cei", self.rotations, loads))

    def fixed_end_forces(self, line_loads: Floats) -> Floats:
        along, across = np.moveaxis(-line_loads * self.lengths[:, None] / 2, 2, 0)
        moment = across * self.lengths / 6
        return np.stack([along, across, moment, along, across, -moment] if self.local == 3 else [along, along], axis=2)

    def lumped_weights(self, areas: Floats) -> sparse.csr_array:
        """A truss's, of shape (free freedoms, bars)."""
        structure, freedoms = self.structure, self.structure.fixed.shape[1]
        halves = -structure.unit_weight * areas * self.lengths / 2 * (not structure.frame)
        places = (structure.bars.ravel() + 1) * freedoms - 1, np.repeat(np.arange(len(areas)), 2)
        return sparse.csr_array((np.repeat(halves, 2), places), shape=(structure.fixed.size, len(areas)))[self.free]


class Solution:
    """`end_forces` act on the elements, in local axes, and have the shape (cases, bars, local freedoms)."""

    def __init__(self, model: Model, sizes: Floats) -> None:
        self.model, structure, gather = model, model.structure, model.gather
        self.sections = sections(structure, sizes)
        areas, cases = self.sections.areas, len(structure.cases)
        blocks = model.stiffnesses(areas, self.sections.inertias)
        steps = np.arange(len(blocks) + 1)
        self._forcing = sparse.bsr_array((blocks.astype(float), steps[:-1], steps)).tocsr() @ gather
        self._factor = splu((gather.T @ self._forcing).tocsc())
        self.line_loads = model.line_loads(areas)
        self.end_forces = fixed_ends = model.fixed_end_forces(self.line_loads)
        loads = structure.loads.reshape(cases, -1)[:, model.free] + model.lumped_weights(areas).sum(axis=1)
        free = np.zeros(loads.shape, np.longdouble)
        for _ in range(1 + REFINEMENTS):
            free += self._factor.solve((loads - self.end_forces.reshape(cases, -1) @ gather).T.astype(float)).T
            self._motions = (free @ gather.T).reshape(fixed_ends.shape)
            self.end_forces = np.einsum("eij,cej->cei", blocks, self._motions) + fixed_ends
        self.end_forces = self.end_forces.astype(float)
        self.displacements = np.zeros(structure.loads.shape)
        self.displacements[:, ~structure.fixed] = free

    def derivatives(self, case: int) -> tuple[Floats, Floats]:
        """Of the free displacements, and of the forces on each element's start, by the logarithm of each size."""
        model, (areas, inertias, _, power, _) = self.model, self.sections
        groups, bars = model.structure.groups, np.arange(len(areas))
        held = np.einsum("eij,ej->ei", model.stiffnesses(areas, power * inertias), self._motions[case]).astype(float)
        held += model.fixed_end_forces(model.line_loads(areas, given=False))[case]
        own = sparse.csr_array((held.ravel(), (np.arange(held.size), np.repeat(groups, held.shape[1]))))
        grouping = sparse.csr_array((np.ones(len(bars)), (bars, groups)))
        motions = self._factor.solve((model.lumped_weights(areas) @ grouping - model.gather.T @ own).toarray())
        starts = np.arange(held.size).reshape(held.shape)[:, : model.local].ravel()
        return motions, (self._forcing[starts] @ motions + own[starts]).reshape(len(bars), model.local, -1)
