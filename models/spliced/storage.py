"""The stored format of a spliced version: nested dataclasses as named arrays, and back.

A tensor's name is the dotted path of stored names that leads to it, such as `dynamics.scale.curve.low`. A field may be
renamed freely. Its stored name, and the constants that give its numbers meaning, change only with `model.FORMAT`.
"""

from typing import Any, get_args, get_type_hints

import numpy as np

from models.series import Floats
from models.spliced.dynamics import Dynamics
from models.spliced.kernel.policy import Policy
from models.spliced.surface.network import SurfaceNetwork
from models.spliced.uncertainty.bands import Bands
from models.spliced.volatility.conditional import ConditionalVolatility
from models.spliced.volatility.families import GjrGarch, MultiscaleEwma
from models.spliced.volatility.level import LevelCurve
from models.spliced.volatility.ranges import RangeNews

_FAMILY = {"parameters": "parameters", "initial_variance": "first", "weight": "share"}
STORED_NAMES: dict[type, dict[str, str]] = {
    Dynamics: {
        "volatility": "scale",
        "policy": "policy",
        "shocks": "shocks",
        "steps_per_year": "steps_per_year",
        "centre": "centre",
        "spread": "spread",
        "closure_power": "closure_power",
        "price_limit": "price_limit",
    },
    ConditionalVolatility: {
        "reference": "reference",
        "drift": "drift",
        "unit": "unit",
        "curve": "curve",
        "ewma": "memory",
        "garch": "reverting",
    },
    LevelCurve: {"low": "low", "high": "high", "coefficients": "coefficients"},
    MultiscaleEwma: _FAMILY | {name: name for name in ("half_lives", "large_surprise", "outlooks", "ranges")},
    RangeNews: {"share": "share", "scale": "scale", "usual_ratio": "usual_ratio", "slope": "slope", "rest": "rest"},
    GjrGarch: _FAMILY,
    Policy: {"bound": "bound", "base": "base", "inner": "inner", "outer": "outer", "low": "low", "high": "high"},
    SurfaceNetwork: {
        "pillars": "rungs",
        "first": "first",
        "second": "second",
        "last": "last",
        "lowest": "lowest",
        "highest": "highest",
    },
    Bands: {"positions": "positions", "steps": "steps", "variances": "variances"},
}
"""For each class, the stored name of each field."""

_IMPLIED_BY_FORMAT_1 = {
    "dynamics.scale.memory.half_lives": np.array([4.0, 12, 70, 500, 4, 25]),
    "dynamics.scale.memory.large_surprise": np.array([np.inf]),
    "dynamics.scale.memory.outlooks": np.eye(4),
}


def upgraded(tensors: dict[str, Floats], stored_format: int) -> dict[str, Floats]:
    """With the numbers that an older format left in the code."""
    implied = _IMPLIED_BY_FORMAT_1 if stored_format == 1 and "dynamics.scale.memory.share" in tensors else {}
    return {"dynamics.closure_power": np.zeros(1)} | implied | tensors


def flatten(part: Any, prefix: str) -> dict[str, Floats]:
    if part is None:
        return {}
    if type(part) not in STORED_NAMES:
        return {prefix: np.array(part, dtype=float, order="C", ndmin=1)}
    nested = (flatten(getattr(part, field), f"{prefix}.{name}") for field, name in STORED_NAMES[type(part)].items())
    return {name: array for each in nested for name, array in each.items()}


def rebuild(kind: Any, tensors: dict[str, Floats], prefix: str) -> Any:
    if type(None) in get_args(kind):
        present = any(f"{name}.".startswith(f"{prefix}.") for name in tensors)
        return rebuild(get_args(kind)[0], tensors, prefix) if present else None
    if kind in STORED_NAMES:
        hints, names = get_type_hints(kind), STORED_NAMES[kind]
        return kind(**{field: rebuild(hints[field], tensors, f"{prefix}.{name}") for field, name in names.items()})
    return float(tensors[prefix][0]) if kind is float else tensors[prefix]
