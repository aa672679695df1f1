"""What the hedging network learns from: vanillas that are sold in many states, and hedged along paths to expiry."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from models.numerics import black
from models.payoffs.path import Array
from models.pricing.hedging.black_hedge import call_deltas, vols_left
from models.pricing.hedging.network import FARTHEST, MOST_STRETCH, Vanillas, life_inputs
from models.pricing.hedging.risk import TAIL
from models.pricing.surface import at_the_forward
from models.series import Floats
from models.spliced.kernel.one_step import WORST_MOVE
from models.spliced.model import SplicedModel
from models.spliced.paths import Paths, StratifiedDraws
from models.spliced.surface.samples import LONGEST_SIMULATION, start_states

# Judgements that share out about three seconds. `benchmarks.two_way network` measures their joint result.
_STARTS, _PATHS, _STRIKES = 16, 512, 5  # in a group, from each start, and at each maturity
_GROUPS = ((1.0, 1), (0.3, 2), (0.1, 8), (0.026, 20))  # (how far they run as a share of five years, how many)
_FIVE_YEARS = 1330  # of days. A history with more steps gets fewer groups
_MATURITY_RATIO, _MATURITIES = (1.7, 2.9), 6
_WITH_EVENTS, _MOST_EVENTS, _EVENT_SIZES = 0.5, 12, (0.7, 12)  # sizes in ordinary moves
_STRETCHED = 0.3
_EARLY = 0.3  # the share of events that fall in the first days, where traders ask most


class Samples(NamedTuple):
    """A row for each vanilla."""

    inputs: Floats
    sizes: Floats
    found: Floats
    """In the order of the network's outputs: the cost's variance, its interval's width and centre, and turnovers."""


def draw_samples(
    model: SplicedModel, history: Floats, effort: float, rng: np.random.Generator, advance: Callable[[float], None]
) -> Samples:
    reach = min(model.max_steps, LONGEST_SIMULATION)
    effort *= min(1, _FIVE_YEARS / reach)
    # A group that cannot be made fewer is made shorter.
    groups = [(share * min(max(2 * count * effort, 0.3), 1), max(round(count * effort), 1)) for share, count in _GROUPS]
    horizons = [max(round(share * reach), 2) for share, count in groups for _ in range(count)]
    draws, found, done = StratifiedDraws(_PATHS, rng), list[Samples](), 0
    for horizon in horizons:
        advance(done / sum(horizons))
        found += _group(model, start_states(model.dynamics, history, _STARTS, rng), horizon, draws, rng)
        done += horizon
    every = Samples(*map(np.vstack, zip(*found, strict=True)))
    usable = np.isfinite(np.hstack(every)).all(1)
    return Samples(*(each[usable] for each in every))


def _group(
    model: SplicedModel, states: Floats, horizon: int, draws: StratifiedDraws, rng: np.random.Generator
) -> Iterator[Samples]:
    dynamics = model.dynamics
    is_stretched = rng.random(_STARTS) < _STRETCHED * (dynamics.price_limit is None)
    stretches = np.exp(rng.uniform(-MOST_STRETCH, MOST_STRETCH, _STARTS) * is_stretched)
    paths = Paths(dynamics, np.broadcast_to(states[:, None], (_STARTS, _PATHS, states.shape[1])), dynamics.carry)
    logs, factors = np.empty((horizon, _STARTS, _PATHS), np.float32), stretches.astype(np.float32)[:, None]
    for row in logs:
        np.log1p(np.maximum(np.expm1(paths.advance(draws(_STARTS))) * factors, WORST_MOVE), out=row)
    sigmas, features = dynamics.sigma(states), dynamics.features(states)
    ratios = np.append(1, np.cumprod(rng.uniform(*_MATURITY_RATIO, _MATURITIES - 1))) * rng.uniform(1, 1.3)
    for count in sorted({max(round(horizon / each), 1) for each in ratios}):
        variances = _event_variances(count, sigmas, rng)
        ordinary, growth = (
            count - np.count_nonzero(variances, axis=0),
            np.full(_STARTS, count * dynamics.volatility.drift),
        )
        law = model.law(states, ordinary.astype(float), growth, np.sqrt(variances.sum(0))).stretched(stretches)
        events = [np.array([own[own > 0], np.flatnonzero(own) / count]) for own in variances.T]
        steps, ordinary_vols = (
            np.full(_STARTS, float(count)),
            at_the_forward(model.law(states, ordinary.astype(float), growth)),
        )
        # Evenly in probability at the money, and then stretched to reach the wings, which are wider than it says.
        places = (np.arange(_STRIKES) + rng.random((_STARTS, 1))) / _STRIKES * 2 - 1
        moneyness = np.exp(at_the_forward(law)[:, None].clip(0, 1.5) * FARTHEST * places * (0.6 + 0.9 * places**4))
        values = law.otm_values(moneyness)
        vanillas = Vanillas(steps[:, None], moneyness, black.implied_total_vol(values, moneyness))
        found = _hedged(logs[:count], variances * stretches**2, vanillas, values, rng)
        found[:, np.abs(vanillas.distances) > FARTHEST] = np.nan
        inputs = vanillas.inputs(life_inputs(steps, ordinary_vols, events, sigmas, features))
        yield Samples(inputs, *(each.reshape(len(each), -1).T for each in (vanillas.sizes(), found)))


def _event_variances(count: int, sigmas: Floats, rng: np.random.Generator) -> Floats:
    """(count, starts), and 0 on an ordinary day."""
    variances = np.zeros((count, _STARTS))
    for start in np.flatnonzero(rng.random(_STARTS) < _WITH_EVENTS):
        days = rng.integers(count, size=int(np.exp(rng.uniform(0, np.log(min(_MOST_EVENTS, 1 + count / 20) + 1)))))
        days[0] //= 10 if rng.random() < _EARLY else 1
        size = sigmas[start] * np.exp(rng.uniform(*np.log(_EVENT_SIZES)) + rng.normal(0, 0.2, len(days)))
        variances[days, start] = np.minimum(size, 0.7) ** 2
    return variances


def _hedged(logs: Array, variances: Floats, vanillas: Vanillas, values: Floats, rng: np.random.Generator) -> Floats:
    """(outputs, starts, strikes). The put is hedged, whose payoff is bounded. A call's cost differs by a constant."""
    log_strikes, strikes = (each(vanillas.moneyness).astype(np.float32)[..., None] for each in (np.log, np.array))
    log_fair = np.zeros((_STARTS, 1, _PATHS), np.float32)
    fair, held = log_fair + 1, None
    gains, inner = np.zeros((2, _STARTS, _STRIKES, _PATHS), np.float32)
    for moves, events, left in zip(
        logs, variances, vols_left(np.nan_to_num(vanillas.total_vols, nan=1), len(logs)), strict=True
    ):
        deltas = call_deltas(log_fair - log_strikes, left[..., None])
        if held is not None:
            inner += np.abs(deltas - held) * fair
        if (struck := events > 0).any():
            moves = moves.copy()
            moves[struck] = rng.normal(-events[struck, None] / 2, np.sqrt(events[struck, None]), (struck.sum(), _PATHS))
        log_fair = np.minimum(log_fair + moves[:, None], 20)
        before, fair, held = fair, np.exp(log_fair), deltas
        gains += (deltas - 1) * (fair - before)
    costs = np.maximum(strikes - fair, 0) - gains
    low, high = np.quantile(costs, [TAIL, 1 - TAIL], axis=-1, method="median_unbiased")
    put = values + np.maximum(vanillas.moneyness - 1, 0)
    # The side that is out of the money holds little, so its mean is the less noisy.
    puts_side = (vanillas.moneyness < 1)[..., None]
    closing = ((deltas - puts_side) * fair).mean(-1) + puts_side[..., 0] - vanillas.opening_deltas
    return np.array([costs.var(-1, dtype=float, ddof=1), high - low, (low + high) / 2 - put, inner.mean(-1), closing])
