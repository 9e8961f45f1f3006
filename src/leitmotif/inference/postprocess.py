"""From activity to events: a centred median filter, then a threshold for each motif."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from leitmotif.core.arrays import runs
from leitmotif.core.events import Activity, Event, in_time_order


def median_frames(seconds: float, rate: float) -> int:
    """The nearest odd number of frames."""
    return 2 * int(seconds * rate / 2) + 1


def median_filtered(activity: Activity, seconds: float) -> Activity:
    """Scores count as zero before and after the recording."""
    from scipy.ndimage import median_filter

    size = median_frames(seconds, activity.rate)
    scores = np.empty_like(activity.scores)
    for column, curve in enumerate(activity.scores.T):
        scores[:, column] = median_filter(np.pad(curve, size), size, mode="constant")[size:-size]
    return replace(activity, scores=scores)


def to_events(activity: Activity, thresholds: Sequence[float], median_seconds: float) -> list[Event]:
    """Equal to thresholding `median_filtered`, but faster: the median of a yes-or-no curve is a vote."""
    size = median_frames(median_seconds, activity.rate)
    events = []
    for label, curve, threshold in zip(activity.labels, activity.scores.T, thresholds, strict=True):
        votes = np.pad(curve >= np.float32(threshold), (size // 2 + 1, size // 2)).cumsum(dtype=np.int32)
        for first, end in runs(votes[size:] - votes[:-size] > size // 2).tolist():
            events.append(Event(label, first / activity.rate, end / activity.rate, float(curve[first:end].mean())))
    return in_time_order(events)
