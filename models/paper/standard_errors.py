"""How far a value network may be off because its history is finite."""

import numpy as np

from models.series import Floats

_SPOTS = 41
_BANDWIDTH_DEVIATIONS = 0.5
_FEWEST_BLOCKS = 5


def error_table(spots: Floats, targets: Floats, residuals: Floats, block: int, deviation: float) -> Floats:
    """Two rows: spots, and the standard error of the mean target among the windows that start near each.

    Overlapping windows share their luck, so residuals are summed over each `block` of consecutive windows, and
    those sums are taken as independent. The error is NaN where only a few blocks paid anything near the spot.
    """
    logs, blocks = np.log(spots), np.arange(len(spots)) // block
    centres = np.quantile(logs, (1 - np.cos(np.linspace(0, np.pi, _SPOTS))) / 2)
    errors = np.full(_SPOTS, np.nan)
    for row, centre in enumerate(centres):
        near = np.flatnonzero(np.abs(logs - centre) <= _BANDWIDTH_DEVIATIONS * deviation)
        paying = np.count_nonzero(np.bincount(blocks[near], targets[near] != 0))
        if paying >= _FEWEST_BLOCKS:
            errors[row] = np.linalg.norm(np.bincount(blocks[near], residuals[near])) / len(near)
    return np.stack([np.exp(centres), errors])
