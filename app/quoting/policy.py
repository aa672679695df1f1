"""A version's learned policy, in the units that its user sees."""

import numpy as np

from app.errors import Json
from app.quoting.loaded import Version


def describe_policy(version: Version) -> Json:
    model, series = version.model.learned, version.model.series
    spots, fractions = model.policy_curve(series)
    learned = version.learned
    curve = zip((spots * (learned.closes[-1] / learned.prices[-1])).tolist(), fractions.tolist(), strict=True)
    path = zip(learned.iso_dates(), np.transpose(model.policy_path(series)).tolist(), strict=True)
    return {
        "version": version.number,
        "curve": [{"spot": spot, "fraction": fraction} for spot, fraction in curve],
        "path": [
            {"date": day, "fraction": fraction, "wealth": wealth, "kernel": kernel}
            for day, (fraction, wealth, kernel) in path
        ],
    }
