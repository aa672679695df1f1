import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import func, inspect, select, text

from app.calendars.trading_days import TradingDays, open_days
from app.settings import Settings, SetupError
from app.store import artefacts, backups, migrate, schema, trading_days, underlyings
from app.store.database import Database, database_url
from app.store.migrate import known_revisions, open_database, schema_revision
from migrations.__main__ import draft
from tests.support.databases import add_version

# On SQLite this copies the table and drops the old one.
REBUILD = """with op.batch_alter_table("underlyings") as table:
        table.alter_column("symbol", nullable=True)"""


@pytest.fixture
def next_release(tmp_path, monkeypatch):
    """Adds a migration with the given body, drafted as a maintainer would, to a copy of the migrations."""

    def release(body):
        folder = shutil.copytree(migrate.FOLDER, tmp_path / "migrations")
        monkeypatch.setattr(migrate, "FOLDER", folder)
        draft("A later change.")
        (file,) = folder.glob(f"versions/{known_revisions()[-1]}_a_later_change.py")
        file.write_text(file.read_text().replace("pass", body))

    return release


def store_a_version(settings):
    with closing(open_database(settings)) as database, database.write() as connection:
        add_version(connection)


def state(settings):
    """The schema's revision and the number of versions, without migrating."""
    with closing(Database(database_url(settings))) as database, database.read() as connection:
        revision = connection.scalar(text("SELECT version_num FROM alembic_version"))
        return revision, connection.scalar(select(func.count()).select_from(schema.versions))


def test_the_migrations_give_the_declared_schema(settings):
    with closing(open_database(settings)) as database, database.read() as connection:
        context = MigrationContext.configure(connection, opts={"compare_server_default": True})
        assert compare_metadata(context, schema.metadata) == []
        # Alembic does not compare primary keys.
        for name, table in schema.metadata.tables.items():
            assert (
                inspect(connection).get_pk_constraint(name)["constrained_columns"] == table.primary_key.columns.keys()
            )


def test_openers_that_start_at_one_instant_take_turns(settings):
    together = threading.Barrier(6)

    def open_it(_):
        together.wait()
        with closing(open_database(settings)) as database, database.read() as connection:
            return schema_revision(connection)

    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(open_it, range(6))) == {known_revisions()[-1]}


def test_a_newer_releases_database_is_refused_untouched(settings, next_release, monkeypatch):
    next_release("pass")
    store_a_version(settings)
    newer = known_revisions()[-1]
    monkeypatch.undo()
    files = {file: file.read_bytes() for file in Path(settings.data_dir).glob("*")}
    with pytest.raises(SetupError, match=f"'{newer}', from a newer kernelquote"):
        open_database(settings)
    assert {file: file.read_bytes() for file in Path(settings.data_dir).glob("*")} == files
    assert state(settings) == (newer, 1)


def test_a_migration_that_rebuilds_a_table_keeps_the_rows_that_refer_to_it(settings, next_release):
    store_a_version(settings)
    next_release(REBUILD)
    with closing(open_database(settings)) as database:
        assert state(settings) == (known_revisions()[-1], 1)
        with database.write() as connection:
            connection.execute(schema.underlyings.delete())
    # Foreign keys are in force again.
    assert state(settings)[1] == 0


def test_a_migration_that_fails_leaves_nothing_behind(settings, next_release):
    store_a_version(settings)
    before = state(settings)
    next_release('op.drop_table("networks"); op.drop_table("versions"); 1 / 0')
    with pytest.raises(ZeroDivisionError):
        open_database(settings)
    assert state(settings) == before


def test_a_newer_release_backs_up_an_older_database_as_it_is_and_restores_it(settings, next_release, tmp_path):
    store_a_version(settings)
    before = state(settings)
    next_release(REBUILD)
    backups.back_up(settings, tmp_path / "backup")
    assert state(settings) == before
    written = (tmp_path / "backup").read_bytes()
    backups.restore(settings, tmp_path / "backup", replace=True)
    assert state(settings) == (known_revisions()[-1], 1)
    assert (tmp_path / "backup").read_bytes() == written


def test_the_networks_that_the_first_release_queued_count_as_bulk_work(settings):
    requests = {"lessons": {"lessons": [1, 2, 3]}, "networks": {"networks": [1, 2]}, "training": {"seed": 0}}
    same = dict.fromkeys(("underlying_id", "symbol", "fingerprint", "stage", "status"), "queued")
    same |= dict.fromkeys(("progress", "ticket", "attempts", "created_at", "enqueued_at"), 0)
    with closing(Database(database_url(settings))) as database:
        migrate.migrate(database, "0001")
        with database.write() as connection:
            for name, request in requests.items():
                connection.execute(
                    schema.jobs.insert().values(id=name, kind=name, request=request, urgent=True, **same)
                )
    with closing(open_database(settings)) as database, database.read() as connection:
        rows = connection.execute(select(*schema.jobs.c["id", "networks", "urgent", "ticket", "enqueued_at"])).all()
    assert sorted(rows) == [
        ("lessons", 3, False, 1, None),
        ("networks", 2, False, 1, None),
        ("training", 0, True, 0, 0),
    ]


def test_old_versions_gain_their_format_and_a_backup_keeps_that_of_new_ones(settings, tmp_path):
    owner = {"id": "old", "key": "acme", "symbol": "ACME", "revision": 1, "newest_version": 1, "prunings": 0}
    old = dict.fromkeys(("settings", "learned_from", "diagnostics", "loss_curves"), {})  # noqa: RUF024
    old |= dict.fromkeys(("number", "revision", "steps_per_year", "carry", "training_seconds", "created_at"), 1)
    old |= {"method": "spliced", "state": "level", "weights": b"", "checksum": artefacts.checksum(b"")}
    with closing(Database(database_url(settings))) as database:
        migrate.migrate(database, "0003")
        with database.write() as connection:
            connection.execute(schema.underlyings.insert().values(**owner, created_at=0))
            connection.execute(schema.versions.insert().values(**old, underlying_id="old"))

    def described():
        columns = schema.versions.c["number", "format", "max_years", "bars"]
        with closing(open_database(settings)) as database, database.read() as connection:
            return sorted(connection.execute(select(*columns)))

    store_a_version(settings)
    assert described() == [(1, 1, 2, False), (2, 2, 5, True)]
    backups.back_up(settings, tmp_path / "backup")
    backups.restore(settings, tmp_path / "backup", replace=True)
    assert described() == [(1, 1, 2, False), (2, 2, 5, True)]


def test_old_rates_become_a_market_and_old_revisions_get_their_trading_days(settings, tmp_path):
    owner = "INSERT INTO underlyings VALUES ('old', 'acme', 'ACME', 0.03, NULL, 3, 0, NULL, 0, 0)"
    same = {"underlying_id": "old", "summary": {}, "warnings": [], "created_at": 0, "arrays": b""}
    calendars = ["XNYS", "GONE", "XNYS"]
    with closing(Database(database_url(settings))) as database:
        migrate.migrate(database, "0001")
        with database.write() as connection:
            connection.execute(text(owner))
            for number, calendar in enumerate(calendars, 1):
                row = {"number": number, "settings": {"calendar": calendar, "holidays": ["2030-01-02"]}, **same}
                connection.execute(schema.revisions.insert().values(**row, checksum=artefacts.checksum(b"")))
    due = TradingDays.of("XNYS", (date(2030, 1, 2),))
    backups.back_up(settings, tmp_path / "old")
    for backup in ("old", "new"):
        backups.restore(settings, tmp_path / backup, replace=True)
        with closing(open_database(settings)) as database, database.read() as connection:
            described = underlyings.describe(connection, "ACME")
            assert [described[name] for name in ("rate", "dividend_yield", "market")] == [0.03, None, f"1-{due.id}"]
            pinned = select(schema.revisions.c.trading_days).order_by(schema.revisions.c.number)
            assert list(connection.scalars(pinned)) == [due.id, None, due.id]
            loaded = trading_days.load(connection, due.id)
            assert open_days.__wrapped__(loaded, "", 2029).ordinals == open_days(due, "", 2029).ordinals
        backups.back_up(settings, tmp_path / ("new" if backup == "old" else "last"))


def test_another_programs_database_is_refused(settings):
    with closing(Database(database_url(settings))) as database, database.write() as connection:
        connection.execute(text("CREATE TABLE jobs (title text)"))
    with pytest.raises(SetupError, match="another program's table 'jobs'"):
        open_database(settings)


@pytest.mark.postgres_only
def test_a_database_that_cannot_hold_every_symbol_is_refused(cluster):
    url = cluster.new_database_url("ENCODING LATIN1 LOCALE_PROVIDER libc TEMPLATE template0")
    with pytest.raises(SetupError, match="LATIN1"):
        open_database(Settings(database_url=url))
