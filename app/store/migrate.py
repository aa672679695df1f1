"""Opening a database: bring its schema up to date, or refuse it untouched."""

from pathlib import Path

from sqlalchemy import Connection, inspect, text

import migrations
from app.settings import Settings, SetupError
from app.store.database import Database, database_url

FOLDER = Path(migrations.__file__).parent
_ADVISORY_LOCK = 0x6B65726E


def known_revisions() -> list[str]:
    """Oldest first. Files are named REVISION_topic.py, which spares an ordinary start the import of Alembic."""
    return sorted(path.name.partition("_")[0] for path in (FOLDER / "versions").glob("[0-9]*.py"))


def open_database(settings: Settings) -> Database:
    database = Database(database_url(settings))
    try:
        migrate(database)
    except BaseException:
        database.close()
        raise
    return database


def migrate(database: Database) -> None:
    with database.read() as connection:
        if _is_current(connection):
            return
    from alembic import command
    from alembic.config import Config

    with database.write() as connection:
        # Processes that start together take turns. On SQLite the write lock does that.
        if not database.is_sqlite:
            connection.execute(text("SET LOCAL lock_timeout = 0"))
            connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _ADVISORY_LOCK})
        if not _is_current(connection):
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", str(FOLDER).replace("%", "%%"))
            command.upgrade(config, "head")


def _is_current(connection: Connection) -> bool:
    if not inspect(connection).has_table("alembic_version"):
        return False
    found, known = connection.scalar(text("SELECT version_num FROM alembic_version")), known_revisions()
    if found is not None and found not in known:
        raise SetupError(
            f"The database has schema {found!r}, from a newer kernelquote; this one knows up to {known[-1]!r}. "
            "Nothing was changed. Upgrade kernelquote, or restore a backup made by this release."
        )
    return bool(found == known[-1])
