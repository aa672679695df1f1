"""Vanilla prices by direct simulation, and V0's gap to them.

    put = mean(max(K - X, 0) - beta G),    call = put + 1 - K,    X = price / forward

Calls come by parity, as a put's payoff is bounded. G is the control variate of `paths.simulate`, and beta is its
regression coefficient (Glasserman, 2004, section 4.1). Standard errors come from independent sets of paths.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from models.numerics.black import density, implied_total_vol
from models.series import Floats
from models.spliced.dynamics import Dynamics
from models.spliced.paths import BATCH, StratifiedDraws, simulate
from models.spliced.surface.law import Law
from models.spliced.surface.network import SurfaceNetwork, network_inputs

# Judgements.
DEVIATIONS = np.linspace(-1.5, 1.5, 5)  # of the strikes checked: further out, the check is mostly its own noise
_SET = 1024  # paths: larger sets stratify better, and leave fewer to measure the error by


@dataclass(frozen=True)
class Estimate:
    values: Floats
    errors: Floats
    """Standard errors."""


def simulated_values(
    dynamics: Dynamics,
    state: Floats,
    steps: list[int],
    moneyness: Floats,
    *,
    carry: float,
    paths: int,
    rng: np.random.Generator,
    tick: Callable[[], None] = lambda: None,
) -> Estimate:
    """Out-of-the-money values over the forward at `moneyness` (m, k), from one `state` (d,). The m steps must rise."""
    draws, sets = StratifiedDraws(_SET, rng), BATCH // _SET
    states, carries = np.tile(state, (sets, 1, 1)), np.full((sets, 1), carry)
    strikes = (moneyness[..., None] - 1).astype(np.float32)
    puts, gains, hedges = [], [], []
    for _ in range(max(1, round(paths / BATCH))):
        finals, controls = (each[:, 0, :, None] for each in simulate(dynamics, states, carries, steps, draws, tick))
        payoffs = np.maximum(strikes - finals, 0)
        puts.append(payoffs.mean(-1, dtype=float))
        gains.append(controls.mean(-1, dtype=float))
        centred = controls - controls.mean((0, 3), keepdims=True)
        hedges.append((payoffs * centred).mean((0, 3)) / (centred * centred).mean((0, 3)))
    hedged = np.concatenate(puts) - np.mean(hedges, axis=0) * np.concatenate(gains)
    return Estimate(hedged.mean(0) - np.maximum(moneyness - 1, 0), hedged.std(0, ddof=1) / np.sqrt(len(hedged)))


def vol_points(values: Floats, moneyness: Floats, years: Floats) -> Floats:
    """Implied volatility in percent; 0 for a value too small to have one."""
    return np.asarray(100 * np.nan_to_num(implied_total_vol(values, moneyness)) / np.sqrt(years)[:, None])


def value_gaps(
    dynamics: Dynamics,
    surface: SurfaceNetwork,
    state: Floats,
    steps: list[int],
    paths: int,
    rng: np.random.Generator,
    tick: Callable[[], None] = lambda: None,
) -> Floats:
    """(3, n), in volatility points: V0's implied vol, its excess over simulation, and that simulation's standard error.

    The n options are those at `steps` and DEVIATIONS that have an implied vol by both routes.
    """
    maturities, count = np.array(steps, dtype=float), len(steps)
    inputs = network_inputs(dynamics, np.tile(state, (count, 1)), np.full(count, dynamics.carry))
    law = Law(surface.quantile_slopes(inputs, maturities))
    moneyness = np.exp(DEVIATIONS * np.nan_to_num(implied_total_vol(law.otm_values(np.ones((count, 1))), 1.0)))
    direct = simulated_values(dynamics, state, steps, moneyness, carry=dynamics.carry, paths=paths, rng=rng, tick=tick)
    ours, theirs = (implied_total_vol(each, moneyness) for each in (law.otm_values(moneyness), direct.values))
    noise = direct.errors / np.maximum(density(ours / 2 - np.log(moneyness) / ours), 1e-12)
    points = 100 * np.array([ours, ours - theirs, noise]) / np.sqrt(maturities / dynamics.steps_per_year)[:, None]
    return np.asarray(points[:, np.isfinite(points).all(0)])
