"""Calling the service, and waiting for its jobs."""

import json
import math
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import quote, urlencode

import httpx

from app.cli.failures import NoAnswerError, job_failure
from app.cli.terminal import Tell, note, progress
from app.errors import Json, RefusalError, shown

PATIENCE_SECONDS = 60.0
"""How long a busy or restarting service, or one with no worker, is waited for."""

_UNFINISHED = ("queued", "running")
_CHECK_WORKER_SECONDS = 5.0


def underlying(symbol: str) -> str:
    # A URL would swallow these, and so reach some other route.
    if symbol in ("", ".", "..") or "/" in symbol:
        raise RefusalError("bad_symbol", f"The symbol {shown(symbol)} is not allowed. Use a name with no slash.")
    return "/v1/underlyings/" + quote(symbol, safe="", errors="surrogateescape")


class Client:
    def __init__(self, http: httpx.Client, timeout: float | None) -> None:
        self._http = http
        self._where = str(http.base_url.copy_with(username=None, password=None)).rstrip("/")
        self._deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        self._answered = False

    def call(self, method: str, path: str, query: Json | None = None, body: Json | bytes | None = None) -> Json:
        return self.exchange(method, path, query, body)[1]

    def exchange(self, method: str, path: str, query: Json | None, body: Json | bytes | None) -> tuple[int, Json]:
        """The status and the answer. Every call is safe to repeat: the service joins equal jobs and equal uploads."""
        target = f"{path}?{urlencode(query, doseq=True, errors='replace')}" if query else path
        content = json.dumps(body).encode() if isinstance(body, dict) else body
        give_up, told = min(time.monotonic() + PATIENCE_SECONDS, self._deadline), False
        while True:
            try:
                response = self._http.request(method, target, content=content)
            except httpx.RequestError as error:
                reason = (str(error) or type(error).__name__).rstrip(".")
                if not self._answered or time.monotonic() + 1 > give_up:
                    cure = "Start it with `kernelquote serve`, or name it with --url or KERNELQUOTE_URL."
                    raise NoAnswerError(f"No answer from the service at {self._where}: {reason}. {cure}") from None
                pause = 1.0
            else:
                self._answered, pause = True, _retry_after(response)
                if response.status_code not in (429, 502, 503, 504) or time.monotonic() + pause > give_up:
                    return response.status_code, self._read(response)
                reason = f"{response.status_code} {response.reason_phrase}"
            if not told:
                note(f"The service is busy or away ({reason}). Trying again.")
            told = True
            time.sleep(pause)

    def read_table(self, name: str, options: Json, body: bytes) -> Json:
        return self.call("POST", f"/v1/tables/{name}", options, body)

    def items(self, path: str) -> list[Json]:
        page = self.call("GET", path, {"limit": 1000})
        found: list[Json] = page["items"]
        while page["next"]:
            page = self.call("GET", path, {"limit": 1000, "cursor": page["next"]})
            found += page["items"]
        return found

    def finish(self, job: Json) -> Json:
        """The result of a job that must succeed."""
        job = self.watch(job)
        if job["status"] != "succeeded":
            raise job_failure(job)
        result: Json = job["result"]
        return result

    def watch(self, job: Json) -> Json:
        """Follows a job with a bar of its own. An interrupt leaves it running, since others may have joined it."""
        try:
            with progress() as tell:
                return self.follow(job, tell)
        except KeyboardInterrupt:
            note(f"The job goes on. Stop it with `kernelquote cancel {job['id']}`.")
            raise

    def follow(self, job: Json, tell: Tell) -> Json:
        """The job as it ended."""
        checked = attended = time.monotonic()
        while job["status"] in _UNFINISHED:
            tell(f"{job['symbol'] or job['kind']}: {job['stage']}", job["progress"])
            job = self.call("GET", f"/v1/jobs/{job['id']}", {"wait": 0.5})
            if job["status"] not in _UNFINISHED:
                break
            if (now := time.monotonic()) > checked + _CHECK_WORKER_SECONDS:
                if self._has_worker():
                    attended = now
                elif attended == checked:
                    note("No worker is alive, so the job waits. Start one with `kernelquote worker`.")
                checked = now
            if now > min(self._deadline, attended + PATIENCE_SECONDS):
                reason = "--timeout has run out" if now > self._deadline else "No worker came"
                raise NoAnswerError(f"{reason}, and job {job['id']} is still {job['status']}. It is not cancelled.")
        return job

    def _has_worker(self) -> bool:
        with suppress(httpx.RequestError, ValueError, AttributeError):
            return bool(self._http.get("/readyz").json().get("code") != "no_worker")
        return True

    def _read(self, response: httpx.Response) -> Json:
        answer: Any = None
        with suppress(ValueError):
            answer = response.json()
        if isinstance(answer, dict) and response.is_success:
            return answer
        if isinstance(answer, dict) and {"code", "detail"} <= answer.keys():
            detail = answer["detail"]
            if response.status_code == 401:
                has_key = "authorization" in self._http.headers
                detail = f"The service {'refuses the key in' if has_key else 'needs a key. Set'} KERNELQUOTE_API_KEY."
            raise RefusalError(answer["code"], detail, response.status_code, answer)
        if response.status_code == 413:
            raise RefusalError("body_too_large", "A proxy refuses a body this large. Gzip it, or raise the limit.", 413)
        moved = f", and points to {shown(response.headers['location'], 200)}" if response.has_redirect_location else ""
        raise NoAnswerError(
            f"{self._where} answers {response.status_code} {response.reason_phrase}, not as kernelquote does{moved}. "
            "Check --url or KERNELQUOTE_URL."
        )


@contextmanager
def connect(url: str, timeout: float | None = None) -> Iterator[Client]:
    address, key = _address(url), os.environ.get("KERNELQUOTE_API_KEY", "").strip()
    if not (key.isascii() and key.isprintable()):
        raise RefusalError("bad_api_key", "KERNELQUOTE_API_KEY holds characters that no key has. Set it again.")
    with httpx.Client(
        base_url=address,
        headers={"Authorization": f"Bearer {key}"} if key else {},
        timeout=httpx.Timeout(300, connect=10),
        # An office's proxy cannot reach this machine's own service.
        trust_env=address.host not in ("localhost", "127.0.0.1", "::1"),
    ) as http:
        yield Client(http, timeout)


def _address(url: str) -> httpx.URL:
    with suppress(httpx.InvalidURL, UnicodeError):
        address = httpx.URL(url if "://" in url else f"http://{url}")
        if address.scheme in ("http", "https") and address.host and not address.query and (address.port or 0) < 65536:
            return address
    # What stands before an @ may be a password.
    raise RefusalError("bad_url", f"{shown(url.rpartition('@')[2])} is not a service's URL. Write http://HOST:PORT.")


def _retry_after(response: httpx.Response) -> float:
    seconds = response.headers.get("retry-after", "")
    return max(float(seconds), 0.1) if seconds.isascii() and seconds.isdigit() else 2.0
