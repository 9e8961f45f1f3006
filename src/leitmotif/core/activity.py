"""From activity to events: a centred median filter, then a threshold for each motif."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from leitmotif.core.arrays import Bools, runs
from leitmotif.core.events import Activity, Event, in_time_order


def median_frames(seconds: float, rate: float) -> int:
    """The nearest odd number of frames."""
    return 2 * int(seconds * rate / 2) + 1


def median_filtered(activity: Activity, seconds: float) -> Activity:
    """Scores count as zero before and after the recording."""
    size = median_frames(seconds, activity.rate)
    curves = np.zeros((len(activity.labels), len(activity.scores) + 2 * size), activity.scores.dtype)
    curves[:, size:-size] = activity.scores.T
    # As one row, since only scipy's one-dimensional median is fast.
    smooth = scipy.ndimage.median_filter(curves.ravel(), size, mode="constant").reshape(curves.shape)
    return replace(activity, scores=smooth[:, size:-size].T)


def voted(above: Bools, size: int) -> Bools:
    """The median of yes and no along the first axis, which is a vote."""
    padding = [(size // 2 + 1, size // 2), *[(0, 0)] * (above.ndim - 1)]
    votes = np.pad(above, padding).cumsum(axis=0, dtype=np.int32)
    return np.asarray(votes[size:] - votes[:-size] > size // 2)


def to_events(activity: Activity, thresholds: Sequence[float], median_seconds: float) -> list[Event]:
    """Equal to thresholding `median_filtered`, but faster."""
    size = median_frames(median_seconds, activity.rate)
    events = []
    for label, curve, threshold in zip(activity.labels, activity.scores.T, thresholds, strict=True):
        for first, end in runs(voted(curve >= np.float32(threshold), size)).tolist():
            events.append(Event(label, first / activity.rate, end / activity.rate, float(curve[first:end].mean())))
    return in_time_order(events)
