"""Joining an uploaded file to the stored history."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from app.errors import ApiWarning, RefusalError
from app.prices.bar_merge import lost_bars, merge_bars
from app.prices.bars import NOISE
from app.prices.history import History
from app.prices.lone_column import completed, has_closes, is_adjusted, rows_of
from app.prices.rescaling import constant_factor
from models.series import Floats

Mode = Literal["merge", "overwrite", "replace"]

_FACTOR_UNJOINED = ApiWarning(
    "adjustment_unused",
    "The file shares no date with the stored history, so its adjustment factor cannot show a dividend or split between "
    "the two, which would count as a real move. If there was one, upload the whole history with mode=replace. To "
    "avoid this, let each file share two dates with the stored history.",
)


def merge(
    stored: History | None, new: History, mode: Mode, *, has_factor: bool = False, sampled_bars: bool = False
) -> tuple[History, list[ApiWarning]]:
    if stored is None:
        return new, []
    if mode == "replace":
        return new, lost_bars(stored, new)
    merged, warnings = _merge_prices(stored, new, mode, has_factor)
    merged = merge_bars(merged, stored, new, sampled_bars)
    return merged, warnings + lost_bars(stored, merged)


def _merge_prices(stored: History, new: History, mode: Mode, has_factor: bool) -> tuple[History, list[ApiWarning]]:
    if _same_prices(stored, new):
        return new, []
    if stored.dates is None or new.dates is None:
        which = "stored history" if stored.dates is None else "file"
        detail = f"The {which} has no dates, so the two cannot be lined up. Send the whole history with mode=replace."
        raise RefusalError("cannot_merge", detail, 409)
    is_older = new.dates[-1] < stored.dates[-1]
    if mode == "merge" and new.dates[0] <= stored.dates[0] and not is_older:
        return new, list(_losses(stored, new))
    _, old_rows, new_rows = np.intersect1d(stored.dates, new.dates, assume_unique=True, return_indices=True)
    if mode == "overwrite" or not len(old_rows):
        new, notices = completed(new, stored)
        if has_factor and not len(old_rows) and len(new) > 1:  # reading has warned of a single row
            notices.append(_FACTOR_UNJOINED)
        return _union(stored, new), notices
    old, fresh = stored[old_rows], new[new_rows]
    factor = constant_factor(old.prices, fresh.prices)
    # Where the traded closes agree, one side may only lack an adjustment that the other has.
    if factor is None and constant_factor(old.closes, fresh.closes) == 1:
        only_appends = new.iso_date(len(old) - 1) == stored.iso_date(-1)
        if only_appends and not has_closes(new) and stored.prices[-1] == stored.closes[-1]:
            return _add(stored, new)
        if len(old) == 1 or not (has_closes(stored) or is_older):
            factor = float(fresh.prices[0] / old.prices[0])
    factor = factor or _agreed_factor(old, fresh, old.prices, fresh.prices)
    if has_closes(stored) and has_closes(new):
        _agreed_factor(old, fresh, old.closes, fresh.closes)
    if factor == 1:
        # A file with closes of its own also brings them to the shared dates.
        return (_union(stored, new), []) if has_closes(new) else _add(stored, new)
    # Some vendors adjust their closes for splits, though not for dividends.
    traded = constant_factor(old.closes, fresh.closes) if has_closes(new) else None
    dated = (str(old.iso_date(0)), str(old.iso_date(-1)))
    reason = f"From {dated[0]} to {dated[1]} the file's prices are {factor:.6g} times the stored ones"
    if is_older:
        merged, notices = _add(stored, _scaled(new, 1 / factor, traded and 1 / traded))
        message = f"{reason}. The file is the older, so it was rescaled to match."
    else:
        merged, notices = _union(_scaled(stored, factor, traded), new), []
        if has_closes(stored) and not has_closes(new):
            # The file may be adjusted on the shared dates, and the stored closes are what traded.
            merged.closes[rows_of(old, merged)] = old.closes
        message = f"{reason}, as after a dividend or split. Older prices were rescaled to match."
    return merged, [ApiWarning("history_rescaled", message, dated), *notices]


def same(one: History, other: History) -> bool:
    if one.bars is None or other.bars is None:
        return one.bars is other.bars and _same_prices(one, other)
    return np.array_equal(one.bars, other.bars, equal_nan=True) and _same_prices(one, other)


def _same_prices(one: History, other: History) -> bool:
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in ("prices", "closes", "dates"))


def _agreed_factor(old: History, new: History, stored: Floats, sent: Floats) -> float:
    factor = constant_factor(stored, sent)
    if factor is not None:
        return factor
    ratios = sent / stored
    row = int(np.flatnonzero(~np.isclose(ratios, 1, rtol=NOISE, atol=0))[0])
    if len(ratios) > 2 and not np.isclose(np.median(ratios), 1, rtol=NOISE, atol=0):
        row = int(np.abs(np.log(ratios / np.median(ratios))).argmax())
    raise RefusalError(
        "history_conflict",
        f"On {new.iso_date(row)} the file has {sent[row]:.10g} but {stored[row]:.10g} is stored, and the dates they "
        "share show no single adjustment factor. Send mode=overwrite to let the file win on its dates, or "
        "mode=replace to keep the file only.",
        409,
        {"date": old.iso_date(row)},
    )


def _scaled(history: History, factor: float, traded: float | None) -> History:
    """With no factor of their own, traded closes stay, and closes that only repeat the prices follow them."""
    return History(
        history.dates, history.prices * factor, history.closes * (traded or (1 if has_closes(history) else factor))
    )


def _add(stored: History, new: History) -> tuple[History, list[ApiWarning]]:
    """The dates that are not stored yet, of a file whose prices are in the stored adjusted units."""
    assert stored.dates is not None
    assert new.dates is not None
    added, notices = new[~np.isin(new.dates, stored.dates)], list[ApiWarning]()
    if not has_closes(new):
        added, notices = completed(added, stored, adjusted=True)
    return _union(added, stored), notices


def _losses(stored: History, new: History) -> Iterator[ApiWarning]:
    """What a file that replaces the history takes away."""
    assert stored.dates is not None
    assert new.dates is not None
    if len(gone := np.setdiff1d(stored.dates, new.dates, assume_unique=True)):
        message = (
            f"The file spans the history and replaces it, but lacks {len(gone)} of the stored dates, from {gone[0]} "
            "on. If they were right, upload them again: the revision before this one holds them."
        )
        yield ApiWarning("dates_dropped", message, tuple(map(str, gone[:20])))
    if not has_closes(new) and stored.closes[-1] != stored.prices[-1] and is_adjusted(new, stored):
        message = (
            f"The file has no traded closes, so the spot is now its adjusted price, {new.closes[-1]:g}, after a close "
            f"of {stored.closes[-1]:g}. Send it again with last_price."
        )
        yield ApiWarning("closes_dropped", message)


def _union(loser: History, winner: History) -> History:
    assert loser.dates is not None
    assert winner.dates is not None
    dates, rows = np.unique(np.concatenate([winner.dates, loser.dates]), return_index=True)
    prices, closes = np.concatenate([winner.prices, loser.prices]), np.concatenate([winner.closes, loser.closes])
    return History(dates, prices[rows], closes[rows])
