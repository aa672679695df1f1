"""Joining an uploaded file to the stored history."""

from typing import Literal

import numpy as np

from app.errors import Notice, RefusalError
from app.prices.history import History
from models.series import Floats

Mode = Literal["merge", "overwrite", "replace"]

_NOISE = 2e-6
"""Vendors that keep prices in single precision repeat them to about this."""
_MAX_ROUNDING = 0.005
"""A wider miss would be a day's move, however few decimals the file has."""


def merge(stored: History | None, new: History, mode: Mode) -> tuple[History, list[Notice]]:
    if stored is None or mode == "replace" or same(stored, new):
        return new, []
    if stored.dates is None or new.dates is None:
        which = "stored history" if stored.dates is None else "file"
        detail = f"The {which} has no dates, so the two cannot be lined up. Send the whole history with mode=replace."
        raise RefusalError("cannot_merge", detail, 409)
    if mode == "overwrite":
        return _union(stored, new), []
    if new.dates[0] <= stored.dates[0] and new.dates[-1] >= stored.dates[-1]:
        return new, []
    _, old_rows, new_rows = np.intersect1d(stored.dates, new.dates, assume_unique=True, return_indices=True)
    if not len(old_rows):
        return _append(stored, new)
    old, fresh = stored[old_rows], new[new_rows]
    factor = _agreed_factor(old, fresh, old.prices, fresh.prices)
    if _has_closes(stored) and _has_closes(new):
        _agreed_factor(old, fresh, old.closes, fresh.closes)
    if factor == 1:
        return _extend(stored, new)
    dated = (str(old.iso_date(0)), str(old.iso_date(-1)))
    reason = f"From {dated[0]} to {dated[1]} the file's prices are {factor:.6g} times the stored ones"
    if new.dates[-1] < stored.dates[-1]:
        notice = Notice("history_rescaled", f"{reason}. The file is the older, so it was rescaled to match.", dated)
        return _union(_scaled(new, 1 / factor), stored), [notice]
    message = f"{reason}, as after a dividend or split. Older prices were rescaled to match."
    return _union(_scaled(stored, factor), new), [Notice("history_rescaled", message, dated)]


def same(one: History, other: History) -> bool:
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in ("prices", "closes", "dates"))


def constant_factor(old: Floats, new: Floats) -> float | None:
    """`new / old`, if it is one number to within the rounding of the prices."""
    agree = np.isclose(new, old, rtol=_NOISE, atol=0)
    if agree.all():
        return 1.0
    # One price is always some multiple of another, and a few changed prices among unchanged ones are corrections.
    if len(old) < 2 or agree.mean() >= 0.5:
        return None
    ratios = new / old
    # Only the latest prices are sure to be as a file wrote them: older ones may have been rescaled since.
    rounding = max(_tick(new[-20:]), _tick(old[-20:])) * (1 / new + 1 / old) / 2
    allowed = ratios * (_NOISE + np.minimum(rounding, _MAX_ROUNDING))
    low, high = (ratios - allowed).max(), (ratios + allowed).min()
    if low > high:
        return None
    return 1.0 if low <= 1 <= high else float(np.clip(np.median(ratios), low, high))


def _tick(prices: Floats) -> float:
    """The last decimal place in use, or 0."""
    for decimals in range(9):
        if np.allclose(prices, prices.round(decimals), rtol=1e-12, atol=0):
            return float(10.0**-decimals)
    return 0.0


def _agreed_factor(old: History, new: History, stored: Floats, sent: Floats) -> float:
    factor = constant_factor(stored, sent)
    if factor is not None:
        return factor
    ratios = sent / stored
    row = int(np.flatnonzero(~np.isclose(ratios, 1, rtol=_NOISE, atol=0))[0])
    if len(ratios) > 2 and not np.isclose(np.median(ratios), 1, rtol=_NOISE, atol=0):
        row = int(np.abs(np.log(ratios / np.median(ratios))).argmax())
    raise RefusalError(
        "history_conflict",
        f"On {new.iso_date(row)} the file has {sent[row]:.10g} but {stored[row]:.10g} is stored, and the dates they "
        "share show no single adjustment factor. Send mode=overwrite to let the file win on its dates, or "
        "mode=replace to keep the file only.",
        409,
        {"date": old.iso_date(row)},
    )


def _has_closes(history: History) -> bool:
    return not np.array_equal(history.prices, history.closes)


def _scaled(history: History, factor: float) -> History:
    """Traded closes are facts and stay. Closes that only repeat the prices follow them."""
    prices = history.prices * factor
    return History(history.dates, prices, history.closes if _has_closes(history) else prices)


def _extend(stored: History, new: History) -> tuple[History, list[Notice]]:
    """The file's prices are in the stored adjusted units."""
    if _has_closes(new):
        return _union(stored, new), []
    merged, traded = _union(new, stored), float(stored.closes[-1] / stored.prices[-1])
    later = slice(merged.between(None, stored.iso_date(-1)).stop, None)
    if traded == 1 or not len(merged[later]):
        return merged, []
    merged.closes[later] *= traded
    message = (
        f"The file holds adjusted prices only, so its new closes are taken as {traded:.6g} times those, as on "
        f"{stored.iso_date(-1)}. After a dividend or split, send it with last_price."
    )
    return merged, [Notice("close_inferred", message)]


def _append(stored: History, new: History) -> tuple[History, list[Notice]]:
    """No date is shared, so nothing proves that a lone column of later prices is in the stored adjusted units."""
    traded = float(stored.closes[-1] / stored.prices[-1])
    if _has_closes(new) or traded == 1 or str(new.iso_date(0)) < str(stored.iso_date(-1)):
        return _union(stored, new), []
    to_price, to_close = np.abs(np.log(new.prices[0] / np.array([stored.prices[-1], stored.closes[-1]])))
    if to_close > 0.2 and to_price < to_close:
        return _extend(stored, new)
    message = (
        f"The file continues the traded closes, so the stored adjusted prices were rescaled by {traded:.6g} to join "
        "it. If it holds adjusted prices, send it again with last_price and mode=overwrite."
    )
    return _union(_scaled(stored, traded), new), [Notice("history_rescaled", message)]


def _union(loser: History, winner: History) -> History:
    assert loser.dates is not None
    assert winner.dates is not None
    dates, rows = np.unique(np.concatenate([winner.dates, loser.dates]), return_index=True)
    prices, closes = np.concatenate([winner.prices, loser.prices]), np.concatenate([winner.closes, loser.closes])
    return History(dates, prices[rows], closes[rows])
