"""The measurements. Each study is seeded, and returns plain numbers and lists."""

import time
from typing import Any

import numpy as np

from models.log_utility import log_utility_loss
from models.markets import CIR, GLV, PAPER_RATE, PAPER_STEP_YEARS, PAPER_STEPS, Diffusion
from models.numerics.black import implied_total_vol
from models.numerics.finite_differences import vanilla_prices
from models.paper.model import PaperModel
from models.paper.policy import Policy
from models.paper.settings import PaperSettings
from models.paper.training import train, train_values, vanilla
from models.paper.windows import floored_growth
from models.series import Floats, Series
from models.spliced import training as spliced

Result = dict[str, Any]

MARKETS: dict[str, Diffusion] = {"cir": CIR, "glv": GLV}
HISTORY_STEPS, VALIDATION_PATHS, SIMULATED_PATHS = 130_000, 25_600, 100_000
MATURITY = PAPER_STEPS * PAPER_STEP_YEARS
SPOTS = np.linspace(0.9, 1.1, 9)
"""Where errors are measured. The strike is 1, so these are also the paper's moneyness."""
PLOTTED_SPOTS = np.linspace(0.9, 1.1, 41)

_GROWTH = np.exp(PAPER_RATE * MATURITY)


def experiment(name: str, variant: str) -> Result:
    """Section 4 of the paper, with its own networks (`preset`), the `default` ones, or V(t, S) (`martingale`)."""
    market = MARKETS[name]
    series = _series(market.simulate(HISTORY_STEPS, PAPER_STEP_YEARS, seed=0))
    fields = {"preset": {"preset": name}, "default": {}, "martingale": {"value_network": "martingale"}}[variant]
    starts = np.random.default_rng(1).choice(series.prices, VALIDATION_PATHS)
    validation = market.paths(starts, PAPER_STEPS, PAPER_STEP_YEARS, seed=2)
    snapshots: dict[int, Policy] = {}

    def watch(episode: int, policy: Policy) -> None:
        if episode == 1 or episode % 20 == 0:
            snapshots[episode] = policy

    started = time.perf_counter()
    model = train(series, PaperSettings(horizon=MATURITY, **fields), watch=watch)
    trained = time.perf_counter()
    prices, _ = _learned_prices(model, series, PLOTTED_SPOTS)
    result = {
        "policy_seconds": trained - started,
        "value_seconds": time.perf_counter() - trained,
        "policy_error": _policy_error(market, model, series),
        "volatility_error": _volatility_error(market, np.interp(SPOTS, PLOTTED_SPOTS, prices)),
        "volatility": _volatilities(prices, PLOTTED_SPOTS),
        "true_volatility": _volatilities(_true_prices(market, PLOTTED_SPOTS), PLOTTED_SPOTS),
        "spots": (spots := np.linspace(*np.quantile(series.prices, [0.01, 0.99]), 200)),
        "policy": model.policy(spots),
        "optimal_policy": market.optimal_fraction(spots),
        "episodes": list(snapshots),
        "validation_loss": [_loss(policy(validation[:, :-1]), validation) for policy in snapshots.values()],
        "optimal_loss": _loss(market.optimal_fraction(validation[:, :-1]), validation),
    }
    if variant == "preset":
        simulated = np.array([_simulated_price(market, model.policy, spot) for spot in SPOTS])
        result["simulated_volatility"] = _volatilities(simulated, SPOTS)
        result["simulated_error"] = _volatility_error(market, simulated)
    return {key: np.asarray(value).tolist() for key, value in result.items()}


def accuracy(name: str, method: str, years: int, seed: int) -> Result:
    """One method's error with default settings, on one history.

    The history is reversed, so that it ends at the strike: a stationary diffusion has the same law either way.
    """
    market = MARKETS[name]
    series = _series(market.simulate(round(years / PAPER_STEP_YEARS), PAPER_STEP_YEARS, 1000 * years + seed)[::-1])
    if method == "spliced":
        return {"volatility_error": _volatility_error(market, _spliced_prices(series))}
    model = train(series, PaperSettings())
    prices, errors = _learned_prices(model, series, SPOTS)
    return {
        "volatility_error": _volatility_error(market, prices),
        "policy_error": _policy_error(market, model, series),
        "intervals": int(np.isfinite(errors).sum()),
        "covered": int((np.abs(prices - _true_prices(market, SPOTS)) <= 1.645 * errors).sum()),
    }


def _series(prices: Floats) -> Series:
    return Series.regular(prices, 1 / PAPER_STEP_YEARS, PAPER_RATE)


def _learned_prices(model: PaperModel, series: Series, spots: Floats) -> Floats:
    """Two rows: the price of the out-of-the-money option, and its standard error."""
    payoffs = [vanilla("call", 1), vanilla("put", 1)]
    networks = train_values(model, series, PAPER_STEPS, payoffs, rate=PAPER_RATE, dividend_yield=0)
    call, put = ([network.value(spots, PAPER_STEPS), network.standard_error(spots)] for network in networks)
    return np.where(spots * _GROWTH <= 1, call, put)


def _spliced_prices(series: Series) -> Floats:
    model = spliced.train(series)
    states = model.moved(model.states(series)[-1], SPOTS / series.prices[-1], hold_state=True)
    steps, growth = np.full(len(SPOTS), float(PAPER_STEPS)), np.full(len(SPOTS), np.log(_GROWTH))
    return SPOTS * model.otm_values(states, steps, growth, 1 / (SPOTS[:, None] * _GROWTH))[:, 0]


def _true_prices(market: Diffusion, spots: Floats) -> Floats:
    return vanilla_prices(market.volatility, "otm", strikes=1, spots=spots, years=MATURITY, rate=PAPER_RATE)[:, 0]


def _simulated_price(market: Diffusion, policy: Policy, spot: float) -> float:
    """Equation (4) by Monte Carlo: the true market's paths, with the learned policy's kernel."""
    paths = market.paths(np.full(SIMULATED_PATHS, spot), PAPER_STEPS, PAPER_STEP_YEARS, seed=3)
    wealth = _GROWTH * floored_growth(policy(paths[:, :-1]), _excess(paths)).prod(1)
    return float(np.mean(vanilla("call" if spot * _GROWTH <= 1 else "put", 1)(paths) / wealth))


def _excess(paths: Floats) -> Floats:
    return paths[:, 1:] / paths[:, :-1] * np.exp(-PAPER_RATE * PAPER_STEP_YEARS) - 1


def _loss(fractions: Floats, paths: Floats) -> float:
    return float(log_utility_loss(fractions, _excess(paths)).sum(1).mean() - PAPER_RATE * MATURITY)


def _volatilities(prices: Floats, spots: Floats) -> Floats:
    """In points. A price with no implied volatility counts as 0, and so as a large error."""
    return 100 * np.nan_to_num(implied_total_vol(prices / spots, 1 / (spots * _GROWTH))) / np.sqrt(MATURITY)


def _volatility_error(market: Diffusion, prices: Floats) -> float:
    gaps = _volatilities(prices, SPOTS) - _volatilities(_true_prices(market, SPOTS), SPOTS)
    return float(np.sqrt(np.mean(gaps**2)))


def _policy_error(market: Diffusion, model: PaperModel, series: Series) -> float:
    """Relative to the optimal policy's size, over the middle 80% of the history's prices."""
    spots = np.quantile(series.prices, np.linspace(0.1, 0.9, 41))
    optimal = market.optimal_fraction(spots)
    return float(np.linalg.norm(model.policy(spots) - optimal) / np.linalg.norm(optimal))
