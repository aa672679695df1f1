"""Running the API under uvicorn, until a signal or its caller stops it."""

import gc
import logging
import socket
import threading
from contextlib import closing
from types import FrameType

import uvicorn

from app import processes
from app.api.access import ApiKeys, is_loopback, load_keys
from app.api.application import create_app
from app.api.context import AppContext
from app.api.header_limit import BoundedHttpProtocol
from app.demo import DEMO_SYMBOL, load_demo
from app.logs import hide
from app.settings import Settings
from app.store.database import Database

log = logging.getLogger(__name__)

_GRACE_SECONDS = 3
_STOP_SECONDS = 8


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, context: AppContext, must_stop: threading.Event) -> None:
        super().__init__(config)
        self._context = context
        self._must_stop = must_stop

    async def on_tick(self, counter: int) -> bool:
        if self._must_stop.is_set():
            self._context.waiting.closed = self.should_exit = True
        return await super().on_tick(counter)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Unlike uvicorn's own, this does not raise the signal again, which would skip stopping the worker."""
        self._context.waiting.closed = True
        processes.exit_within(_STOP_SECONDS)
        self.force_exit, self.should_exit = self.should_exit, True


def host_api(settings: Settings, database: Database, listener: socket.socket, must_stop: threading.Event) -> None:
    keys = _keys(settings, database, is_loopback(listener.getsockname()[0]))
    with closing(AppContext(settings, database)) as context:
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(settings.host, settings.host)
        url = f"http://{f'[{host}]' if ':' in host else host}:{settings.port}"
        print(f"kernelquote is at {url}", flush=True)
        if settings.demo and load_demo(database, settings):
            quote = f"{url}/v1/underlyings/{DEMO_SYMBOL}/quotes?strike=98%,100%,102%&maturity=1m"
            header = "-H 'Authorization: Bearer KEY' " if keys else ""
            print(f"Try:  curl {header}'{quote}'", flush=True)
        config = uvicorn.Config(
            create_app(context, keys),
            log_config=None,
            access_log=False,
            server_header=False,
            lifespan="off",
            http=BoundedHttpProtocol,
            ws="none",
            timeout_graceful_shutdown=_GRACE_SECONDS,
        )
        # What start-up made lives for ever, and a full collection that walked it would stall a quote.
        gc.freeze()
        _Server(config, context, must_stop).run([listener])


def _keys(settings: Settings, database: Database, loopback: bool) -> ApiKeys:
    keys, generated = load_keys(settings, database, loopback=loopback)
    if generated:
        hide(generated)
        print(
            "Other machines can reach this address and no key is set, so one was made. It is shown only this once:\n"
            f"API key: {generated}",
            flush=True,
        )
    elif not loopback and not (settings.api_keys or settings.read_only_keys):
        log.info("requests need the key that the first start printed; if it is lost, set KERNELQUOTE_API_KEYS")
    return keys
