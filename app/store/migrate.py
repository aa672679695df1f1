"""Opening a database: bring its schema up to date, or refuse it untouched."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection, inspect, text
from sqlalchemy.exc import ProgrammingError

import migrations
from app.settings import Settings, SetupError
from app.store.database import Database, allow_long_transaction, database_url
from app.store.schema import metadata

if TYPE_CHECKING:
    from alembic.config import Config

FOLDER = Path(migrations.__file__).parent
_ADVISORY_LOCK = 0x6B65726E
_PINS_TRADING_DAYS = "0005"


def known_revisions() -> list[str]:
    """Oldest first. Files are named REVISION_topic.py, which spares an ordinary start the import of Alembic."""
    return sorted(path.name.partition("_")[0] for path in (FOLDER / "versions").glob("[0-9]*.py"))


def open_database(settings: Settings) -> Database:
    database = Database(database_url(settings))
    try:
        if database.is_sqlite:
            _require_writable(Path(database.url.database or ""))
        migrate(database)
        database.use_wal()
    except BaseException as error:
        database.close()
        if isinstance(error, ProgrammingError):
            cure = "Give kernelquote a database of its own, which its user owns."
            raise SetupError(f"The database refused a statement: {str(error.orig).splitlines()[0]}. {cure}") from None
        raise
    return database


def require_existing(settings: Settings) -> None:
    """For commands that would otherwise meet a mistyped folder by making an empty database in it."""
    url = database_url(settings, make_folder=False)
    if url.get_backend_name() == "sqlite" and not Path(url.database or "").is_file():
        raise SetupError(f"There is no database at {url.database}. Give the service's own --data-dir.")


def migrate(database: Database, revision: str | None = None) -> None:
    """To the newest revision, unless another is named. All of it happens, or none."""
    revision = revision or known_revisions()[-1]
    with database.read() as connection:
        if schema_revision(connection) == revision:
            return
        if database.is_sqlite:
            # SQLite alters a table by dropping it, which would delete every row that refers to it.
            connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.exec_driver_sql("BEGIN ISOLATION LEVEL READ COMMITTED")
            allow_long_transaction(connection)
            connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _ADVISORY_LOCK})
        try:
            # Processes that start together take turns, and all but the first find the work done.
            if (found := schema_revision(connection)) != revision:
                from alembic import command

                from app.store.trading_days import pin_old_revisions

                if found is None:
                    _require_suitable(connection)
                command.upgrade(alembic_config(connection), revision)
                if (found or "") < _PINS_TRADING_DAYS <= revision:
                    pin_old_revisions(connection)
            connection.exec_driver_sql("COMMIT")
        finally:
            connection.invalidate()


def schema_revision(connection: Connection) -> str | None:
    """None for a database that kernelquote has never opened."""
    if not inspect(connection).has_table("alembic_version"):
        return None
    found: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    if found is not None and found not in (known := known_revisions()):
        raise SetupError(
            f"The database has schema {found!r}, from a newer kernelquote; this one knows up to {known[-1]!r}. "
            "Nothing was changed. Upgrade kernelquote, or restore a backup made by this release into a new database."
        )
    return found


def alembic_config(connection: Connection) -> "Config":
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(FOLDER).replace("%", "%%"))
    return config


def _require_writable(file: Path) -> None:
    """SQLite keeps its log beside the file, so it needs the folder too."""
    if not os.path.isdir(file.parent):  # noqa: PTH112 - Path.is_dir raises where a parent cannot be entered.
        raise SetupError(f"Cannot find the database's folder {file.parent}. Make it, or choose another.")
    for path in (file.parent, file, Path(f"{file}-wal"), Path(f"{file}-shm")):
        if os.access(path, os.F_OK) and not os.access(path, os.W_OK):
            raise SetupError(
                f"{path} is read-only to this user (uid {os.getuid()}), and the database must be written there. "
                "Make it writable, or choose another folder with --data-dir."
            )


def _require_suitable(connection: Connection) -> None:
    if taken := sorted(set(inspect(connection).get_table_names()) & set(metadata.tables)):
        raise SetupError(f"The database holds another program's table {taken[0]!r}. Give kernelquote an empty one.")
    if connection.dialect.name != "sqlite" and (encoding := connection.scalar(text("SHOW server_encoding"))) != "UTF8":
        raise SetupError(f"The database's encoding is {encoding}, which cannot hold every symbol. Create it as UTF8.")
