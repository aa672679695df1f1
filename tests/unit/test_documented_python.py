"""A program written from the docs of a release keeps working."""

import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from models.markets import GARCH
from models.numerics.black import implied_total_vol
from models.series import Series
from models.spliced.paths import Paths
from models.spliced.training import train_dynamics

RELEASED = {
    "models.markets": "PAPER_RATE PAPER_STEP_YEARS PAPER_STEPS Number Market Diffusion GeometricBrownian MeanReverting "
    "CoxIngersollRoss GeneralisedLocalVolatility GjrGarch CIR GLV GBM GARCH MARKETS",
    "models.series": "Floats Report MIN_MOVES ignore_progress Series",
    "models.spliced.training": "Learned train_dynamics train learn",
    "models.spliced.paths": "BATCH Paths StratifiedDraws simulate",
    "models.spliced.model": "SplicedModel",
    "models.spliced.dynamics": "Dynamics",
    "models.paper.model": "PaperModel ValueNetwork",
    "models.payoffs.base": "Payoff Strike Trigger Level",
    "models.payoffs.path": "Path",
    "models.payoffs.kinds": "",
    "app.cli": "main",
}


@pytest.mark.parametrize("module", RELEASED)
def test_a_released_import_still_works(module):
    assert set(RELEASED[module].split()) <= set(dir(import_module(module)))


def test_the_methods_example_prices_its_market_within_the_sampling_error(capsys):
    page = (Path(__file__).parents[2] / "docs/method.md").read_text(encoding="utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    printed = np.array(re.findall(r"[\d.]+", capsys.readouterr().out)[:3], dtype=float)
    prices, moneyness = names["series"].prices, np.array([0.9, 1.0, 1.1])
    truth = GARCH.otm_prices(prices, moneyness * prices[-1] * np.exp(GARCH.rate / 4), 63, 1 / 252) / prices[-1]
    # Over ten-year histories of this market the error averages 0.7 points, on a volatility of 25.
    np.testing.assert_allclose(implied_total_vol(printed, moneyness), implied_total_vol(truth, moneyness), rtol=0.08)


def test_paths_simulate_from_trained_dynamics():
    series = Series.regular(GARCH.simulate(500, 1 / 252, seed=0), steps_per_year=252)
    dynamics = train_dynamics(series)
    paths = Paths(dynamics, np.tile(dynamics.states(series)[-1], (2**15, 1)), carry=0.252)
    assert paths.step((np.arange(2**15) + 0.5) / 2**15).mean() == pytest.approx(np.exp(0.001), abs=1e-6)
