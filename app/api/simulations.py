"""Running simulations beside the other requests.

They have threads of their own and hold no database connection. They work a piece at a time, and each turn goes to the
one that has had the least work so far. So together they use one core, and a short one overtakes a long one.
"""

import asyncio
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any

from starlette.requests import ClientDisconnect

from app.api.waiting import departure
from app.errors import Json
from app.quoting.pending import PendingSimulation

_MOST_AT_ONCE, _MOST_PER_CALLER = 4, 2
"""Of the short simulations, and again of the long. More wait before they start, which bounds the memory."""


class Simulations:
    def __init__(self) -> None:
        self._threads = {short: ThreadPoolExecutor(_MOST_AT_ONCE, "simulate") for short in (True, False)}
        self._shares: dict[tuple[str, bool], asyncio.Semaphore] = defaultdict(
            lambda: asyncio.Semaphore(_MOST_PER_CALLER)
        )
        self._seconds_used: dict[int, float] = {}
        self._working: int | None = None
        self._changed = threading.Condition()

    async def run(self, simulation: PendingSimulation, caller: str) -> Json:
        """It stops early if the client hangs up, or the server does."""
        abandoned = threading.Event()
        async with self._shares[caller, simulation.is_short]:
            work = self._threads[simulation.is_short].submit(copy_context().run, self._in_turns, simulation, abandoned)
            done, gone = asyncio.wrap_future(work), asyncio.create_task(departure())
            try:
                either: list[asyncio.Future[Any]] = [done, gone]
                await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
                if gone.done():
                    raise ClientDisconnect
                return done.result()
            finally:
                abandoned.set()
                done.cancel()
                gone.cancel()

    def close(self) -> None:
        for threads in self._threads.values():
            threads.shutdown(wait=False, cancel_futures=True)

    def _in_turns(self, simulation: PendingSimulation, abandoned: threading.Event) -> Json:
        own, used = threading.get_ident(), self._seconds_used
        started = time.thread_time()

        def take_turn() -> None:
            with self._changed:
                used[own] = time.thread_time() - started
                self._end_turn(own)
                self._changed.wait_for(lambda: self._working is None and min(used, key=used.__getitem__) == own)
                self._working = own
            if abandoned.is_set():
                raise ClientDisconnect

        try:
            take_turn()
            return simulation.run(take_turn)
        finally:
            with self._changed:
                del used[own]
                self._end_turn(own)

    def _end_turn(self, thread: int) -> None:
        if self._working == thread:
            self._working = None
        self._changed.notify_all()
