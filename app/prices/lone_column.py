"""A file with one price column, beside a stored history whose adjusted prices and traded closes differ."""

import numpy as np
from numpy.typing import NDArray

from app.errors import ApiWarning
from app.prices.history import History


def has_closes(history: History) -> bool:
    return not np.array_equal(history.prices, history.closes)


def rows_of(new: History, stored: History) -> NDArray[np.intp]:
    """For each of the file's dates, the last stored row on or before it, or else the first."""
    assert stored.dates is not None
    assert new.dates is not None
    return np.maximum(stored.dates.searchsorted(new.dates, "right") - 1, 0)


def is_adjusted(new: History, stored: History) -> bool:
    """Whether it follows the stored prices rather than the closes, judged where those differ and it is nearest."""
    assert stored.dates is not None
    assert new.dates is not None
    rows = rows_of(new, stored)
    apart = np.abs(new.dates - stored.dates[rows])
    telling = stored.prices[rows] != stored.closes[rows]
    nearest = telling & (apart == apart[telling].min())
    rows, sent = rows[nearest], new.prices[nearest]
    if np.mean(np.isclose(sent, stored.prices[rows], rtol=1e-5, atol=0) & (sent != stored.closes[rows])) > 0.5:
        return True
    # The middle of three rows, since the row itself may be the fault that the file corrects.
    around = (rows[:, None] + [-1, 0, 1]).clip(0, len(stored) - 1)
    to_price, to_close = (
        float(np.median(np.abs(np.log(sent / np.median(known[around], axis=1)))))
        for known in (stored.prices, stored.closes)
    )
    # Where a day's move could explain it, the column is taken as traded, so that the spot is what was sent.
    return to_close > 0.05 and to_price < (to_close if to_close > 0.2 else to_close / 3)


def completed(new: History, stored: History, *, adjusted: bool = False) -> tuple[History, list[ApiWarning]]:
    """With the series that it lacks, at the stored ratio of the two. `adjusted` says that its units are known."""
    near = stored[rows_of(new, stored)]
    if has_closes(new) or not has_closes(near):
        return new, []
    traded = near.closes / near.prices
    row = int(np.flatnonzero(traded != 1)[-1])
    if adjusted or is_adjusted(new, stored):
        message = (
            f"The file holds adjusted prices only, so its closes follow the stored ones: {traded[row]:.6g} times the "
            f"price on {near.iso_date(row)}. After a dividend or split, send it with last_price."
        )
        return History(new.dates, new.prices, new.prices * traded), [ApiWarning("close_inferred", message)]
    message = (
        f"The file is taken for traded closes, so its adjusted prices follow the stored ones: {1 / traded[row]:.6g} "
        f"times the close on {near.iso_date(row)}. If it is adjusted, send it again with last_price and mode=overwrite."
    )
    return History(new.dates, new.prices / traded, new.closes), [ApiWarning("price_inferred", message)]
