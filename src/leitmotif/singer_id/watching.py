"""From a video to each singer's activity, events and the vote."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
from tqdm import tqdm

from leitmotif.core.activity import to_events
from leitmotif.core.arrays import Floats
from leitmotif.core.errors import file_error, require
from leitmotif.core.events import Activity, Event, clipped, merged
from leitmotif.core.processes import workers
from leitmotif.core.threads import T, ahead
from leitmotif.io.audio.video import Video
from leitmotif.singer_id.faces import Face, faces_in
from leitmotif.singer_id.gallery import Gallery

THRESHOLD = 0.5
BREATH_SECONDS, SHORTEST_SECONDS = 2.0, 1.5
"""A mouth shuts between words, so such a gap does not end an event; and one glance at an open mouth is none."""
SAME_FACE, RECALLED_SAMPLES = 0.93, 4
"""A face that looks this much like one of the last few samples is not embedded again."""
SAMPLES_UNDER_WAY = 16
WORTH_A_PROCESS = 20
"""Samples; it takes a second to start one."""


@dataclass(frozen=True)
class Watching:
    step: float = 1.0
    mouth: float = 0.15
    distance: float = 0.5
    size: int = 720

    def __post_init__(self) -> None:
        require(0.04 <= self.step <= 60, "--step must be from 0.04 to 60 seconds")
        require(0 <= self.mouth <= 1, "--mouth must be from 0 to 1")
        require(0 < self.distance <= 2, "--distance must be above 0 and at most 2")
        require(100 <= self.size <= 4320, "--size must be from 100 to 4320 pixels")


@dataclass(frozen=True)
class Seen:
    activity: Activity
    events: list[Event]
    vote: dict[str, float]
    """Each label's share of all open mouths, the largest first."""
    video: Video


def watch(path: Path, gallery: Gallery, settings: Watching, second_process: bool = False) -> Seen:
    """dlib lets no other thread run, so only a second process can embed faces while the next are found."""
    video, rows, total = Video(path), [], np.zeros(len(gallery.labels))
    count = round(video.seconds / settings.step)
    apart = second_process and count > WORTH_A_PROCESS
    with workers(1, "run again to carry on", interruptible=False) if apart else ThreadPoolExecutor(1) as pool:
        samples = _open_mouths(video, settings, pool)
        for embeddings in tqdm(
            _delayed(samples), path.name, count or None, unit="frame", disable=None, delay=1, leave=False
        ):
            votes = np.reshape([gallery.votes(own.result(), settings.distance) for own in embeddings], (-1, len(total)))
            rows.append(votes.max(0, initial=0))
            total += votes.sum(0)
    activity = Activity(np.array(rows, np.float32), gallery.labels, 1 / settings.step)
    vote = {gallery.labels[place]: float(total[place] / total.sum()) for place in np.argsort(-total) if total[place]}
    return Seen(activity, sung(activity, video.seconds), vote, video)


def _open_mouths(video: Video, settings: Watching, pool: Executor) -> Iterator[list[Future[Floats]]]:
    """For each sample, the embeddings of those who sing."""
    recalled: list[tuple[int, Face, Future[Floats]]] = []
    any_face = False
    for number, picture in enumerate(ahead(video.sampled(settings.step, settings.size), 4)):
        faces, embeddings = faces_in(picture), []
        recalled, any_face = [own for own in recalled if number - own[0] <= RECALLED_SAMPLES], any_face or bool(faces)
        for face in (face for face in faces if face.sings(settings.mouth)):
            embedding = next((own for _, other, own in recalled if face.likeness(other) > SAME_FACE), None)
            if embedding is None:
                recalled.append((number, face, embedding := pool.submit(face.embedding)))
            embeddings.append(embedding)
        yield embeddings
    if not any_face:
        raise file_error(video.path, "no face is found in it; if the faces are small, try a larger --size")


def _delayed(samples: Iterator[T]) -> Iterator[T]:
    pending = deque(islice(samples, SAMPLES_UNDER_WAY))
    while pending:
        yield pending.popleft()
        pending.extend(islice(samples, 1))


def sung(activity: Activity, seconds: float) -> list[Event]:
    """An event's score is the share of its samples in which that singer is seen to sing."""
    joined = merged(to_events(activity, [THRESHOLD] * len(activity.labels), 0), BREATH_SECONDS + 1e-6)
    scored = (
        replace(e, score=float(activity.scores[slice(*e.frames(activity.rate)), activity.labels.index(e.label)].mean()))
        for e in joined
        if e.duration >= min(SHORTEST_SECONDS, activity.duration)
    )
    return clipped(scored, 0, seconds)
