"""Runs the page's web server until it is asked to stop."""

import asyncio
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn

from fieldapp.web.publisher import SurveyPublisher
from fieldapp.web.routes import page_app

_POLL_S = 0.2
# While a season is being judged, an answer waits this long for that thread at each of its steps.
_SWITCH_S = 0.0005
# A phone's address and headers take under a kilobyte.
_LONGEST_HEAD_BYTES = 16_384


class _Server(uvicorn.Server):
    """Uvicorn's server, without its signal handlers."""

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The command has its own handlers."""
        yield


def serve_page(
    survey: Path,
    device: str,
    token: str,
    listener: socket.socket,
    announce: Callable[[], None],
    should_stop: Callable[[], bool],
) -> None:
    """Serve the page on `listener`, call `announce`, and go on until `should_stop` is true."""

    async def run() -> None:
        publisher = SurveyPublisher(survey, device)
        config = uvicorn.Config(
            page_app(publisher, token),
            http="h11",  # Left to itself it would take httptools if present, which has no limit.
            h11_max_incomplete_event_size=_LONGEST_HEAD_BYTES,
            ws="none",
            lifespan="off",
            log_level="critical",
            access_log=False,  # Every address holds the token.
            server_header=False,
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
        server = _Server(config)
        # Without this a small answer waits 40 ms for the phone's acknowledgement.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        tasks = [
            asyncio.create_task(server.serve([listener])),
            asyncio.create_task(publisher.watch()),
        ]
        try:
            announce()
            while not (should_stop() or any(task.done() for task in tasks)):
                await asyncio.sleep(_POLL_S)
        finally:
            publisher.stop()
            server.should_exit = True
            try:
                await asyncio.gather(*tasks)
            finally:
                publisher.close()

    sys.setswitchinterval(_SWITCH_S)
    asyncio.run(run())
