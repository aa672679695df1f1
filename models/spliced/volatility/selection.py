"""Fits the candidate models of volatility, and blends them by their posterior probability.

    weight_i = exp(evidence_i + prior log odds_i) / sum_j exp(evidence_j + prior log odds_j)

This is Bayesian model averaging (Kass and Raftery, 1995), first among the states and then among the two families.
The evidence is of the next move alone, so GARCH's weight is then cut to what serves an option's life: see `priors`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, softmax

from models.series import Floats
from models.spliced.volatility import priors
from models.spliced.volatility.conditional import ConditionalVolatility
from models.spliced.volatility.families import GjrGarch, MultiscaleEwma
from models.spliced.volatility.fitting import Scaled
from models.spliced.volatility.level import LevelCurve, fit_level
from models.spliced.volatility.likelihood import Posterior
from models.spliced.volatility.moves import LogMoves

STATES = ("constant", "level", "volatility")
# Judgements.
NEGLIGIBLE = 0.05  # a smaller weight is dropped: it would slow every path and hardly move a price
_FREE_FIT_SHARE = 0.5  # of draws that take the EWMA's free fit, since the tight one is sure only by assumption


@dataclass(frozen=True)
class Candidates:
    plain: ConditionalVolatility
    """The constant state."""
    curve: LevelCurve
    pooled: priors.Pooled
    ewma: MultiscaleEwma
    """With the ranges, if they help to forecast the next move."""
    fits: dict[str, Posterior]
    """Of level, ewma, garch, and next_step: the EWMA as fitted freely."""
    evidence: Floats
    """Of level, ewma and garch, over the constant's."""
    range_evidence: float | None
    """Of the EWMA with the ranges, over that without. None where there are too few."""
    family_log_odds: Floats

    @classmethod
    def fit(cls, moves: LogMoves, reference: float, drift: float, tick: Callable[[], None]) -> "Candidates":
        scaled, pooled, range_evidence = Scaled.of(moves), priors.CLOSES, None
        curve, level = fit_level(moves.starts, scaled.returns, tick)
        next_step = scaled.fit_ewma(scaled.ewma(pooled), priors.EWMA_NEXT_STEP)
        if (ranged := scaled.ewma(priors.BARS)).ranges:
            with_ranges = scaled.fit_ewma(ranged, priors.EWMA_NEXT_STEP)
            range_evidence = with_ranges.evidence - next_step.evidence
            if range_evidence + priors.RANGE_LOG_ODDS > 0:
                pooled, next_step = priors.BARS, with_ranges
        tick()
        ewma, constant = scaled.ewma(pooled), scaled.fit_constant()
        fits = {
            "level": level,
            "ewma": scaled.fit_ewma(ewma, pooled.prior),
            "garch": scaled.fit_garch(),
            "next_step": next_step,
        }
        evidence = np.array([fits[name].evidence - constant.evidence for name in ("level", "next_step", "garch")])
        plain, odds = ConditionalVolatility(reference, drift, scaled.unit), priors.family_log_odds(len(moves.logs))
        return cls(plain, curve, pooled, ewma, fits, evidence, range_evidence, odds)

    @property
    def state_evidence(self) -> Floats:
        """Of each of STATES, over the constant's."""
        return np.array([0, self.evidence[0], logsumexp(self.evidence[1:], b=softmax(self.family_log_odds))])

    def weights(self, state: str, caution: float = 1.0) -> Floats:
        """Of constant, level, ewma and garch. `caution` divides the evidence."""
        states = np.array([float(state == each) for each in STATES])
        if state == "auto":
            states = _pruned(softmax(self.state_evidence / caution + priors.STATE_LOG_ODDS))
        garch = softmax(self.evidence[1:] / caution + self.family_log_odds)[1]
        garch *= priors.garch_trust(self.fits["garch"].freedom)
        return _pruned(np.append(states[:2], states[2] * np.array([1 - garch, garch])))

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
            ewma=replace(self.ewma, parameters=values["ewma"], weight=ewma) if ewma else None,
            garch=GjrGarch(values["garch"], self.ewma.initial_variance, garch) if garch else None,
        )


def _pruned(weights: Floats) -> Floats:
    kept = np.where(weights < NEGLIGIBLE, 0, weights)
    return np.asarray(kept / kept.sum())
