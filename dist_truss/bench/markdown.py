"""Markdown tables that also line up in a terminal."""

import math
from collections.abc import Mapping, Sequence


def table(rows: Sequence[Mapping[str, str]]) -> str:
    """Rows are keyed by heading. A column with nothing in it is left out."""
    headings = [name for name in {name: 0 for row in rows for name in row} if any(row.get(name) for row in rows)]
    lines = [headings, ["---"] * len(headings), *([row.get(name, "") for name in headings] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def number(value: float | None, style: str = ",", unit: float = 1) -> str:
    return "" if value is None else format(value if unit == 1 else value / unit, style)


def seconds(value: float | None) -> str:
    return number(value, ",.2f" if (value or 0) < 10 else ",.1f" if (value or 0) < 1000 else ",.0f")


def times(phases: Mapping[str, float]) -> dict[str, str]:
    return {phase: seconds(value) for phase, value in phases.items()}


def tenths(speed_up: float) -> str:
    """Rounded down, so that "at least" stays true."""
    return f"{math.floor(speed_up * 10 + 1e-9) / 10:.1f}"


def main_phases(profiles: Sequence[Mapping[str, float]], most: int) -> list[dict[str, float]]:
    """The same profiles in the `most` phases with the largest shares, and "rest"."""
    shares: dict[str, float] = {}
    for profile in profiles:
        for phase, value in profile.items():
            shares[phase] = shares.get(phase, 0) + value / (sum(profile.values()) or 1)
    kept = sorted(shares, key=shares.__getitem__, reverse=True)[:most]
    return [
        {phase: profile.get(phase, 0) for phase in kept} | {"rest": sum(profile[p] for p in profile if p not in kept)}
        for profile in profiles
    ]
