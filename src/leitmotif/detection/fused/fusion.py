"""Late fusion: a weighted sum of two logits, the network's and the judge's against the labelled exemplars."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.special import logit

from leitmotif.core.activity import voted
from leitmotif.core.arrays import Floats, Ints, runs
from leitmotif.core.note_maps import RATE
from leitmotif.detection.fused.settings import FusionSettings
from leitmotif.search.hypotheses import Hypotheses
from leitmotif.search.judging import Judge
from leitmotif.search.matches import non_max_suppression
from leitmotif.search.pattern import Pattern


def exemplar_matches(
    activity: Floats, maps: Ints, exemplars: Sequence[Pattern], judge: Judge, learned: int, settings: FusionSettings
) -> Hypotheses:
    """Where the `activity` (frames,) leaves a motif possible. Those places are searched at once, end to end."""
    possible = activity >= np.interp(learned, settings.proposal_statements, settings.proposal_activity)
    margin = settings.margin_frames + round(settings.margin_share * max(own.frames for own in exemplars))
    frames = np.flatnonzero(maximum_filter1d(voted(possible, settings.proposal_median_frames), 2 * margin + 1))
    if not len(frames):
        return Hypotheses.joined([])
    judge = judge.with_first_pass(
        least_for_clips=max(settings.least_evidence, judge.settings.first_pass.least_for_clips)
    )
    found = Hypotheses.joined(judge.search(exemplars, maps[frames], least_logit=settings.dropped_logit))
    first, end = _frames(found)
    first, last = frames[first.clip(0, len(frames) - 1)], frames[(end - 1).clip(0, len(frames) - 1)]
    unbroken = np.abs((last + 1 - first) / RATE - (found.ends - found.starts)) < 2 / RATE
    return replace(found, starts=first / RATE, ends=(last + 1) / RATE)[unbroken].suppressed(settings.max_overlap)


def fuse_scores(
    activity: Floats, onsets: Floats, matches: Hypotheses | None, learned: int, median: int, settings: FusionSettings
) -> Hypotheses:
    """One motif's statements in time order. `matches` are the judge's; None if the motif has no exemplar.

    `activity` and `onsets` are the network's probabilities (frames,) that it sounds, and that it starts.
    """
    experience = learned / (learned + settings.halfway_statements)
    weight = settings.least_weight + (settings.most_weight - settings.least_weight) * experience
    weight, matches = (1, Hypotheses.joined([])) if matches is None else (weight, matches)
    starts, ends = _spans(activity, onsets, median, settings).T / RATE
    judged = np.array([_judged_logit(*span, matches, settings) for span in zip(starts, ends, strict=True)])
    found = Hypotheses.joined([matches, Hypotheses.of_spans(starts, ends, judged)])
    sums, (first, end) = np.append(0, activity.cumsum(dtype=float)), _frames(found)
    means = ((sums[end] - sums[first]) / np.maximum(end - first, 1)).clip(1e-5, 1 - 1e-5)
    logits = weight * logit(means) + (1 - weight) * found.logits.clip(settings.worst_logit) + settings.bias
    preferred = (np.arange(len(found)) < len(matches)) & (found.logits > settings.fair_logit) & (logits > 0)
    kept = non_max_suppression(found.starts, found.ends, logits + settings.fair_bonus * preferred, settings.max_overlap)
    fused = replace(found, logits=logits)[kept]
    fused = fused[fused.logits > settings.negligible_logit]
    return fused.boosted(settings.most_support * experience**2 * _support(fused, settings))


def _frames(found: Hypotheses) -> Ints:
    """(2, hypotheses): first and end."""
    return np.asarray(np.rint(np.array([found.starts, found.ends]) * RATE), int)


def _support(found: Hypotheses, settings: FusionSettings) -> Floats:
    """How sure the best neighbour is, from 0 to 1. The starts rise."""
    reach = [-settings.support_seconds, settings.support_seconds]
    near = np.searchsorted(found.starts, found.starts[:, None] + reach).tolist()
    others = (np.delete(found.logits[first:end], own - first) for own, (first, end) in enumerate(near))
    return np.array([min(1, own.max(initial=0) / settings.support_logit) for own in others])


def _spans(activity: Floats, onsets: Floats, median: int, settings: FusionSettings) -> Ints:
    """Rows of (first, end) frames: each likely run, cut where a statement starts within it."""
    likely, shortest = settings.likely_activity, settings.shortest_frames
    peaks = np.flatnonzero((onsets >= likely) & (onsets == maximum_filter1d(onsets, 2 * shortest + 1)))
    spans: list[tuple[int, int]] = []
    for first, end in runs(voted(activity >= likely, median)).tolist():
        for peak in peaks[slice(*np.searchsorted(peaks, [first, end - shortest]))].tolist():
            if peak > first + shortest:
                spans.append((first, first := peak))
        spans.append((first, end))
    return np.array(spans, int).reshape(-1, 2)


def _judged_logit(start: float, end: float, matches: Hypotheses, settings: FusionSettings) -> float:
    """Of the best match that shares more than half of the longer of the two."""
    shared = np.minimum(matches.ends, end) - np.maximum(matches.starts, start)
    same = 2 * shared > np.maximum(matches.ends - matches.starts, end - start)
    return float(matches.logits[same].max(initial=settings.worst_logit))
