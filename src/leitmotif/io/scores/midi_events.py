"""The bytes of a Standard MIDI file, read as leniently as a sequencer reads them."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from leitmotif.core.errors import file_error

log = logging.getLogger(__name__)

HEADER, TRACK = b"MThd", b"MTrk"
META, EXCLUSIVE, END_OF_TRACK = 0xFF, 0xF0, 0x2F
CLOSE = bytes([META, END_OF_TRACK, 0])
SYSTEM_DATA_BYTES = {0xF1: 1, 0xF2: 2, 0xF3: 1}
CHUNK_NAME = re.compile(rb"[A-Za-z][A-Za-z0-9 ]{3}")

Message = tuple[int, int, int, bytes]
"""Tick, status, first data byte or kind of meta event, and the data that follows."""


@dataclass(frozen=True)
class Sequence:
    tracks: list[list[Message]]
    ticks_a_quarter: float
    follows_tempo: bool
    """Else its ticks count SMPTE frames, and a quarter stands for half a second."""
    in_turn: bool
    """Format 2: each track is played after the one before."""


def read_sequence(content: bytes, path: Path) -> Sequence:
    """The header's count of tracks is not trusted, nor any length that points nowhere."""
    start = content.index(HEADER)
    header = content[start + 8 : start + 14]
    if len(header) < 6:
        raise file_error(path, "not a readable MIDI file (it ends too early)")
    smpte, ticks = header[4] > 127, float(int.from_bytes(header[4:]))
    if smpte:
        ticks = {227: 29.97}.get(header[4], 256 - header[4]) * header[5] / 2
    if not ticks:
        raise file_error(path, "not a readable MIDI file (its header gives no unit of time)")
    tracks = []
    for number, (chunk, cut) in enumerate(_track_chunks(content, start + 14), start=1):
        messages: list[Message] = []
        try:
            for message in _messages(chunk):
                messages.append(message)
        except IndexError:
            cut = True
        if cut and not (messages and messages[-1][1:3] == (META, END_OF_TRACK)):
            quarter = messages[-1][0] / ticks if messages else 0
            log.warning("%s: track %d breaks off after %.0f quarter notes; using what reads", path, number, quarter)
        tracks.append(messages)
    return Sequence(tracks, ticks, not smpte, header[1] == 2)


def _track_chunks(content: bytes, at: int) -> Iterator[tuple[bytes, bool]]:
    """Each track, and whether the file ends before its stated end."""
    while (at := content.find(TRACK, at)) >= 0:
        first = at + 8
        stated, following = first + int.from_bytes(content[at + 4 : first]), content.find(TRACK, first)
        # A track's own text may hold the letters that start the next one.
        closed = content[stated - 3 : stated] == CLOSE and content.find(CLOSE + TRACK, first, stated) < 0
        followed = CHUNK_NAME.match(content, stated) and _chunk_end(content, stated) in (following, len(content))
        at = stated if closed or followed else following if following >= 0 else len(content)
        yield content[first:at], stated > at == len(content)


def _chunk_end(content: bytes, at: int) -> int:
    return at + 8 + int.from_bytes(content[at + 4 : at + 8])


def _messages(chunk: bytes) -> Iterator[Message]:
    """Raises IndexError where the track breaks off. Running status outlives other events, as writers assume."""
    at = tick = running = 0

    def number() -> int:
        nonlocal at
        value = 0
        for _ in range(5):
            value, at = value << 7 | chunk[at] & 127, at + 1
            if chunk[at - 1] < 128:
                return value
        raise IndexError

    def data(count: int) -> bytes:
        nonlocal at
        if (at := at + count) > len(chunk):
            raise IndexError
        return chunk[at - count : at]

    while at < len(chunk):
        tick += number()
        status = data(1)[0] if chunk[at] > 127 else running
        if status == META:
            kind = data(1)[0]
            yield tick, META, kind, b"" if kind == END_OF_TRACK else data(number())
            if kind == END_OF_TRACK:
                return
        elif status == EXCLUSIVE:
            yield tick, status, 0, data(number())
        elif status >= 0xF0:
            data(number() if status == 0xF7 else SYSTEM_DATA_BYTES.get(status, 0))
        elif status:
            running, values = status, data(1 if 0xC0 <= status < 0xE0 else 2)
            yield tick, status, min(values[0], 127), values[1:]
        else:
            raise IndexError
