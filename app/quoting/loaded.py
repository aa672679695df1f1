"""A version laid over a revision of the history: all that a quote needs and that no request changes."""

from collections.abc import Hashable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from app.calendars.clock import Clock
from app.calendars.maturities import Reach
from app.calendars.trading_days import TradingDays
from app.errors import ApiWarning
from app.market.learning import only_past
from app.market.tables import StoredTables
from app.prices.cleaning import clean
from app.prices.history import Cleaned, History
from app.prices.rescaling import constant_factor
from app.quoting.behaviour_warnings import behaviour_warnings
from app.quoting.missing_bars import missing_bars_warnings
from app.store.revisions import Revision
from app.store.versions import VersionMetadata
from models.methods import FARTHEST_METHOD, METHODS, MethodModel
from models.pricing.base import TrainedModel
from models.series import MIN_MOVES, Floats, Series


@dataclass(frozen=True)
class Version:
    """`learned` is the rows that the model was trained on. `nbytes` includes `revision`, which they are a part of."""

    number: int
    metadata: VersionMetadata
    model: TrainedModel[MethodModel]
    revision: Revision
    learned: History
    nbytes: int

    @cached_property
    def behaviour_warnings(self) -> tuple[ApiWarning, ...]:
        return behaviour_warnings(self.model.series)

    @cached_property
    def reach(self) -> Reach:
        years, method = self.model.learned.max_years, METHODS[self.model.method]
        if years < method.max_years:
            cure = f"Version {self.number} is of an earlier format. Retrain to quote up to {method.max_years} years."
        elif years < FARTHEST_METHOD.max_years:
            cure = (
                f"No version of method={method.name} goes further. One of method={FARTHEST_METHOD.name} quotes up to "
                f"{FARTHEST_METHOD.max_years} years."
            )
        else:
            cure = ""
        return Reach(years, cure)

    def factor_in(self, revision: Revision) -> float | None:
        """The revision's prices over the learned ones. None if it rewrote them by more than a rescaling."""
        learned, history = self.learned, revision.cleaned.history
        if learned.dates is None or history.dates is None:
            if learned.dates is not history.dates:
                return None
            shared = min(len(learned), len(history))
            old, new = learned.prices[:shared], history.prices[:shared]
        else:
            # A history may be cut short at either end, but a learned date that is gone from its middle is a rewrite.
            inside = learned[learned.between(history.iso_date(0), history.iso_date(-1))]
            assert inside.dates is not None
            rows = history.dates.searchsorted(inside.dates)
            if not np.array_equal(history.dates[rows], inside.dates):
                return None
            old, new = inside.prices, history.prices[rows]
        return constant_factor(old, new) if len(old) >= MIN_MOVES else None


def series_of(cleaned: Cleaned, rows: slice, steps_per_year: float, carry: float, factor: float = 1.0) -> Series:
    prices, marks = cleaned.history.prices / factor, (cleaned.history.bars, cleaned.events, cleaned.payouts)
    whole = Series(prices, cleaned.spans, steps_per_year, carry, *marks, price_limit=cleaned.price_limit)
    return whole.between(rows.start, rows.stop - 1)


class LoadedModel:
    def __init__(self, version: Version, revision: Revision, factor: float, warnings: list[ApiWarning]) -> None:
        self.version = version
        self.revision = revision
        self.history = revision.cleaned.history
        self.warnings = warnings
        self._factor = factor
        # Prices before the first learned one stay out of later states: the user may have cut them off for a reason.
        self._start = min(self.history.between(version.learned.iso_date(0), None).start, len(self.history) - 1)
        # Nearly every quote is of the last close. The whole path would double the size, and is quick to redo.
        self._last_state = self._track(revision.cleaned, self._start)[-1].copy()
        self._last_bar_warnings = self._bar_warnings(len(self.history) - 1)
        self.latest: tuple[Hashable, Any] = None, None
        """Where a valuation leaves what the next one is likely to need again, under its own key."""

    @property
    def nbytes(self) -> int:
        """With the version and the revision, which it keeps alive."""
        return self.version.nbytes + (0 if self.revision is self.version.revision else self.revision.nbytes)

    def clock(self, as_of: date, days: TradingDays) -> Clock:
        steps_per_year, power = self.version.metadata.steps_per_year, self.version.model.learned.closure_power
        return Clock(as_of, steps_per_year, self.revision.cleaned.week, days, power)

    def with_past(self, tables: StoredTables) -> "LoadedModel":
        """With the past events and dividends of these tables kept out of the state."""
        revision = self.revision
        if (settings := only_past(revision.settings, revision.cleaned, tables)) == revision.settings:
            return self
        return LoadedModel(self.version, revision.marked(settings), self._factor, self.warnings)

    def series_through(self, row: int) -> Series:
        metadata, rows = self.version.metadata, slice(self._start if row >= self._start else 0, row + 1)
        return series_of(self.revision.cleaned, rows, metadata.steps_per_year, metadata.carry, self._factor)

    @cached_property
    def event_warnings(self) -> tuple[ApiWarning, ...]:
        """Where the version did not learn without the very events that are listed now."""
        first, last = (str(self.version.learned.iso_date(row)) for row in (0, -1))
        then, now = (
            {day for day in each.settings.past_events if first < str(day) <= last}
            for each in (self.version.revision, self.revision)
        )
        if then == now:
            return ()
        effect = "counts them twice" if now - then else "leaves them out"
        message = (
            f"The list of past events has changed in {len(then ^ now)} date(s) since version {self.version.number} "
            f"learned its ordinary moves, so its volatility {effect}. Train a new version."
        )
        return (ApiWarning("events_changed", message, tuple(map(str, sorted(then ^ now)[-20:]))),)

    def model_price(self, row: int) -> float:
        """The row's price in the model's units."""
        return float(self.history.prices[row]) / self._factor

    def splits_ahead(self, row: int, through: date) -> list[date]:
        """The declared splits after `row`, if it is the last: no close shows them yet."""
        if self.history.dates is None or row < len(self.history) - 1:
            return []
        dates = self.history.dates
        return [split.date for split in self.revision.settings.splits if dates[row].item() < split.date <= through]

    def state(self, row: int) -> Floats:
        """The model's state at a close, from no later price."""
        prices = self.history.prices
        if row == len(prices) - 1:
            return np.asarray(self._last_state)
        # Whether a repeated price is a suspension shows only later, so such a day is judged on the rows up to it.
        if row < self._start or (row > 0 and prices[row] == prices[row - 1]):
            stored = self.revision.history
            known = slice(row + 1) if stored.dates is None else stored.between(None, self.history.iso_date(row))
            then = clean(stored[known], self.revision.settings)
            # A split declared for a later date has rescaled these prices in the whole history.
            scale = float(then.history.prices[-1] / prices[row])
            return np.asarray(self._track(then, self._start if row >= self._start else 0, scale)[-1])
        return np.asarray(self._track(self.revision.cleaned, self._start)[row - self._start])

    def bar_warnings(self, row: int) -> tuple[ApiWarning, ...]:
        return self._last_bar_warnings if row == len(self.history) - 1 else self._bar_warnings(row)

    def _bar_warnings(self, row: int) -> tuple[ApiWarning, ...]:
        model = self.version.model
        return missing_bars_warnings(model.series, self.revision.cleaned, row) if model.learned.uses_bars else ()

    def _track(self, cleaned: Cleaned, start: int, scale: float = 1.0) -> Floats:
        model, metadata = self.version.model.learned, self.version.metadata
        rows = slice(start, len(cleaned.history))
        return model.states(series_of(cleaned, rows, metadata.steps_per_year, metadata.carry, self._factor * scale))
