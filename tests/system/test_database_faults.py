"""The database goes away, fills its disk, is damaged, and is shared by several processes."""

import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest
from sqlalchemy import select, update

from app.settings import Settings
from app.store import schema, underlyings
from app.store.migrate import open_database
from tests.support.faults import (
    BRISK,
    Worker,
    fails,
    opened,
    reaches,
    run_command,
    small_job,
    small_underlying,
    trainer_of,
    version_numbers,
)
from tests.support.histories import random_walk
from tests.support.postgres import Cluster
from tests.support.service import Client, Service, eventually, free_port, ok, refused

PAPER_QUOTE = {"strike": "100%", "maturity": "5bd", "type": "call"}


@pytest.fixture(scope="module")
def twin(service, tmp_path_factory):
    """A second API process on the shared service's database."""
    shared = {name: service.settings[name] for name in ("data_dir", "database_url")}
    with Service(tmp_path_factory.mktemp("twin"), worker=False, **shared) as running:
        yield running.api


@contextmanager
def small_disk(folder, megabytes):
    folder.mkdir()
    mount = subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={megabytes}m", "tmpfs", folder], capture_output=True)
    if mount.returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("a small disk needs the right to mount a tmpfs")
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def fill(disk):
    with (disk / "ballast").open("wb", buffering=0) as ballast, pytest.raises(OSError, match="No space"):  # noqa: PT012
        while True:
            ballast.write(bytes(1 << 16))


@pytest.mark.postgres_only
def test_an_outage_gives_503s_and_then_heals_with_no_work_lost(tmp_path):
    with Cluster() as cluster, Service(tmp_path, database_url=cluster.new_database_url(), **BRISK) as service:
        api, symbol = service.api, small_underlying(service.api)
        api.train(symbol, state="constant")
        quoted, trainer = api.quote(symbol), trainer_of(service)
        trainer.suspend()
        job = reaches(api, small_job(api), status="running")
        cluster.crash()
        trainer.resume()
        for response in (api.get_quotes(symbol), api.post_history("NEW", *random_walk(200)), api.get("/readyz")):
            assert refused(response, 503, "database_unavailable")["database"] is False
            assert response.headers["retry-after"]
        assert api.get("/healthz").is_success
        assert "kernelquote_database_up 0.0" in api.get("/metrics").text
        # Long enough for the running job to look abandoned.
        time.sleep(BRISK["stale_job_seconds"] + 1)
        cluster.start()
        assert api.quote(symbol) == quoted
        ended = api.job(job, wait=60)
        assert (ended["status"], ended["attempts"]) == ("succeeded", 1)
        assert api.job(small_job(api), wait=60)["status"] == "succeeded"

        # A restart that no request sees costs none of them an error.
        cluster.crash()
        cluster.start()
        assert api.quote(symbol) == quoted
        cluster.crash()
        service.process.terminate()
        assert service.process.wait(10) == 0
        assert cluster.password not in service.log


def test_a_stuck_writer_holds_up_neither_reads_nor_sigterm(tmp_path, new_database_url):
    with Service(tmp_path, database_url=new_database_url(), worker=False) as service, ThreadPoolExecutor() as pool:
        symbol = small_underlying(service.api)
        with opened(service) as database, database.write() as connection:
            underlyings.get(connection, symbol, lock=True)
            blocked = pool.submit(service.api.patch, f"/v1/underlyings/{symbol}", json={"rate": 0.05})
            time.sleep(0.5)
            assert ok(service.api.get(f"/v1/underlyings/{symbol}"))["rate"] == 0.02
            assert not blocked.done()
            service.process.terminate()
            assert service.process.wait(10) == 0
        refused(blocked.result(), 503, "stopping")


def test_a_full_disk_is_a_clear_error_and_heals(tmp_path, request, new_database_url):
    with ExitStack() as stack:
        if request.config.getoption("postgres"):
            cluster = stack.enter_context(Cluster())
            disk = stack.enter_context(small_disk(cluster.folder / "disk", 32))
            settings = {"database_url": cluster.new_database_url(f"TABLESPACE {cluster.new_tablespace(disk)}")}
        else:
            disk = stack.enter_context(small_disk(tmp_path / "disk", 16))
            settings = {"data_dir": disk / "data"}
        service = stack.enter_context(Service(tmp_path, **BRISK, **settings))
        api, symbol = service.api, small_underlying(service.api)
        api.train(symbol, state="constant")
        quoted, trainer = api.quote(symbol), trainer_of(service)
        trainer.suspend()
        job = reaches(api, small_job(api), status="running")
        fill(disk)
        trainer.resume()
        long_history = random_walk(30_000)
        refused(api.post_history("LONG", *long_history), 507, "disk_full", "nothing was stored")
        refused(api.get("/v1/underlyings/LONG"), 404, "unknown_underlying")
        assert api.quote(symbol) == quoted
        eventually(lambda: service.log.count("The disk is full") > 1 or api.job(job)["finished_at"])
        (disk / "ballast").unlink()
        assert api.upload("LONG", *long_history)["history"]["rows"] == 30_000
        # The job either found room, or says why it did not.
        ended = api.job(job, wait=60)
        assert (version_numbers(api, job["symbol"]), ended["error"] and ended["error"]["code"]) in (
            ([1], None),
            ([], "disk_full"),
        )
        assert api.job(small_job(api), wait=60)["status"] == "succeeded"


def test_a_read_only_data_folder_is_named_as_such(tmp_path):
    with small_disk(tmp_path / "disk", 16) as disk:
        open_database(Settings(data_dir=disk / "used")).close()
        (disk / "empty").mkdir()
        subprocess.run(["mount", "-o", "remount,ro", disk], check=True)
        for command, folder in (("serve", "empty"), ("serve", "used"), ("worker", "used"), ("prune", "used")):
            fails(run_command(command, data_dir=disk / folder, port=free_port()), disk / folder, "read-only")
        fails(run_command("backup", tmp_path / "backup", data_dir=disk / "used"), "read-only")
        fails(run_command("serve", data_dir=disk / "new", port=free_port()), disk / "new", "Read-only")
    fails(run_command("worker", database_url=f"sqlite:///{tmp_path}/nowhere/desk"), "Cannot find", tmp_path / "nowhere")


def test_concurrent_uploads_to_one_symbol_lose_no_row(api, twin, symbol):
    prices, dates = random_walk(96)

    def upload(first):
        with Client((api, twin)[first % 2].base_url) as client:
            return client.upload(symbol, prices[first::24], dates[first::24], mode="overwrite")["history"]["revision"]

    with ThreadPoolExecutor(24) as pool:
        assert sorted(pool.map(upload, range(24))) == list(range(1, 25))
    assert [row["price"] for row in ok(twin.get(f"/v1/underlyings/{symbol}/history"))["prices"]] == prices.tolist()


def test_api_processes_agree_on_the_active_version_at_once(api, twin):
    symbol = small_underlying(api)
    active = f"/v1/underlyings/{symbol}/models/active"

    def both_quote():
        one, other = (each.quotes(symbol, strike=100, maturity="1m") for each in (api, twin))
        assert one == other
        return one["version"]

    api.train(symbol, state="constant")
    assert both_quote() == 1
    twin.train(symbol, state="constant", seed=1)
    assert both_quote() == 2
    ok(api.put(active, json={"version": 1}))
    assert both_quote() == 1
    ok(twin.delete(active))
    assert both_quote() == 2
    assert api.delete(f"/v1/underlyings/{symbol}").is_success
    api.upload(symbol, *random_walk(200, volatility=0.5))
    refused(twin.get_quotes(symbol, version=1), 404, "unknown_version")


def test_a_damaged_network_version_or_history_is_never_quoted(service, api, twin):
    symbol = small_underlying(api)
    api.train(symbol, method="paper")
    api.quote(symbol, **PAPER_QUOTE)

    def flip_a_bit(column):
        with opened(service) as database, database.write() as connection:
            own = column.table.c.underlying_id == underlyings.get(connection, symbol).id
            for blob in connection.scalars(select(column).where(own)).all():
                flipped = blob[:-1] + bytes([blob[-1] ^ 1])
                connection.execute(update(column.table).where(own, column == blob).values({column: flipped}))

    # The twin has quoted none of them, so it has no sound copy in its memory.
    stored = {"Revision 1": schema.revisions.c.arrays, "Version 1": schema.versions.c.weights}
    for name, column in {**stored, "network": schema.networks.c.weights}.items():
        flip_a_bit(column)
        refused(twin.get_quotes(symbol, **PAPER_QUOTE), 409, "damaged", name, "checksum", "restore a backup")
        flip_a_bit(column)
    assert twin.quote(symbol, **PAPER_QUOTE) == api.quote(symbol, **PAPER_QUOTE)


def test_processes_that_start_together_on_an_empty_database_all_come_up(tmp_path, new_database_url):
    shared = {"data_dir": tmp_path / "data", "database_url": new_database_url(), "worker": False}
    services = [Service(tmp_path / str(number), **shared) for number in range(2)]
    services[0].folder.mkdir()
    with ExitStack() as stack, ThreadPoolExecutor() as pool:
        workers = [stack.enter_context(Worker(services[0])) for _ in range(2)]
        starting = pool.map(stack.enter_context, services)
        for worker in workers:
            trainer_of(worker).suspend()
        for each in starting:
            eventually(lambda api=each.api: api.get("/readyz").json()["workers"] == 2)
        eventually(lambda: all("worker is ready" in worker.log for worker in workers))
