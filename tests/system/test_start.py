"""The service starts on what an earlier release left behind, or says why it cannot.

`left_by_0.1.0` holds what that release, on DBOS 3.4, left when it was killed with one training running and two queued,
and the queue file that it made on Python 3.12 with SQLite 3.40, where its worker never started.
"""

import lzma
from pathlib import Path

import psycopg
import pytest

from tests.support.faults import BRISK, descendant, run_command, small_job, version_numbers
from tests.support.postgres import Cluster
from tests.support.service import Service, eventually, free_port, ok


def left_behind(name):
    return lzma.decompress((Path(__file__).with_name("left_by_0.1.0") / f"{name}.xz").read_bytes())


def leave_data_folder(tmp_path, queue):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/kernelquote.sqlite").write_bytes(left_behind("kernelquote.sqlite"))
    (tmp_path / "data/kernelquote.sqlite.queue").write_bytes(queue)


def assert_each_job_runs_once(api):
    jobs = ok(api.get("/v1/jobs"))["items"]
    # The upgrade adds one job for each underlying, to look for bars in its files.
    assert sorted(job["kind"] for job in jobs) == ["bars"] * 3 + ["training"] * 3
    assert [api.job(job, wait=120)["status"] for job in jobs] == ["succeeded"] * 6
    assert [version_numbers(api, job["symbol"]) for job in jobs] == [[1]] * 6


def test_the_jobs_that_the_first_release_left_queued_are_run(tmp_path, new_database_url):
    if url := new_database_url():
        with psycopg.connect(url) as connection:
            connection.execute(left_behind("postgresql.sql"))
    else:
        leave_data_folder(tmp_path, left_behind("kernelquote.sqlite.queue"))
    with Service(tmp_path, database_url=url, **BRISK) as service:
        assert_each_job_runs_once(service.api)
        assert "is replaced" not in service.log


@pytest.mark.parametrize(
    "queue", [left_behind("python3.12.queue"), left_behind("kernelquote.sqlite.queue")[:5000]], ids=["3.12", "cut"]
)
def test_a_broken_queue_file_loses_no_job(tmp_path, queue):
    leave_data_folder(tmp_path, queue)
    with Service(tmp_path, **BRISK) as service:
        assert_each_job_runs_once(service.api)


def test_the_worker_takes_jobs_on_a_later_python(tmp_path, torchless_environment):
    """The job goes all the way to the training process, which alone needs torch."""
    with Service(tmp_path, (Path(torchless_environment, "bin/kernelquote").absolute(), "serve")) as service:
        ended = service.api.job(small_job(service.api), wait=120)
        assert (ended["status"], ended["attempts"]) == ("failed", 1), service.log
        assert ended["error"]["code"] == "no_torch"
        assert ok(service.api.get("/readyz"))["workers"] == 1
        assert "Traceback" not in service.log


def test_serve_says_why_its_worker_can_never_start_and_exits(tmp_path, new_database_url):
    if url := new_database_url():
        with psycopg.connect(url) as connection:
            connection.execute("CREATE SCHEMA dbos; REVOKE ALL ON SCHEMA dbos FROM desk")
        named = "permission denied for schema dbos", "may create"
    else:
        (tmp_path / "kernelquote.sqlite.queue").mkdir()
        named = "unable to open", tmp_path / "kernelquote.sqlite.queue"
    done = run_command("serve", data_dir=tmp_path, database_url=url, port=free_port())
    assert done.returncode == 1
    last_line = done.stderr.splitlines()[-1]
    assert all(str(name) in last_line for name in ("The worker cannot start", *named)), last_line


@pytest.mark.postgres_only
def test_serve_outlasts_an_outage_in_which_its_worker_cannot_start(tmp_path):
    with Cluster() as cluster:
        url = cluster.new_database_url()
        with psycopg.connect(url) as holder:
            # DBOS makes its schema under this lock, so the first worker cannot be ready before the crash.
            holder.execute("SELECT pg_advisory_lock(1234567890)")
            with Service(tmp_path, database_url=url, **BRISK) as service:
                descendant(service, "app.jobs.queue.worker")
                cluster.crash()
                holder.close()
                eventually(lambda: service.log.count("is being started again") >= 3)
                assert "worker is ready" not in service.log
                cluster.start()
                assert service.api.job(small_job(service.api), wait=120)["status"] == "succeeded"
