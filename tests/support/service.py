"""Real kernelquote processes for tests, and a client with the calls that many tests make."""

import os
import signal
import socket
import subprocess
import sys
import time
import uuid
from pathlib import Path

import httpx

COMMAND = str(Path(sys.executable).with_name("kernelquote"))

# A tenth of the usual training keeps tests quick. Those that judge accuracy ask for the whole.
QUICK = {"training_effort": 0.1, "worker_threads": 1}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def environment(**settings):
    """The test's own settings, and none from the developer's shell."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("KERNELQUOTE_")}
    return inherited | {
        f"KERNELQUOTE_{name.upper()}": str(value) for name, value in settings.items() if value is not None
    }


def eventually(check, seconds=60):
    """The first true value of `check`."""
    deadline = time.monotonic() + seconds
    while not (value := check()):
        assert time.monotonic() < deadline, f"not true within {seconds} s"
        time.sleep(0.05)
    return value


class Client(httpx.Client):
    def __init__(self, url, **options):
        super().__init__(base_url=url, timeout=200, trust_env=False, **options)

    def post_history(self, symbol, prices, dates=None, **query):
        """Does not train unless asked."""
        rows = [float(price) for price in prices]
        if dates is not None:
            rows = [{"date": str(day), "price": price} for day, price in zip(dates, rows, strict=True)]
        return self.post(f"/v1/underlyings/{symbol}/history", json={"prices": rows}, params={"train": False, **query})

    def upload(self, symbol, prices, dates=None, **query):
        return ok(self.post_history(symbol, prices, dates, **query))

    def start_training(self, symbol, **settings):
        return ok(self.post(f"/v1/underlyings/{symbol}/models", json=settings))["job"]

    def job(self, job, wait=0):
        return ok(self.get(f"/v1/jobs/{job['id']}", params={"wait": wait}))

    def train(self, symbol, **settings):
        job = self.job(self.start_training(symbol, **settings), wait=180)
        assert job["status"] == "succeeded", job
        return job["result"]["version"]

    def get_quotes(self, symbol, **query):
        return self.get(f"/v1/underlyings/{symbol}/quotes", params=query)

    def quotes(self, symbol, **query):
        response = self.get_quotes(symbol, **query)
        assert response.status_code == 200, response.text
        return response.json()

    def quote(self, symbol, **query):
        """One row: by default the three-month call at the money."""
        (row,) = self.quotes(symbol, **{"strike": "100%", "maturity": "3m", "type": "call"} | query)["quotes"]
        return row


class Service:
    """`kernelquote serve` on a port of its own. `settings` are KERNELQUOTE_* variables; its log is in `folder`."""

    def __init__(self, folder, command=(COMMAND, "serve"), **settings):
        self.folder, self.command, port = Path(folder), command, free_port()
        self.url = f"http://127.0.0.1:{port}"
        self.settings = {**QUICK, "data_dir": self.folder / "data", "port": port, **settings}
        self.api = Client(self.url)
        self.process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self.api.close()

    @property
    def log(self):
        return (self.folder / "service.log").read_text()

    def start(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / "service.log").open("ab") as log:
            self.process = subprocess.Popen(
                self.command,
                env=environment(**self.settings),
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        eventually(self._answers)

    def stop(self):
        self.process.terminate()
        try:
            return self.process.wait(20)
        except subprocess.TimeoutExpired:
            self.kill()
            raise

    def kill(self):
        """The service and all its children, with no warning."""
        os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def _answers(self):
        assert self.process.poll() is None, self.log
        try:
            return self.api.get("/healthz").is_success
        except httpx.TransportError:
            return False


def new_symbol():
    return f"T{uuid.uuid4().hex[:8].upper()}"


def ok(response):
    assert response.is_success, response.text
    return response.json()


def refused(response, status, code, *named):
    """Checks a problem document, and that its detail holds each of `named`."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    assert problem["code"] == code, problem
    assert all(str(name) in problem["detail"] for name in named), problem
    return problem


def codes(answer):
    return {warning["code"] for warning in answer["warnings"]}
