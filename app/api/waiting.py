"""Requests that wait for a job. They hold no thread and no connection: one query watches the jobs of them all."""

import asyncio
from collections import Counter
from collections.abc import Awaitable, Callable
from contextvars import Context, ContextVar
from typing import NamedTuple

from starlette.types import Receive

from app.errors import RefusalError

_POLL_SECONDS = 0.1

# The messages of the request being served, through which a waiter learns that its client has gone.
CLIENT: ContextVar[Receive] = ContextVar("client")


class _Waiter(NamedTuple):
    job_id: str
    caller: str


class WaitingRoom:
    def __init__(self, still_unfinished: Callable[[set[str]], Awaitable[set[str]]], seats: int) -> None:
        self._still_unfinished = still_unfinished
        self._seats = seats
        self._waiters: dict[asyncio.Future[None], _Waiter] = {}
        self._watcher: asyncio.Task[None] | None = None
        self.closed = False

    def __len__(self) -> int:
        return len(self._waiters)

    async def wait(self, job_id: str, seconds: float, caller: str) -> None:
        """Until the job ends, the time is up, the client goes, the seat is needed or the server stops."""
        if seconds <= 0 or self.closed:
            return
        if len(self._waiters) >= self._seats and not self._free_seat(caller):
            detail = f"{self._seats} requests are waiting for jobs already. Try again later, or send wait=0."
            raise RefusalError("too_many_waiting", detail, 429)
        waiter = asyncio.get_running_loop().create_future()
        self._waiters[waiter] = _Waiter(job_id, caller)
        if self._watcher is None or self._watcher.done():
            self._watcher = asyncio.create_task(self._watch(), context=Context())
        gone = asyncio.create_task(departure())
        try:
            await asyncio.wait([waiter, gone], timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
        finally:
            gone.cancel()
            self._waiters.pop(waiter, None)

    def _free_seat(self, caller: str) -> bool:
        """Ends the oldest wait of whoever holds most seats, unless that would only swap the two callers' places."""
        held = Counter(each.caller for each in self._waiters.values())
        ((greediest, most),) = held.most_common(1)
        if most <= held[caller] + 1:
            return False
        oldest = next(waiter for waiter, each in self._waiters.items() if each.caller == greediest)
        del self._waiters[oldest]
        if not oldest.done():
            oldest.set_result(None)
        return True

    async def _watch(self) -> None:
        while self._waiters:
            asked = {each.job_id for each in self._waiters.values()}
            try:
                unfinished = set() if self.closed else await self._still_unfinished(asked)
            except Exception:
                # Each waiter meets the failure itself when it looks at its job.
                unfinished = set()
            for waiter, (job_id, _) in self._waiters.items():
                if job_id in asked and job_id not in unfinished and not waiter.done():
                    waiter.set_result(None)
            await asyncio.sleep(_POLL_SECONDS)


async def departure() -> None:
    """Returns when the client of the request being served hangs up."""
    receive = CLIENT.get(None) or asyncio.Future
    while (await receive())["type"] != "http.disconnect":
        pass
