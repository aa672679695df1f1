"""Out-of-sample errors on real prices: each quote against what the option then cost to replicate."""

from dataclasses import dataclass, replace

import numpy as np

from benchmarks.accuracy.reaction import Reactions
from benchmarks.accuracy.rivals import FilteredGarch
from benchmarks.accuracy.sales import DEVIATIONS, STEPS, Sales
from models.numerics.black import implied_total_vol
from models.series import Floats, Series
from models.spliced.dynamics import Dynamics
from models.spliced.surface.direct import simulated_values
from models.spliced.training import train

NEAR = "1 and 3 months"


@dataclass(frozen=True)
class Score:
    ratios: dict[str, float]
    """Root mean square errors, over historical volatility's."""
    bias: float
    """The mean quote over the mean cost, less 1, at one and three months."""
    changes: Floats
    """As in `Reactions`."""
    kernel: float
    """The largest share of a three-month implied volatility that the tilt accounts for."""


def score(series: Series) -> Score:
    """Nothing is refitted during the test."""
    sales = Sales.latest(series)
    model, reactions = train(sales.learned), Reactions.of(sales)
    states, returns = model.states(sales.series), sales.series.excess_returns

    def quoted(rows: Floats, steps: int, moneyness: Floats) -> Floats:
        return model.otm_values(states[rows], np.full(len(rows), float(steps)), np.zeros(len(rows)), moneyness)

    values = np.stack([quoted(sales.rows, steps, sales.moneyness[:, at]) for at, steps in enumerate(STEPS)], axis=1)
    garch, rivals, rng = FilteredGarch(returns, sales.cut), np.zeros_like(values), np.random.default_rng(0)
    for sale, row in enumerate(sales.rows):
        rivals[sale, :3] = garch.values(row, STEPS[:3], sales.moneyness[sale, :3], 8000, rng)
    at_the_money = (quoted(reactions.rows + lag, STEPS[-1], np.ones((len(reactions.rows), 1)))[:, 0] for lag in (-1, 0))
    return Score(
        sales.ratios(values) | {f"GARCH, {NEAR}": sales.ratios(rivals)[NEAR]},
        float((values / sales.sizes)[:, 1:3].sum() / (sales.costs / sales.sizes)[:, 1:3].sum() - 1),
        reactions.changes(*at_the_money),
        kernel_share(model.dynamics, states[sales.cut]),
    )


def kernel_share(dynamics: Dynamics, state: Floats) -> float:
    """Against the same paths with every shock equally likely, over the usual strikes."""
    moneyness = np.exp(dynamics.sigma(state[None]) * STEPS[2] ** 0.5 * DEVIATIONS)[None]
    tilted, even = (
        simulated_values(each, state, STEPS[2:3], moneyness, carry=0, paths=50_000, rng=np.random.default_rng(0)).values
        for each in (dynamics, replace(dynamics, policy=replace(dynamics.policy, low=0.0, high=0.0)))
    )
    return float(np.nanmax(np.abs(implied_total_vol(tilted, moneyness) / implied_total_vol(even, moneyness) - 1)))
