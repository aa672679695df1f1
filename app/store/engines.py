"""How SQLite and PostgreSQL are connected to, so that both keep the same promises."""

import json
import select
import sqlite3
from functools import partial
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event
from sqlalchemy.exc import DisconnectionError

from app.store.outages import as_outage

LOCK_SECONDS = 20
# Shorter than a wait for a lock, so that the waiter outlasts a frozen holder.
IDLE_SECONDS = 15


def new_engine(url: URL) -> Engine:
    is_sqlite = url.get_backend_name() == "sqlite"
    engine = create_engine(
        url,
        isolation_level="AUTOCOMMIT",
        connect_args={"timeout": LOCK_SECONDS} if is_sqlite else {**network_limits(url), "client_encoding": "utf8"},
        json_serializer=_strict_json,
        hide_parameters=True,
        pool_size=8,
        max_overflow=8,
    )
    event.listen(engine, "handle_error", as_outage)
    if is_sqlite:
        event.listen(engine, "connect", _prepare_sqlite)
    else:
        event.listen(engine, "connect", partial(_prepare_postgres, url))
        event.listen(engine, "checkout", _drop_if_closed)
    return engine


def network_limits(url: URL) -> dict[str, Any]:
    """libpq's settings for noticing a dead network within 15 s. Those that the URL gives win."""
    limits = {"connect_timeout": 5, "tcp_user_timeout": 15_000, "keepalives_idle": 5, "keepalives_interval": 2}
    return {name: url.query.get(name, value) for name, value in limits.items()}


def begin_writing(connection: Connection) -> None:
    if connection.dialect.name == "sqlite":
        # SQLite cannot wait for the write lock once a transaction has read, so take it first.
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        connection.exec_driver_sql("; ".join(["BEGIN ISOLATION LEVEL READ COMMITTED", *connection.info["limits"]]))


def _prepare_postgres(url: URL, connection: Any, record: Any) -> None:
    """The limits are statements, since PgBouncer refuses start-up options. Those in the URL's `options` win."""
    seconds = {"lock_timeout": LOCK_SECONDS, "idle_in_transaction_session_timeout": IDLE_SECONDS}
    limits = [f"{name} = '{value}s'" for name, value in seconds.items() if name not in str(url.query.get("options"))]
    # A pooler makes up the process id that it announces. Each transaction may then get another server session, which
    # knows neither our settings nor our prepared statements.
    if connection.execute("SELECT pg_backend_pid()").fetchone()[0] != connection.info.backend_pid:
        connection.prepare_threshold = None
        record.info["limits"] = [f"SET LOCAL {limit}" for limit in limits]
    else:
        record.info["limits"] = []
        for limit in limits:
            connection.execute(f"SET {limit}")


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    # An acknowledged upload must survive a power cut.
    connection.execute("PRAGMA synchronous = FULL")
    # One large upload must not leave a large log behind.
    connection.execute(f"PRAGMA journal_size_limit = {16 << 20}")


def _drop_if_closed(connection: Any, _record: object, _proxy: object) -> None:
    """A server speaks to an idle connection only to end it. Looking for that costs no round trip, unlike a ping."""
    watch = select.poll()
    watch.register(connection.fileno(), select.POLLIN)
    if watch.poll(0):
        raise DisconnectionError


def _strict_json(value: Any) -> str:
    """PostgreSQL refuses NaN and infinity, which a diagnostic may be. Both databases store null instead."""
    try:
        return json.dumps(value, allow_nan=False)
    except ValueError:
        return json.dumps(json.loads(json.dumps(value), parse_constant=lambda _: None))
