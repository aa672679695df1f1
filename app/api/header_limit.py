"""A bound on a request's headers, which uvicorn's fast parser would collect without end."""

import logging

from uvicorn.protocols.http.httptools_impl import STATUS_LINE, HttpToolsProtocol

from app.api.problems import problem
from app.errors import RefusalError

log = logging.getLogger(__name__)

MAX_HEADER_BYTES = 128 << 10
"""With the request line. That leaves room for the longest URL that the parser takes, which is 64 KiB."""

_LINGER_SECONDS = 2


class BoundedHttpProtocol(HttpToolsProtocol):
    """Counts all that is not the body, so the trailers of a chunked body are bounded too."""

    _room = MAX_HEADER_BYTES

    def data_received(self, data: bytes) -> None:
        while data and self._room and not self.transport.is_closing():
            piece, data = data[: self._room], data[self._room :]
            self._room -= len(piece)
            super().data_received(piece)
            if not self._room:
                self._refuse()

    def on_headers_complete(self) -> None:
        self._room = MAX_HEADER_BYTES
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._room = MAX_HEADER_BYTES
        super().on_body(body)

    def _refuse(self) -> None:
        detail = f"The URL and headers are over the limit of {MAX_HEADER_BYTES >> 10} KiB. Send fewer or shorter ones."
        log.warning("a request was refused: %s", detail)
        if self.cycle and not self.cycle.response_complete:
            # An answer is under way on this connection, and a second would garble it.
            self.transport.close()
            return
        response = problem(RefusalError("headers_too_large", detail, 431), {"Connection": "close"})
        headers = b"".join(b"%s: %s\r\n" % header for header in response.raw_headers)
        self.transport.write(STATUS_LINE[431] + headers + b"\r\n" + response.body)
        # Closing with bytes unread resets the connection, and the client would never see the answer.
        self.loop.call_later(_LINGER_SECONDS, self.transport.close)
