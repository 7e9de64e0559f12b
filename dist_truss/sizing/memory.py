"""What a sizing run will need, from its size alone."""

from dist_truss.model.errors import InputError
from dist_truss.model.structure import Structure
from dist_truss.model.wording import bytes_text, counted

PROCESS = 230 << 20
"""Python with its libraries, on each rank."""


def estimate_memory(elements: int, frame: bool, cases: int, ranks: int) -> int:
    """Bytes over all ranks. The factor of a bulky space truss fills in, and may need more."""
    fixed, per_case = (5000, 2000) if frame else (2500, 800)
    # Every rank holds the structure and the result, and at most one for each case holds a factor.
    return ranks * (PROCESS + elements * (100 + 150 * cases)) + elements * (
        fixed * min(ranks, cases) + per_case * cases
    )


def admit(structure: Structure, ranks: int, capacity: int) -> None:
    if fault := memory_fault(len(structure.bars), structure.frame, len(structure.cases), ranks, capacity):
        raise InputError(f"{structure.name}: {fault}")


def memory_fault(elements: int, frame: bool, cases: int, ranks: int, capacity: int) -> str | None:
    """Why such a run cannot fit in `capacity` bytes, if it cannot."""
    if (needed := estimate_memory(elements, frame, cases, ranks)) <= capacity:
        return None
    return (
        f"{counted(elements, 'element')} in {counted(cases, 'case')} need about {bytes_text(needed)} of memory on "
        f"{counted(ranks, 'rank')}, and there is {bytes_text(capacity)}. "
        f"Use fewer elements or cases{', or fewer ranks on each machine' * (ranks > 1)}."
    )
