"""Audio that a browser can play."""

import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import av
import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import LeitmotifError
from leitmotif.io.audio.containers import GAP, container_kind, open_container, programme_start
from leitmotif.io.audio.headers import has_unfinished_header, ogg_links

PLAYABLE = {
    "wav": ("pcm_u8", "pcm_s16le", "pcm_s24le", "pcm_s32le", "pcm_f32le"),
    "flac": ("flac",),
    "ogg": ("vorbis", "opus", "flac"),
    "mp3": ("mp3",),
    "mov": ("aac", "mp3"),
}
MOST_CHANNELS, BROWSERS_RATES = 8, range(8000, 192_001)
SAMPLE_RATE, BIT_RATE = 22050, 48_000
STEREO_RATE, STEREO_BIT_RATE = 44100, 192_000
SEEKS, SEEK_ERROR_SECONDS = 23, 0.08


def browsers_play(path: Path) -> bool:
    """Not if they might choose another track, or keep another time, than the results do."""
    with path.open("rb", buffering=0) as file:
        if file.read(4) == b"RF64" or has_unfinished_header(file) or len(ogg_links(file)) > 1:
            return False
        try:
            with open_container(path, file) as container:
                kind, tracks = container_kind(container), container.streams.audio
                sound = tracks[0].codec_context if len(tracks) == 1 else None
                if not sound or sound.codec.canonical_name not in PLAYABLE.get(kind, ()):
                    return False
                usual = sound.channels <= MOST_CHANNELS and sound.sample_rate in BROWSERS_RATES
                if usual and kind == "mp3":
                    return _seeks_exactly(path, container, tracks[0])
                return usual and (kind != "mov" or _is_unbroken(container, tracks[0]))
        except (LeitmotifError, av.FFmpegError):
            return False


def _is_unbroken(container: Any, track: Any) -> bool:
    """From zero on, with no packet that stands for more time than it can hold."""
    starts = (programme_start(container, track) or 0, (track.start_time or 0) * track.time_base)
    longest = max((packet.duration or 0 for packet in container.demux(track)), default=0) * track.time_base
    return bool(max(map(abs, starts)) < GAP and longest < 2048 / track.codec_context.sample_rate + GAP)


def _seeks_exactly(path: Path, container: Any, track: Any) -> bool:
    """An MP3 has no index, so Chromium has FFmpeg guess a place from the size or from a table of 100 entries.

    That is right only at a constant bit rate, with a true header and no large tag at the end; so it is tried.
    """
    packets = [(packet.pos, packet.pts, packet.size) for packet in container.demux(track) if packet.size]
    if len(packets) < 2:
        return False
    places, times, sizes = np.array(packets).T
    if np.ptp(sizes[:-1]) > 1:  # a frame may have one byte of padding
        return False
    with path.open("rb", buffering=0) as file, open_container(path, file, fflags="+fastseek") as guessing:
        own = guessing.streams.audio[0]
        for _, time, _ in packets[:: -max(1, len(packets) // SEEKS)][1:]:
            guessing.seek(time, stream=own)
            reached = next(guessing.demux(own))
            if (
                reached.size
                and abs(reached.pts - np.interp(reached.pos, places, times)) * own.time_base > SEEK_ERROR_SECONDS
            ):
                return False
    return True


def playable_copy(samples: Iterable[Floats]) -> bytes:
    """Mono samples at `SAMPLE_RATE`, small enough to go into a page."""
    buffer = io.BytesIO()
    _write_mp3(buffer, samples, SAMPLE_RATE, "mono", BIT_RATE)
    return buffer.getvalue()


def write_stereo_copy(file: BinaryIO, samples: Iterable[Floats]) -> None:
    """Blocks of (samples, 2) at `STEREO_RATE`, good enough for an evening's listening."""
    _write_mp3(file, samples, STEREO_RATE, "stereo", STEREO_BIT_RATE)


def _write_mp3(file: BinaryIO, samples: Iterable[Floats], rate: int, layout: str, bit_rate: int) -> None:
    """At a constant bit rate, in which browsers seek exactly."""
    with av.open(file, "w", format="mp3") as container:
        stream = container.add_stream("mp3", rate=rate, layout=layout, options={"compression_level": "9"})
        stream.bit_rate = bit_rate
        for block in filter(len, samples):
            frame = av.AudioFrame.from_ndarray(block.reshape(1, -1).astype(np.float32), format="flt", layout=layout)
            frame.sample_rate = rate
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
