"""Changing an underlying's settings, and removing it."""

import numpy as np
from sqlalchemy import Connection

from app.errors import Json, RefusalError
from app.intake.requests import SettingsChange
from app.jobs.handlers.training_requests import retraining, submit_training
from app.prices.cleaning import clean
from app.prices.history import Cleaned
from app.store import jobs, revisions, schema, underlyings
from app.store.admission import Caller
from app.store.revisions import Revision

_DATED = "splits", "excluded_dates", "confirmed_dates"


def change_settings(connection: Connection, symbol: str, change: SettingsChange, train: bool, caller: Caller) -> Json:
    underlying = underlyings.change(connection, underlyings.get(connection, symbol, lock=True), **change.rates())
    stored, job = revisions.load(connection, underlying, underlying.revision), None
    settings = change.applied_to(stored.settings)
    if stored.history.dates is None and (named := [name for name in _DATED if getattr(change, name)]):
        detail = f"The history has no dates, so {named[0]} would do nothing. Mend the prices, and send mode=replace."
        raise RefusalError("no_dates", detail)
    if settings != stored.settings:
        revision = Revision(stored.number + 1, stored.history, settings, clean(stored.history, settings))
        underlying = revisions.add(connection, underlying, revision, None)
        in_use = underlying.active_version or jobs.next_training(connection, underlying)
        # Without a new version, a declared split would leave quotes on the faulty prices.
        if train and in_use and not _same_moves(stored.cleaned, revision.cleaned):
            training = retraining(connection, underlying, dated=revision.history.dates is not None)
            job = submit_training(connection, underlying, training, caller)
    return {**underlyings.describe(connection, symbol), "job": job}


def remove(connection: Connection, symbol: str) -> None:
    underlying = underlyings.get(connection, symbol, lock=True)
    jobs.cancel(connection, schema.jobs.c.underlying_id == underlying.id)
    underlyings.remove(connection, underlying)


def _same_moves(one: Cleaned, other: Cleaned) -> bool:
    same_prices = np.array_equal(one.history.prices, other.history.prices)
    return same_prices and np.array_equal(one.spans, other.spans) and one.steps_per_year == other.steps_per_year
