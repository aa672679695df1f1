"""What holds for every route, at the level of the bytes."""

import http.client
import json
import socket
from contextlib import suppress

import pytest

from app.api.header_limit import MAX_HEADER_BYTES

pytestmark = pytest.mark.sqlite_only

START = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n"


@pytest.fixture
def connection(idle_api):
    with socket.create_connection(("127.0.0.1", idle_api.base_url.port), timeout=60) as opened:
        yield opened


def exchange(connection, request):
    connection.sendall(request)
    with http.client.HTTPResponse(connection) as response:
        response.begin()
        return response.status, json.loads(response.read())


def request_of(size):
    return (START + b"X-Filler: ").ljust(size - 4, b"x") + b"\r\n\r\n"


def test_each_request_of_a_connection_may_reach_the_limit_on_headers(connection):
    assert [exchange(connection, request_of(MAX_HEADER_BYTES))[0] for _ in range(3)] == [200] * 3
    assert exchange(connection, request_of(MAX_HEADER_BYTES + 1))[0] == 431


@pytest.mark.parametrize(
    "sent",
    [request_of(4 << 20), START + b"A: b\r\n" * 100_000, b"GET /healthz?" + b"x" * (1 << 20)],
    ids=["one header", "many headers with no end", "a URL with no end"],
)
def test_headers_past_the_limit_are_refused_with_the_limit(connection, sent):
    status, problem = exchange(connection, sent)
    assert (status, problem["code"]) == (431, "headers_too_large")
    assert "128 KiB" in problem["detail"]
    assert connection.recv(1) == b""


def test_trailers_past_the_limit_end_the_connection(connection):
    start = b"POST /v1/underlyings/ACME/history HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n"
    with suppress(ConnectionError):
        connection.sendall(start + b"1\r\n1\r\n0\r\nX-Filler: " + b"x" * (1 << 20))
        assert connection.recv(1) == b""


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/", "/openapi.json", "/v1/underlyings", "/v1/underlyings/NO"])
def test_head_gives_what_get_does_without_the_body(idle_api, connection, path):
    whole = idle_api.get(path)
    connection.sendall(f"HEAD {path} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n".encode())
    with connection.makefile("rb") as stream:
        head, body = stream.read().split(b"\r\n\r\n")
    assert (int(head.split()[1]), body) == (whole.status_code, b"")
    assert f"content-length: {len(whole.content)}".encode() in head.splitlines()


def test_head_is_counted_under_its_route(idle_api):
    idle_api.head("/v1/jobs")
    assert 'method="HEAD",route="/v1/jobs",status="200"' in idle_api.get("/metrics").text


def test_whatever_curl_prints_ends_its_line(api, trained):
    answers = api.get_quotes(trained), api.get_quotes(trained, format="csv"), api.get_quotes("UNKNOWN")
    assert [answer.text[-1] for answer in answers] == ["\n"] * 3
