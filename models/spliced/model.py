"""A trained model of the default method. NumPy only, so that quoting never imports torch."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from models.errors import Finding, ModelError
from models.log_utility import wealth_path
from models.series import Floats, Series
from models.spliced.dynamics import Dynamics
from models.spliced.storage import flatten, rebuild, upgraded
from models.spliced.surface.events import LawWithEvents
from models.spliced.surface.law import Law
from models.spliced.surface.network import CARRY_REACH, SurfaceNetwork, with_carry
from models.spliced.uncertainty.bands import Bands, state_coordinate
from models.spliced.volatility.level import MARGIN

FORMAT = 2
YEARS_BY_FORMAT = {1: 2, 2: 5}
"""The longest maturity that each format was trained for. `max_steps` holds it with room to spare."""
# Judgements on when to warn, which trade a missed extrapolation against a warning that is ignored.
ROUGH = 0.03  # a `value_error` that is no longer small beside the interval of a ten-year history
_FEATURE_SLACK = 0.5  # standard deviations beyond V0's training
# Of `policy_curve` and `policy_path`, which are only drawn.
_CURVE_POINTS, _CURVE_SIGMAS, _WIDEST_CURVE = 101, 6, 0.5
_LEAST_GROWTH = 0.01  # the bound on leverage covers the shocks seen in training, and a later one may be worse

_PARTS = {"dynamics": ("dynamics", Dynamics), "surface": ("value", SurfaceNetwork), "bands": ("bands", Bands)}
"""Each stored field's stored name and class."""


@dataclass(frozen=True)
class SplicedModel:
    state: str
    """The heaviest of constant, level and volatility."""
    max_steps: float
    value_error: float
    """V0's root mean square gap to direct simulation at the last state, as a share of implied volatility."""
    dynamics: Dynamics
    surface: SurfaceNetwork
    bands: Bands
    diagnostics: dict[str, Any] = field(default_factory=dict)
    loss_curves: dict[str, list[float]] = field(default_factory=dict)
    """These two are empty on a restored model."""
    format: int = FORMAT

    @property
    def max_years(self) -> int:
        return YEARS_BY_FORMAT[self.format]

    @property
    def uses_bars(self) -> bool:
        return self.dynamics.volatility.uses_ranges

    @property
    def closure_power(self) -> float:
        return self.dynamics.closure_power

    def tensors(self) -> dict[str, Floats]:
        parts = (flatten(getattr(self, part), name) for part, (name, _) in _PARTS.items())
        return {name: array for each in parts for name, array in each.items()}

    def header(self) -> dict[str, Any]:
        return {
            "format": self.format,
            "state": self.state,
            "max_steps": self.max_steps,
            "value_error": self.value_error,
        }

    @classmethod
    def restore(cls, tensors: dict[str, Floats], header: dict[str, Any]) -> Self:
        if header["format"] > FORMAT:
            raise ModelError("newer_spliced_format", stored=header["format"], known=FORMAT)
        tensors = upgraded(tensors, header["format"])
        parts = {part: rebuild(kind, tensors, name) for part, (name, kind) in _PARTS.items()}
        return cls(header["state"], header["max_steps"], header["value_error"], **parts, format=header["format"])

    def states(self, series: Series) -> Floats:
        """(len(prices), d): the state at each close, from that close and earlier ones."""
        return self.dynamics.states(series)

    def moved(self, state: Floats, ratios: Floats, hold_state: bool) -> Floats:
        """(b, d): the state after moves that took no time. With `hold_state`, only the level moves."""
        return self.dynamics.moved(state, ratios, hold_state)

    def law(self, states: Floats, steps: Floats, growth: Floats, event_vols: Floats | None = None) -> Law:
        """The law of price / forward after so many ordinary `steps` (b,) from `states` (b, d).

        `growth` is log(forward / spot) before cash dividends, and `event_vols` the total volatility of any events.
        """
        return self.law_of_features(self.dynamics.features(states), steps, growth, event_vols)

    def law_of_features(self, features: Floats, steps: Floats, growth: Floats, event_vols: Floats | None = None) -> Law:
        """The same, with m maturities for each state if `steps` and `growth` are (b, m)."""
        if self.dynamics.uses_level:
            carries = (growth * self.dynamics.steps_per_year / np.maximum(steps, 1e-9)).ravel()
            features = with_carry(self.dynamics, features.repeat(len(carries) // len(features), axis=0), carries)
        slopes = self.surface.quantile_slopes(features, steps)
        if event_vols is None:
            return Law(slopes)
        return LawWithEvents(slopes, np.broadcast_to(event_vols, steps.shape).ravel())

    def otm_values(self, states: Floats, steps: Floats, growth: Floats, moneyness: Floats) -> Floats:
        """(b, k): undiscounted out-of-the-money values over the forward."""
        return self.law(states, steps, growth).otm_values(moneyness)

    def vol_band(self, state: Floats, steps: Floats, moneyness: Floats, total_vol: Floats) -> tuple[Floats, Floats]:
        """Multipliers (m, k) on implied volatility that give its 90% interval."""
        return self.bands.multipliers(float(state_coordinate(self.dynamics, state)), steps, moneyness, total_vol)

    def warnings(self, state: Floats, carry: float, hold_state: bool, features: Floats | None = None) -> list[Finding]:
        """Where a quote lies beyond what the model learned. `state` came from `moved`, and `carry` is yearly."""
        dynamics, curve, found = self.dynamics, self.dynamics.volatility.curve, []
        if features is None:
            features = dynamics.features(state[None])[0]
        lowest, highest = self.surface.lowest[: len(features)], self.surface.highest[: len(features)]
        if curve is not None and abs(2 * state[0] - curve.low - curve.high) > (1 + 2 * MARGIN) * (
            curve.high - curve.low
        ):
            gap = np.expm1(state[0] - np.clip(state[0], curve.low, curve.high))
            found.append(Finding("spot_beyond_history", {"gap": gap, "state": self.state}))
        elif ((features < lowest - _FEATURE_SLACK) | (features > highest + _FEATURE_SLACK)).any():
            volatility = dynamics.sigma(state[None])[0] * np.sqrt(dynamics.steps_per_year)
            facts = {"volatility": volatility, "state": self.state, "hold_state": hold_state}
            found.append(Finding("state_beyond_training", facts))
        if curve is not None and abs(carry - dynamics.carry) > CARRY_REACH:
            found.append(Finding("carry_beyond_training", {"carry": carry, "trained": dynamics.carry}))
        if self.value_error > ROUGH:
            found.append(Finding("rough_surface", {"error": self.value_error}))
        return found

    def policy_curve(self, series: Series) -> tuple[Floats, Floats]:
        """Spots, and the fraction held at each: over the prices seen if the level matters, else around the last."""
        state, curve = self.states(series)[-1], self.dynamics.volatility.curve
        if curve is None:
            logs = np.linspace(-1, 1, _CURVE_POINTS) * min(
                _CURVE_SIGMAS * self.dynamics.sigma(state[None])[0], _WIDEST_CURVE
            )
        else:
            logs = np.linspace(curve.low, curve.high, _CURVE_POINTS) - state[0]
        states = self.moved(state, np.exp(logs), hold_state=curve is not None)
        return series.prices[-1] * np.exp(logs), self.dynamics.fraction(states)

    def policy_path(self, series: Series) -> tuple[Floats, Floats, Floats]:
        """At each close: the fraction held, the investor's wealth from 1, and the pricing kernel, 1 / wealth."""
        fraction = self.dynamics.fraction(self.states(series))
        wealth = wealth_path(fraction, series, _LEAST_GROWTH)
        return fraction, wealth, 1 / wealth
