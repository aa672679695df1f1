"""`backup`, `restore` and `prune`, as commands beside a running service."""

import sqlite3
import stat
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from tests.support.faults import (
    BRISK,
    fails,
    reaches,
    run_command,
    small_job,
    small_underlying,
    succeeds,
    trainer_of,
    version_numbers,
)
from tests.support.histories import random_walk
from tests.support.service import Client, Service, ok, refused

ASKED = {"strike": "100", "maturity": "5bd", "type": "call"}


@pytest.fixture(scope="module")
def desk(tmp_path_factory, new_database_url):
    with Service(tmp_path_factory.mktemp("desk"), database_url=new_database_url(), **BRISK) as service:
        yield service


@pytest.fixture(scope="module")
def papered(desk):
    """An underlying with two versions, the older of which is pinned and has a network."""
    desk.api.upload("贵州茅台", *random_walk(200), rate=0.02, calendar="XSHG")
    desk.api.train("贵州茅台", method="paper")
    desk.api.quotes("贵州茅台", **ASKED)
    desk.api.train("贵州茅台", state="constant")
    ok(desk.api.put("/v1/underlyings/贵州茅台/models/active", json={"version": 1}))
    return "贵州茅台"


@pytest.fixture(scope="module")
def backup(desk, papered):
    succeeds(run_command("backup", desk.folder / "desk.backup", **desk.settings))
    return desk.folder / "desk.backup"


def all_about(api, symbol):
    routes = "", "/history", "/history/revisions", "/models/1", "/models/1/networks", "/models/active/log"
    answers = [ok(api.get(f"/v1/underlyings/{symbol}{route}")) for route in routes]
    quotes = [api.quotes(symbol, **ASKED, version=version, wait=0) for version in (1, 2)]
    return answers, quotes, ok(api.get("/v1/jobs", params={"symbol": symbol}))


def test_a_desk_moves_to_a_new_sqlite_folder_and_back(desk, papered, backup, tmp_path, new_database_url):
    """With --postgres, that is from PostgreSQL to SQLite, and from SQLite to PostgreSQL."""
    assert stat.S_IMODE(backup.stat().st_mode) == 0o600
    succeeds(run_command("restore", backup, "--data-dir", tmp_path / "between"))
    succeeds(run_command("backup", tmp_path / "second", "--data-dir", tmp_path / "between"))
    with Service(tmp_path, database_url=new_database_url(), worker=False) as moved:
        assert "2 version(s)" in succeeds(run_command("restore", tmp_path / "second", **moved.settings))
        assert all_about(moved.api, papered) == all_about(desk.api, papered)
        # Numbering goes on after the restored rows.
        job = small_job(moved.api)
        assert ok(moved.api.get("/v1/jobs"))["items"][0]["id"] == job["id"]
        ok(moved.api.delete(f"/v1/underlyings/{papered}/models/active"))


def test_a_backup_made_amid_uploads_is_of_one_instant(desk, tmp_path):
    (prices, dates), done = random_walk(5000), threading.Event()

    def keep_uploading():
        with Client(desk.url) as api:
            for rows in range(201, 5000):
                api.upload("BUSY", prices[rows - 2 : rows], dates[rows - 2 : rows])
                if done.wait(0.01):
                    return

    desk.api.upload("BUSY", prices[:200], dates[:200])
    with ThreadPoolExecutor() as pool:
        uploading = pool.submit(keep_uploading)
        made = run_command("backup", tmp_path / "busy", **desk.settings)
        done.set()
        uploading.result()
    succeeds(made)
    with closing(sqlite3.connect(tmp_path / "busy")) as copy:
        pointer, stored = copy.execute(
            "SELECT revision, count(*) FROM underlyings JOIN revisions ON underlying_id = id WHERE symbol = 'BUSY'"
        ).fetchone()
    assert 1 < pointer == stored < ok(desk.api.get("/v1/underlyings/BUSY"))["history"]["revision"]
    desk.api.delete("/v1/underlyings/BUSY")


def test_a_running_service_is_restored_with_nothing_stale_and_finishes_the_backups_jobs(desk, tmp_path):
    api, symbol, trainer = desk.api, small_underlying(desk.api), trainer_of(desk)
    api.train(symbol, state="constant")
    first = api.quotes(symbol, **ASKED)
    trainer.suspend()
    job = reaches(api, small_job(api), status="running")
    succeeds(run_command("backup", tmp_path / "earlier", **desk.settings))
    trainer.resume()
    api.upload(symbol, *random_walk(200, volatility=0.8), mode="replace")
    api.train(symbol, state="constant")
    wild = api.quotes(symbol, **ASKED)

    fails(run_command("restore", tmp_path / "earlier", **desk.settings), "--replace")
    assert api.quotes(symbol, **ASKED) == wild
    succeeds(run_command("restore", tmp_path / "earlier", "--replace", **desk.settings))
    assert api.quotes(symbol, **ASKED) == first
    assert api.job(job, wait=60)["result"] == {"version": 1}
    # Version 2 and revision 2 now mean other things than those in the processes' caches.
    api.upload(symbol, *random_walk(200, volatility=0.1), mode="replace")
    api.train(symbol, state="constant")
    calm = api.quotes(symbol, **ASKED)
    assert (calm["version"], calm["revision"]) == (wild["version"], wild["revision"])
    assert calm["quotes"][0]["price"] < wild["quotes"][0]["price"] / 4


@pytest.mark.sqlite_only
def test_a_file_that_is_no_sound_backup_changes_nothing(desk, papered, backup, tmp_path):
    before, whole = all_about(desk.api, papered), backup.read_bytes()
    for content, reason in ((b"date,close\n", "not a backup"), (whole[: len(whole) // 2], "cut short")):
        (tmp_path / "bad").write_bytes(content)
        fails(run_command("restore", tmp_path / "bad", "--replace", **desk.settings), tmp_path / "bad", reason)
    fails(run_command("restore", tmp_path / "absent", "--replace", **desk.settings), "No such file")
    assert all_about(desk.api, papered) == before


@pytest.mark.sqlite_only
def test_a_backup_never_overwrites_nor_passes_off_an_empty_database(desk, backup, tmp_path):
    fails(run_command("backup", backup, **desk.settings), "exists")
    fails(run_command("backup", tmp_path / "no" / "folder", **desk.settings), "Cannot write")
    fails(run_command("backup", tmp_path / "out", "--data-dir", tmp_path / "mistyped"), "no database", "mistyped")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.sqlite_only
def test_pruning_removes_old_versions_and_leaves_every_kept_quote(desk):
    api, (prices, dates) = desk.api, random_walk(205)
    for rows in range(201, 206):
        api.upload("PRUNED", prices[:rows], dates[:rows], rate=0.02)
        api.train("PRUNED", state="constant")
    ok(api.put("/v1/underlyings/PRUNED/models/active", json={"version": 3}))
    api.quotes("PRUNED", **ASKED, version=1)

    def kept_quotes():
        pairs = (3, 3), (3, 4), (3, 5), (5, 5)
        return [api.quotes("PRUNED", **ASKED, version=version, revision=revision) for version, revision in pairs]

    def prune(*options):
        return succeeds(run_command("prune", "--keep", 1, "--symbol", "pruned", *options, **desk.settings))

    before = kept_quotes()
    assert "PRUNED: versions 1-2, 4; revisions 1-2" in prune("--days", 0, "--dry-run")
    assert version_numbers(api, "PRUNED") == [5, 4, 3, 2, 1]
    assert "Removed 3 version(s) and 2 revision(s)" in prune("--days", 0)
    assert version_numbers(api, "PRUNED") == [5, 3]
    assert kept_quotes() == before
    refused(api.get_quotes("PRUNED", version=1), 404, "unknown_version")
    assert api.train("PRUNED", state="constant") == 6


@pytest.mark.sqlite_only
def test_a_backup_that_fails_a_checksum_replaces_nothing_and_can_be_salvaged(desk, papered, backup, tmp_path):
    damaged, before = tmp_path / "damaged", all_about(desk.api, papered)
    damaged.write_bytes(backup.read_bytes())
    with closing(sqlite3.connect(damaged)) as copy, copy:
        copy.execute("UPDATE versions SET weights = zeroblob(8) WHERE number = 2")
    fails(
        run_command("restore", damaged, "--replace", **desk.settings), "version 2 of 贵州茅台", "nothing was restored"
    )
    assert all_about(desk.api, papered) == before
    assert "fails its checksum" in run_command("restore", damaged, "--data-dir", tmp_path / "new").stderr
