"""Immutable revisions of a history, each stored as arrays in one row."""

import zlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from pydantic import TypeAdapter
from sqlalchemy import Connection, insert, select

from app.calendars.trading_days import TradingDays
from app.errors import ApiWarning, Json, RefusalError
from app.market.learning import learned_settings
from app.market.settings import MarketSettings
from app.market.suggestion import suggested_events
from app.prices.cleaning import clean
from app.prices.history import Cleaned, History, HistorySettings
from app.prices.scheduled import with_scheduled
from app.store import artefacts, trading_days, underlyings
from app.store.database import iso_time, now
from app.store.history_arrays import history_from, history_tensors
from app.store.pages import PageRequest, page
from app.store.schema import revisions
from app.store.underlyings import Underlying

_SETTINGS = TypeAdapter(HistorySettings)


@dataclass(frozen=True)
class Revision:
    number: int
    history: History
    settings: HistorySettings
    cleaned: Cleaned
    days: TradingDays = TradingDays()  # noqa: RUF009

    @classmethod
    def of(
        cls,
        number: int,
        history: History,
        settings: HistorySettings,
        market: MarketSettings,
        before: History | None = None,
    ) -> "Revision":
        """With what the market says of its past, and the trading days that are known now. It follows `before`."""
        cleaned, days = clean(history, settings), TradingDays.of(settings.calendar, settings.holidays)
        return cls(number, history, settings, cleaned, days).marked(learned_settings(settings, cleaned, market, before))

    def marked(self, settings: HistorySettings) -> "Revision":
        """Under settings that differ only in what follows from a market."""
        return replace(self, settings=settings, cleaned=with_scheduled(self.cleaned, settings))

    @cached_property
    def suggested_events(self) -> list[ApiWarning]:
        return suggested_events(self.cleaned)

    @property
    def warnings(self) -> list[ApiWarning]:
        return self.cleaned.warnings + self.suggested_events

    @property
    def nbytes(self) -> int:
        """An array that cleaning left as it was counts once."""
        cleaned = self.cleaned
        arrays = [*vars(self.history).values(), *vars(cleaned.history).values(), cleaned.spans, cleaned.bar_faults]
        arrays += [cleaned.events, cleaned.payouts]
        return sum({id(array): array.nbytes for array in arrays if array is not None}.values())

    @property
    def summary(self) -> Json:
        bars, faults = self.cleaned.history.bars, self.cleaned.bar_faults
        usable = np.zeros((0, 3), bool) if bars is None else ~np.isnan(bars)
        return {
            "rows": len(self.history),
            "bars": int(usable[:, 1:].all(axis=1).sum()),
            "opens": int(usable[:, 0].sum()),
            "faulty_bars": 0 if faults is None else int(np.count_nonzero(faults)),
            "steps_per_year": self.cleaned.steps_per_year,
            "first": {"date": self.history.iso_date(0), "price": float(self.history.prices[0])},
            "last": {"date": self.history.iso_date(-1), "price": float(self.history.prices[-1])},
        }


@dataclass(frozen=True)
class UploadedFile:
    """The file that a revision came from. One that was made from earlier revisions' files keeps none of its own."""

    compressed: bytes | None
    read_as: Json

    @classmethod
    def of(cls, body: bytes, read_as: Json) -> "UploadedFile":
        return cls(zlib.compress(body, 1), read_as)


def add(connection: Connection, underlying: Underlying, revision: Revision, source: UploadedFile | None) -> Underlying:
    arrays = artefacts.pack(history_tensors(revision.history), {}, 1 if revision.history.bars is None else 2)
    connection.execute(
        insert(revisions).values(
            underlying_id=underlying.id,
            number=revision.number,
            settings=_SETTINGS.dump_python(revision.settings, mode="json"),
            summary=revision.summary,
            warnings=[warning.as_json() for warning in revision.warnings],
            read_as=source and source.read_as,
            created_at=now(connection),
            checksum=artefacts.checksum(arrays),
            arrays=arrays,
            upload=source and source.compressed,
            trading_days=trading_days.add(connection, revision.days),
        )
    )
    return underlyings.change(connection, underlying, revision=revision.number)


def load_settings(connection: Connection, underlying: Underlying) -> HistorySettings:
    """The newest revision's settings, which stay readable even if its prices are damaged."""
    own = (revisions.c.underlying_id == underlying.id) & (revisions.c.number == underlying.revision)
    return _SETTINGS.validate_python(connection.scalar(select(revisions.c.settings).where(own)))


def load(connection: Connection, underlying: Underlying, number: int) -> Revision:
    query = select(revisions.c.settings, revisions.c.checksum, revisions.c.arrays, revisions.c.trading_days)
    row = connection.execute(query.filter_by(underlying_id=underlying.id, number=number)).first()
    if row is None:
        detail = f"{underlying.symbol} has no revision {number}. The newest is {underlying.revision}."
        raise RefusalError("unknown_revision", detail, 404)
    what, cure = (
        f"Revision {number} of {underlying.symbol}",
        "Upload the history with mode=replace, or restore a backup.",
    )
    history = history_from(artefacts.verified(row.arrays, row.checksum, what, cure)[0])
    settings = _SETTINGS.validate_python(row.settings)
    days = row.trading_days and trading_days.load(connection, row.trading_days)
    days = days or TradingDays.of(settings.calendar, settings.holidays)
    return Revision(number, history, settings, clean(history, settings), days)


def uploaded_file(connection: Connection, underlying: Underlying, number: int) -> UploadedFile | None:
    """None if the revision is pruned, or came from no file."""
    query = select(revisions.c.upload, revisions.c.read_as).filter_by(underlying_id=underlying.id, number=number)
    row = connection.execute(query).first()
    return UploadedFile(*row) if row and row.upload else None


def numbers_after(connection: Connection, underlying: Underlying, number: int) -> list[int]:
    """Newest first, and none newer than `underlying` knows of."""
    own = (revisions.c.underlying_id == underlying.id) & revisions.c.number.between(number + 1, underlying.revision)
    return list(connection.scalars(select(revisions.c.number).where(own).order_by(revisions.c.number.desc())))


def listing(connection: Connection, underlying: Underlying, request: PageRequest) -> Json:
    query = select(revisions.c.number, revisions.c.summary, revisions.c.read_as, revisions.c.created_at)
    return page(
        connection,
        query.filter_by(underlying_id=underlying.id),
        revisions.c.number,
        request,
        lambda row: {
            **underlyings.history_summary(row.number, row.summary),
            "read_as": row.read_as,
            "created_at": iso_time(row.created_at),
        },
    )
