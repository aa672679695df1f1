"""Fits the candidate models of volatility, and blends them by their posterior probability.

    weight_i = exp(evidence_i + prior log odds_i) / sum_j exp(evidence_j + prior log odds_j)

This is Bayesian model averaging (Kass and Raftery, 1995), first among the states and then among the two families.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, softmax

from models.series import Floats
from models.spliced.volatility import priors
from models.spliced.volatility.conditional import ConditionalVolatility
from models.spliced.volatility.families import GjrGarch, MultiscaleEwma
from models.spliced.volatility.level import LevelCurve, fit_level
from models.spliced.volatility.likelihood import LogScale, Posterior, fit_volatility
from models.spliced.volatility.moves import LogMoves

STATES = ("constant", "level", "volatility")
# Judgements.
NEGLIGIBLE = 0.05  # a smaller weight is dropped: it would slow every path and hardly move a price
_FIRST_MOVES, _INITIAL_VARIANCES = 60, (0.1, 10)  # the averages start from a quarter's variance, within these bounds
_FREE_FIT_SHARE = 0.5  # of draws that take the EWMA's free fit, since the tight one is sure only by assumption


@dataclass(frozen=True)
class Candidates:
    plain: ConditionalVolatility
    """The constant state."""
    curve: LevelCurve
    initial_variance: float
    fits: dict[str, Posterior]
    """Of level, ewma, garch, and next_step: the EWMA as fitted freely."""
    evidence: Floats
    """Of level, ewma and garch, over the constant's."""
    family_log_odds: Floats

    @classmethod
    def fit(cls, moves: LogMoves, reference: float, drift: float, tick: Callable[[], None]) -> "Candidates":
        unit = float(moves.logs.std())
        logs, returns = moves.logs[:-1] / unit, moves.surprises / unit
        initial_variance = float(np.clip(np.mean(logs[:_FIRST_MOVES] ** 2), *_INITIAL_VARIANCES))
        averages = MultiscaleEwma(np.hstack(priors.EWMA_FORECAST.mean), initial_variance).averages(logs)

        def ewma(parameters: Floats) -> Floats:
            return np.log(MultiscaleEwma(parameters, initial_variance).variance(averages)) / 2

        def garch(parameters: Floats) -> Floats:
            family = GjrGarch(parameters, initial_variance)
            return np.log(family.variance(family.averages(logs))) / 2

        def fit(log_scale: LogScale, prior: priors.Prior) -> Posterior:
            tick()
            return fit_volatility(log_scale, returns, np.hstack(prior.mean), prior.precision)

        ones = np.ones((len(returns), 1))
        constant = fit_volatility(ones.__matmul__, returns, np.zeros(1), np.eye(1) * priors.SIZE_PRECISION, design=ones)
        curve, level = fit_level(moves.starts, returns, tick)
        fits = {
            "level": level,
            "ewma": fit(ewma, priors.EWMA_FORECAST),
            "garch": fit(garch, priors.GARCH),
            "next_step": fit(ewma, priors.EWMA_NEXT_STEP),
        }
        evidence = np.array([fits[name].evidence - constant.evidence for name in ("level", "next_step", "garch")])
        plain = ConditionalVolatility(reference, drift, unit)
        return cls(plain, curve, initial_variance, fits, evidence, priors.family_log_odds(len(returns)))

    @property
    def state_evidence(self) -> Floats:
        """Of each of STATES, over the constant's."""
        return np.array([0, self.evidence[0], logsumexp(self.evidence[1:], b=softmax(self.family_log_odds))])

    def weights(self, state: str, caution: float = 1.0) -> Floats:
        """Of constant, level, ewma and garch. `caution` divides the evidence."""
        states = np.array([float(state == each) for each in STATES])
        if state == "auto":
            states = _pruned(softmax(self.state_evidence / caution + priors.STATE_LOG_ODDS))
        families = softmax(self.evidence[1:] / caution + self.family_log_odds)
        return _pruned(np.append(states[:2], states[2] * families))

    def draw_parameters(self, rng: np.random.Generator) -> dict[str, Floats]:
        """One draw from each posterior."""
        drawn = {name: fit.draw(rng) for name, fit in self.fits.items()}
        return drawn | {"ewma": drawn["next_step"]} if rng.random() < _FREE_FIT_SHARE else drawn

    def blend(self, weights: Floats, parameters: dict[str, Floats] | None = None) -> ConditionalVolatility:
        """The level's weight scales its curve; the families share out the variance. `parameters` replace the fit's."""
        _, level, ewma, garch = weights.tolist()
        values = parameters or {name: fit.parameters for name, fit in self.fits.items()}
        return replace(
            self.plain,
            curve=replace(self.curve, coefficients=level * values["level"]) if level else None,
            ewma=MultiscaleEwma(values["ewma"], self.initial_variance, ewma) if ewma else None,
            garch=GjrGarch(values["garch"], self.initial_variance, garch) if garch else None,
        )


def _pruned(weights: Floats) -> Floats:
    kept = np.where(weights < NEGLIGIBLE, 0, weights)
    return np.asarray(kept / kept.sum())
