"""Applies a file's adjustment factors to its traded closes.

Vendors agree on nothing but the days on which a factor changes. It may be cumulative or stand for one event, it may
multiply or divide, and the closes may have been adjusted by it already. So each reading is tried against the closes'
own moves, and the one that leaves them smallest is taken.
"""

import numpy as np
from numpy.typing import NDArray

from app.errors import ApiWarning, shown
from app.prices.dates.counts import DAY
from app.prices.headers import meaning
from models.series import Floats

_LARGEST_DIVIDEND = 0.15
"""A log step below this is taken for a payout, which can only have lowered the price."""
_HEAD_START = 16.0
"""In daily variances: another reading must beat the customary one by four deviations, as a dividend is lost in one."""
_ROUNDING = 1e-3
"""How far two columns may differ on one event because of their decimals."""
_USUAL_MOVE = 0.02
"""The daily deviation of a file too short to measure its own."""


def apply_factors(
    closes: Floats, seconds: Floats | None, factors: dict[str, Floats]
) -> tuple[Floats, list[str], list[ApiWarning]]:
    """The adjusted prices, the names of the columns that changed them, and warnings for those of no use.

    Rows may come in any order, with NaN where there is no value. The prices end at the last close, like a vendor's
    adjusted close, so that a later file merges with them.
    """
    order = np.arange(len(closes)) if seconds is None else np.argsort(seconds, kind="stable")
    days = order if seconds is None else (seconds[order] // DAY).astype(np.intp)
    priced = closes[order] > 0
    moves = np.diff(np.log(closes[order][priced]))
    usual = max(1.5 * float(np.median(np.abs(moves))), 0.01) if len(moves) >= 8 else _USUAL_MOVE
    total, used, warnings = np.zeros(len(moves)), [], []
    if not len(moves):
        message = (
            "One row cannot show whether the adjustment factor has changed, so a dividend or split on its day counts "
            "as a real move. Start the file two stored dates back."
        )
        return closes, [], [ApiWarning("adjustment_unused", message)]
    steps = {
        name: [np.diff(level[priced]) for level in _levels(values[order], days)] for name, values in factors.items()
    }
    # A factor of all events goes before one of splits alone, which then adds nothing.
    for name in sorted(steps, key=lambda name: -np.abs(steps[name][0]).sum().round(2)):
        if np.isnan(factors[name]).all():
            message = f"The column {shown(name)} is empty, so it adjusts nothing. If it should, export it again."
            warnings.append(ApiWarning("adjustment_unused", message))
        likelier, other = (reading * ~_is_told(reading, total) for reading in steps[name])
        if (best := _best_reading(moves, usual, likelier, other, meaning(name).adjusts)).any():
            total += best
            used.append(name)
        elif likelier.any() and not used:
            message = (
                f"The closes do not plainly jump where {shown(name)} changes, so they are taken as adjusted already "
                "and the factor is not applied. If they are not, upload the adjusted close."
            )
            warnings.append(ApiWarning("adjustment_unused", message))
    prices = closes.copy()
    prices[order[priced][:-1]] *= np.exp(np.clip(-np.cumsum(total[::-1])[::-1], -50, 50))
    return prices, used, warnings


def _is_told(steps: Floats, total: Floats) -> NDArray[np.bool_]:
    """Two columns may tell of one event, as a forward and a backward factor do, or of a split and a dividend apart."""
    size, applied = np.abs(steps), np.abs(total)
    alike = (applied > 0) & (size < 2 * applied + _ROUNDING) & (applied < 2 * size + _ROUNDING)
    return np.asarray(alike | (size < 1e-9))


def _best_reading(moves: Floats, usual: float, likelier: Floats, other: Floats, trusted: bool) -> Floats:
    """The log steps that leave the moves smallest. In doubt a `trusted` factor is applied, and any other is not."""
    payouts = likelier[np.abs(likelier) < _LARGEST_DIVIDEND]
    sign = np.sign(payouts.sum()) or np.sign(likelier.sum()) or 1.0
    tried = [sign * likelier, np.zeros(len(moves))]
    # The factor 2 and then ones may be an event before the file's first close, or one right after it.
    if len(payouts) < len(moves) or not likelier.any():
        tried += [-sign * likelier, other, -other]
    sizes = np.array([np.square((moves + steps) / usual).sum() for steps in tried])
    sizes[0] -= _HEAD_START
    sizes[1] -= 0 if trusted else 2 * _HEAD_START
    return np.asarray(tried[int(sizes.argmin())])


def _levels(values: Floats, days: NDArray[np.intp]) -> list[Floats]:
    """The cumulative log factor on each row, read as cumulative already and as events, the likelier first."""
    known = (values > 0) & np.isfinite(values)
    logs = np.log(np.where(known, values, 1.0))
    cumulative = logs[np.maximum.accumulate(np.where(known, np.arange(len(logs)), np.argmax(known)))]
    repeated = np.append(False, np.diff(logs) == 0)
    same_day = np.append(False, np.diff(days) == 0)
    events = np.cumsum(np.where(repeated & same_day, 0, logs))
    # An event's factor stands on one day among ones or blanks. A cumulative one lasts, or is given from the first row.
    lasts = (repeated & ~same_day & (logs != 0)).any() or (known[0] and logs[known].all())
    return [cumulative, events] if lasts else [events, cumulative]
