"""Text, arrays and tables of dataclasses in HDF5. Readers raise ValueError or KeyError on the wrong content."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

SIGNATURE = b"\x89HDF\r\n\x1a\n"
DAMAGE = (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError, MemoryError)
"""What h5py raises for the many ways in which bytes can be wrong."""

# HDF5 strings end at a zero byte. This is modified UTF-8's spelling of it, which no other character shares.
_NUL = b"\xc0\x80"
_COLUMN_TYPES: dict[Any, str] = {int: "<i8", float: "<f8", bool: "?"}


def _encode(text: str) -> bytes:
    return text.encode("utf-8", "surrogatepass").replace(b"\0", _NUL)


def _decode(raw: bytes) -> str:
    return raw.replace(_NUL, b"\0").decode("utf-8", "surrogatepass")


def write_attributes(group: h5py.Group, values: Mapping[str, Any]) -> None:
    for name, value in values.items():
        if isinstance(value, str):
            group.attrs.create(name, _encode(value), dtype=h5py.string_dtype())
        elif value is not None:
            group.attrs[name] = value


def read_attribute(group: h5py.Group, name: str, kind: Any) -> Any:
    """The attribute as a plain `str`, `int` or `float`."""
    if name not in group.attrs:
        raise ValueError(f"the attribute '{name}' is missing")
    value = group.attrs[name]
    if kind is str and isinstance(value, str | bytes):
        return _decode(value.encode("utf-8", "surrogateescape") if isinstance(value, str) else bytes(value))
    if kind is not str and np.ndim(value) == 0 and np.can_cast(np.asarray(value).dtype, kind, "same_kind"):
        return kind(value)
    raise ValueError(f"the attribute '{name}' is not of type {kind.__name__}")


def write_array(group: h5py.Group, name: str, array: NDArray[Any], compressed: bool = False) -> None:
    # A checksum needs chunks, which an empty array cannot have.
    filters = {"fletcher32": True} | ({"compression": 1, "shuffle": True} if compressed else {})
    group.create_dataset(name, data=array, **(filters if array.size else {}))


def read_array(group: h5py.Group, name: str, kind: Any, rank: int) -> NDArray[Any]:
    dataset = _dataset(group, name)
    if dataset.ndim != rank or not np.can_cast(dataset.dtype, kind, "same_kind"):
        raise ValueError(f"'{name}' is not a {rank}-dimensional array of {np.dtype(kind).name}")
    return np.ascontiguousarray(dataset[()], dtype=kind)


def write_texts(group: h5py.Group, name: str, texts: Sequence[str]) -> None:
    group.create_dataset(name, data=np.array([_encode(text) for text in texts], dtype=h5py.string_dtype()))


def read_texts(group: h5py.Group, name: str) -> tuple[str, ...]:
    dataset = _dataset(group, name)
    if dataset.ndim != 1 or h5py.check_string_dtype(dataset.dtype) is None:
        raise ValueError(f"'{name}' is not a list of strings")
    return tuple(_decode(bytes(raw)) for raw in dataset[()])


def write_table(group: h5py.Group, name: str, row_type: Any, rows: Sequence[Any]) -> None:
    """A compound dataset with a column for each field of the dataclass `row_type`."""
    columns = [(field.name, _COLUMN_TYPES[field.type]) for field in dataclasses.fields(row_type)]
    values = [tuple(getattr(row, column) for column, _ in columns) for row in rows]
    write_array(group, name, np.array(values, dtype=columns))


def read_table(group: h5py.Group, name: str, row_type: Any) -> tuple[Any, ...]:
    """Skips columns that `row_type` lacks. A field with no column takes its default, or else zero."""
    table = _dataset(group, name)[()]
    fields = dataclasses.fields(row_type)
    stored = [field for field in fields if field.name in (table.dtype.names or ())]
    zeros = {field.name: field.type() for field in fields if field.default is dataclasses.MISSING}  # type: ignore[operator]
    return tuple(row_type(**zeros | {field.name: row[field.name].item() for field in stored}) for row in table)


def _dataset(group: h5py.Group, name: str) -> h5py.Dataset:
    dataset = group.get(name)
    if not isinstance(dataset, h5py.Dataset):
        raise ValueError(f"the dataset '{name}' is missing")
    return dataset
