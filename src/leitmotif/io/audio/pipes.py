"""Audio that arrives through a pipe: a file that says what it is, or else raw samples."""

import io
import logging
import math
import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import av
import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import LeitmotifError, file_error, require
from leitmotif.io.audio.containers import LENIENT_TAGS, RatedBlock, decode_arriving
from leitmotif.io.audio.decoding import MAX_CHANNELS, mono_blocks, resample

log = logging.getLogger(__name__)

RAW_ENCODINGS = {"s16le": ("<i2", 1 << 15), "s32le": ("<i4", 1 << 31), "f32le": ("<f4", 1)}
HEAD_BYTES = 8192
SIGNATURES = {
    "WAV": rb"(RIFF|RIFX|RF64|BW64)....WAVE",
    "W64": rb"riff\x2e\x91\xcf\x11",
    "AIFF": rb"FORM....AIF[FC]",
    "AU": rb"\.snd\0",
    "CAF": rb"caff\0",
    "FLAC": rb"fLaC[\0\x80]",
    "Ogg": rb"OggS\0",
    "tagged MP3 or AAC": rb"ID3[\2-\4]\0",
    "MP4": rb"\0...(ftyp|moov|mdat|styp)",
    "Matroska": rb"\x1a\x45\xdf\xa3",
    "AVI": rb"RIFF....AVI ",
    "WMA": rb"\x30\x26\xb2\x75\x8e\x66",
    "FLV": rb"FLV\x01",
    "WavPack": rb"wvpk",
    "AMR": rb"#!AMR",
    "MPEG": rb"\0\0\x01\xba[\x21-\x7f].{7,9}\0\0\x01",
    "MPEG-TS": rb"\x47[\0-\x5f].[\x10-\x3f](?!\x47).{184}(\x47.{187}){20}",
}
BARE_CODECS = ("mp3", "mp2", "aac", "ac3", "eac3")
"""Their streams have no header, only frames."""


def stream_pipe(source: Any, name: Path, encoding: str, channels: int, sample_rate: int) -> Iterator[Floats]:
    """Mono blocks at `sample_rate`, as they arrive. `encoding` and `channels` are those of raw samples."""
    require(channels <= MAX_CHANNELS, f"the limit is {MAX_CHANNELS} channels")
    head = source.read(HEAD_BYTES)
    pipe, kind = _Rewound(head, source), stated_format(head)
    blocks = _decoded(name, pipe, kind) if kind else _raw(pipe, encoding, channels, sample_rate)
    for rate, alike in groupby(mono_blocks(name, blocks, math.inf), key=lambda block: block[1]):
        yield from resample((samples for samples, _ in alike), rate, sample_rate)


def stated_format(head: bytes) -> str | None:
    signed = (kind for kind, signature in SIGNATURES.items() if re.match(signature, head, re.DOTALL))
    return next(signed, None) or _bare_codec(head)


def _bare_codec(head: bytes) -> str | None:
    """Raw samples often hold a frame's first bytes by chance, so most of the head must decode."""
    try:
        options = {"format_whitelist": "mp3,aac,ac3,eac3"}
        with av.open(io.BytesIO(head), "r", container_options=options, **LENIENT_TAGS) as container:
            stream, sizes = container.streams.audio[0], []
            for packet in container.demux(stream):
                try:
                    sizes += [packet.size] * bool(stream.decode(packet))
                except av.FFmpegError:
                    continue
            codec = stream.codec_context.codec.canonical_name
    except (av.FFmpegError, OSError, IndexError):
        return None
    steady = len(sizes) > 2 and sum(sizes) > len(head) / 2 and max(sizes) < len(head) / 3
    return codec.upper() if steady and codec in BARE_CODECS else None


def _decoded(name: Path, pipe: Any, kind: str) -> Iterator[RatedBlock]:
    log.info("%s holds %s, and not raw samples; it is read by its own rate and channels", name, kind)
    try:
        yield from decode_arriving(name, pipe)
    except LeitmotifError as error:
        raise file_error(name, f"holds {kind}, which cannot be read as it arrives; name the file instead") from error


def _raw(pipe: Any, encoding: str, channels: int, sample_rate: int) -> Iterator[RatedBlock]:
    dtype, full_scale = RAW_ENCODINGS[encoding]
    size, pending = channels * np.dtype(dtype).itemsize, b""
    while content := pipe.read(1 << 16):
        pending += content
        whole, pending = pending[: len(pending) // size * size], pending[len(pending) // size * size :]
        yield np.frombuffer(whole, dtype).astype(np.float32).reshape(-1, channels).T / full_scale, sample_rate


class _Rewound:
    """The pipe with its first bytes put back. A read returns what is there, and does not wait for more."""

    def __init__(self, head: bytes, source: Any) -> None:
        self._head, self._source = head, source

    def read(self, count: int) -> bytes:
        content, self._head = self._head[:count], self._head[count:]
        return content or bytes(self._source.read1(count))
