"""Keys, the guards that stand in for them on loopback, and secrets staying out of logs."""

import csv
import io
import re

import psutil
import pytest

from app.settings import load_settings
from app.store.migrate import open_database
from models.errors import KernelquoteError
from tests.support.faults import fails, run_command, small_job
from tests.support.histories import random_walk
from tests.support.service import Client, Service, free_port, ok, refused

FULL, SECOND, READ_ONLY = "first-full-key", "second-full-key", "key-for-reading"
OPEN = {"/healthz", "/readyz", "/metrics"}

pytestmark = pytest.mark.sqlite_only


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    keys = {"api_keys": f"{FULL}, {SECOND}", "read_only_keys": READ_ONLY}
    with Service(tmp_path_factory.mktemp("keyed"), worker=False, **keys) as service:
        yield service


@pytest.fixture(scope="module")
def operations(keyed):
    """(method, route, its description) of every documented route, so that a new one is checked too."""
    paths = ok(keyed.api.get("/openapi.json"))["paths"]
    return [
        (method.upper(), re.sub("{.*?}", "1", path), operation)
        for path in paths.keys() - OPEN
        for method, operation in paths[path].items()
    ]


def test_every_route_but_the_page_and_the_health_checks_wants_a_key(keyed, operations):
    assert len(operations) > 20
    for method, route, operation in operations:
        response = keyed.api.request(method, route)
        refused(response, 401, "missing_key", "Authorization: Bearer")
        assert response.headers["www-authenticate"] == "Bearer"
        assert operation["security"] == [{"ApiKey": []}]
    for route in ("/", "/docs", "/openapi.json", "/healthz", "/metrics"):
        assert keyed.api.get(route).is_success
    refused(keyed.api.get("/readyz"), 503, "no_worker")


@pytest.mark.parametrize("key", [FULL[:-1], FULL + "x", FULL.upper(), f"{FULL},{SECOND}", "clé"])
def test_a_near_miss_is_no_key(keyed, key):
    response = keyed.api.get("/v1/jobs", headers={"Authorization": f"Bearer {key}".encode()})
    assert key not in refused(response, 401, "wrong_key")["detail"]


def test_each_configured_key_works_from_any_host_name(keyed):
    for key in (FULL, SECOND, READ_ONLY):
        assert keyed.api.get("/v1/jobs", headers={"Authorization": f"bearer {key}", "Host": "desk.example"}).is_success


def test_a_read_only_key_reads_and_quotes_and_nothing_else(keyed, operations):
    with Client(keyed.url, headers=bearer(FULL)) as owner, Client(keyed.url, headers=bearer(READ_ONLY)) as reader:
        for method, route, _ in operations:
            response = reader.request(method, route)
            if method == "GET" or route.endswith(("/quotes", "/blotters")):
                assert response.status_code in (200, 404, 422)
            else:
                refused(response, 403, "read_only_key", method, route)
        assert reader.get_quotes(small_job(owner)["symbol"], wait=0).status_code == 202
        refused(reader.post_history("quotes", *random_walk(200)), 403, "read_only_key")


def test_no_key_reaches_the_log_wherever_it_is_sent(keyed):
    keyed.api.get(f"/v1/underlyings/{FULL}", params={"key": SECOND}, headers={"X-Request-ID": READ_ONLY})
    keyed.api.get("/v1/jobs", headers=bearer("a-mistyped-key"))
    keyed.api.get("/healthz")
    assert "/v1/underlyings/***" in keyed.log
    assert not any(key in keyed.log for key in (FULL, SECOND, READ_ONLY, "a-mistyped-key"))


def test_by_default_it_listens_on_loopback_only(service):
    sockets = psutil.Process(service.process.pid).net_connections()
    assert [each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN] == ["127.0.0.1"]


def test_beyond_loopback_a_key_is_made_kept_and_printed_once(tmp_path):
    with Service(tmp_path, host="0.0.0.0", worker=False) as service:
        (key,) = re.findall("^API key: (.{40,})$", service.log, re.MULTILINE)
        service.stop()
        service.start()
        refused(service.api.get("/v1/jobs"), 401, "missing_key")
        assert service.api.get("/v1/jobs", headers=bearer(key)).is_success
        assert service.log.count("API key:") == service.log.count(key) == 1
        assert not any(key.encode() in file.read_bytes() for file in (tmp_path / "data").iterdir())
        service.stop()
        service.settings["api_keys"] = FULL
        service.start()
        refused(service.api.get("/v1/jobs", headers=bearer(key)), 401, "wrong_key")
        assert service.api.get("/v1/jobs", headers=bearer(FULL)).is_success


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Host": "pages.example:8000"}, "foreign_host"),
        ({"Host": "localhost.pages.example"}, "foreign_host"),
        ({"Host": "127.0.0.1.pages.example"}, "foreign_host"),
        ({"Host": "pages.example", "Origin": "http://pages.example"}, "foreign_host"),
        ({"X-Forwarded-For": "192.0.2.7"}, "foreign_host"),
        ({"Origin": "https://pages.example"}, "foreign_origin"),
        ({"Origin": "null"}, "foreign_origin"),
        ({"Origin": "http://localhost:3"}, "foreign_origin"),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"}, "foreign_origin"),
    ],
)
def test_without_keys_another_sites_page_is_refused(idle_api, symbol, headers, code):
    route = f"/v1/underlyings/{symbol}"
    prices = "date,close\n2024-01-02,10.1\n2024-01-03,10.3\n2024-01-04,10.2\n"
    refused(idle_api.post(f"{route}/history", content=prices, headers=headers), 403, code)
    refused(idle_api.get("/v1/underlyings", headers=headers), 403, code)
    refused(idle_api.get(route), 404, "unknown_underlying")


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "localhost:9000", "Origin": "http://localhost:9000", "Sec-Fetch-Site": "same-origin"},
        {"Host": "[::1]:8000", "Origin": "http://[::1]:8000"},
        {"Host": "LOCALHOST"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"},
    ],
)
def test_without_keys_its_own_page_a_tunnel_and_a_followed_link_are_let_in(idle_api, headers):
    assert idle_api.get("/v1/underlyings", headers=headers).is_success


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"api_keys": " , "}, "KERNELQUOTE_API_KEYS"),
        ({"api_keys": "hunter2 hunter3"}, "commas"),
        ({"api_keys": "hunter2", "read_only_keys": "hunter2"}, "one list only"),
        ({"database_url": "postgresql://desk:x@hunter2@127.0.0.1:{port}/desk"}, "%40"),
        ({"database_url": "postgresql://desk:hunter2/desk"}, "not a URL"),
        ({"database_url": "mysql://desk:hunter2@127.0.0.1/desk"}, "neither"),
    ],
)
def test_a_bad_secret_stops_the_start_without_being_shown(tmp_path, settings, named):
    settings = {name: value.format(port=free_port()) for name, value in settings.items()}
    with pytest.raises(KernelquoteError, match=named) as refusal:
        open_database(load_settings(data_dir=tmp_path, **settings))
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("command", ["serve", "worker"])
def test_a_database_that_is_not_there_stops_the_start_with_a_plain_message(command):
    url = f"postgresql://desk:hunter2@127.0.0.1:{free_port()}/desk"
    done = run_command(command, database_url=url, port=free_port(), readonly_keys="hunter2")
    assert "hunter2" not in fails(done, "not answering", "refused", "Did you mean KERNELQUOTE_READ_ONLY_KEYS?")


def test_a_symbol_cannot_start_a_formula_in_csv(api):
    symbol = "=SUM(1,2)"
    api.upload(symbol, *random_walk(200))
    api.train(symbol, state="constant")
    text = api.get_quotes(symbol, strike=100, maturity="1m", type="put", format="csv").text
    (row,) = csv.DictReader(io.StringIO(text))
    assert row["symbol"] == f"'{symbol}"
    assert float(row["bs_delta"]) < 0
