"""The [design] table."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from dist_truss.io.problem_combinations import Combinations, name_mend
from dist_truss.io.problem_table import Table, shown
from dist_truss.model.problem import Material
from dist_truss.model.stability import factor_doubt
from dist_truss.model.wording import suggestion

KEYS = ("joint_cost", "objective", "stability")
UNSUPPORTED = ("volume", "weights")


@dataclass(frozen=True)
class Design:
    """The fields of a Problem that this table gives."""

    joint_cost: float = 0.0
    stability: tuple[float, ...] = ()


def read_design(
    root: Table, material: Material, cases: Collection[str], combinations: Combinations, warn: Callable[[str], None]
) -> Design:
    if "design" not in root:
        return Design()
    table = root.table("design")
    _require_volume_objective(table)
    table.allow(KEYS, UNSUPPORTED)
    return Design(table.positive_or_zero("joint_cost"), _read_stability(table, material, cases, combinations, warn))


def _require_volume_objective(table: Table) -> None:
    objective = table.text("objective", "volume").strip().lower()
    if objective == "compliance":
        raise table.error("objective", 'not supported by this version. Use "volume".')
    if objective != "volume":
        raise table.error("objective", f"not a known objective. {suggestion(objective, ['volume'])}")


def _read_stability(
    design: Table, material: Material, cases: Collection[str], combinations: Combinations, warn: Callable[[str], None]
) -> tuple[float, ...]:
    if "stability" not in design:
        return ()
    names = tuple(combinations or cases)
    example = f"{{ {shown(names[0])} = 1.5 }}"
    if isinstance(design.values["stability"], dict):
        table = design.inline("stability", example)
        if not table.values:
            raise design.error("stability", f"is empty. Give one factor, or one for each case, as in {example}.")
        keys = _keys_by_case(table, cases, combinations)
        factors = tuple(_factor(table, keys[name], material, warn) if name in keys else 0.0 for name in names)
    elif isinstance(design.values["stability"], list | bool):
        raise design.error("stability", f"must be one factor, such as 1, or a table of them, as in {example}.")
    else:
        factors = (_factor(design, "stability", material, warn),) * len(names)
    if any(factors) and material.young is None:
        raise design.error("stability", "needs Young's modulus. Add a line such as young = 210e9 under [material].")
    return factors


def _factor(table: Table, key: str, material: Material, warn: Callable[[str], None]) -> float:
    if table.number(key, table.values[key]) < 0:
        raise table.error(key, "must not be negative. Give the multiple of the loads to be stable under, such as 1.")
    factor = table.positive_or_zero(key)
    if doubt := factor_doubt(factor, material):
        table.warning(key, warn)(doubt)
    return factor


def _keys_by_case(table: Table, cases: Collection[str], combinations: Combinations) -> dict[str, str]:
    """For a table by case, or by combination where there are any: the key that spells each name."""
    keys: dict[str, str] = {}
    for key, value in table.values.items():
        name = key.strip()
        if combinations and name not in combinations:
            mend = name_mend(key, value, combinations) or f"The combinations are {shown(list(combinations))}."
            fault = "this is a case, and only combinations are designed for" if name in cases else "no such combination"
            raise table.error(key, f"{fault}. {mend}")
        if not combinations and name not in cases:
            mend = name_mend(key, value, cases) or f"The cases are {shown(list(cases))}."
            raise table.error(key, f"no load has this case. {mend}")
        if name in keys:
            raise table.error(key, "it is listed twice. List it once.")
        keys[name] = key
    return keys
