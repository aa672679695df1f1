"""Connections and transactions, alike on SQLite and PostgreSQL. Any of them may raise OutageError."""

import re
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import UTC, datetime
from pathlib import Path

from sqlalchemy import URL, ColumnElement, Connection, Double, Insert, Table, literal_column, make_url
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError

from app.settings import Settings, SetupError
from app.store.engines import LOCK_SECONDS, begin_writing, new_engine
from app.store.outages import OutageError

_HOSTS = re.compile(r"(?P<before>postgres[^:]*://(?:[^/]*@)?)(?P<hosts>[^/?@]*[,%][^/?@]*)(?P<after>[/?][^@]*|)")


class Database:
    def __init__(self, url: URL) -> None:
        self.url = url
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.engine = new_engine(url)

    def read(self) -> AbstractContextManager[Connection]:
        """Each statement stands alone, which spares a quote the round trips of a transaction."""
        return self.engine.connect()

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction, committed on leaving and rolled back on any error."""
        with self.engine.connect() as connection:
            begin_writing(connection)
            yield connection
            connection.exec_driver_sql("COMMIT")

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """Every statement sees the database as the first one did, and no writer is held up."""
        with self.engine.connect() as connection:
            connection.exec_driver_sql("BEGIN" if self.is_sqlite else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
            allow_long_transaction(connection)
            yield connection

    def use_wal(self) -> None:
        """Lets SQLite's readers and its writer run side by side. The file remembers it."""
        deadline = time.monotonic() + LOCK_SECONDS
        while self.is_sqlite:
            try:
                with self.read() as connection:
                    connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                return
            except OutageError as outage:
                # The switch does not wait for the lock, and processes that start together all try it.
                if "locked" not in outage.cause or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)

    def close(self) -> None:
        self.engine.dispose()


def sqlite_url(file: Path) -> URL:
    return URL.create("sqlite", database=str(file.resolve()))


def database_url(settings: Settings, *, make_folder: bool = True) -> URL:
    if settings.database_url is None:
        try:
            if make_folder:
                settings.data_dir.mkdir(parents=True, exist_ok=True, mode=0o700)
        except OSError as error:
            raise SetupError(f"Cannot make the data folder: {error}. Choose another with --data-dir.") from None
        return sqlite_url(settings.data_dir / "kernelquote.sqlite")
    written = settings.database_url.get_secret_value()
    cure = "Write postgresql://USER:PASSWORD@HOST/DATABASE, with any @ in the password as %40, or sqlite:///FILE."
    try:
        url = _parse_url(written)
    except (ArgumentError, ValueError):
        raise SetupError(f"KERNELQUOTE_DATABASE_URL is not a URL. {cure}") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        # The rest of the password would be taken for the host, and shown in errors.
        if url.password and written.partition(f"{url.username}:")[2].count("@") > 1:
            raise SetupError(f"KERNELQUOTE_DATABASE_URL holds more than one @. {cure}")
        if not url.database:
            raise SetupError(f"KERNELQUOTE_DATABASE_URL names no database. {cure}")
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise SetupError(f"KERNELQUOTE_DATABASE_URL names neither PostgreSQL nor an SQLite file. {cure}")
    return sqlite_url(Path(url.database or ""))


def _parse_url(written: str) -> URL:
    """SQLAlchemy takes a list of hosts, or a socket's folder, only in the query. libpq writes them before the path."""
    parts = _HOSTS.fullmatch(written)
    if parts is None:
        return make_url(written)
    from psycopg import ProgrammingError
    from psycopg.conninfo import conninfo_to_dict

    try:
        address = {name: str(value) for name, value in conninfo_to_dict(f"postgresql://{parts['hosts']}").items()}
    except ProgrammingError as error:
        raise ValueError from error
    if not re.fullmatch("[0-9,]*", address.get("port", "")):
        raise ValueError
    return make_url(parts["before"] + parts["after"]).update_query_dict(address)


def allow_long_transaction(connection: Connection) -> None:
    """For migrations, backups and restores, which the limits against frozen processes would cut short."""
    if connection.dialect.name != "sqlite":
        for limit in ("lock_timeout", "statement_timeout", "idle_in_transaction_session_timeout"):
            connection.exec_driver_sql(f"SET LOCAL {limit} = 0")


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
