"""From the network's marks to statements: the judge compares each likely place with the labelled examples."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d

from leitmotif.core.arrays import Bools, Floats, Ints, runs
from leitmotif.inference.postprocess import voted
from leitmotif.search.judging import END, LOGIT, START, thinned, verdicts
from leitmotif.search.maps import RATE
from leitmotif.search.matches import apart
from leitmotif.search.networks import Network
from leitmotif.search.pattern import Pattern

POSSIBLE = {5: 0.05, 10: 0.1}
"""By the number of statements learned: the judge looks where the network's activity passes this."""
LIKELY = 0.3
"""Past this, it is a statement by itself."""
LEAST_EVIDENCE = 0.85
"""Of the first pass. Less than this seldom convinces the judge, and asking takes most of the time."""
MARGIN_FRAMES, SHORTEST_FRAMES = 32, 8
WORST_VERDICT, FAIR_VERDICT = -4.0, -1.0
"""The judge cannot say less than the first. From the second on, its start and end replace the network's."""
LEAST_WEIGHT, MOST_WEIGHT, HALFWAY_STATEMENTS = 0.2, 0.66, 12
"""The network's say grows with the statements that it learned from."""
NEAR_SECONDS, SURE, MOST_SUPPORT = 30, 3.0, 1.6
"""A motif that has many labels tends to come again soon, so a sure statement raises the log odds of those near it."""
BIAS, NEGLIGIBLE = 0.4, -4.0


def statements(
    activity: Floats, starts: Floats, maps: Ints, patterns: Sequence[Pattern], judge: Network, learned: int, median: int
) -> Floats:
    """For one motif, rows of (start, end, logit) in time order."""
    possible = activity >= np.interp(learned, list(POSSIBLE), list(POSSIBLE.values()))
    matches = _matches(possible, maps, patterns, judge)
    spans = _spans(voted(activity >= LIKELY, median), starts) / RATE
    own = np.column_stack([spans, [_verdict_on(span, matches) for span in spans]])
    rows = np.concatenate([matches, own])
    sums, (first, end) = np.append(0, activity.cumsum(dtype=float)), np.rint(rows[:, :LOGIT].T * RATE).astype(int)
    means = ((sums[end] - sums[first]) / np.maximum(end - first, 1)).clip(1e-5, 1 - 1e-5)
    known = learned / (learned + HALFWAY_STATEMENTS)
    weight = LEAST_WEIGHT + (MOST_WEIGHT - LEAST_WEIGHT) * known if patterns else 1
    logits = weight * np.log(means / (1 - means)) + (1 - weight) * rows[:, LOGIT].clip(WORST_VERDICT) + BIAS
    preferred = (np.arange(len(rows)) < len(matches)) & (rows[:, LOGIT] > FAIR_VERDICT) & (logits > 0)
    kept = [row for row in apart(rows[:, START], rows[:, END], logits + 3 * preferred) if logits[row] > NEGLIGIBLE]
    logits = logits[kept] + MOST_SUPPORT * known**2 * _best_neighbours(rows[kept, START], logits[kept]) / SURE
    return np.column_stack([rows[kept, :LOGIT], logits])


def _best_neighbours(starts: Floats, logits: Floats) -> Floats:
    """From 0 to `SURE`. The starts rise."""
    near = np.searchsorted(starts, starts[:, None] + [-NEAR_SECONDS, NEAR_SECONDS]).tolist()
    others = (np.delete(logits[first:end], own - first) for own, (first, end) in enumerate(near))
    return np.array([min(SURE, own.max(initial=0)) for own in others])


def _matches(possible: Bools, maps: Ints, patterns: Sequence[Pattern], judge: Network) -> Floats:
    """Rows of (start, end, logit). The places to look at are laid end to end, and searched at once."""
    margin = MARGIN_FRAMES + round(max((pattern.frames for pattern in patterns), default=0) / 4)
    frames = np.flatnonzero(maximum_filter1d(voted(possible, 5), 2 * margin + 1))
    if not (patterns and len(frames)):
        return np.zeros((0, 3))
    rows = np.concatenate(verdicts(patterns, maps[frames], judge, least=LEAST_EVIDENCE, floor=WORST_VERDICT - 2))
    first, end = np.rint(rows[:, :LOGIT].T * RATE).astype(int)
    first, last = frames[first.clip(0, len(frames) - 1)], frames[(end - 1).clip(0, len(frames) - 1)]
    unbroken = np.abs((last + 1 - first) / RATE - (rows[:, END] - rows[:, START])) < 2 / RATE
    found = np.column_stack([first / RATE, (last + 1) / RATE, rows[:, LOGIT]])
    return thinned([found[unbroken]])


def _spans(active: Bools, starts: Floats) -> Ints:
    """Rows of (first, end) frames: each run, cut where a statement starts within it."""
    peaks = np.flatnonzero((starts >= LIKELY) & (starts == maximum_filter1d(starts, 2 * SHORTEST_FRAMES + 1)))
    spans: list[tuple[int, int]] = []
    for first, end in runs(active).tolist():
        for peak in peaks[slice(*np.searchsorted(peaks, [first, end - SHORTEST_FRAMES]))].tolist():
            if peak > first + SHORTEST_FRAMES:
                spans.append((first, first := peak))
        spans.append((first, end))
    return np.array(spans, int).reshape(-1, 2)


def _verdict_on(span: Floats, matches: Floats) -> float:
    shared = np.minimum(matches[:, END], span[END]) - np.maximum(matches[:, START], span[START])
    same = 2 * shared > np.maximum(matches[:, END] - matches[:, START], span[END] - span[START])
    return float(matches[same, LOGIT].max(initial=WORST_VERDICT))
