"""The ways to reach PostgreSQL: through a pooler, by a list of hosts, and by its socket."""

from contextlib import closing
from urllib.parse import quote

import pytest
from sqlalchemy import text

from app.settings import Settings, SetupError
from app.store.database import Database, database_url
from app.store.migrate import open_database
from app.store.outages import OutageError
from tests.support.databases import add_underlying
from tests.support.faults import BRISK, Worker, opened, run_command, small_job, succeeds
from tests.support.postgres import pgbouncer
from tests.support.service import Service, eventually, free_port


def limits(database):
    with database.write() as connection:
        return [connection.scalar(text(f"SHOW {name}_timeout")) for name in ("lock", "idle_in_transaction_session")]


@pytest.mark.postgres_only
@pytest.mark.parametrize("mode", ["session", "transaction"])
def test_the_service_trains_quotes_and_backs_up_behind_pgbouncer(tmp_path, cluster, mode):
    with (
        pgbouncer(cluster, cluster.new_database_url(), mode) as url,
        Service(tmp_path, database_url=url, **BRISK) as service,
    ):
        api = service.api
        symbol = small_job(api)["symbol"]
        # More often than psycopg runs a statement before it prepares it.
        assert len({api.quote(symbol)["price"] for _ in range(12)}) == 1
        with Worker(service) as second:
            eventually(lambda: "worker is ready" in second.log)
            assert {api.job(job, wait=60)["status"] for job in [small_job(api) for _ in range(3)]} == {"succeeded"}
        with opened(service) as database:
            assert [limits(database) for _ in range(8)] == [["20s", "15s"]] * 8
        succeeds(run_command("backup", tmp_path / "backup", database_url=url))
        assert "4 version(s)" in succeeds(run_command("restore", tmp_path / "backup", "--replace", database_url=url))
        assert "prepared statement" not in service.log + second.log


@pytest.mark.postgres_only
def test_a_pooler_in_statement_mode_is_refused_with_the_cure(cluster):
    with (
        pgbouncer(cluster, cluster.new_database_url(), "statement") as url,
        pytest.raises(OutageError, match="Set its pool_mode"),
    ):
        open_database(Settings(database_url=url))


@pytest.mark.postgres_only
def test_the_service_finds_the_living_host_of_a_list(tmp_path, cluster):
    url = cluster.new_database_url().replace("@", f"@127.0.0.1:{free_port()},") + "?target_session_attrs=read-write"
    with Service(tmp_path, database_url=url, **BRISK) as service:
        assert service.api.quote(small_job(service.api)["symbol"])["price"] > 0
        assert cluster.password not in service.log


@pytest.mark.postgres_only
def test_a_socket_folder_may_stand_for_the_host_and_the_urls_own_limits_win(cluster):
    url = cluster.new_database_url().replace("127.0.0.1", quote(str(cluster.folder), safe=""))
    with closing(open_database(Settings(database_url=f"{url}?options=-c%20lock_timeout%3D3s"))) as database:
        assert limits(database) == ["3s", "15s"]


@pytest.mark.postgres_only
def test_a_read_only_server_is_named_as_such(cluster):
    url = cluster.new_database_url()
    open_database(Settings(database_url=url)).close()
    cluster.execute(f"ALTER DATABASE {url.rpartition('/')[2]} SET default_transaction_read_only = on")
    with (
        closing(open_database(Settings(database_url=url))) as database,
        pytest.raises(OutageError, match="The database is read-only"),
        database.write() as connection,
    ):
        add_underlying(connection)


@pytest.mark.parametrize(
    ("hosts", "host", "port"),
    [("a:1,b:2", "a,b", "1,2"), ("a,b", "a,b", ","), ("a,b:2", "a,b", ",2"), ("[::1]:1,[::2]:2", "::1,::2", "1,2")],
)
def test_a_list_of_hosts_reaches_the_driver_as_libpq_reads_it(hosts, host, port):
    url = database_url(Settings(database_url=f"postgres://desk:p%40s,s@{hosts}/quotes?sslmode=require"))
    with closing(Database(url)) as database:
        given = database.engine.dialect.create_connect_args(url)[1]
    wanted = {"host": host, "port": port, "user": "desk", "password": "p@s,s", "dbname": "quotes", "sslmode": "require"}
    assert {name: given[name] for name in wanted} == wanted


@pytest.mark.parametrize("hosts", ["a:one,b:2", "[::1,b", "desk:pass,word"])
def test_a_bad_list_of_hosts_is_refused(hosts):
    with pytest.raises(SetupError, match="not a URL"):
        database_url(Settings(database_url=f"postgresql://{hosts}/quotes"))
