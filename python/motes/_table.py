"""Reads a series from a list, an array, a dict, or a pandas, polars or xarray object."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._layout import Layout
from ._native import Floats
from ._numbers import as_floats


@dataclass
class Table:
    """Columns of equal length, converted only when they are asked for."""

    name: str  # of the argument
    columns: dict[Hashable, Any]  # one column under the key None, if they have no names
    index: Any = None
    labels: list[str] | None = None  # for the components of a column without a key

    def _column(self, key: Hashable) -> Floats:
        label = self.name if key is None else f"the column {key!r} of {self.name}"
        values = as_floats(self.columns[key], label)
        if not values.ndim:
            raise ValueError(f"{label} is a single number; it needs one row for each step")
        return values

    def _fields(self, keys: Any) -> tuple[dict[Hashable, Floats], int]:
        fields = {key: self._column(key) for key in keys}
        lengths = {key: len(values) for key, values in fields.items()}
        if len(set(lengths.values())) > 1:
            raise ValueError(f"the columns of {self.name} differ in length: {lengths}")
        if not any(lengths.values()):
            raise ValueError(f"{self.name} is empty")
        return fields, max(lengths.values())

    def layout(self) -> Layout:
        return Layout.of(self._fields(self.columns)[0], skip=1)

    def matrix(self, layout: Layout) -> Floats:
        """One row for each step. Named columns match by name, and others by position."""
        if self.labels and not layout.shapes.keys().isdisjoint(self.labels):
            values = self._column(None)
            if values.ndim == 2:
                return Table(self.name, dict(zip(self.labels, values.T, strict=True))).matrix(
                    layout
                )
        by_name = layout.is_dict and None not in self.columns
        for key in layout.shapes if by_name else ():
            if key not in self.columns:
                raise ValueError(f"{self.name} has no column {key!r}; it has {list(self.columns)}")
        fields, steps = self._fields(layout.shapes if by_name else self.columns)
        given = Layout.of(fields, skip=1)
        if not _fits(given, layout, by_name):
            shape = f"shape {fields[None].shape}" if None in fields else f"the columns {given}"
            raise ValueError(f"{self.name} has {shape}, and the model needs {layout} at each step")
        return given.join(fields, steps)

    def names(self, layout: Layout) -> list[str]:
        """The user's names for the components, where there are any."""
        if not layout.is_dict and None not in self.columns and len(self.columns) == layout.size:
            return [str(key) for key in self.columns]
        return layout.names(self.name) if layout.is_dict or not self.labels else self.labels


def _fits(given: Layout, wanted: Layout, by_name: bool) -> bool:
    if not by_name and (given.is_dict or wanted.is_dict):
        return given.size == wanted.size
    return all(
        shape == wanted.shapes[key] or math.prod(shape) == math.prod(wanted.shapes[key]) == 1
        for key, shape in given.shapes.items()
    )


def read_table(source: Any, name: str) -> Table:
    if hasattr(source, "data_vars"):
        parts = {key: read_table(part, name) for key, part in source.data_vars.items()}
        index = next((part.index for part in parts.values()), None)
        return Table(name, {key: part.columns[None] for key, part in parts.items()}, index)
    if hasattr(source, "dims") and hasattr(source, "coords") and source.dims:
        return _read_data_array(source, name)
    if hasattr(type(source), "collect"):
        source = source.collect()
    if isinstance(source, np.ndarray) and source.dtype.names:
        source = {key: source[key] for key in source.dtype.names}
    if isinstance(source, Mapping):
        return Table(name, dict(source), _shared_index(source, name))
    if _is_frame(source):
        keys = list(source.columns)
        if len(set(keys)) < len(keys):
            raise ValueError(f"{name} has columns of the same name: {keys}")
        return Table(name, {key: source[key] for key in keys}, index_of(source))
    if isinstance(source, str | bytes) or not (hasattr(source, "__len__") or np.isscalar(source)):
        raise TypeError(f"{name} is {source!r:.60}; it must be a list, an array or a table")
    label = getattr(source, "name", None)
    return Table(name, {None: source}, index_of(source), [str(label)] if label else None)


def _is_frame(source: Any) -> bool:
    return hasattr(type(source), "columns") and hasattr(source, "shape")


def is_default(index: Any) -> bool:
    """Whether an index only counts the rows, as pandas does when it is given no labels."""
    return type(index).__name__ == "RangeIndex" and (index.start, index.step) == (0, 1)


def index_of(source: Any) -> Any:
    return source.index if hasattr(source, "iloc") else None


def check_aligned(first: Any, second: Any, names: str) -> None:
    """Rows are matched by position, which would be a silent error under different labels."""
    if first is None or second is None or len(first) != len(second):
        return
    if not (is_default(first) or is_default(second) or first.equals(second)):
        raise ValueError(f"{names} have different indexes; align them first")


def _shared_index(columns: Mapping[Any, Any], name: str) -> Any:
    indexes = [index for index in map(index_of, columns.values()) if index is not None]
    for index in indexes[1:]:
        check_aligned(indexes[0], index, f"the columns of {name}")
    return indexes[0] if indexes else None


def _read_data_array(source: Any, name: str, first: str = "time") -> Table:
    source = source.transpose(first, ...) if first in source.dims else source
    labels = [str(source.name)] if source.ndim == 1 and source.name else None
    if source.ndim == 2 and source.dims[1] in source.coords:
        labels = [str(label) for label in source[source.dims[1]].values]
    return Table(name, {None: source.values}, source.indexes.get(source.dims[0]), labels)


def read_row(source: Any, name: str, layout: Layout | None) -> Table:
    """A table of one step. A lone NaN or None stands for a row in which all is missing."""
    if _is_frame(source):
        if len(source) != 1:
            raise ValueError(f"{name} has {len(source)} rows; an update takes one")
        return read_table(source, name)
    if hasattr(type(source), "variable") and source.ndim == 1:  # a row of an xarray DataArray
        return _read_data_array(source.expand_dims("_step"), name, first="_step")
    if isinstance(source, np.void) and source.dtype.names:
        source = {key: source[key] for key in source.dtype.names}
    if hasattr(source, "iloc") and (layout is None or layout.is_dict):
        source = dict(source.items())
    if isinstance(source, Mapping):
        return Table(name, {key: [value] for key, value in source.items()})
    values = as_floats(source, name)
    if layout and not values.ndim and np.isnan(values):
        return read_row(layout.split(np.full(layout.size, np.nan)), name, None)
    return Table(name, {None: values[None]})
