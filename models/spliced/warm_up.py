"""Runs each compiled loop once, on the simplest dynamics, so that no real path has to wait for its machine code."""

from collections.abc import Iterator

import numpy as np

from models.spliced.dynamics import Dynamics
from models.spliced.kernel.policy import Policy
from models.spliced.paths import StratifiedDraws, record, simulate
from models.spliced.volatility.conditional import ConditionalVolatility


def warm_loops() -> Iterator[str]:
    """Names each loop once it is ready, training's first. The caller may stop or wait between them."""
    volatility = ConditionalVolatility(reference=1, drift=0, unit=0.01)
    policy = Policy(bound=0, base=0, inner=np.zeros((1, 3)), outer=np.zeros(1), low=0, high=0)
    dynamics = Dynamics(volatility, policy, np.array([-1.0, 1.0]), 252, centre=np.zeros(1), spread=np.ones(1))
    simulate(dynamics, np.zeros((1, 1, 1)), np.zeros((1, 1)), [1], StratifiedDraws(2, np.random.default_rng(0)))
    yield "simulate"
    record(dynamics, np.zeros((1, 1)), np.zeros((1, 1)), np.zeros((1, 1)))
    yield "record"
