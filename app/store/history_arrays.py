"""A history as named arrays. Dates are days since 1970-01-01."""

import numpy as np

from app.prices.bars import packed, unpacked
from app.prices.history import History
from app.store.artefacts import Tensors


def history_tensors(history: History) -> Tensors:
    tensors: Tensors = {"prices": history.prices, "closes": history.closes}
    if history.dates is not None:
        tensors["days"] = history.dates.astype("datetime64[D]").astype(np.int32)
    if history.bars is not None:
        tensors["log_bars"] = packed(history.bars)
    return tensors


def history_from(tensors: Tensors) -> History:
    dates = tensors["days"].astype("datetime64[D]") if "days" in tensors else None
    bars = unpacked(tensors["log_bars"]) if "log_bars" in tensors else None
    return History(dates, tensors["prices"], tensors["closes"], bars)
