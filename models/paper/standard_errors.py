"""How far a value network may be off because its history is finite.

    error(S) = sqrt(sum over blocks of (the block's sum of residuals near S)^2) / the number of windows near S

Overlapping windows share their luck, so blocks of consecutive windows, and not windows, are taken as independent.
This is the cluster-robust standard error of a mean (Liang and Zeger, 1986).
"""

import numpy as np

from models.series import Floats

# Judgements. Measured together: 273 of 302 90% intervals held the true price (docs/paper.md).
BLOCK_MATURITIES = 4  # longer blocks cut fewer overlaps, and leave fewer to count
_SPOTS = 41  # crowded at the ends of the range, where the error changes fastest
_BANDWIDTH_DEVIATIONS = 0.5  # total volatilities: about the stretch over which a network averages
_FEWEST_BLOCKS = 5  # with fewer that paid anything, the error is itself mostly noise


def error_table(spots: Floats, targets: Floats, residuals: Floats, block: int, total_vol: float) -> Floats:
    """From arrays (J,), two rows: spots, and the error at each, which is NaN where too few blocks paid."""
    logs, blocks = np.log(spots), np.arange(len(spots)) // block
    centres = np.quantile(logs, (1 - np.cos(np.linspace(0, np.pi, _SPOTS))) / 2)
    errors = np.full(_SPOTS, np.nan)
    for row, centre in enumerate(centres):
        near = np.flatnonzero(np.abs(logs - centre) <= _BANDWIDTH_DEVIATIONS * total_vol)
        paying = np.count_nonzero(np.bincount(blocks[near], targets[near] != 0))
        if paying >= _FEWEST_BLOCKS:
            errors[row] = np.linalg.norm(np.bincount(blocks[near], residuals[near])) / len(near)
    return np.stack([np.exp(centres), errors])
