"""Early exercise under curves, cash dividends and events, from a Black-Scholes lattice that has their dates in it.

A dividend is one step in which the forward falls, so the lattice finds by itself that a call is exercised on its eve.
"""

import math

import numpy as np

from models.market import DAY, Expiry, Market, StepsAhead
from models.payoffs.base import EarlyExercise
from models.pricing.greeks import LATER, SCENARIOS, TODAY
from models.pricing.lattice import Lattice, Steps, rolled_back
from models.pricing.simulation.exercise import NEVER, ExerciseBoundary
from models.pricing.surface import Smiles
from models.series import Floats

# Judgements.
_SIGMAS = 8  # lattices, between which the boundary is interpolated
_FARTHEST = 40  # total volatilities between the strike and the spot that a grid spans
# Floors that keep the grid small: on a step's variance, as a share of an ordinary step's and of the mean with events,
# and on the total volatility, as a share of the forward's growth.
_OF_ORDINARY, _OF_MEAN, _OF_GROWTH = 0.25, 0.002, 0.005
_ROUNDING = 1e-12
_MOMENT = 0.01  # of a day, over which the premium's theta is taken


def place_of(moneyness: float, total_vol: float) -> float:
    """The log of spot over strike, rounded so that like strikes share a boundary."""
    return total_vol * min(max(round(math.log(moneyness) / total_vol), -_FARTHEST), _FARTHEST)


def dated_boundary(
    sign: float, market: Market, ahead: StepsAhead, stretch: float, place: float, lowest: float, highest: float
) -> ExerciseBoundary:
    """`stretch` scales the events. The log sigma of an average ordinary step lies between `lowest` and `highest`."""
    log_sigmas, columns = np.linspace(lowest, highest, _SIGMAS), []
    for sigma in np.exp(log_sigmas).tolist():
        steps = _steps(market, ahead, sigma**2 * len(ahead.weights), stretch)
        # Paths that are calm now may have come far, so every grid reaches as far as a middling one.
        wander = 5 * math.exp((lowest + highest) / 2) * len(ahead.weights) ** 0.5
        grid = steps.grid(min(place, 0) - wander, max(place, 0) + wander)
        depths = [_depth(sign * grid, gains, sign) for gains, _ in rolled_back(sign, steps, grid)]
        columns.append([0.0, *depths, NEVER])
    interest, growth = (np.append(0, each[::-1].cumsum()) for each in (steps.interest, steps.growth))
    return ExerciseBoundary(sign, log_sigmas, np.array(columns, np.float32).T, interest, growth)


def dated_premiums(right: EarlyExercise, smiles: Smiles, expiry: Expiry, closes: int, total_vols: Floats) -> Floats:
    """What `lattice.premiums` gives in a flat market. Every scenario is rolled back on today's grid."""
    scenarios, found = smiles.scenarios, np.empty(len(SCENARIOS))
    events = 0.0 if scenarios.event_vols is None else float(scenarios.event_vols[0])
    event_share = min(smiles.stretch * events / smiles.total_vols[TODAY], 1.0)

    def steps_in(scenario: int) -> Steps:
        market, total_vol = scenarios.market_in(scenario), float(total_vols[scenario])
        ordinary, stretch = total_vol**2 * (1 - event_share**2), events and total_vol * event_share / events
        return _steps(market, market.steps_ahead(expiry, closes), ordinary, stretch)

    today, logs = steps_in(TODAY), np.log(scenarios.spots / right.strike)[:, None]
    grid = today.grid(logs[TODAY, 0], logs[TODAY, 0])
    for scenario in set(SCENARIOS) - {LATER}:
        found[scenario] = Lattice(right.sign, steps_in(scenario), grid).premiums(logs[scenario])[0]
    # Time comes off the first step alone, so that every later date stays as far from expiry.
    moment, rates = _MOMENT * min(DAY, expiry.years), scenarios.market.rates
    gone = (
        rates.interest(moment),
        rates.growth(moment),
        total_vols[TODAY] ** 2 * (1 - event_share**2) * moment / expiry.years,
    )
    later = Steps(*(each - part * (np.arange(closes) == 0) for each, part in zip(today, gone, strict=True)))
    change = Lattice(right.sign, today, grid).premiums(logs[TODAY], later)[0] - found[TODAY]
    found[LATER] = found[TODAY] + change / _MOMENT
    return right.strike * found


def _steps(market: Market, ahead: StepsAhead, ordinary_variance: float, stretch: float) -> Steps:
    variances = ordinary_variance * ahead.weights / (ahead.weights.sum() or 1)
    for close, variance in ahead.events:
        variances[close] += stretch**2 * variance
    least = max(_OF_ORDINARY * ordinary_variance, _OF_MEAN * variances.sum(), (_OF_GROWTH * np.ptp(ahead.growth)) ** 2)
    interest = np.diff(market.rates.interest(ahead.years), prepend=0)
    return Steps(interest, np.diff(ahead.growth, prepend=0), np.maximum(variances, max(least / len(variances), 1e-14)))


def _depth(depths: Floats, gains: Floats, sign: float) -> float:
    """The first depth in the money at which exercising gains."""
    depths, gains = depths[:: int(sign)], gains[:: int(sign)]
    if not (first := int(np.argmax(gains > _ROUNDING))):
        return NEVER
    return max(float(np.interp(0, gains[first - 1 : first + 1], depths[first - 1 : first + 1])), 0.0)
