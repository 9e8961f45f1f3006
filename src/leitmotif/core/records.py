"""Settings objects from stored JSON."""

import math
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from leitmotif.core.errors import require

T = TypeVar("T")
LARGEST = 1e6


def from_record(kind: type[T], record: Any) -> T:
    """The inverse of `asdict`. No default is filled in, since a default may change and a stored result may not."""
    assert is_dataclass(kind)
    types = get_type_hints(kind)
    names = [own.name for own in fields(kind)]
    require(isinstance(record, dict) and set(record) == set(names), f"its {kind.__name__} are not complete")
    return kind(**{name: _value(name, types[name], record[name]) for name in names})


def _value(name: str, kind: Any, value: Any) -> Any:
    if isinstance(kind, type) and is_dataclass(kind):
        return from_record(kind, value)
    if get_origin(kind) is tuple:
        parts = get_args(kind)
        fits = isinstance(value, list | tuple) and (0 < len(value) <= 64 if ... in parts else len(value) == len(parts))
        require(fits, f"its setting {name} has the wrong length")
        return tuple(_value(name, parts[0], part) for part in value)
    fits = type(value) is kind or (kind is float and type(value) is int)
    require(fits and (kind is str or (math.isfinite(value) and abs(value) < LARGEST)), f"its setting {name} is invalid")
    return value
