"""Immutable revisions of a history, each stored as arrays in one row."""

import zlib
from dataclasses import dataclass

from pydantic import TypeAdapter
from sqlalchemy import Connection, insert, select

from app.errors import Json, RefusalError
from app.prices.cleaning import clean
from app.prices.history import Cleaned, History, HistorySettings
from app.store import artefacts, underlyings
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

    @property
    def nbytes(self) -> int:
        """Dates, prices, closes and spans, and a second set of the first three if settings changed them."""
        return len(self.history) * (32 if self.cleaned.history is self.history else 56)

    @property
    def summary(self) -> Json:
        return {
            "rows": len(self.history),
            "steps_per_year": self.cleaned.steps_per_year,
            "first": {"date": self.history.iso_date(0), "price": float(self.history.prices[0])},
            "last": {"date": self.history.iso_date(-1), "price": float(self.history.prices[-1])},
        }


@dataclass(frozen=True)
class UploadedFile:
    """The file that a revision came from."""

    compressed: bytes
    read_as: Json

    @classmethod
    def of(cls, body: bytes, read_as: Json) -> "UploadedFile":
        return cls(zlib.compress(body, 1), read_as)


def add(connection: Connection, underlying: Underlying, revision: Revision, source: UploadedFile | None) -> Underlying:
    arrays = artefacts.pack(history_tensors(revision.history), {})
    connection.execute(
        insert(revisions).values(
            underlying_id=underlying.id,
            number=revision.number,
            settings=_SETTINGS.dump_python(revision.settings, mode="json"),
            summary=revision.summary,
            warnings=[warning.as_json() for warning in revision.cleaned.warnings],
            read_as=source and source.read_as,
            created_at=now(connection),
            checksum=artefacts.checksum(arrays),
            arrays=arrays,
            upload=source and source.compressed,
        )
    )
    return underlyings.change(connection, underlying, revision=revision.number)


def load_settings(connection: Connection, underlying: Underlying) -> HistorySettings:
    """The newest revision's settings, which stay readable even if its prices are damaged."""
    own = (revisions.c.underlying_id == underlying.id) & (revisions.c.number == underlying.revision)
    return _SETTINGS.validate_python(connection.scalar(select(revisions.c.settings).where(own)))


def load(connection: Connection, underlying: Underlying, number: int) -> Revision:
    query = select(revisions.c.settings, revisions.c.checksum, revisions.c.arrays)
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
    return Revision(number, history, settings, clean(history, settings))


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
            "revision": row.number,
            **row.summary,
            "read_as": row.read_as,
            "created_at": iso_time(row.created_at),
        },
    )
