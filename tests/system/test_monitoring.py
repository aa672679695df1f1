"""Logs, readiness and metrics."""

import json
import logging

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import text

from app.logs import configure_logging, log_context
from app.settings import Settings
from tests.support.faults import opened, small_job, small_underlying
from tests.support.service import Service, eventually, ok, refused


def entries(service, **wanted):
    """Every line but the greeting must be JSON."""
    lines = [json.loads(line) for line in service.log.splitlines() if not line.startswith("kernelquote is at")]
    return [line for line in lines if wanted.items() <= line.items()]


def sample(api, name, **labels):
    samples = [each for family in text_string_to_metric_families(api.get("/metrics").text) for each in family.samples]
    return sum(each.value for each in samples if each.name == name and labels.items() <= each.labels.items())


def test_a_request_is_logged_under_the_id_that_its_answer_carries(service, api):
    request_id = api.get("/v1/underlyings/two%0Alines").headers["x-request-id"]
    (entry,) = eventually(lambda: entries(service, request_id=request_id))
    assert (entry["method"], entry["path"], entry["status"]) == ("GET", "/v1/underlyings/two\nlines", 422)
    assert api.get("/healthz", headers={"X-Request-ID": "proxy-7"}).headers["x-request-id"] == "proxy-7"
    assert api.get("/healthz", headers={"X-Request-ID": "not an id"}).headers["x-request-id"].isalnum()


def test_a_jobs_lines_carry_its_id(service, api):
    job = api.job(small_job(api), wait=120)
    eventually(lambda: entries(service, job_id=job["id"], message="job succeeded"))
    assert entries(service, job_id=job["id"], message="job started", kind="training")


def test_a_fault_of_our_own_is_logged_under_its_requests_id(tmp_path, new_database_url):
    with Service(tmp_path, database_url=new_database_url(), worker=False) as service:
        with opened(service) as database, database.write() as connection:
            connection.execute(text("DROP TABLE jobs"))
        response = service.api.get("/v1/jobs")
        assert "jobs" not in refused(response, 500, "internal_error")["detail"]
        (entry,) = eventually(lambda: entries(service, level="error", request_id=response.headers["x-request-id"]))
        assert "FROM jobs" in entry["exception"]


def test_readyz_counts_the_living_workers(api, idle_api):
    eventually(lambda: api.get("/readyz").is_success)
    assert ok(api.get("/readyz")) == {"status": "ready", "database": True, "workers": 1}
    assert refused(idle_api.get("/readyz"), 503, "no_worker")["database"] is True


def test_metrics_count_requests_by_route_and_jobs_by_status(idle_api):
    symbol = small_underlying(idle_api)
    reads = {"method": "GET", "route": "/v1/underlyings/{symbol}"}

    def figures():
        return [
            sample(idle_api, "kernelquote_requests_total", **reads, status="200"),
            sample(idle_api, "kernelquote_request_seconds_count", **reads),
            sample(idle_api, "kernelquote_jobs", kind="training", status="queued"),
            sample(idle_api, "kernelquote_underlyings"),
        ]

    before = figures()
    for name in (symbol, symbol, "NO-SUCH-SYMBOL"):
        idle_api.get(f"/v1/underlyings/{name}")
    idle_api.get(f"/{symbol}")
    small_job(idle_api)
    assert [new - old for old, new in zip(before, figures(), strict=True)] == [2, 3, 1, 1]
    assert sample(idle_api, "kernelquote_oldest_queued_job_seconds") > 0
    assert symbol not in idle_api.get("/metrics").text


@pytest.fixture
def terminal_log(capsys, monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])
    monkeypatch.setattr(logging.root, "level", logging.root.level)

    def start():
        configure_logging(Settings(log_format="text", database_url="postgresql://desk:p%40ssword@localhost/desk"))
        logging.captureWarnings(False)
        return logging.getLogger("test")

    return start


def test_a_terminals_log_hides_secrets_escapes_users_text_and_drops_repeats(terminal_log, capsys):
    log = terminal_log()
    with log_context(job_id="7"):
        for _ in range(100):
            log.warning("%s with p@ssword or p%%40ssword", "one\nline\x1b[2J")
    assert capsys.readouterr().err.split(" ", 1)[1] == "WARNING one\\nline\\x1b[2J with *** or *** job_id=7\n"
