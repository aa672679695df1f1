"""Loading revisions, versions and networks, through a cache of bounded size."""

from __future__ import annotations  # or every quote would evaluate those of the inner functions

import threading
from collections.abc import Callable, Hashable
from copy import copy
from typing import Any, NamedTuple, TypeVar, cast

from cachetools import LRUCache
from sqlalchemy import Connection

from app.calendars.trading_days import TradingDays
from app.errors import ApiWarning, Json, RefusalError
from app.market.settings import MarketSettings
from app.quoting.loaded import LoadedModel, Version, series_of
from app.store import markets, networks, revisions, trading_days, versions
from app.store.artefacts import Tensors
from app.store.revisions import Revision
from app.store.underlyings import Underlying
from models.methods import METHODS
from models.pricing.base import TrainedModel

T = TypeVar("T")
Restore = Callable[[Tensors, Json], T]

_OVERHEAD, _ROW_BYTES = 20_000, 600


class _Entry(NamedTuple):
    value: Any
    nbytes: int
    edition: Hashable


class NotInMemoryError(Exception):
    """Raised by `ModelCache.in_memory` for what it would have to load."""


class ModelCache:
    """Everything here is immutable once stored, so a copy is never out of date. Evicting one loses nothing."""

    def __init__(self, megabytes: int) -> None:
        self._cache: LRUCache[Hashable, _Entry] = LRUCache(megabytes << 20, getsizeof=lambda entry: entry.nbytes)
        self._lock = threading.Lock()
        self._may_load = True

    def in_memory(self) -> ModelCache:
        """A view of the same cache that never loads, for a caller that must not be kept waiting."""
        view = copy(self)
        view._may_load = False
        return view

    def revision(self, connection: Connection, underlying: Underlying, number: int) -> Revision:
        def load() -> tuple[Revision, int]:
            revision = revisions.load(connection, underlying, number)
            return revision, revision.nbytes

        return self._cached(underlying, ("revision", number), load)

    def version(self, connection: Connection, underlying: Underlying, number: int) -> Version:
        def load() -> tuple[Version, int]:
            metadata = versions.metadata(connection, underlying, number)
            tensors, header = versions.weights(connection, underlying, number)
            own = self.revision(connection, underlying, metadata.revision)
            cleaned = own.cleaned
            rows = cleaned.history.between(metadata.learned_from["first"], metadata.learned_from["last"])
            series = series_of(cleaned, rows, metadata.steps_per_year, metadata.carry)
            learned, size = (
                METHODS[metadata.method].restore(tensors, header),
                _size(tensors) + own.nbytes + series.prices.nbytes,
            )
            model = TrainedModel(metadata.method, learned, series, metadata.settings["seed"])
            return Version(number, metadata, model, own, cleaned.history[rows], size), size

        return self._cached(underlying, ("version", number), load)

    def model(self, connection: Connection, underlying: Underlying, version: int, revision: int | None) -> LoadedModel:
        """Without a `revision`, on the newest one that the version fits."""

        def load() -> tuple[LoadedModel, int]:
            # A model is charged for its parts, so they must not take a second place in this cache.
            parts = ModelCache(0)
            own = parts.version(connection, underlying, version)
            if revision is None:
                loaded = parts._newest_fitting(connection, underlying, own)
            else:
                loaded = parts._on_revision(connection, underlying, own, revision)
            if loaded.revision.settings.calendar and loaded.history.dates is not None:
                # Estimating a calendar's later years can take a second, which belongs with the loading.
                loaded.clock(loaded.history.dates[-1].item(), loaded.revision.days)
            return loaded, loaded.nbytes

        if revision is None and version == underlying.active_version:
            # Each new close or version takes the place of the last, which would otherwise fill the cache.
            return self._cached(underlying, "current model", load, edition=(version, underlying.revision))
        return self._cached(underlying, ("model", version, revision or -underlying.revision), load)

    def market(self, connection: Connection, underlying: Underlying, number: int) -> MarketSettings:
        def load() -> tuple[MarketSettings, int]:
            found = markets.load(connection, underlying, number)
            return found, _ROW_BYTES * sum(len(table or ()) for table in (found.dividends, found.events))

        if number == underlying.market:
            return self._cached(underlying, "current market", load, edition=number)
        return self._cached(underlying, ("market", number), load)

    def trading_days(self, connection: Connection, underlying: Underlying, days_id: str) -> TradingDays:
        found = self._cached(underlying, ("days", days_id), lambda: (trading_days.load(connection, days_id), 0))
        if found is None:
            raise markets.unknown_market(underlying)
        return found

    def network(
        self, connection: Connection, underlying: Underlying, version: int, key: str, restore: Restore[T]
    ) -> T | None:
        """None if it has not been trained yet."""

        def load() -> tuple[T | None, int]:
            stored = networks.weights(connection, underlying, version, key)
            return (restore(*stored), _size(stored[0])) if stored else (None, 0)

        return self._cached(underlying, ("network", version, key), load)

    def _on_revision(
        self, connection: Connection, underlying: Underlying, version: Version, number: int
    ) -> LoadedModel:
        own = version.revision
        revision = own if number == own.number else self.revision(connection, underlying, number)
        factor = version.factor_in(revision)
        if factor is None:
            raise RefusalError(
                "revision_mismatch",
                f"Revision {number} does not hold the prices that version {version.number} learned from. Ask for "
                f"revision={version.metadata.revision}, leave the revision out, or train a new version.",
                409,
            )
        return LoadedModel(version, revision, factor, [])

    def _newest_fitting(self, connection: Connection, underlying: Underlying, version: Version) -> LoadedModel:
        own = version.metadata.revision
        later = revisions.numbers_after(connection, underlying, own) if underlying.revision > own else []
        revision, factor = version.revision, 1.0
        for number in later:
            candidate = self.revision(connection, underlying, number)
            if found := version.factor_in(candidate):
                revision, factor = candidate, found
                break
        if revision.number >= underlying.revision:
            return LoadedModel(version, revision, factor, [])
        message = (
            f"The history has rewritten prices that version {version.number} learned from, so it is quoted on revision "
            f"{revision.number}, not on the newest ({underlying.revision}). Wait for the training that is under way, "
            "or start one; a pinned version must also be unpinned."
        )
        return LoadedModel(version, revision, factor, [ApiWarning("history_rewritten", message)])

    def _cached(
        self, underlying: Underlying, name: Hashable, load: Callable[[], tuple[T, int]], edition: Hashable = None
    ) -> T:
        key = underlying.id, underlying.prunings, name
        with self._lock:
            entry = self._cache.get(key)
        if entry is not None and entry.edition == edition:
            return cast(T, entry.value)
        if not self._may_load:
            raise NotInMemoryError
        value, size = load()
        if value is not None and size + _OVERHEAD <= self._cache.maxsize:
            with self._lock:
                self._cache[key] = _Entry(value, size + _OVERHEAD, edition)
        return value


def _size(tensors: Tensors) -> int:
    """Single-precision weights are widened for quoting."""
    return sum(8 * tensor.size for tensor in tensors.values())
