"""From a video to each singer's activity, events and the vote."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import file_error, require
from leitmotif.core.events import Activity, Event, clipped, merged
from leitmotif.core.threads import ahead
from leitmotif.inference.postprocess import to_events
from leitmotif.io.video import Video
from leitmotif.singer_id.faces import Face, faces_in
from leitmotif.singer_id.gallery import Gallery

THRESHOLD = 0.5
BREATH_SECONDS, SHORTEST_SECONDS = 2.0, 1.5
"""A mouth shuts between words, so such a gap does not end an event; and one glance at an open mouth is none."""
SAME_FACE, RECALLED_SAMPLES = 0.93, 4
"""A face that looks this much like one of the last few samples is not embedded again."""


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


def watch(path: Path, gallery: Gallery, settings: Watching) -> Seen:
    video, rows, total, any_face = Video(path), [], np.zeros(len(gallery.labels)), False
    recalled: list[tuple[int, Face, Floats]] = []
    samples = ahead(video.sampled(settings.step, settings.size), 4)
    count = round(video.seconds / settings.step) or None
    for number, picture in enumerate(tqdm(samples, path.name, count, unit="frame", disable=None, delay=1, leave=False)):
        faces, row = faces_in(picture), np.zeros(len(gallery.labels))
        recalled, any_face = [own for own in recalled if number - own[0] <= RECALLED_SAMPLES], any_face or bool(faces)
        for face in (face for face in faces if face.sings(settings.mouth)):
            votes = next((own for _, other, own in recalled if face.likeness(other) > SAME_FACE), None)
            if votes is None:
                recalled.append((number, face, votes := gallery.votes(face.embedding(), settings.distance)))
            row, total = np.maximum(row, votes), total + votes
        rows.append(row)
    if not any_face:
        raise file_error(path, "no face is found in it; if the faces are small, try a larger --size")
    activity = Activity(np.array(rows, np.float32), gallery.labels, 1 / settings.step)
    vote = {gallery.labels[place]: float(total[place] / total.sum()) for place in np.argsort(-total) if total[place]}
    return Seen(activity, sung(activity, video.seconds), vote, video)


def sung(activity: Activity, seconds: float) -> list[Event]:
    """An event's score is the share of its samples in which that singer is seen to sing."""
    joined = merged(to_events(activity, [THRESHOLD] * len(activity.labels), 0), BREATH_SECONDS + 1e-6)
    scored = (
        replace(e, score=float(activity.scores[slice(*e.frames(activity.rate)), activity.labels.index(e.label)].mean()))
        for e in joined
        if e.duration >= min(SHORTEST_SECONDS, activity.duration)
    )
    return clipped(scored, 0, seconds)
