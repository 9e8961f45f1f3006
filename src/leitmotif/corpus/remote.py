"""Requests to a server that limits their rate, and a file on it that is read by byte ranges."""

import io
import logging
import re
import ssl
import time
from email.message import Message
from email.utils import parsedate_to_datetime
from functools import cache
from http import HTTPStatus
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import certifi

from leitmotif.core.errors import LeitmotifError, require

log = logging.getLogger(__name__)

TIMEOUT_SECONDS = 60
ATTEMPTS, USUAL_WAIT_SECONDS, LONGEST_WAIT_SECONDS = 8, 60, 600
TAIL_BYTES = 1 << 20
"""A zip archive's table of contents lies at its end."""


class RangesRefused(LeitmotifError):
    pass


def request(url: str, headers: dict[str, str]) -> Any:
    """Waits and asks again where the server says that it is asked too often."""
    require(url.startswith(("https://", "http://")), f"'{url}' is not an http or https address")
    for attempt in range(1, ATTEMPTS + 1):
        try:
            return urlopen(
                Request(url, headers={"User-Agent": "leitmotif", **headers}),
                timeout=TIMEOUT_SECONDS,
                context=_trusted(),
            )
        except HTTPError as error:
            if error.code != HTTPStatus.TOO_MANY_REQUESTS:
                raise
            error.close()
            seconds = _wait_seconds(error.headers)
            if attempt == ATTEMPTS or seconds > LONGEST_WAIT_SECONDS:
                raise LeitmotifError(
                    f"{url}: the server has had too many requests; run the command again later"
                ) from error
            log.info("The server asks for a pause of %.0f s", seconds)
            time.sleep(seconds)


def _wait_seconds(headers: Message) -> float:
    """`Retry-After` has seconds or a date. Zenodo also gives the time at which its count starts anew."""
    after, reset = headers.get("Retry-After", "").strip(), headers.get("X-RateLimit-Reset", "").strip()
    try:
        if after.isdecimal():
            return float(after)
        return max(1.0, (parsedate_to_datetime(after).timestamp() if after else int(reset)) - time.time())
    except ValueError:
        return USUAL_WAIT_SECONDS


@cache
def _trusted() -> ssl.SSLContext:
    """The system's certificates and certifi's, since python.org's build for macOS sees none of the system's."""
    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())
    return context


class RemoteFile(io.RawIOBase):
    """Each read that `prefetch` has not foreseen costs one request."""

    def __init__(self, url: str, size: int) -> None:
        self.url, self.size = url, size
        self._place, self._first, self._held = 0, 0, b""
        self.prefetch(max(0, size - TAIL_BYTES), size)

    def prefetch(self, first: int, end: int) -> None:
        end = min(end, self.size)
        if end <= first or self._first <= first <= end <= self._first + len(self._held):
            return
        try:
            with request(self.url, {"Range": f"bytes={first}-{end - 1}"}) as response:
                ranged = re.match(rf"bytes {first}-\d+/", response.headers.get("Content-Range", ""))
                if not ranged and end - first < self.size:
                    raise RangesRefused(f"{self.url}: the server sends only the whole archive, and no part of it")
                self._first, self._held = first, response.read(end - first)
        except (OSError, HTTPException) as error:
            if isinstance(error, HTTPError) and error.code in (400, 403, 405, 416, 501):
                raise RangesRefused(
                    f"{self.url}: the server refuses to send a part of the archive ({error})"
                ) from error
            raise LeitmotifError(
                f"{self.url}: the download stopped ({error}); run the command again to resume"
            ) from error
        require(len(self._held) == end - first, f"{self.url}: the download stopped; run the command again to resume")

    def read(self, count: int = -1) -> bytes:
        end = self.size if count < 0 else min(self.size, self._place + count)
        self.prefetch(self._place, end)
        content, self._place = self._held[self._place - self._first : end - self._first], max(end, self._place)
        return content

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._place = max(0, offset + (0, self._place, self.size)[whence])
        return self._place

    def tell(self) -> int:
        return self._place

    def seekable(self) -> bool:
        return True

    def readable(self) -> bool:
        return True
