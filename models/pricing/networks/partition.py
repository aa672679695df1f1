"""The markets that one network serves. A market outside them names another network, so none is extrapolated.

Bands trade the number of networks against the error of each. Their widths are judgements, and are part of the stored
keys. The shares in `draw` only place the training's effort.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.series import Floats, Series
from models.spliced.dynamics import Dynamics
from models.spliced.paths import Paths

MOST_STRETCH = 0.1
"""Networks also learn from moves up to this much larger and smaller, in logs, which gives their price intervals."""

_BAND = 0.9
"""The width of a band of log sigma. The version's last state is in the middle of band 0."""
_MOVES = 8.0
"""The half-width of a band of moves to the spot, in typical moves."""
_LEVELS = 16.0
"""Likewise of a band of the price's level, if volatility depends on it."""
_CARRY = 0.08
"""The half-width of a band of carry: its effect by the horizon, in standard deviations."""
_MOST_STATES, _FEWEST_STATES, _NEAR = 4096, 30, 0.9
"""A band is drawn from the history if it holds 30 states, one of them within 0.9 of the quote's in every feature."""
_OVERLAP = 0.6
"""Bands reach past a half, so that a state at the edge of one has neighbours on both sides."""
_FOCUS, _STRETCHED = 0.4, 0.25
"""The shares of the markets that lie near the version's last one, and that are stretched."""
_LONGEST_WANDER = 12
"""Starts are moved on by up to so many closes, since a version is quoted for days after its training."""


class Domain(NamedTuple):
    """Numbers of bands. `state` is set instead of `volatility` for a close unlike any that the version learned from."""

    horizon: int
    carry: int
    volatility: int = 0
    move: int = 0
    level: int = 0
    state: tuple[float, ...] | None = None


class Starts(NamedTuple):
    """Markets to simulate from, one a row. Carries are per step, and `stretches` are logs."""

    states: Floats
    carries: Floats
    stretches: Floats

    def rows(self, which: slice) -> "Starts":
        return Starts(*(column[which] for column in self))

    def inputs(self, dynamics: Dynamics) -> Floats:
        """What a network reads. The first column is log sigma."""
        sigma = np.log(dynamics.sigma(self.states)) + self.stretches
        return np.column_stack([sigma, dynamics.features(self.states)[:, 1:], self.carries, self.stretches])


class StatePartition:
    """Divides markets into domains by the states that a version learned from, and by nothing that comes later."""

    def __init__(self, dynamics: Dynamics, series: Series) -> None:
        self.dynamics = dynamics
        states = dynamics.states(series)
        self._states = states[:: -math.ceil(len(states) / _MOST_STATES)].copy()
        self._last = self._states[0]
        self.usual_sigma = float(np.sqrt(np.mean(dynamics.sigma(self._states) ** 2)))
        self._states[:, 0] = self._last[0]
        self._features, self._heights = dynamics.features(self._states), self._height(self._states)

    def place(self, at_close: Floats, move: float, hold_state: bool) -> dict[str, int | tuple[float, ...]]:
        """The fields of `Domain` that follow from the state at the close and the log move from there to the spot."""
        found: dict[str, int | tuple[float, ...]] = {}
        if self.dynamics.uses_level:
            found["level"] = round((at_close[0] + move - self._last[0]) / (2 * _LEVELS * self.usual_sigma))
        if not self.dynamics.uses_volatility:
            return found
        state = np.append(self._last[0], at_close[1:])[None]
        height = float(self._height(state)[0])
        near = np.abs(self._features[self._in_band(round(height))] - self.dynamics.features(state)).max(1)
        if len(near) >= _FEWEST_STATES and near.min() <= _NEAR:
            found["volatility"], height = round(height), round(height)
        else:
            found["state"] = tuple(float(f"{entry:.5g}") for entry in at_close[1:])
        found["move"] = 0 if hold_state else round(move / (2 * _MOVES * self._typical_move(height)))
        return found

    def carry_band(self, horizon: int, yearly: float, per_step: float) -> int:
        """Weekends make the carry per step differ from day to day. The yearly one's band is kept while it will do."""
        width = self._carry_width(horizon)
        usual = round(yearly / self.dynamics.steps_per_year / width)
        return usual if abs(per_step / width - usual) <= 1 else round(per_step / width)

    def draw(self, domain: Domain, count: int, rng: np.random.Generator) -> Starts:
        """Markets across the domain. Many lie near the version's last one, where most quotes will be."""
        dynamics = self.dynamics
        at_home = domain.state is not None or not domain.volatility
        focus = rng.random(count) < _FOCUS * (at_home and not domain.move)
        moves, states = np.zeros(count), np.tile(self._last, (count, 1))
        if dynamics.uses_volatility:
            if domain.state is None:
                pool = self._states[self._in_band(domain.volatility)]
                states[~focus] = pool[rng.integers(len(pool), size=count)][~focus]
            else:
                states[:, 1:] = domain.state
            height = domain.volatility if domain.state is None else float(self._height(states[:1])[0])
            steps = rng.integers(_LONGEST_WANDER, size=count) * (rng.random(count) < np.where(focus, 0.3, 0.5))
            states = self._wandered(states, steps, rng)
            moves = self._typical_move(height) * _moves(domain.move, focus, rng)
        levels = np.full(count, self._last[0])
        if dynamics.uses_level:
            across = np.where(focus & (not domain.level), rng.normal(0, 0.1, count), rng.uniform(-1.1, 1.1, count))
            levels += _LEVELS * self.usual_sigma * (2 * domain.level + across)
        states[:, 0] = levels - moves
        spread = rng.uniform(-1, 1, (2, count))
        carries = self._carry_width(domain.horizon) * (domain.carry + 1.05 * spread[0])
        # Quotes are unstretched, and the curvature in a stretch would leak into them if it were common.
        stretches = MOST_STRETCH * spread[1] * (rng.random(count) < _STRETCHED)
        return Starts(dynamics.moved(states, np.exp(moves), False), carries, stretches)

    def _height(self, states: Floats) -> Floats:
        return np.asarray(np.log(self.dynamics.sigma(states) / self.dynamics.sigma(self._last[None])) / _BAND)

    def _in_band(self, band: int) -> NDArray[np.bool_]:
        return np.asarray(np.abs(self._heights - band) <= _OVERLAP)

    def _typical_move(self, height: float) -> float:
        return max(float(self.dynamics.sigma(self._last[None])[0]) * math.exp(_BAND * height), self.usual_sigma)

    def _carry_width(self, horizon: int) -> float:
        return _CARRY * self.usual_sigma / math.sqrt(horizon)

    def _wandered(self, states: Floats, steps: NDArray[np.int64], rng: np.random.Generator) -> Floats:
        """The states that a few more closes could bring."""
        paths = Paths(self.dynamics, states)
        for step in range(1, _LONGEST_WANDER):
            paths.step(rng.random(len(states)))
            states[steps == step] = paths.states[steps == step]
        return states


def _moves(band: int, focus: NDArray[np.bool_], rng: np.random.Generator) -> Floats:
    """In typical moves. Most quotes are at or near the close."""
    count = len(focus)
    anywhere = _MOVES * (2 * band + rng.uniform(-1.1, 1.1, count))
    if band:
        return anywhere
    usual = rng.normal(0, np.where(focus, 0.5, 1.5)) * (rng.random(count) < 0.7)
    return np.where(~focus & (rng.random(count) < 0.3), anywhere, usual)
