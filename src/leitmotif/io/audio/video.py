"""Pictures from a video, upright and at the times that a player shows them."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import av
import numpy as np

from leitmotif.core.arrays import Ints
from leitmotif.core.errors import file_error
from leitmotif.io.audio.containers import (
    BROADCAST,
    LONGEST_BROADCAST_GAP,
    MAX_HOURS,
    RESTART,
    container_kind,
    open_container,
    pictures,
    programme_start,
)

log = logging.getLogger(__name__)

MOST_ENLARGED = 2
FRAMES_UNDER_WAY = 16
"""They decode while a face is looked at, when dlib lets no Python thread run."""


@dataclass
class Video:
    path: Path
    seconds: float = 0.0
    """As its header states, until all of it has been sampled."""
    has_sound: bool = False

    def __post_init__(self) -> None:
        with self.path.open("rb") as file, open_container(self.path, file, "video") as container:
            if not pictures(container):
                raise file_error(self.path, "has no picture; a video is needed, not audio alone")
            self.seconds, self.has_sound = (container.duration or 0) / 1e6, bool(container.streams.audio)

    def sampled(self, step: float, side: int) -> Iterator[Ints]:
        """What is shown in the middle of each `step` seconds, in RGB, with `side` pixels on its shorter side."""
        with self.path.open("rb") as file, open_container(self.path, file, "video") as container:
            stream, taken, shown = pictures(container)[0], 0, None
            stream.thread_type, stream.thread_count = "AUTO", FRAMES_UNDER_WAY
            for start, end, frame in self._timed(container, stream):
                while (taken + 0.5) * step < start:
                    yield np.zeros((1, 1, 3), np.uint8) if shown is None else _upright(shown, stream, side)
                    taken += 1
                shown, self.seconds = frame, end
            if shown is None:
                raise file_error(self.path, "none of its pictures decodes")
            while (taken + 0.5) * step < self.seconds or not taken:
                yield _upright(shown, stream, side)
                taken += 1

    def _timed(self, container: Any, stream: Any) -> Iterator[tuple[float, float, Any]]:
        origin, end = programme_start(container, stream) or 0, 0.0
        damage: list[float] = []
        longest_gap = LONGEST_BROADCAST_GAP if container_kind(container) in BROADCAST else np.inf
        try:
            for packet in container.demux(stream):
                try:
                    frames = stream.decode(packet)
                except av.FFmpegError:
                    frames, damage = [], damage or [end]
                for frame in frames:
                    start = end if frame.pts is None else float(frame.pts * stream.time_base) - origin
                    if not -RESTART < start - end < longest_gap:
                        origin, start = origin + start - end, end
                    end = start + float(frame.duration * stream.time_base or 1 / (stream.guessed_rate or 25))
                    if end > 3600 * MAX_HOURS:
                        raise file_error(self.path, f"its timestamps pass the limit of {MAX_HOURS} hours")
                    yield start, end, frame
        except (av.FFmpegError, OSError, IndexError):
            damage = damage or [end]
        if damage:
            log.warning("%s: damaged pictures, first at %.0f s, were skipped", self.path, damage[0])


def _upright(frame: Any, stream: Any, side: int) -> Ints:
    """Phones store a turn beside the picture, and older video has pixels that are not square."""
    width = frame.width * float(stream.sample_aspect_ratio or 1)
    scale = min(side / min(width, frame.height), MOST_ENLARGED)
    size = {"width": max(1, round(scale * width)), "height": max(1, round(scale * frame.height))}
    picture = np.rot90(frame.to_ndarray(format="rgb24", **size), round(frame.rotation / 90))
    matrix = np.frombuffer(frame.side_data.get("DISPLAYMATRIX") or bytes(36), np.int32).reshape(3, 3)
    return np.ascontiguousarray(picture[::-1] if np.linalg.det(matrix[:2, :2]) < 0 else picture)  # it is mirrored
