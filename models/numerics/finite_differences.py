"""European prices under a known local volatility: the benchmark that learned prices are held against.

    V_t + (r - q) S V_S + sigma(S)^2 S^2 V_SS / 2 = r V

It is solved backwards on an even grid of log prices by Crank-Nicolson, with the damped start of Rannacher (1984).

>>> flat = lambda spots: np.full_like(spots, 0.2)
>>> vanilla_prices(flat, "call", strikes=[100], spots=[100], years=1, rate=0.05).round(2)
array([[10.45]])
"""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.linalg import solve_banded

from models.series import Floats

Curve = Callable[[Floats], Floats]
"""A function of the price, applied elementwise."""

# Judgements. With the default grid, the tests hold Black-Scholes to 0.01% of the volatility.
_DEVIATIONS = 8.0  # the grid's reach in total volatilities: wider is safer at the ends, and coarser in the middle
_DAMPING_STEPS, _CELL_POINTS = 4, 16


def vanilla_prices(
    volatility: Curve,
    type: Literal["call", "put", "otm"],
    *,
    strikes: ArrayLike,
    spots: ArrayLike,
    years: float,
    rate: float,
    dividend_yield: float = 0.0,
    nodes: int = 2001,
    times: int = 200,
) -> Floats:
    """Present values, of shape (spots, strikes). `otm` is the put where the strike is below the forward."""
    strike, spot = np.asarray(strikes, dtype=float).reshape(1, -1), np.asarray(spots, dtype=float).reshape(-1, 1)
    if min(years, strike.min(), spot.min()) <= 0:
        raise ValueError(f"The strike {strike.min():g}, spot {spot.min():g} and years {years} must be positive.")
    reach = _DEVIATIONS * volatility(spot).max() * np.sqrt(years) + abs(rate - dividend_yield) * years
    logs, spacing = np.linspace(np.log(spot.min()) - reach, np.log(spot.max()) + reach, nodes, retstep=True)

    # Averaging over each cell keeps second-order accuracy wherever the strike falls between nodes.
    cells = np.exp(logs[:, None] + spacing * np.linspace(-0.5, 0.5, 2 * _CELL_POINTS + 1)[1::2])
    gains = cells[:, :, None] - strike
    payoffs = np.hstack([np.maximum(gains, 0).mean(1), np.maximum(-gains, 0).mean(1)])
    values = _roll_back(payoffs, volatility(np.exp(logs)) ** 2, float(spacing), years, rate - dividend_yield, times)
    calls, puts = np.hsplit(np.exp(-rate * years) * CubicSpline(logs, values)(np.log(spot[:, 0])), 2)
    if type == "otm":
        return np.where(strike >= spot * np.exp((rate - dividend_yield) * years), calls, puts)
    return calls if type == "call" else puts


def _roll_back(values: Floats, variance: Floats, spacing: float, years: float, growth: float, times: int) -> Floats:
    """Expected payoffs, undiscounted. The two end nodes, too far away to matter, keep their payoff."""
    diffusion, advection = variance / (2 * spacing**2), (growth - variance / 2) / (2 * spacing)
    half_step = years / times / 2
    bands = np.zeros((3, len(variance)))
    bands[0, 2:] = -half_step * (diffusion + advection)[1:-1]
    bands[2, :-2] = -half_step * (diffusion - advection)[1:-1]
    bands[1] = 1 + np.pad(2 * half_step * diffusion[1:-1], 1)
    # Implicit half steps damp the ringing that the payoff's kink would set off.
    for _ in range(_DAMPING_STEPS):
        values = solve_banded((1, 1), bands, values)
    for _ in range(times - _DAMPING_STEPS // 2):
        values = 2 * solve_banded((1, 1), bands, values) - values
    return values
