"""Fits the candidate states and weighs them into one scale."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from models.series import Floats, Series
from models.spliced.level import LevelCurve, fit_level
from models.spliced.likelihood import Fit, fit_scale
from models.spliced.scale import Moves, Scale
from models.spliced.volatility import Clustering, first_averages, fit_memory, fit_reverting

STATES = ("constant", "level", "volatility")
LOG_PRIORS = np.array([0.0, -2.0, 0.0])
NEGLIGIBLE = 0.05


@dataclass(frozen=True)
class Candidates:
    """Every model of the scale, fitted to one history."""

    plain: Scale
    moves: Moves
    curve: LevelCurve
    fits: dict[str, Fit]

    @classmethod
    def fit(cls, series: Series) -> "Candidates":
        reference, drift = float(series.prices[-1]), series.carry / series.steps_per_year
        moves = Moves.of(series, reference, drift)
        unit = float(moves.logs.std())
        logs, returns = moves.logs / unit, (moves.returns - moves.returns.mean()) / unit
        ones = np.ones((len(logs), 1))
        curve, level = fit_level(moves.starts, returns)
        fits = {
            "constant": fit_scale(ones.__matmul__, returns, np.zeros(1), np.eye(1), design=ones),
            "level": level,
            "memory": fit_memory(logs, returns),
            "reverting": fit_reverting(logs, returns),
        }
        return cls(Scale(reference, drift, unit), moves, curve, fits)

    @property
    def evidence(self) -> Floats:
        """Of each state, over the constant's."""
        constant, level, memory, reverting = (fit.evidence for fit in self.fits.values())
        return np.array([0, level - constant, np.logaddexp(memory, reverting) - np.log(2) - constant])

    def weights(self, state: str) -> Floats:
        if state != "auto":
            return np.array([float(state == each) for each in STATES])
        weights = softmax(self.evidence + LOG_PRIORS)
        weights[weights < NEGLIGIBLE] = 0
        return np.asarray(weights / weights.sum())

    def blend(self, weights: Floats) -> Scale:
        _, level, volatility = weights
        scale = self.plain
        if level:
            scale = replace(scale, curve=replace(self.curve, coefficients=level * self.curve.coefficients))
        if volatility:
            memory, reverting = self.fits["memory"], self.fits["reverting"]
            families = softmax(np.array([memory.evidence + 3, reverting.evidence]) / 2)
            logs = self.moves.logs / scale.local_unit(self.moves.starts)
            shares = np.append(1 - volatility, volatility * families)
            clustering = Clustering(memory.parameters, reverting.parameters, shares, first_averages(logs))
            knee = max(float(np.sqrt(clustering.variance(clustering.averages(logs)).max())), 4.0)
            scale = replace(scale, clustering=clustering, knee=knee)
        return scale
