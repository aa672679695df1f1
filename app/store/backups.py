"""A backup is an SQLite file with the service's own schema, whichever database it came from."""

import os
import shutil
import uuid
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory

from sqlalchemy import Connection, Insert, MetaData, Table, delete, func, insert, select, update

from app.errors import Json
from app.settings import Settings, SetupError
from app.store import artefacts, schema
from app.store.database import Database, allow_long_transaction, database_url, insert_if_absent, sqlite_url
from app.store.jobs import is_unfinished
from app.store.migrate import known_revisions, migrate, open_database, require_existing, schema_revision
from app.store.outages import OutageError

_SQLITE_MARK = b"SQLite format 3\0"
_NOT_COPIED = ("alembic_version", "workers")
# A row can hold a whole uploaded file.
_ROWS_AT_ONCE = 8


@dataclass
class BackupContents:
    rows: Counter[str] = field(default_factory=Counter)
    damaged: list[str] = field(default_factory=list)
    _symbols: dict[str, str] = field(default_factory=dict)

    def note(self, table: str, row: Json) -> None:
        self.rows[table] += 1
        if table == "underlyings":
            self._symbols[row["id"]] = row["symbol"]
        if "checksum" in row and artefacts.checksum(row.get("weights") or row.get("arrays") or b"") != row["checksum"]:
            name = f"{table.removesuffix('s')} {row.get('number') or row.get('key')}"
            owner = row.get("underlying_id")
            self.damaged.append(f"{name} of {self._symbols.get(owner)}" if owner else f"calendar {row['id']}")

    def __str__(self) -> str:
        return ", ".join(f"{self.rows[f'{name}s']} {name}(s)" for name in ("underlying", "revision", "version"))


def back_up(settings: Settings, file: Path) -> BackupContents:
    """The database is only read, and keeps its schema, so that a newer release can back it up before upgrading it."""
    require_existing(settings)
    contents = BackupContents()
    with closing(Database(database_url(settings))) as database, database.snapshot() as source:
        if (revision := schema_revision(source)) is None:
            raise SetupError("The database holds nothing of kernelquote's. Check KERNELQUOTE_DATABASE_URL.")
        with _new_file(file) as draft, closing(Database(sqlite_url(draft))) as copy:
            migrate(copy, revision)
            with copy.write() as target:
                layout = MetaData()
                layout.reflect(target)
                for table in _copied(layout):
                    _copy(source, target, insert(table), contents, lambda row: row)
    return contents


def restore(settings: Settings, file: Path, *, replace: bool) -> BackupContents:
    contents, tables = BackupContents(), _copied(schema.metadata)
    with _opened(file) as source, closing(open_database(settings)) as database, database.write() as target:
        allow_long_transaction(target)
        if not database.is_sqlite:
            # Writers wait, and quotes go on. The order is the one in which writers take their own locks.
            target.exec_driver_sql("LOCK TABLE underlyings, jobs IN EXCLUSIVE MODE")
        held = target.scalar(select(func.count()).select_from(schema.underlyings))
        if held and not replace:
            raise SetupError(
                f"The database holds {held} underlying(s). Add --replace to discard them for the backup's."
            )
        highest_ticket = target.scalar(select(func.max(schema.jobs.c.ticket))) or 0
        for table in reversed(tables):
            # The facts stay, so that a generated API key which is in use goes on working.
            if table is not schema.facts:
                target.execute(delete(table))
        new_ids: dict[str, str] = defaultdict(lambda: uuid.uuid4().hex)
        for table in tables:
            statement = insert_if_absent(target, table) if table is schema.facts else insert(table)
            _copy(source, target, statement, contents, _renewer(table, new_ids))
        if held and contents.damaged:
            raise SetupError(
                f"In {file}, {contents.damaged[0]} fails its checksum, and nothing was restored. Use another backup, "
                "or restore this one into a new database."
            )
        # Unfinished jobs start again, under tickets that no worker holds.
        again = {"status": "queued", "stage": "queued", "progress": 0.0, "attempts": 0, "enqueued_at": None}
        ticket = schema.jobs.c.ticket + highest_ticket + 1
        target.execute(update(schema.jobs).where(is_unfinished).values(**again, ticket=ticket))
    return contents


def _renewer(table: Table, new_ids: dict[str, str]) -> Callable[[Json], Json]:
    """Running processes cache by an underlying's id, and version 5 may soon mean other weights, so ids change."""
    owner, serial = "id" if table is schema.underlyings else "underlying_id", table.autoincrement_column

    def renew(row: Json) -> Json:
        if owner in row:
            row[owner] = new_ids[row[owner]]
        # Left to the database, which keeps PostgreSQL's sequences ahead of the rows.
        if serial is not None:
            del row[serial.name]
        return row

    return renew


def _copied(layout: MetaData) -> list[Table]:
    return [table for table in layout.sorted_tables if table.name not in _NOT_COPIED]


def _copy(
    source: Connection, target: Connection, statement: Insert, contents: BackupContents, change: Callable[[Json], Json]
) -> None:
    table = statement.table
    ordered = select(table).order_by(*table.primary_key).execution_options(yield_per=_ROWS_AT_ONCE)
    with source.execute(ordered) as result:
        for batch in result.mappings().partitions():
            rows = [change(dict(row)) for row in batch]
            for row in rows:
                contents.note(table.name, row)
            target.execute(statement, rows)


@contextmanager
def _new_file(file: Path) -> Iterator[Path]:
    """Only its owner can read it, and it gets its name only once it is whole and on the disk."""
    if os.path.lexists(file):
        raise SetupError(f"{file} exists already. Give a new name: a backup never overwrites.")
    try:
        with ExitStack() as stack:
            draft = stack.enter_context(NamedTemporaryFile(dir=file.parent, suffix=".partial", delete=False))
            stack.callback(Path(draft.name).unlink, missing_ok=True)
            yield Path(draft.name)
            Path(draft.name).rename(file)
            folder = os.open(file.parent, os.O_RDONLY)
            stack.callback(os.close, folder)
            os.fsync(folder)
    except OSError as error:
        raise SetupError(f"Cannot write {file}: {error.strerror}.") from None


@contextmanager
def _opened(file: Path) -> Iterator[Connection]:
    """At this release's schema. An older backup is upgraded in a copy, and the file itself is left as it is."""
    with ExitStack() as stack:
        try:
            with file.open("rb") as stream:
                is_sqlite = stream.read(len(_SQLITE_MARK)) == _SQLITE_MARK
            backup = stack.enter_context(closing(Database(sqlite_url(file))))
            revision = _checked_revision(backup, file) if is_sqlite else None
            if revision is None:
                raise SetupError(f"{file} is not a backup. Give a file that `kernelquote backup` wrote.")
            if revision != known_revisions()[-1]:
                copy = shutil.copyfile(file, Path(stack.enter_context(TemporaryDirectory()), "backup"))
                backup = stack.enter_context(closing(Database(sqlite_url(copy))))
                migrate(backup)
        except OSError as error:
            raise SetupError(f"Cannot read {file}: {error.strerror}.") from None
        yield stack.enter_context(backup.snapshot())


def _checked_revision(backup: Database, file: Path) -> str | None:
    try:
        with backup.read() as connection:
            if connection.exec_driver_sql("PRAGMA integrity_check(1)").scalar() == "ok":
                return schema_revision(connection)
    except OutageError as outage:
        if outage.code != "database_damaged":
            raise
    raise SetupError(f"{file} is damaged or cut short, and nothing was restored. Use another backup.")
