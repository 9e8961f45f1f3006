"""What decoders do not tell of an audio file: a header with a wrong size, and the links of a chained Ogg."""

import io
import os
import re
import struct
from itertools import pairwise
from typing import Any

LEAST_STRAY_BYTES = 4096
UNKNOWN_SIZE, OPEN_ENDED = 0xFFFFFFFF, 1 << 62
CHUNK_NAME = re.compile(rb"[ -~]{4}")
LAYOUTS = {b"WAVE": "<4sI", b"AIFF": ">4sI", b"AIFC": ">4sI"}
W64_CHUNK = re.compile(rb".{6}(\xd3\x11|\xcf\x11|\xd2\x11)", re.DOTALL)
"""The identifiers of its chunks are alike in these bytes."""
TAGS = (b"ID3", b"TAG", b"APETAGEX")
PAGE, FIRST_PAGE, LAST_PAGE = b"OggS\0", 2, 4


def has_unfinished_header(file: Any) -> bool:
    """Whether a WAV's, a W64's or an AIFF's audio goes on past its stated end, as when a recorder was stopped short."""
    return sound_size_field(file) is not None


def sound_size_field(file: Any) -> int | None:
    """Where an unfinished header has the size of its audio."""
    size, at, large = file.seek(0, io.SEEK_END), 12, None

    def read(first: int, count: int) -> bytes:
        file.seek(first)
        return bytes(file.read(count).ljust(count, b"\0"))

    def is_chunk(first: int) -> bool:
        name, length = struct.unpack(layout, head := read(first, 8))
        return head.startswith(TAGS) or bool(CHUNK_NAME.fullmatch(name) and first + length <= size)

    layout = LAYOUTS.get(read(8, 4), "")
    try:
        at = 40 if read(0, 4) == b"riff" else at
        while at >= 40 and not layout and W64_CHUNK.match(read(at, 16)):
            end = at + max(24, int.from_bytes(read(at + 16, 8), "little") + 7 & ~7)
            if read(at, 4) == b"data":
                # Its size has eight bytes, of which the upper ones are raised.
                return at + 18 if size - end > LEAST_STRAY_BYTES and not W64_CHUNK.match(read(end, 16)) else None
            at = min(end, size)
        while layout and CHUNK_NAME.fullmatch(read(at, 4)):
            name, length = struct.unpack(layout, read(at, 8))
            large = int.from_bytes(read(at + 16, 8), "little") if name == b"ds64" else large
            if name in (b"data", b"SSND"):
                end = at + 8 + (large if large is not None and length == UNKNOWN_SIZE else length)
                strays = size - end > LEAST_STRAY_BYTES * (end > at + 16)
                return at + 4 if strays and not (is_chunk(end) or is_chunk(end + 1)) else None
            at += 8 + length + length % 2
        return None
    finally:
        file.seek(0)


def lacks_stated_bytes(file: Any) -> bool:
    """Whether a W64 or a CAF is smaller than its header says. Decoders go by the file's size alone."""
    size, at = file.seek(0, io.SEEK_END), 8
    file.seek(0)
    if (head := file.read(24)).startswith(b"riff"):
        return size + LEAST_STRAY_BYTES < int.from_bytes(head[16:], "little", signed=True) < OPEN_ENDED
    while len(chunk := file.read(12) if file.seek(at) < size else b"") == 12:
        if (length := int.from_bytes(chunk[4:], "big", signed=True)) < 0:
            return False
        at += 12 + length
        if at > size:
            return True
    return False


def without_stated_size(file: Any) -> Any:
    """The same file, but its audio is said to be as large as an AIFF's can be."""
    return _ByteRange(file, 0, os.fstat(file.fileno()).st_size, sound_size_field(file))


def seekable_anywhere(file: Any) -> Any:
    """A wrong size makes a decoder seek where no file can, and PyAV would print each refusal as a traceback."""
    return file if isinstance(file, _ByteRange) else _ByteRange(file, 0, os.fstat(file.fileno()).st_size)


def ogg_links(file: Any) -> list[Any]:
    """Each link as a file of its own, or the file itself. A saved radio stream has a link for each piece."""
    starts, at, opening = [0], 0, True
    file.seek(0)
    while len(head := file.read(27 + 255)) > 27:
        if not head.startswith(PAGE):
            if not at:
                break
            at = file.seek(at + (head.index(PAGE) if PAGE in head else len(head) - len(PAGE)))
            continue
        # The first pages of tracks that sound together follow each other.
        starts += [at] * bool(head[5] & FIRST_PAGE and not opening)
        opening, length = bool(head[5] & FIRST_PAGE), 27 + head[26] + sum(head[27 : 27 + head[26]])
        # A link may be cut off in the middle of a page.
        file.seek(at + length)
        at = file.seek(at + (length if file.read(len(PAGE)) in (PAGE, b"") else len(PAGE)))
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    return [file] if len(starts) == 1 else [_ByteRange(file, *span) for span in pairwise([*starts, size])]


class _ByteRange(io.RawIOBase):
    def __init__(self, file: Any, first: int, end: int, size_field: int | None = None) -> None:
        self.file, self.first, self.size, self.at, self.size_field = file, first, end - first, 0, size_field

    def seekable(self) -> bool:
        return True

    def readable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self.at = min(max(0, offset + (0, self.at, self.size)[whence]), 1 << 62)
        return self.at

    def readinto(self, buffer: Any) -> int:
        self.file.seek(self.first + min(self.at, self.size))
        count: int = self.file.readinto(memoryview(buffer)[: max(0, self.size - self.at)])
        for place, byte in enumerate(b"\x7f\xff\xff\xff", self.size_field - self.at) if self.size_field else ():
            if 0 <= place < count:
                buffer[place] = byte
        self.at += count
        return count
