"""How a scalar, an array or a dict of them lies in the engine's flat vectors."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Shape = tuple[int, ...]


@dataclass(frozen=True)
class Layout:
    """The shape of each field. A plain scalar or array is one field, whose key is None."""

    shapes: dict[Hashable, Shape]

    @classmethod
    def of(cls, fields: Mapping[Hashable, Any], skip: int = 0) -> "Layout":
        """The layout of arrays, without their first `skip` axes."""
        return cls({key: tuple(field.shape[skip:]) for key, field in fields.items()})

    @property
    def is_dict(self) -> bool:
        return None not in self.shapes

    @property
    def size(self) -> int:
        return sum(math.prod(shape) for shape in self.shapes.values())

    def names(self, stem: str) -> list[str]:
        """One name for each component, such as "x", "x[0]" or "S"."""
        return [
            (stem if key is None else str(key)) + (str(list(position)) if position else "")
            for key, shape in self.shapes.items()
            for position in np.ndindex(shape)
        ]

    def split(self, flat: NDArray[Any], wrap: Callable[[NDArray[Any]], Any] = lambda a: a) -> Any:
        """Views of `flat`, whose last axis runs over the components."""
        fields, start = {}, 0
        for key, shape in self.shapes.items():
            end = start + math.prod(shape)
            fields[key] = wrap(flat[..., start:end].reshape(flat.shape[:-1] + shape))
            start = end
        return fields if self.is_dict else fields[None]

    def join(self, fields: Mapping[Hashable, NDArray[Any]], rows: int) -> NDArray[Any]:
        """The inverse of `split`, as a matrix of `rows` rows."""
        parts = [fields[key].reshape(rows, math.prod(shape)) for key, shape in self.shapes.items()]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def components(self, value: Any, stem: str, rows: int) -> dict[str, NDArray[Any]]:
        """Each component of a value that has `rows` rows, by name."""
        return dict(zip(self.names(stem), self.join(fields_of(value), rows).T, strict=True))

    def __str__(self) -> str:
        described = {
            key: f"shape {shape}" if shape else "a scalar" for key, shape in self.shapes.items()
        }
        if not self.is_dict:
            return described[None]
        return "{" + ", ".join(f"{key!r}: {text}" for key, text in described.items()) + "}"


def fields_of(value: Any) -> Mapping[Hashable, Any]:
    return value if isinstance(value, Mapping) else {None: value}
