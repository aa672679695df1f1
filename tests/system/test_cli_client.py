"""The command line when the service is guarded, busy, away, or something else."""

import json
import subprocess
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib.metadata import version

import pytest

from app.cli import client
from app.cli.failures import NoAnswerError
from app.errors import RefusalError
from tests.support.command import History, kernelquote
from tests.support.service import Service, eventually, free_port, ok


@contextmanager
def scripted(*answers):
    """A server that gives these (status, body) in turn, and hangs up for None. Yields its URL."""
    left = list(answers)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if answer := left.pop(0):
                self.send_response(answer[0])
                self.send_header("Retry-After", "0")
                self.end_headers()
                self.wfile.write(answer[1].encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()
    assert not left


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """It wants a key, and its queue holds one job that nobody takes."""
    with Service(tmp_path_factory.mktemp("guarded"), worker=False, api_keys="k" * 32, max_queued_jobs=1) as service:
        service.api.headers["Authorization"] = f"Bearer {'k' * 32}"
        yield service


def test_the_key_is_sent_and_never_shown(guarded):
    assert "needs a key" in kernelquote("models", url=guarded.url, status=1).stderr
    for wrong in ("secret-guess", "secret\nguess"):
        assert "secret" not in kernelquote("models", url=guarded.url, api_key=wrong, status=1).stderr
    assert "items" in json.loads(kernelquote("models", "--json", url=guarded.url, api_key="k" * 32).stdout)


def test_a_full_queue_is_retried_until_it_has_room(guarded, tmp_path, capsys):
    body, answers = History(150).write(tmp_path / "A.csv").read_bytes(), []
    first = ok(guarded.api.post("/v1/underlyings/FIRST/history", content=body))
    caller = client.Client(guarded.api, timeout=None)
    thread = threading.Thread(target=lambda: answers.append(caller.call("POST", "/v1/underlyings/A/history", {}, body)))
    thread.start()
    eventually(lambda: "429" in capsys.readouterr().err)
    ok(guarded.api.delete(f"/v1/jobs/{first['job']['id']}"))
    thread.join()
    assert answers[0]["job"]["status"] == "queued"


def test_a_job_that_no_worker_takes_is_given_up(idle_api, symbol, monkeypatch, capsys):
    monkeypatch.setattr(client, "PATIENCE_SECONDS", 0.8)
    monkeypatch.setattr(client, "_CHECK_WORKER_SECONDS", 0.1)
    history = History(150)
    job = idle_api.upload(symbol, history.closes, history.dates, train=True)["job"]
    with pytest.raises(NoAnswerError, match="No worker came"):
        client.Client(idle_api, timeout=None).finish(job)
    assert capsys.readouterr().err.count("kernelquote worker") == 1
    ok(idle_api.delete(f"/v1/jobs/{job['id']}"))


def test_every_page_is_read_through_a_restart():
    pages = [json.dumps({"items": [number], "next": cursor}) for number, cursor in ((1, "more"), (2, None))]
    with scripted((200, pages[0]), None, (502, "Bad Gateway"), (200, pages[1])) as url, client.connect(url) as caller:
        assert caller.items("/v1/underlyings") == [1, 2]


def test_another_kind_of_server_is_named_as_such():
    with scripted((200, "<html>")) as url:
        assert "not as kernelquote does" in kernelquote("quote", "X", url=url, status=4).stderr


def test_a_service_that_is_down_stops_a_folder_and_its_password_is_not_shown(tmp_path):
    for name in "AB":
        History(30).write(tmp_path / f"{name}.csv")
    port = free_port()
    done = kernelquote("upload", tmp_path, url=f"http://desk:secret@127.0.0.1:{port}", status=4)
    assert done.stdout.count("not sent") == 2
    assert f"No answer from the service at http://127.0.0.1:{port}" in done.stderr
    assert "secret" not in done.stderr


def test_the_command_starts_without_the_heavy_libraries():
    heavy = "{'numpy', 'pydantic', 'httpx', 'sqlalchemy', 'rich.console'}"
    program = f"import sys, app.cli; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"
    assert kernelquote("--version").stdout == f"kernelquote {version('kernelquote')}\n"


def test_a_proxy_s_limit_on_size_is_the_fault_of_one_call_and_not_of_the_service():
    with scripted((413, "<html>")) as url, client.connect(url) as caller, pytest.raises(RefusalError, match="Gzip"):
        caller.items("/v1/underlyings")


def test_a_simulation_that_could_not_be_uploaded_is_refused():
    assert "fewer --steps" in kernelquote("simulate", "gbm", "--steps", "1999999", status=1).stderr
