"""What every route works with: the settings, the database, the cache and the waiting room."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from typing import Concatenate, ParamSpec, TypeVar

from fastapi import Request
from sqlalchemy import Connection

from app.api.access import CALLER
from app.api.simulations import Simulations
from app.api.waiting import WaitingRoom
from app.quoting.cache import ModelCache, NotInMemoryError
from app.settings import Settings
from app.store import jobs, underlyings
from app.store.admission import NO_KEY, Caller
from app.store.database import Database

P = ParamSpec("P")
T = TypeVar("T")
OfUnderlying = Callable[Concatenate[Connection, underlyings.Underlying, P], T]


class AppContext:
    """Reads and writes have separate threads, so that writers waiting for a lock never hold up a quote."""

    def __init__(self, settings: Settings, database: Database) -> None:
        self.settings = settings
        self.database = database
        self.cache = ModelCache(settings.cache_megabytes)
        self._in_memory = self.cache.in_memory()
        self._own_connection = database.engine.connect() if database.is_sqlite else None
        self.waiting = WaitingRoom(lambda ids: self.read(jobs.still_unfinished, ids), settings.max_waiting_requests)
        self.simulations = Simulations()
        self._readers = ThreadPoolExecutor(4, "read")
        self._writers = ThreadPoolExecutor(4, "write")
        # Few at a time, since one large file can take a gigabyte.
        self._parsers = ThreadPoolExecutor(2, "parse")

    async def read(self, work: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        def run() -> T:
            with self.database.read() as connection:
                return work(connection, *args, **kwargs)

        return await _in_thread(self._readers, run)

    async def write(self, work: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        def run() -> T:
            with self.database.write() as connection:
                return work(connection, *args, **kwargs)

        return await _in_thread(self._writers, run)

    async def quote(self, work: Callable[[Connection, ModelCache], T], *, light: bool) -> T:
        """Handing work to a thread takes as long as a `light` quote does, so one that needs no loading is done here.

        Only on SQLite, whose readers never wait: a network could hold up every other request.
        """
        if light and self._own_connection:
            with suppress(NotInMemoryError):
                return work(self._own_connection, self._in_memory)
        return await self.read(work, self.cache)

    async def read_of(self, symbol: str, work: OfUnderlying[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        return await self.read(lambda each: work(each, underlyings.get(each, symbol), *args, **kwargs))

    async def write_of(self, symbol: str, work: OfUnderlying[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Under the underlying's lock."""
        return await self.write(lambda each: work(each, underlyings.get(each, symbol, lock=True), *args, **kwargs))

    async def parse(self, work: Callable[[], T]) -> T:
        return await _in_thread(self._parsers, work)

    def close(self) -> None:
        self.simulations.close()
        for pool in (self._readers, self._writers, self._parsers):
            pool.shutdown(wait=False, cancel_futures=True)
        if self._own_connection:
            self._own_connection.close()


def context_of(request: Request) -> AppContext:
    context: AppContext = request.app.state.context
    return context


def caller_of(request: Request) -> Caller:
    return Caller(context_of(request).settings, request.scope.get(CALLER, NO_KEY))


async def _in_thread(pool: ThreadPoolExecutor, work: Callable[[], T]) -> T:
    return await asyncio.get_running_loop().run_in_executor(pool, copy_context().run, work)
