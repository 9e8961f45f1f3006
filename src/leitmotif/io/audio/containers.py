"""Compressed audio and video: the track that a player plays, at the times that it shows."""

import io
import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

import av
import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import file_error
from leitmotif.io.audio.headers import (
    LAST_PAGE,
    PAGE,
    lacks_stated_bytes,
    ogg_links,
    seekable_anywhere,
    without_stated_size,
)
from leitmotif.io.notation import HEAD_BYTES, refuse_notation

log = logging.getLogger(__name__)

TIMED = ("asf", "avi", "flac", "flv", "matroska", "mov", "mpeg", "mpegts", "mxf", "rm", "wtv")
"""Containers whose packets carry their own times."""
# Playlist formats are left out: they would make the decoder open other files or addresses.
UNTIMED = "aac,ac3,aiff,amr,ape,au,caf,dsf,dts,dv,eac3,iff,mp3,mpc,mpc8,ogg,tak,tta,w64,wav,wv"
BROADCAST, LONGEST_BROADCAST_GAP = ("mpeg", "mpegts"), 10.0
"""Their clocks jump where programmes were joined, and players go straight on."""
BLOCK_FRAMES, ARRIVING_FRAMES = 1 << 17, 2048
MAX_HOURS = 48
SHORTFALL_SECONDS = 0.5
LATE_START, GAP, OVERLAP, RESTART = 0.03, 0.06, 0.15, 1.0
"""Seconds by which timestamps must stray from the samples to count."""
LENIENT_TAGS: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.partition(".")[0]) < 19 else {}
"""Old tags are often not UTF-8. From version 19 on, PyAV accepts them unasked and has no such argument."""

RatedBlock = tuple[Floats, int]


def open_container(path: Path, file: Any, kind: str = "audio", **options: str) -> Any:
    try:
        return _opened(seekable_anywhere(file), options)
    except (av.FFmpegError, OSError) as error:
        file.seek(0)
        refuse_notation(path, file.read(HEAD_BYTES))
        raise file_error(path, f"not a readable {kind} file") from error


def _opened(file: Any, options: dict[str, str]) -> Any:
    options = {**options, "format_whitelist": ",".join([*TIMED, UNTIMED])}
    return av.open(file, "r", container_options=options, **LENIENT_TAGS)


def stated_seconds(path: Path) -> float:
    """What the header claims, with nothing decoded; 0 if it cannot be read."""
    try:
        with path.open("rb") as file, _opened(file, {}) as container:
            return float(container.duration or 0) / 1e6
    except (av.FFmpegError, OSError):
        return 0.0


def container_kind(container: Any) -> str:
    return str(container.format.name.partition(",")[0])


def pictures(container: Any) -> list[Any]:
    """The video streams, without cover art."""
    return [stream for stream in container.streams.video if not _marked(stream, "attached_pic")]


def programme_start(container: Any, stream: Any) -> float | None:
    """The timestamp, in seconds, that a player shows as zero. None for sound alone, which starts with its samples.

    A broadcast may hold several programmes with clocks of their own, so only the stream's nearest partner counts.
    """
    if not pictures(container) or stream.start_time is None:
        return None
    others = pictures(container) if stream.type == "audio" else container.streams.audio
    own, *starts = (float(s.start_time * s.time_base) for s in (stream, *others) if s.start_time is not None)
    return min(own, min(starts, key=lambda start: abs(start - own), default=own))


def decode_container(path: Path, file: Any, to_the_end: bool = False) -> Iterator[RatedBlock]:
    """Blocks of channels by samples. `to_the_end` ignores the length that a WAV or an AIFF states."""
    links, timeline = [without_stated_size(file)] if to_the_end else ogg_links(file), _Timeline(path)
    lost = 0.0
    for link in links:
        with open_container(path, link, **({"ignore_length": "1"} if to_the_end else {})) as container:
            stream, began = _played_track(path, container), timeline.seconds
            yield from _blocks(timeline.frames(container, stream))
            truncated = link is links[-1] and _ends_early(link, container, stream, timeline.seconds - began)
            if container_kind(container) == "ogg" and not pictures(container) and stream.duration:
                lost += max(0, float(stream.duration * stream.time_base) - (timeline.seconds - began))
    if timeline.damage and not timeline.seconds:
        raise file_error(path, "none of its audio decodes")
    if truncated and not (to_the_end or timeline.jumps):
        warn_truncated(path, timeline.seconds)
    elif timeline.damage:
        result = "" if timeline.gaps else "; later times may be early"
        log.warning("%s: damaged audio at %.2f s was skipped%s", path, timeline.damage[0], result)
    elif lost > SHORTFALL_SECONDS:
        log.warning("%s: %.1f s of its audio are missing (damaged?); later times may be early", path, lost)
    if timeline.gaps:
        log.warning(
            "%s: %d gap(s), the first at %.2f s, are heard as silence", path, len(timeline.gaps), timeline.gaps[0]
        )
    if timeline.jumps:
        log.warning("%s: its clock jumps at %.2f s; times count straight on", path, timeline.jumps[0])


def decode_arriving(path: Path, pipe: Any) -> Iterator[RatedBlock]:
    """The same for a pipe, in small blocks. Its header was written before its length was known, so that is ignored."""
    timeline = _Timeline(path)
    try:
        with _opened(pipe, {"ignore_length": "1", "probesize": "32768", "analyzeduration": "500000"}) as container:
            yield from _blocks(timeline.frames(container, _played_track(path, container)), ARRIVING_FRAMES)
    except av.FFmpegError as error:
        raise file_error(path, "not a readable audio stream") from error
    if not timeline.seconds:
        raise file_error(path, "none of its audio decodes")
    if timeline.damage:
        log.warning("%s: damaged audio at %.2f s was skipped", path, timeline.damage[0])


def warn_truncated(path: Path, seconds: float) -> None:
    log.warning("%s: the audio ends at %.2f s, before its stated end (truncated?); using what decodes", path, seconds)


def _marked(stream: Any, mark: str) -> bool:
    return bool(stream.disposition & getattr(type(stream.disposition), mark))


def _played_track(path: Path, container: Any) -> Any:
    tracks = list(container.streams.audio)
    usable = [track for track in tracks if track.codec_context and track.codec_context.sample_rate]
    if not usable:
        raise file_error(path, "none of its audio decodes" if tracks else "the file has no audio track")
    asides = ("comment", "visual_impaired", "hearing_impaired")
    track = max(usable, key=lambda own: (_marked(own, "default"), not any(_marked(own, mark) for mark in asides)))
    if len(tracks) > 1:
        log.warning("%s: of its %d audio tracks, number %d is heard", path, len(tracks), tracks.index(track) + 1)
    return track


@dataclass
class _Timeline:
    """Counts the seconds that have been heard, and notes at which of them something was amiss."""

    path: Path
    seconds: float = 0.0
    pictured: float = 0.0
    """Seconds for which a broadcast's picture has run."""
    damage: list[float] = field(default_factory=list)
    gaps: list[float] = field(default_factory=list)
    jumps: list[float] = field(default_factory=list)

    def frames(self, container: Any, stream: Any) -> Iterator[tuple[int, Any]]:
        """Each frame, after the number of silent samples that go before it."""
        kind, origin = container_kind(container), programme_start(container, stream)
        timed = kind in TIMED or origin is not None
        ticks, per_second = stream.time_base.numerator, stream.time_base.denominator
        stream.codec_context.thread_count = 1  # handing small audio frames between threads costs more than it saves
        for frame in self._decoded(container, stream):
            late = 0.0
            if timed and frame.pts is not None:
                stamp = frame.pts * ticks / per_second
                origin = stamp - self.seconds if origin is None else origin
                late = stamp - origin - self.seconds
                unseen = min(late, self.seconds + late - self.pictured)
                if late < -RESTART or (kind in BROADCAST and unseen > LONGEST_BROADCAST_GAP and self.seconds):
                    self.jumps.append(self.seconds)
                    origin, late = origin + late, 0
            if late < -OVERLAP:
                continue
            if self.seconds + late > 3600 * MAX_HOURS:
                raise file_error(self.path, f"its timestamps pass the limit of {MAX_HOURS} hours")
            silent = round(late * frame.sample_rate) if late > (GAP if self.seconds else LATE_START) else 0
            self.gaps += [self.seconds] * bool(silent and self.seconds)
            self.seconds += (silent + frame.samples) / frame.sample_rate
            yield silent, frame

    def _decoded(self, container: Any, stream: Any) -> Iterator[Any]:
        try:
            shown = None
            for packet in container.demux(stream, *pictures(container)[: container_kind(container) in BROADCAST]):
                if packet.stream.type == "video":
                    before, shown = shown, shown if packet.dts is None else float(packet.dts * packet.time_base)
                    self.pictured += shown - before if shown and before and 0 < shown - before < RESTART else 0
                    continue
                try:
                    yield from stream.decode(packet)
                except av.FFmpegError:
                    self.damage.append(self.seconds)
        except (av.FFmpegError, OSError, IndexError):  # the last, if a broadcast gains a stream on the way
            self.damage.append(self.seconds)


def _blocks(frames: Iterable[tuple[int, Any]], size: int = BLOCK_FRAMES) -> Iterator[RatedBlock]:
    """Frames are converted a block at a time, which is much faster than one by one."""
    for _, alike in groupby(frames, key=lambda own: (own[1].sample_rate, own[1].layout.name, own[1].format.name)):
        queue, to_float = av.AudioFifo(), av.AudioResampler(format="flt")
        for silent, frame in alike:
            if silent:
                yield from _converted(to_float, [queue.read()])
            for first in range(0, silent, BLOCK_FRAMES):
                yield np.zeros((1, min(BLOCK_FRAMES, silent - first)), np.float32), frame.sample_rate
            frame.pts = None
            queue.write(frame)
            if queue.samples >= size:
                yield from _converted(to_float, queue.read_many(size))
        yield from _converted(to_float, [queue.read()])


def _converted(resampler: Any, frames: Iterable[Any]) -> Iterator[RatedBlock]:
    for frame in filter(None, frames):
        for block in resampler.resample(frame):
            yield np.asarray(block.to_ndarray(), np.float32).reshape(block.samples, -1).T, block.sample_rate


def _ends_early(file: Any, container: Any, stream: Any, seconds: float) -> bool:
    kind = container_kind(container)
    if kind == "ogg":
        # Ogg states no length, but flags its last page.
        file.seek(max(0, file.seek(0, io.SEEK_END) - (1 << 16)))
        tail = file.read()
        page = tail[max(tail.rfind(PAGE), 0) :]
        return len(page) < 27 or not page[5] & LAST_PAGE
    if kind in ("caf", "w64"):
        return lacks_stated_bytes(file)
    file.seek(0)
    if kind in (*BROADCAST, "ac3", "eac3", "dts", "amr") or (
        kind in ("mp3", "aac") and not re.search(b"Xing|Info|VBRI", file.read(1 << 20))
    ):
        return False  # The stated length is then a guess from the bit rate.
    stated = float(stream.duration * stream.time_base) if stream.duration else (container.duration or 0) / 1e6
    return seconds < stated - SHORTFALL_SECONDS
