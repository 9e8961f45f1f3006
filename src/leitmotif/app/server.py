"""The server, on this computer alone."""

import os
import secrets
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import uvicorn

from leitmotif.app.guard import HOST, Guard
from leitmotif.app.routes import Routes
from leitmotif.app.studio import Studio
from leitmotif.core.errors import LeitmotifError


@dataclass(frozen=True)
class Server:
    address: str
    """With the token. It takes requests from now on, and answers them once `run` is called."""
    listener: socket.socket
    uvicorn: uvicorn.Server

    def run(self) -> None:
        """Until a signal comes, or `stop`."""
        self.uvicorn.run([self.listener])

    def stop(self) -> None:
        self.uvicorn.should_exit = True


@contextmanager
def serving(studio: Studio, port: int = 0) -> Iterator[Server]:
    """On any free port, unless one is given."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise LeitmotifError(f"port {port} cannot be used ({cause}); choose another, or leave --port out") from error
    with listener, studio.running():
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        config = uvicorn.Config(
            Guard(Routes(studio).application(), port, token),
            loop="asyncio",
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="critical",
            access_log=False,
            proxy_headers=False,
            timeout_graceful_shutdown=1,  # a player keeps its download open
        )
        yield Server(f"http://{HOST}:{port}/?token={token}", listener, uvicorn.Server(config))
