"""Fits the candidate states, weighs them by their evidence, and blends them into one scale."""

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
NEGLIGIBLE = 0.05
"""A smaller weight is dropped: it would slow every path and move no price."""


@dataclass(frozen=True)
class Candidates:
    plain: ConditionalVolatility
    """The constant state."""
    curve: LevelCurve
    first: float
    fits: dict[str, Posterior]
    """Of level, memory, reverting, and next_step: memory as fitted freely."""
    evidence: Floats
    """Of level, memory and reverting, over the constant's."""
    family_log_odds: Floats

    @classmethod
    def fit(cls, moves: LogMoves, reference: float, drift: float, tick: Callable[[], None]) -> "Candidates":
        unit = float(moves.logs.std())
        logs, returns = moves.logs[:-1] / unit, moves.surprises / unit
        first = float(np.clip(np.mean(logs[:60] ** 2), 0.1, 10))
        averages = MultiscaleEwma(np.zeros(7), first).averages(logs)

        def memory(parameters: Floats) -> Floats:
            return np.log(MultiscaleEwma(parameters, first).variance(averages)) / 2

        def reverting(parameters: Floats) -> Floats:
            family = GjrGarch(parameters, first)
            return np.log(family.variance(family.averages(logs))) / 2

        def fit(log_scale: LogScale, prior: priors.Prior) -> Posterior:
            tick()
            return fit_volatility(log_scale, returns, np.array(prior.mean), prior.precision)

        ones = np.ones((len(returns), 1))
        constant = fit_volatility(ones.__matmul__, returns, np.zeros(1), np.eye(1) * 10, design=ones)
        curve, level = fit_level(moves.starts, returns, tick)
        fits = {
            "level": level,
            "memory": fit(memory, priors.EWMA_FORECAST),
            "reverting": fit(reverting, priors.GARCH),
            "next_step": fit(memory, priors.EWMA_NEXT_STEP),
        }
        evidence = np.array([fits[name].evidence - constant.evidence for name in ("level", "next_step", "reverting")])
        return cls(
            ConditionalVolatility(reference, drift, unit),
            curve,
            first,
            fits,
            evidence,
            priors.family_log_odds(len(returns)),
        )

    @property
    def state_evidence(self) -> Floats:
        """Of each of STATES, over the constant's."""
        return np.array([0, self.evidence[0], logsumexp(self.evidence[1:], b=softmax(self.family_log_odds))])

    def weights(self, state: str, caution: float = 1.0) -> Floats:
        """Of constant, level, memory and reverting. `caution` divides the evidence."""
        states = np.array([float(state == each) for each in STATES])
        if state == "auto":
            states = _pruned(softmax(self.state_evidence / caution + priors.STATE_LOG_ODDS))
        families = softmax(self.evidence[1:] / caution + self.family_log_odds)
        return _pruned(np.append(states[:2], states[2] * families))

    def draw_parameters(self, rng: np.random.Generator) -> dict[str, Floats]:
        """From the posterior. Memory's come as often from its free fit, since the tight one is sure by assumption."""
        drawn = {name: fit.draw(rng) for name, fit in self.fits.items()}
        return drawn | {"memory": drawn["next_step"]} if rng.random() < 0.5 else drawn

    def blend(self, weights: Floats, parameters: dict[str, Floats] | None = None) -> ConditionalVolatility:
        """The level's weight scales its curve; the families share out the variance. `parameters` replace the fit's."""
        _, level, memory, reverting = weights.tolist()
        values = parameters or {name: fit.parameters for name, fit in self.fits.items()}
        return replace(
            self.plain,
            curve=replace(self.curve, coefficients=level * values["level"]) if level else None,
            ewma=MultiscaleEwma(values["memory"], self.first, memory) if memory else None,
            garch=GjrGarch(values["reverting"], self.first, reverting) if reverting else None,
        )


def _pruned(weights: Floats) -> Floats:
    kept = np.where(weights < NEGLIGIBLE, 0, weights)
    return np.asarray(kept / kept.sum())
