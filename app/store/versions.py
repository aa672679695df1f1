"""Immutable model versions, and the log of which was active when."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row, insert, select

from app.errors import Json, RefusalError
from app.store import artefacts, underlyings
from app.store.database import iso_time, now
from app.store.pages import PageRequest, page
from app.store.schema import activations, versions
from app.store.underlyings import Underlying


@dataclass(frozen=True)
class VersionMetadata:
    """What a training produced. `learned_from` holds the `first` and `last` dates and the count of `moves`.

    The last three repeat what the model itself says, so that a listing need not load its weights.
    """

    revision: int
    method: str
    state: str
    settings: Json
    learned_from: Json
    steps_per_year: float
    carry: float
    training_seconds: float
    format: int
    max_years: int
    bars: bool


_METADATA = [versions.c[name] for name in VersionMetadata.__dataclass_fields__]
_SUMMARY = select(versions.c.number, versions.c.created_at, *_METADATA)


def add(
    connection: Connection,
    underlying: Underlying,
    about: VersionMetadata,
    weights: bytes,
    diagnostics: Json,
    curves: Json,
) -> int:
    number = underlying.newest_version + 1
    connection.execute(
        insert(versions).values(
            **vars(about),
            underlying_id=underlying.id,
            number=number,
            created_at=now(connection),
            checksum=artefacts.checksum(weights),
            weights=weights,
            diagnostics=diagnostics,
            loss_curves=curves,
        )
    )
    underlyings.change(connection, underlying, newest_version=number)
    if underlying.pinned_version is None:
        _log(connection, underlying, number, "trained")
    return number


def metadata(connection: Connection, underlying: Underlying, number: int) -> VersionMetadata:
    return VersionMetadata(*_row(connection, underlying, number, *_METADATA))


def weights(connection: Connection, underlying: Underlying, number: int) -> tuple[artefacts.Tensors, Json]:
    row = _row(connection, underlying, number, versions.c.weights, versions.c.checksum)
    cure = "Train a new version, pin another, or restore a backup."
    return artefacts.verified(row.weights, row.checksum, f"Version {number} of {underlying.symbol}", cure)


def pin(connection: Connection, underlying: Underlying, number: int | None) -> Underlying:
    """None unpins, which makes the newest version active."""
    if number == underlying.pinned_version:
        return underlying
    if number is not None:
        weights(connection, underlying, number)
    _log(connection, underlying, number or underlying.newest_version, "pinned" if number else "unpinned")
    return underlyings.change(connection, underlying, pinned_version=number)


def describe(connection: Connection, underlying: Underlying, number: int) -> Json:
    details = versions.c.diagnostics, versions.c.loss_curves
    return _described(_row(connection, underlying, number, *_SUMMARY.selected_columns, *details), underlying)


def listing(connection: Connection, underlying: Underlying, request: PageRequest) -> Json:
    query = _SUMMARY.filter_by(underlying_id=underlying.id)
    return page(connection, query, versions.c.number, request, lambda row: _described(row, underlying))


def activation_log(connection: Connection, underlying: Underlying, request: PageRequest) -> Json:
    return page(
        connection,
        select(activations).filter_by(underlying_id=underlying.id),
        activations.c.number,
        request,
        lambda row: {"version": row.version, "reason": row.reason, "at": iso_time(row.created_at)},
    )


def _row(connection: Connection, underlying: Underlying, number: int, *columns: Any) -> Row[*tuple[Any, ...]]:
    own = (versions.c.underlying_id == underlying.id) & (versions.c.number == number)
    row = connection.execute(select(*columns).where(own)).first()
    if row is None:
        cure = f"The newest is {underlying.newest_version}." if underlying.newest_version else "None is trained yet."
        raise RefusalError("unknown_version", f"{underlying.symbol} has no version {number}. {cure}", 404)
    return row


def _described(row: Row[*tuple[Any, ...]], underlying: Underlying) -> Json:
    fields = row._asdict()
    number = fields.pop("number")
    return {
        "version": number,
        "active": number == underlying.active_version,
        "pinned": number == underlying.pinned_version,
        **fields,
        "seed": row.settings["seed"],
        "created_at": iso_time(row.created_at),
    }


def _log(connection: Connection, underlying: Underlying, number: int, reason: str) -> None:
    entry = {"underlying_id": underlying.id, "version": number, "reason": reason}
    connection.execute(insert(activations).values(**entry, created_at=now(connection)))
