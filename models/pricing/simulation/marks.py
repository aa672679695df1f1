"""Scaling simulated moves so that the paths themselves have a given volatility at the forward.

V0 gives a first guess of the factor. Larger moves also compound to a larger drag, so paths do not scale quite as its
law does. Their volatility is therefore measured at a ladder of factors around the guess, and interpolated in logs.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from models.errors import ModelError
from models.market import Expiry
from models.pricing.simulation.plan import PathSet
from models.pricing.simulation.run import Horizon, Simulation

Life = tuple[Expiry, int]
"""With its number of closes."""

_LADDER = (-0.8, -0.4, -0.2, -0.1, 0.0, 0.1, 0.4)
_UNDER_A_LIMIT = (0.25, 0.6, 0.8, 1.1, 1.5)
"""More, since a price limit cuts off part of each stretch."""
_SPACING, _RUNGS, _RUNGS_UNDER_A_LIMIT = 0.2, (-3, -1, 0, 1), (2, 4, 7)
"""Scenarios take their rungs from one grid, so that they share most."""


def corrections(simulation: Simulation, stretches: dict[Life, float]) -> dict[Life, float]:
    """The log factors on V0's `stretches` that give the paths the market's volatility."""
    market, found = simulation.market, {}
    ladder = sorted(_LADDER + _UNDER_A_LIMIT * (market.price_limit is not None))
    unmarked = {life: -math.log(stretch) for life, stretch in stretches.items()}
    for life, vols in _measured(simulation, {life: (0.0, [*ladder, own]) for life, own in unmarked.items()}):
        wanted = (vols[unmarked[life]] if market.vol is None else market.vol) + market.vol_shift
        if (correction := _solved(ladder, vols, wanted)) is None:
            raise ModelError("volatility_out_of_reach", vol=wanted)
        found[life] = correction
    return found


def shifted_stretches(
    simulation: Simulation, guesses: dict[Life, dict[float, float]], corrected: dict[Life, float]
) -> dict[Life, dict[float, float]]:
    """For each shift of volatility, the log factor on today's moves that brings it about. One out of reach has none."""
    rungs = _RUNGS + _RUNGS_UNDER_A_LIMIT * (simulation.market.price_limit is not None)

    def ladder(guess: float) -> list[float]:
        return [_SPACING * (round(guess / _SPACING) + rung) for rung in rungs]

    trials = {
        life: (corrected[life], [0.0, *(rung for guess in own.values() for rung in ladder(guess))])
        for life, own in guesses.items()
        if own
    }
    found = {life: {0.0: 0.0} for life in guesses}
    for life, vols in _measured(simulation, trials):
        solved = {shift: _solved(ladder(guess), vols, vols[0.0] + shift) for shift, guess in guesses[life].items()}
        found[life] |= {shift: each for shift, each in solved.items() if each is not None}
    return found


def _measured(
    simulation: Simulation, ladders: dict[Life, tuple[float, list[float]]]
) -> Iterator[tuple[Life, dict[float, float]]]:
    """The volatility at each rung of a life's ladder, which stands on the correction that comes with it."""
    trials = {Horizon(simulation, *life, [], *own): life for life, own in ladders.items()}
    for trial, mean in simulation.run(list(trials)):
        vols = trial.vols(mean)
        yield trials[trial], {rung: vols[PathSet(log_stretch=rung)] for rung in ladders[trials[trial]][1]}


def _solved(ladder: Sequence[float], vols: dict[float, float], wanted: float) -> float | None:
    measured = [vols[rung] for rung in ladder]
    if not 0 < measured[0] <= wanted <= measured[-1]:
        return None
    return float(np.interp(math.log(wanted), np.log(measured), ladder))
