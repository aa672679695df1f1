"""Storing an uploaded history."""

import math
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from app.errors import ApiWarning, Json, RefusalError
from app.intake.requests import UploadRequest
from app.jobs.handlers.training_requests import retraining, submit_training
from app.market.checks import unused_scalars
from app.market.settings import NO_SETTINGS, MarketSettings
from app.prices.bars import FIELDS, as_prices
from app.prices.history import History, HistorySettings, Reading
from app.prices.limits import MAX_ROWS
from app.prices.merge import merge, same
from app.prices.quality.bars import bar_warnings
from app.store import jobs, markets, revisions, underlyings
from app.store.admission import Caller
from app.store.revisions import Revision, UploadedFile
from app.store.underlyings import Underlying
from models.series import MIN_MOVES

_PREVIEW_ROWS = 5000


def preview(connection: Connection, symbol: str, reading: Reading, request: UploadRequest) -> Json:
    """The answer that the upload would get, with the prices as read."""
    underlying = underlyings.find(connection, symbol)
    market = markets.load(connection, underlying) if underlying else NO_SETTINGS
    revision, warnings = _next_revision(connection, underlying, reading, request, market)
    stride = -(-len(reading.history) // _PREVIEW_ROWS)
    shown = reading.history[(len(reading.history) - 1) % stride :: stride]
    answer = _answer(underlying.symbol if underlying else symbol, revision, reading, warnings, None)
    return {**answer, "preview": price_rows(shown)}


def store(
    connection: Connection,
    symbol: str,
    reading: Reading,
    source: UploadedFile,
    request: UploadRequest,
    caller: Caller,
) -> tuple[Json, bool]:
    """The answer, and whether a revision was made."""
    underlying = underlyings.lock_or_create(connection, symbol)
    market = markets.load(connection, underlying)
    revision, warnings = _next_revision(connection, underlying, reading, request, market)
    warnings += unused_scalars(request, market)
    changed = revision.number > underlying.revision
    underlying = markets.change(connection, underlying, market, market.changed(request))
    if changed:
        underlying = revisions.add(connection, underlying, revision, source)
    job = None
    moves = len(revision.cleaned.history) - 1
    if moves < MIN_MOVES:
        message = f"The history holds {moves} moves, and training needs {MIN_MOVES}. Upload more to get quotes."
        warnings.append(ApiWarning("short_history", message))
    elif request.train and (changed or underlying.active_version is None):
        training = retraining(connection, underlying, dated=revision.history.dates is not None)
        job = submit_training(connection, underlying, training, caller)
    elif request.train and (last := jobs.next_training(connection, underlying)) and last["status"] in jobs.UNFINISHED:
        job = last
    return _answer(underlying.symbol, revision, reading, warnings, job), changed


def price_rows(history: History, *, with_bars: bool = True) -> list[Json]:
    columns: Json = {"date": history.iso_dates(), "price": history.prices.tolist(), "close": history.closes.tolist()}
    if with_bars:
        bars = np.full((len(history), 3), np.nan) if history.bars is None else as_prices(history.bars, history.prices)
        for name, values in zip(FIELDS, bars.T.tolist(), strict=True):
            columns[name] = [None if math.isnan(value) else value for value in values]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _next_revision(
    connection: Connection,
    underlying: Underlying | None,
    reading: Reading,
    request: UploadRequest,
    market: MarketSettings,
) -> tuple[Revision, list[ApiWarning]]:
    """The stored revision itself, if the upload changes nothing."""
    number, stored, settings = 0, None, HistorySettings()
    if underlying and underlying.revision:
        number = underlying.revision
        try:
            stored = revisions.load(connection, underlying, number)
        except RefusalError as refusal:
            # Replacing a damaged history is its cure.
            if refusal.code != "damaged" or request.mode != "replace":
                raise
        settings = stored.settings if stored else revisions.load_settings(connection, underlying)
    if reading.steps_per_year is not None:
        settings = replace(settings, steps_per_year=reading.steps_per_year)
    settings = request.applied_to(settings)
    known = stored.history if stored else None
    history, warnings = merge(
        known, reading.history, request.mode, has_factor=reading.has_factor, sampled_bars=reading.sampled_bars
    )
    if len(history) > MAX_ROWS:
        detail = f"The merged history would hold {len(history)} rows, over {MAX_ROWS}. Send mode=replace."
        raise RefusalError("too_many_rows", detail)
    if stored and stored.settings == settings and same(stored.history, history):
        return stored, warnings
    return Revision.of(number + 1, history, settings, market, stored.cleaned.history if stored else None), warnings


def _answer(symbol: str, revision: Revision, reading: Reading, warnings: list[ApiWarning], job: Json | None) -> Json:
    warnings = [*reading.warnings, *warnings, *bar_warnings(revision.cleaned, reading.history)]
    return {
        "symbol": symbol,
        "history": {"revision": revision.number, **revision.summary},
        "read_as": reading.read_as,
        "warnings": [warning.as_json() for warning in (*warnings, *revision.warnings)],
        "job": job,
    }
