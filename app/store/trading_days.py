"""Trading days as they were known when a revision was made, so that no upgrade of a package changes an old quote."""

from contextlib import suppress
from datetime import date

import numpy as np
from sqlalchemy import Connection, bindparam, select, update

from app.calendars.names import canonical_name
from app.calendars.sessions import Sessions
from app.calendars.trading_days import TradingDays
from app.store import artefacts
from app.store.database import insert_if_absent
from app.store.schema import revisions, trading_days


def add(connection: Connection, days: TradingDays) -> str | None:
    """Gives their id. Underlyings with the same days share a row."""
    if not days.id:
        return None
    dates, header = {"holidays": np.array(days.holidays, "datetime64[D]")}, {"calendar": days.calendar}
    if known := days.known:
        dates |= {"closures": known.closures, "extra_days": known.extra_days}
        span = {"first": str(known.first), "last": str(known.last)}
        header |= {"weekmask": known.weekmask, "per_year": repr(known.per_year), **span}
    arrays = artefacts.pack({name: each.astype(np.int32) for name, each in dates.items()}, header)
    row = {"id": days.id, "checksum": artefacts.checksum(arrays), "arrays": arrays}
    connection.execute(insert_if_absent(connection, trading_days).values(**row))
    return days.id


def load(connection: Connection, days_id: str) -> TradingDays | None:
    row = connection.execute(select(trading_days).filter_by(id=days_id)).first()
    if row is None:
        return None
    tensors, header = artefacts.verified(row.arrays, row.checksum, f"The calendar {days_id}", "Restore a backup.")
    dates, known = {name: each.astype("datetime64[D]") for name, each in tensors.items()}, None
    if header["calendar"]:
        first, last = (date.fromisoformat(header[name]) for name in ("first", "last"))
        known = Sessions(
            dates["closures"], dates["extra_days"], header["weekmask"], first, last, float(header["per_year"])
        )
    return TradingDays(days_id, header["calendar"], known, tuple(dates["holidays"].tolist()))


def pin_old_revisions(connection: Connection) -> None:
    """Release 0.1 stored only a calendar's name. Its revisions get the days that are installed now."""
    ids: dict[tuple[str | None, tuple[str, ...]], str | None] = {}
    unpinned = select(*revisions.c["underlying_id", "number", "settings"]).where(revisions.c.trading_days.is_(None))
    changes = []
    for owner, number, settings in connection.execute(unpinned).all():
        calendar, holidays = key = settings["calendar"], tuple(settings["holidays"])
        if key not in ids:
            ids[key] = None
            # A calendar that the package has lost must fail its own quotes, and not the whole upgrade.
            with suppress(ValueError):
                days = TradingDays.of(calendar and canonical_name(calendar), tuple(map(date.fromisoformat, holidays)))
                ids[key] = add(connection, days)
        changes += [{"owner": owner, "own_number": number, "days": ids[key]}] * bool(ids[key])
    if changes:
        own = (revisions.c.underlying_id == bindparam("owner")) & (revisions.c.number == bindparam("own_number"))
        connection.execute(update(revisions).where(own).values(trading_days=bindparam("days")), changes)
