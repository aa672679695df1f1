"""Failures of the database itself, which no request causes and which may pass."""

import sqlite3

from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import OperationalError

from app.errors import RefusalError

_SQLITE_FULL = {sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_SHMSIZE}
_SQLITE_AWAY = {
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_LOCKED,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_PROTOCOL,
}
_SQLITE_UNWRITABLE = {sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY}
_SQLITE_DAMAGED = {sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB}
_POSTGRES_FULL = "53100"
_POSTGRES_DAMAGED = {"XX001", "XX002"}
# psycopg calls both of these internal errors.
_POSTGRES_IDLE_TOO_LONG = "25P03"
_POSTGRES_READ_ONLY = "25006"
# PgBouncer gives this to all of its own errors.
_POSTGRES_PROTOCOL_VIOLATION = "08P01"


class OutageError(RefusalError):
    """`detail` is for any caller. `cause`, in the driver's words, may name hosts and is for the operator."""

    def __init__(
        self,
        cause: object,
        code: str = "database_unavailable",
        detail: str = "The database is not answering. Try again shortly.",
        status: int = 503,
    ) -> None:
        super().__init__(code, detail, status, {"database": False})
        self.cause = " ".join(str(cause).split())

    def __str__(self) -> str:
        return f"{self.detail} ({self.cause})"


class DiskFullError(OutageError):
    def __init__(self, cause: object) -> None:
        detail = "The disk is full, so nothing was stored. Free some space, then try again."
        super().__init__(cause, "disk_full", detail, 507)


def is_disk_full(error: object) -> bool:
    """Of a driver's own exception."""
    return getattr(error, "sqlite_errorcode", 0) in _SQLITE_FULL or getattr(error, "sqlstate", None) == _POSTGRES_FULL


def as_outage(context: ExceptionContext) -> OutageError | None:
    """SQLAlchemy's `handle_error` hook. A fault in one of our own statements stays what it is."""
    error = context.original_exception
    code, state = getattr(error, "sqlite_errorcode", 0), getattr(error, "sqlstate", None)
    if is_disk_full(error):
        return DiskFullError(error)
    if code & 0xFF in _SQLITE_DAMAGED or state in _POSTGRES_DAMAGED:
        return OutageError(
            error, "database_damaged", "The database's file is damaged. Restore a backup into a new one."
        )
    if code & 0xFF in _SQLITE_UNWRITABLE:
        detail = (
            "The database's folder or files are read-only or missing. The service's user must be able to write them."
        )
        return OutageError(error, detail=detail)
    if state == _POSTGRES_READ_ONLY:
        return OutageError(error, detail="The database is read-only, as a standby is. Connect to the primary server.")
    if state == _POSTGRES_PROTOCOL_VIOLATION and "statement pooling" in str(error):
        return OutageError(
            error, detail="The pooler forbids transactions. Set its pool_mode to session or transaction."
        )
    if isinstance(error, sqlite3.Error):
        return OutageError(error) if code & 0xFF in _SQLITE_AWAY else None
    lost = context.is_disconnect and isinstance(error, Exception)
    if lost or state == _POSTGRES_IDLE_TOO_LONG or isinstance(context.sqlalchemy_exception, OperationalError):
        return OutageError(error)
    return None
