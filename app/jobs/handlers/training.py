"""The job that learns a version."""

import time
from dataclasses import replace

import numpy as np

from app.errors import RefusalError
from app.jobs.handlers.training_requests import Bars, TrainingRequest
from app.jobs.task import Publish, Task
from app.market.settings import ShortRates
from app.prices.history import Cleaned, History
from app.quoting.loaded import series_of
from app.store import artefacts, markets, versions
from app.wording.spliced import why_state
from models.errors import CannotLearnError
from models.methods import METHODS, MethodModel
from models.series import MIN_MOVES, Series


def train_version(task: Task) -> Publish:
    started, request = time.monotonic(), TrainingRequest.model_validate(task.request)
    with task.database.read() as connection:
        cleaned = task.cache.revision(connection, task.underlying, task.revision).cleaned
        rates = markets.load(connection, task.underlying).short_rates
    request.require_dates(cleaned.history.dates is not None)
    rows = cleaned.history.between(request.since, request.until)
    learned = cleaned.history[rows]
    bounds = " and ".join(f"{name}={day}" for name, day in (("since", request.since), ("until", request.until)) if day)
    if bounds and len(learned) <= MIN_MOVES:
        raise RefusalError(
            CannotLearnError.code,
            f"With {bounds} there are {len(learned)} prices, and learning needs {MIN_MOVES + 1}. Widen the dates.",
        )
    series = training_series(rates, cleaned, rows, request.bars)
    series.require_learnable()
    model: MethodModel = (
        METHODS[request.method].training().train_version(series, request.model_dump(), task.effort, task.report)
    )
    if states := model.diagnostics.get("states"):
        states["why"] = why_state(
            states, model.state, asked_for=request.state != "auto", bars_off=request.bars == "off"
        )
    header = model.header()
    trained = versions.VersionMetadata(
        revision=task.revision,
        method=request.method,
        state=model.state,
        settings=request.model_dump(mode="json"),
        learned_from={"first": learned.iso_date(0), "last": learned.iso_date(-1), "moves": len(learned) - 1},
        steps_per_year=series.steps_per_year,
        carry=series.carry,
        training_seconds=round(time.monotonic() - started, 2),
        format=header["format"],
        max_years=model.max_years,
        bars=model.uses_bars,
    )
    weights = artefacts.pack(model.tensors(), header)
    return lambda connection, underlying: {
        "version": versions.add(connection, underlying, trained, weights, model.diagnostics, model.loss_curves)
    }


def training_series(rates: ShortRates, cleaned: Cleaned, rows: slice, bars: Bars) -> Series:
    history = cleaned.history[rows]
    series = series_of(cleaned, rows, cleaned.steps_per_year, history_carry(rates, history))
    if history.dates is not None and history.is_daily:
        series = replace(series, days=np.where(series.spans == 1, np.diff(history.dates).astype(float), np.nan))
    return replace(series, bars=None) if bars == "off" else series


def history_carry(rates: ShortRates, history: History) -> float:
    """Prices that drift away from the traded closes in small steps already hold the dividends."""
    changes = np.abs(np.diff(np.log(history.prices / history.closes)))
    holds_dividends = bool(((changes > 5e-4) & (changes < 0.1)).any())
    rate, dividend_yield = rates
    return (rate or 0.0) - (0.0 if holds_dividends else dividend_yield or 0.0)
