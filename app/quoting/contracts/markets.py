"""The markets in which a spliced version values the deals of one term.

Today's comes in seven variants: as it is; volatility at each end of its interval; the smile tilted each way within
that interval; and volatility, then the tilt, off by V0's numerical error. The three scenarios of the Greeks follow.
"""

from functools import cached_property

import numpy as np

from app.quoting.grid import Scenarios
from app.quoting.valuation import Valuation
from models.contracts.domain import MOST_STRETCH, Starts
from models.numerics import black
from models.series import Floats
from models.spliced.model import SplicedModel
from models.spliced.surface.law import Law

ROWS = slice(0, 7), slice(7, 8), slice(8, 9), slice(9, 10)
"""Of each scenario."""
BAND, ERRORS = slice(0, 5), slice(5, 7)
STRETCHES = np.array([0, -0.8, 0.8]) * MOST_STRETCH
_SCENARIOS = [0] * 7 + [1, 2, 3]


class Markets:
    """A network knows little beyond its window, so with `short_theta` time moves on by one step at most."""

    def __init__(
        self, model: SplicedModel, valuation: Valuation, scenarios: Scenarios, states: Floats, short_theta: bool
    ) -> None:
        self.scenarios, self._model, self._states = scenarios, model, states
        clocks = np.hstack([scenarios.spots[:, None], scenarios.steps, scenarios.years])
        self.share_of_day = 1 / max(float(clocks[0, 1] - clocks[3, 1]), 1) if short_theta else 1.0
        clocks[3] += (1 - self.share_of_day) * (clocks[0] - clocks[3])
        self.clocks: list[list[float]] = clocks.tolist()
        """The spot, steps and years of each scenario."""
        spots, steps, years = clocks.T
        self._steps, self._growth = np.minimum(steps, model.max_steps), valuation.carry * years
        self._forwards = spots * np.exp(self._growth)
        self.forwards = self._forwards[_SCENARIOS]
        self.discounts: list[float] = np.exp(-valuation.rate * years).tolist()
        self._inputs: dict[float, list[Floats]] = {}

    def inputs(self, carry: float) -> list[Floats]:
        """What a network reads in each scenario. Today's has a row for each of `STRETCHES`."""
        if carry not in self._inputs:
            starts = Starts(self._states[[0, 0, 0, 1, 2, 3]], np.full(6, carry), np.append(STRETCHES, [0, 0, 0]))
            rows = starts.inputs(self._model.dynamics)
            self._inputs[carry] = [rows[:3], rows[3:4], rows[4:5], rows[5:]]
        return self._inputs[carry]

    def pace(self, scenario: int) -> float:
        """The years to expiry, over those that its steps usually take."""
        _, steps, years = self.clocks[scenario]
        return years * self._model.dynamics.steps_per_year / steps

    def otm_values(self, strikes: Floats) -> Floats:
        """Over the forward, with a row for each variant and scenario."""
        every = strikes / self._forwards[:, None]
        values, moneyness = self._law.otm_values(every)[_SCENARIOS], every[:1]
        deviation = black.implied_total_vol(values[:1], moneyness)
        low, high = np.log(self._model.vol_band(self._states[0], self._steps[:1], moneyness, deviation))[:, 0]
        tilt, error = np.tanh(np.log(every[0]) / (2 * self.deviation)), np.full_like(low, self._model.value_error)
        logs = np.array([0 * low, low, high, tilt * (high - low) / 2, tilt * (low - high) / 2, error, tilt * error])
        others = black.otm_value(moneyness, deviation * np.exp(logs))
        values[ROWS[0]] += np.where(np.isnan(deviation), 0, others - others[0])
        return values

    @cached_property
    def deviation(self) -> float:
        """Roughly, at the money."""
        return max(2.5 * float(self._law.otm_values(np.ones((4, 1)))[0, 0]), 1e-9)

    @cached_property
    def log_band(self) -> Floats:
        """The two ends of the interval of volatility at the money, over its middle."""
        at_money = np.ones((1, 1))
        return np.asarray(
            np.log(self._model.vol_band(self._states[0], self._steps[:1], at_money, self.deviation * at_money)).ravel()
        )

    @cached_property
    def _law(self) -> Law:
        return self._model.law(self._states, self._steps, self._growth)
