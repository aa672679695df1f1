"""Fits any model sigma(theta) of the size of the moves by penalised Student-t likelihood, with Fisher scoring.

    l(theta) = sum_t log t_nu(r_t / sigma_t) - log sigma_t  -  (theta - mean)' P (theta - mean) / 2
    information = 2 nu / (nu + 3) J' J + P,    J = d log sigma / d theta, of shape (moves, parameters)
    evidence = max l - (log det information - log det P) / 2

The t law has unit variance, and only decides how much each move counts in the fit (Lange, Little and Taylor, 1989).
Prices use the history's own shocks. The evidence is Laplace's approximation (Kass and Raftery, 1995).

>>> returns = 2 * np.random.default_rng(0).standard_t(5, 20_000) / np.sqrt(5 / 3)
>>> fit = fit_volatility(lambda theta: np.full(20_000, theta[0]), returns, np.zeros(1), np.eye(1))
>>> fit.freedom, np.exp(fit.parameters).round(1)
(5.0, array([2.]))
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from models.series import Floats

# Judgements, which trade the time of a fit against how closely it finds the optimum.
FREEDOMS = (3.0, 3.5, 4.2, 5.0, 6.5, 9.0, 14.0, 30.0, 200.0)  # about evenly spaced in 1 / nu; the last is normal
_MOST_ROUNDS, _FREEDOM_ROUNDS = 40, (1, 2, 4, 8)  # nu is chosen again in these rounds only
_CONVERGED = 0.01  # twice the gain in l that a further step promises
_LONGEST_STEP, _HALVINGS = 1.5, 8  # of the line search
_BUMP = 1e-6

LogScale = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Posterior:
    parameters: Floats
    freedom: float
    evidence: float
    """The log of the likelihood averaged over the prior, which charges for flexibility."""
    covariance: Floats

    def draw(self, rng: np.random.Generator) -> Floats:
        return self.parameters + np.linalg.cholesky(self.covariance) @ rng.standard_normal(len(self.parameters))


def log_likelihoods(returns: Floats, log_scale: Floats, freedom: float) -> Floats:
    """Of each move, under a t law whose standard deviation is the scale."""
    constant = gammaln((freedom + 1) / 2) - gammaln(freedom / 2) - np.log(np.pi * (freedom - 2)) / 2
    squares = returns**2 * np.exp(-2 * log_scale)
    return np.asarray(constant - log_scale - (freedom + 1) / 2 * np.log1p(squares / (freedom - 2)))


def fit_volatility(
    log_scale: LogScale,
    returns: Floats,
    prior_mean: Floats,
    prior_precision: Floats,
    *,
    design: Floats | None = None,
    start: Floats | None = None,
    freedoms: tuple[float, ...] = FREEDOMS,
) -> Posterior:
    """`design` is the Jacobian of a linear model; without it, the Jacobian comes from finite differences."""

    def objective(parameters: Floats, logs: Floats, freedom: float) -> float:
        gap = parameters - prior_mean
        return float(log_likelihoods(returns, logs, freedom).sum() - gap @ prior_precision @ gap / 2)

    parameters = prior_mean if start is None else start
    logs, freedom = log_scale(parameters), freedoms[len(freedoms) // 2]
    for round_ in range(_MOST_ROUNDS):
        if round_ in _FREEDOM_ROUNDS:
            freedom = _best_freedom(returns, logs, freedoms)
        jacobian = _jacobian(log_scale, parameters, logs) if design is None else design
        squares = returns**2 * np.exp(-2 * logs)
        scores = (freedom + 1) * squares / (freedom - 2 + squares) - 1
        information = 2 * freedom / (freedom + 3) * jacobian.T @ jacobian + prior_precision
        gradient = scores @ jacobian - prior_precision @ (parameters - prior_mean)
        step = np.linalg.solve(information, gradient)
        best = objective(parameters, logs, freedom)
        if round_ and step @ gradient < _CONVERGED:
            break
        for length in 0.5 ** np.arange(_HALVINGS) / max(1, np.abs(step).max() / _LONGEST_STEP):
            trial = log_scale(parameters + length * step)
            if (value := objective(parameters + length * step, trial, freedom)) > best:
                parameters, logs, best = parameters + length * step, trial, value
                break
        else:
            if round_:
                break
    covariance = np.asarray(np.linalg.inv(information), dtype=float)
    flexibility = np.linalg.slogdet(information)[1] - np.linalg.slogdet(prior_precision)[1]
    return Posterior(parameters, freedom, best - flexibility / 2, covariance)


def _best_freedom(returns: Floats, logs: Floats, freedoms: tuple[float, ...]) -> float:
    """Each candidate is judged at its own best overall scale, or the search would stall along that ridge."""
    squares = returns**2 * np.exp(-2 * logs)

    def profile(freedom: float) -> float:
        score = np.mean((freedom + 1) * squares / (freedom - 2 + squares)) - 1
        shift = score * (freedom + 3) / (2 * freedom)
        return float(log_likelihoods(returns, logs + np.clip(shift, -1, 1), freedom).sum())

    return max(freedoms, key=profile)


def _jacobian(log_scale: LogScale, parameters: Floats, logs: Floats) -> Floats:
    return np.array([log_scale(parameters + _BUMP * bump) - logs for bump in np.eye(len(parameters))]).T / _BUMP
