"""Running simulations beside the other requests.

They have threads of their own and hold no database connection. They take turns, a small piece at a time, so together
they use one core, and a short one is not kept waiting behind a long one.
"""

import asyncio
import threading
from collections import defaultdict, deque
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

from fastapi import Request
from starlette.requests import ClientDisconnect

from app.errors import Json
from app.quoting.pending import PendingSimulation

_MOST_AT_ONCE, _MOST_PER_CALLER = 8, 4
"""More wait their turn before they start, which bounds the memory."""
_POLL_SECONDS = 0.5


class Simulations:
    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(_MOST_AT_ONCE, "simulate")
        self._shares: dict[str, asyncio.Semaphore] = defaultdict(lambda: asyncio.Semaphore(_MOST_PER_CALLER))
        self._line: deque[object] = deque()
        self._changed = threading.Condition()

    async def run(self, simulation: PendingSimulation, request: Request, caller: str) -> Json:
        """It stops early if the client hangs up, or the server does."""
        abandoned = threading.Event()
        async with self._shares[caller]:
            work = self._threads.submit(copy_context().run, self._in_turns, simulation, abandoned)
            done = asyncio.wrap_future(work)
            try:
                while not await request.is_disconnected():
                    if (await asyncio.wait([done], timeout=_POLL_SECONDS))[0]:
                        return done.result()
                raise ClientDisconnect
            finally:
                abandoned.set()
                done.cancel()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _in_turns(self, simulation: PendingSimulation, abandoned: threading.Event) -> Json:
        def take_turn() -> None:
            """Goes to the back of the line, and waits to be at its front."""
            with self._changed:
                if abandoned in self._line:
                    self._line.remove(abandoned)
                self._line.append(abandoned)
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._line[0] is abandoned)
            if abandoned.is_set():
                raise ClientDisconnect

        try:
            take_turn()
            return simulation(take_turn)
        finally:
            with self._changed:
                self._line.remove(abandoned)
                self._changed.notify_all()
