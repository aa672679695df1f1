"""Turns nested frozen dataclasses of numbers into named arrays and back.

The names are the fields' dotted paths, so the fields, and the constants that give them meaning, are the stored format.
"""

from dataclasses import fields, is_dataclass
from typing import Any, get_args, get_type_hints

import numpy as np

from models.series import Floats


def flatten(part: Any, prefix: str) -> dict[str, Floats]:
    if part is None:
        return {}
    if not is_dataclass(part):
        return {prefix: np.array(part, dtype=float, order="C", ndmin=1)}
    nested = (flatten(getattr(part, field.name), f"{prefix}.{field.name}") for field in fields(part))
    return {name: array for each in nested for name, array in each.items()}


def rebuild(kind: Any, tensors: dict[str, Floats], prefix: str) -> Any:
    if type(None) in get_args(kind):
        present = any(name.startswith(f"{prefix}.") for name in tensors)
        return rebuild(get_args(kind)[0], tensors, prefix) if present else None
    if isinstance(kind, type) and is_dataclass(kind):
        hints, names = get_type_hints(kind), [field.name for field in fields(kind)]
        return kind(**{name: rebuild(hints[name], tensors, f"{prefix}.{name}") for name in names})
    return float(tensors[prefix][0]) if kind is float else tensors[prefix]
