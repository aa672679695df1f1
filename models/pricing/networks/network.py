"""A stored V0 network for one claim, in NumPy alone.

A trunk reads the market: the state, the carry and a stretch of the moves. A linear head turns what it finds into the
value of each part at every node of spot and time left, and splines join the nodes:

    value(market, spot, time) = sum over nodes n of spline_n(spot, time) head_n . trunk(market)
"""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from models.errors import ModelError
from models.numerics.splines import Spline
from models.series import Floats

FORMAT = 1
_STORED_TRUNK = "trunk.centre", "trunk.spread", "trunk.first", "trunk.second", "trunk.out"
_STORED = (
    "times",
    "first_observation",
    "counts",
    "spots",
    "head",
    "floors",
    "noise",
    "leverage",
    "checked_spots",
    "gaps",
)
"""The stored names of the fields, in their order."""


@dataclass(frozen=True)
class Trunk:
    """Two tanh layers. `out` reads the inputs and the second layer. Every matrix ends with a row of biases."""

    centre: Floats
    spread: Floats
    first: Floats
    second: Floats
    out: Floats

    def layers(self, inputs: Floats) -> Floats:
        standard = (inputs - self.centre) / self.spread
        hidden = np.tanh(standard @ self.first[:-1] + self.first[-1])
        return np.hstack([standard, np.tanh(hidden @ self.second[:-1] + self.second[-1])])

    def __call__(self, inputs: Floats) -> Floats:
        return np.asarray(self.layers(inputs) @ self.out[:-1] + self.out[-1])


@dataclass(frozen=True)
class ContractNetwork:
    """Values are undiscounted, in units of the claim's first price."""

    trunk: Trunk
    times: Floats
    first_observation: Floats
    counts: Floats
    """The number of spots at each time."""
    spots: Floats
    """(nodes,): those of each time in turn."""
    head: Floats
    """(nodes, parts, the trunk's outputs)."""
    floors: Floats
    """Of each part: 0 if it never paid less."""
    noise: Floats
    """(nodes, parts, parts): the covariance of the targets about the fit."""
    leverage: Floats
    """The covariance of the head's weights, per unit of noise."""
    checked_spots: Floats
    gaps: Floats
    """(checked spots, parts): the network less a direct simulation."""

    def values(self, inputs: Floats, spot: float, steps: float) -> Floats:
        """(len(inputs), parts)."""
        head = self._weights(spot, steps) @ self.head.reshape(len(self.spots), -1)
        return np.maximum(self.trunk(inputs) @ head.reshape(len(self.floors), -1).T, self.floors)

    def error(self, inputs: Floats, spot: float, steps: float, weights: Floats) -> float:
        """Of the weighted parts in one market: the fit's standard error there, and the gap found by the check."""
        outputs, nearest = self.trunk(inputs)[0], int(np.abs(self.times - steps).argmin())
        rows = self._rows[nearest]
        noise = np.interp(spot, self.spots[rows], self.noise[rows] @ weights @ weights)
        gap = np.interp(spot, self.checked_spots, self.gaps @ weights)
        beyond = max(spot / self.spots[rows][-1], 1)
        return float(beyond * math.sqrt(max(noise * (outputs @ self.leverage @ outputs), 0) + gap * gap))

    def _weights(self, spot: float, steps: float) -> Floats:
        # Theta may look a fraction of a step below the window, where the clock goes on in a straight line.
        ahead = self.times - self.first_observation
        since = steps - self.times[0]
        clock = math.log(ahead[0] + since) if since >= 0 else math.log(ahead[0]) + since / ahead[0]
        in_time, in_spot = self._splines
        shares = in_time.weights(clock).tolist()
        return np.concatenate([share * spline.weights(spot) for share, spline in zip(shares, in_spot, strict=True)])

    @cached_property
    def _rows(self) -> list[slice]:
        ends = self.counts.cumsum().astype(int).tolist()
        return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]

    @cached_property
    def _splines(self) -> tuple[Spline, list[Spline]]:
        return Spline(np.log(self.times - self.first_observation)), [Spline(self.spots[rows]) for rows in self._rows]

    def tensors(self) -> dict[str, Floats]:
        arrays = [*astuple(self.trunk), *(getattr(self, each.name) for each in fields(self)[1:])]
        return dict(zip(_STORED_TRUNK + _STORED, arrays, strict=True))

    def header(self) -> dict[str, Any]:
        return {"format": FORMAT}

    @classmethod
    def restore(cls, tensors: Mapping[str, NDArray[Any]], header: Mapping[str, Any]) -> Self:
        if header["format"] > FORMAT:
            raise ModelError("newer_network_format", stored=header["format"], known=FORMAT)
        return cls(Trunk(*(tensors[name] for name in _STORED_TRUNK)), *(tensors[name] for name in _STORED))
