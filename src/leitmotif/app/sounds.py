"""What a page needs of a track's sound: audio that it can play, and the outline of its loudness. Both are cached."""

from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from filelock import FileLock

from leitmotif.app.tasks import Task
from leitmotif.core.arrays import Floats
from leitmotif.features.cache import FrameCache, cache_folder, content_digest
from leitmotif.io.audio.decoding import stream_audio, stream_stereo
from leitmotif.io.audio.playable import STEREO_RATE, browsers_play, write_stereo_copy
from leitmotif.io.files import atomic_file

SAMPLE_RATE, HOP = 8000, 160
CONTRAST = 0.6
"""Loudness is drawn to this power, so that a soft passage still has a shape."""

T = TypeVar("T")


def stoppable(blocks: Iterable[T], task: Task | None) -> Iterator[T]:
    for block in blocks:
        if task:
            task.report(task.text, task.share)
        yield block


@cache
def _plays_as_it_is(audio: Path, _digest: str) -> bool:
    return browsers_play(audio)


def playable(audio: Path, task: Task | None = None) -> Path:
    """The file itself, unless a browser could not play it or would time it differently."""
    return audio if _plays_as_it_is(audio, content_digest(audio)) else mp3_copy(audio, task)


def mp3_copy(audio: Path, task: Task | None = None) -> Path:
    copy = cache_folder() / "playable" / f"{content_digest(audio)[:32]}.mp3"
    copy.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(copy.with_suffix(".lock")):
        if not copy.exists():
            with atomic_file(copy, locked=True) as file:
                write_stereo_copy(file, stoppable(stream_stereo(audio, STEREO_RATE), task))
    return copy


def outline(audio: Path, most_points: int | None = None) -> tuple[bytes, float]:
    """Loudness from 0 to 255 in even steps, and the track's length in seconds."""
    loudness = FrameCache(cache_folder(), ["loudness", SAMPLE_RATE, HOP], (1, "<f2"), _loudness)
    levels = loudness.get(audio)[:][:, 0].astype(np.float32)
    seconds = len(levels) * HOP / SAMPLE_RATE
    if most_points and len(levels) > most_points:
        edges = np.linspace(0, len(levels), most_points + 1).astype(int)
        levels = np.add.reduceat(levels, edges[:-1]) / np.diff(edges)
    scaled = (levels / max(float(levels.max()), 1e-3)) ** CONTRAST
    return (255 * scaled).astype(np.uint8).tobytes(), seconds


def _loudness(audio: Path) -> Iterator[Any]:
    rest: Floats = np.zeros(0, np.float32)
    for block in stream_audio(audio, SAMPLE_RATE):
        samples = np.append(rest, block.clip(-100, 100))
        whole = len(samples) - len(samples) % HOP
        rest = samples[whole:]
        yield np.sqrt(np.square(samples[:whole]).reshape(-1, HOP).mean(axis=1))
    yield np.sqrt([np.square(rest).sum() / HOP])
