"""Changing an underlying's settings, and removing it."""

from operator import attrgetter

import numpy as np
from sqlalchemy import Connection

from app.calendars.clock import Clock
from app.errors import Json, RefusalError
from app.intake.requests import SettingsChange
from app.jobs.handlers.training_requests import retraining, submit_training
from app.market.checks import check_tables, unused_scalars
from app.market.tables import StoredTables
from app.prices.history import Cleaned
from app.store import jobs, markets, revisions, schema, underlyings
from app.store.admission import Caller
from app.store.revisions import Revision

_DATED = "splits", "excluded_dates", "confirmed_dates"


def change_settings(connection: Connection, symbol: str, change: SettingsChange, train: bool, caller: Caller) -> Json:
    underlying = underlyings.get(connection, symbol, lock=True)
    before = markets.load(connection, underlying)
    market = before.changed(change)
    underlying = markets.change(connection, underlying, before, market)
    stored, job = revisions.load(connection, underlying, underlying.revision), None
    settings = change.applied_to(stored.settings)
    if stored.history.dates is None and (named := [name for name in _DATED if getattr(change, name)]):
        detail = f"The history has no dates, so {named[0]} would do nothing. Mend the prices, and send mode=replace."
        raise RefusalError("no_dates", detail)
    revision = Revision.of(stored.number + 1, stored.history, settings, market)
    _check(change, revision)
    # Naming the calendar again is how a user takes up the holidays of an upgraded package at once.
    if revision.settings != stored.settings or ("calendar" in change.model_fields_set and revision.days != stored.days):
        underlying = revisions.add(connection, underlying, revision, None)
        in_use = underlying.active_version or jobs.next_training(connection, underlying)
        # Without a new version, a declared split would leave quotes on the faulty prices.
        if train and in_use and not _same_moves(stored.cleaned, revision.cleaned):
            training = retraining(connection, underlying, dated=revision.history.dates is not None)
            job = submit_training(connection, underlying, training, caller)
    described = underlyings.describe(connection, symbol)
    warnings = [*described["warnings"], *(each.as_json() for each in unused_scalars(change, market))]
    return {**described, "warnings": warnings, "job": job}


def remove(connection: Connection, symbol: str) -> None:
    underlying = underlyings.get(connection, symbol, lock=True)
    jobs.cancel(connection, schema.jobs.c.underlying_id == underlying.id)
    underlyings.remove(connection, underlying)


def _check(tables: StoredTables, revision: Revision) -> None:
    cleaned, dates = revision.cleaned, revision.cleaned.history.dates
    clock = None if dates is None else Clock(dates[-1].item(), cleaned.steps_per_year, cleaned.week, revision.days)
    check_tables(tables, cleaned, revision.days, clock, float(cleaned.history.closes[-1]))


def _same_moves(one: Cleaned, other: Cleaned) -> bool:
    learned = attrgetter("history.prices", "spans", "steps_per_year", "events", "payouts", "price_limit")
    return all(map(np.array_equal, learned(one), learned(other)))
