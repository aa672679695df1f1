"""Connections and transactions, alike on SQLite and PostgreSQL."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    URL,
    ColumnElement,
    Connection,
    Double,
    Engine,
    Insert,
    Table,
    create_engine,
    event,
    literal_column,
    make_url,
)
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError

from app.settings import Settings, SetupError

LOCK_SECONDS = 20


class Database:
    def __init__(self, url: URL) -> None:
        self.url = url
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.engine = _engine(url, self.is_sqlite)

    def read(self) -> AbstractContextManager[Connection]:
        """Each statement stands alone, which spares a quote the round trips of a transaction."""
        return self.engine.connect()

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction, committed on leaving and rolled back on any error."""
        with self.engine.connect() as connection:
            # SQLite cannot wait for the write lock once a transaction has read, so take it first.
            connection.exec_driver_sql("BEGIN IMMEDIATE" if self.is_sqlite else "BEGIN")
            yield connection
            connection.exec_driver_sql("COMMIT")

    def close(self) -> None:
        self.engine.dispose()


def database_url(settings: Settings) -> URL:
    if settings.database_url is None:
        try:
            settings.data_dir.mkdir(parents=True, exist_ok=True, mode=0o700)
        except OSError as error:
            raise SetupError(f"Cannot make the data folder: {error}. Choose another with --data-dir.") from None
        return URL.create("sqlite", database=str(settings.data_dir.resolve() / "kernelquote.sqlite"))
    cure = "Write postgresql://USER:PASSWORD@HOST/DATABASE or sqlite:///FILE."
    try:
        url = make_url(settings.database_url.get_secret_value())
    except (ArgumentError, ValueError):
        raise SetupError(f"KERNELQUOTE_DATABASE_URL is not a URL. {cure}") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise SetupError(f"KERNELQUOTE_DATABASE_URL names neither PostgreSQL nor an SQLite file. {cure}")
    return url


def now(connection: Connection) -> ColumnElement[float]:
    """The database's clock, so that workers whose own clocks differ agree on who is late."""
    if connection.dialect.name == "sqlite":
        return literal_column("((julianday('now') - 2440587.5) * 86400.0)", Double)
    return literal_column("date_part('epoch', clock_timestamp())", Double)


def insert_if_absent(connection: Connection, table: Table) -> Insert:
    insert = sqlite.insert if connection.dialect.name == "sqlite" else postgresql.insert
    return insert(table).on_conflict_do_nothing()


def iso_time(seconds: float | None) -> str | None:
    if seconds is None:
        return None
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _engine(url: URL, is_sqlite: bool) -> Engine:
    arguments: dict[str, Any] = {"timeout": LOCK_SECONDS}
    if not is_sqlite:
        # A frozen process must not hold its locks for ever, nor a dead network its caller.
        limits = f"-c lock_timeout={LOCK_SECONDS}s -c idle_in_transaction_session_timeout={LOCK_SECONDS - 5}s"
        arguments = {"connect_timeout": 5, "tcp_user_timeout": 15_000, "options": limits}
    engine = create_engine(
        url, isolation_level="AUTOCOMMIT", connect_args=arguments, hide_parameters=True, pool_size=8, max_overflow=8
    )
    if is_sqlite:
        event.listen(engine, "connect", _prepare_sqlite)
    return engine


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    # An acknowledged upload must survive a power cut.
    connection.execute("PRAGMA synchronous = FULL")
    # Switching to WAL does not wait for the lock, and processes that start together all try it.
    deadline = time.monotonic() + LOCK_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
