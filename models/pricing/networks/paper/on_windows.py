"""Any claim as the paper's method trains it: a function of the history's windows."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from models.market import FlatRates
from models.paper.payoffs import European, WindowPayoff, vanilla
from models.paper.windows import Moves, whole_steps
from models.payoffs.base import Payoff
from models.payoffs.kinds.vanilla import Vanilla
from models.payoffs.path import Path, Schedule
from models.pricing.networks.claims import parts_of
from models.pricing.simulation.exercise import ExerciseBoundary
from models.series import Floats, Series

_MOVES_PER_BIN, _MOST_BINS = 400, 30
"""400 moves give a bin's volatility to about 4%."""


@dataclass
class OnWindows:
    """One claim on windows of `steps`. Rates are yearly. Its parts are worked out once for each chunk of windows."""

    claim: Payoff
    schedule: Schedule
    series: Series
    steps: float
    rate: float
    dividend_yield: float
    _seen: dict[bool, tuple[Floats, Floats]] = field(default_factory=dict)

    def payoff(self, part: int, decay: bool) -> WindowPayoff:
        """With `decay`, what the part gains if the first close is the spot itself: its theta over one step."""
        claim = self.claim
        if decay or not claim.EUROPEAN:
            return lambda windows: self._remembered(windows, decay)[part]
        if isinstance(claim, Vanilla):
            return vanilla(claim.type, claim.strike)
        focus = float(np.median([price for _, price, _ in claim.prices()]))
        return European(lambda finals: self._paid(np.column_stack([finals, finals]))[part], focus)

    def _remembered(self, windows: Floats, decay: bool) -> Floats:
        if decay not in self._seen or self._seen[decay][0] is not windows:
            self._seen[decay] = windows, self._decay(windows) if decay else self._paid(windows)
        return self._seen[decay][1]

    def _decay(self, windows: Floats) -> Floats:
        """The first move is also mirrored, which cancels the noise of its direction and leaves its convexity."""
        first = windows[:, 1:2] / windows[:, :1]
        growth = np.exp((self.rate - self.dividend_yield) * min(self.steps, 1) / self.series.steps_per_year)
        held, mirrored = (
            self._paid(np.hstack([windows[:, :1], windows[:, 1:] * (move / first)]))
            for move in (1, np.maximum(2 * growth - first, 0.1))
        )
        return np.asarray(held - (mirrored + self._remembered(windows, False)) / 2)

    def _paid(self, windows: Floats) -> Floats:
        if (right := self.claim.early_exercise()) is None:
            return np.concatenate(parts_of(self.claim, Path.of(windows, self.schedule)))
        rule, spots, log_sigmas = self._rule
        prices = np.ascontiguousarray(windows.T)
        depths = np.interp(prices[1:-1], spots, log_sigmas)
        for step, row in enumerate(depths, 1):
            row[:] = rule.depths(len(prices) - 1 - step, row)
        return right.strike * rule.premiums(prices / right.strike, depths, np.ones(1))

    @cached_property
    def _rule(self) -> tuple[ExerciseBoundary, Floats, Floats]:
        """The method's state is the price, so volatility is regressed on that, by bins. No payoff enters the rule."""
        right = self.claim.early_exercise()
        assert right is not None
        moves = Moves.of(self.series)
        bins = np.array_split(moves.spots.argsort(), min(max(len(moves.spots) // _MOVES_PER_BIN, 1), _MOST_BINS))
        spots = np.array([moves.spots[rows].mean() for rows in bins])
        log_sigmas = np.log([max(moves.excess[rows].std(), 1e-8) for rows in bins])
        per_step = FlatRates(self.rate * moves.step_years, self.dividend_yield * moves.step_years)
        lowest, highest = log_sigmas.min() - 0.1, log_sigmas.max() + 0.1
        rule = ExerciseBoundary.flat(right.sign, per_step, whole_steps(self.steps), lowest, highest)
        return rule, spots, log_sigmas
