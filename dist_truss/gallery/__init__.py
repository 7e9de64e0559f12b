"""Example problems, shipped as the TOML files in this folder."""

from pathlib import Path

from dist_truss.model.errors import InputError
from dist_truss.model.wording import suggestion

_FOLDER = Path(__file__).parent


def example_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def example_path(name: str) -> Path:
    names = example_names()
    if name not in names:
        raise InputError(f"there is no example {name!r}. {suggestion(name, names)}")
    return _FOLDER / f"{name}.toml"
