"""What composers do to a theme: sequence it, keep only its outline, ornament it, or quote a part of it."""

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.notes import LOUDNESS, Notes

from material.themes import varied

MAJOR_SCALE = (0, 2, 4, 5, 7, 9, 11)
CHANGES = {
    "small": 0.35,
    "sequence": 0.2,
    "outline": 0.17,
    "loose": 0.12,
    "ornament": 0.06,
    "plain": 0.05,
    "even": 0.05,
}
CHANGE_COUNTS = (0.42, 0.33, 0.18, 0.07)
"""The chances of none, one, two and three."""


def developed(theme: Notes, around: Floats, rng: np.random.Generator) -> Notes:
    """`around` holds the pitches of the music that the theme is from, which give its scale."""
    for change in rng.choice(list(CHANGES), rng.choice(len(CHANGE_COUNTS), p=CHANGE_COUNTS), p=list(CHANGES.values())):
        times, step = np.unique(theme.starts, return_inverse=True)
        if len(times) < 4:
            break
        if change == "small":
            theme = varied(theme, rng)
        elif change == "sequence":
            theme = _sequenced(theme, around, rng)
        elif change == "outline":
            intervals = np.diff(np.maximum.reduceat(theme.pitches, np.searchsorted(theme.starts, times)))
            slips = rng.choice([-2, -1, 0, 1, 2], len(intervals), p=(0.1, 0.15, 0.5, 0.15, 0.1))
            slips *= np.sign(intervals + slips) == np.sign(intervals)
            theme = Notes(theme.starts, theme.ends, theme.pitches + np.append(0, slips.cumsum())[step], theme.loudness)
        elif change == "ornament":
            theme = _ornamented(theme, rng)
        elif change == "plain":
            gaps = np.diff(times, append=np.inf)
            kept = (gaps > 1.1 * np.quantile(gaps[:-1], 0.25)) | (rng.random(len(times)) < 0.6)
            theme = theme.select(kept[step]) if kept.sum() > 3 else theme
        else:
            knots = np.append(times, theme.duration)
            gaps = np.diff(knots) ** (rng.choice([0.3, 0.6, 1.4]) if change == "even" else 1)
            moved = np.cumsum(np.append(0, gaps * np.exp(rng.laplace(0, 0.2 * (change == "loose"), len(gaps)))))
            moved *= np.ptp(knots) / moved[-1]
            starts, ends = (np.interp(own, knots, moved) for own in (theme.starts, theme.ends))
            theme = Notes(starts, ends, theme.pitches, theme.loudness)
    return theme


def _sequenced(theme: Notes, around: Floats, rng: np.random.Generator) -> Notes:
    counts = np.bincount(np.concatenate([around, theme.pitches.repeat(5)]).astype(int) % 12, minlength=12)
    scales = (np.arange(12)[:, None] + MAJOR_SCALE) % 12
    ladder = np.flatnonzero(np.isin(np.arange(-24, 168) % 12, scales[counts[scales].sum(axis=1).argmax()])) - 24
    rungs = np.searchsorted(ladder, theme.pitches)
    moves = ladder[rungs + rng.choice([-3, -2, -1, 1, 2, 3])] - ladder[rungs]
    return Notes(theme.starts, theme.ends, theme.pitches + moves, theme.loudness)


def _ornamented(theme: Notes, rng: np.random.Generator) -> Notes:
    """Some notes are struck again, or lead on to the next."""
    line, rows = theme.top_line(), list(zip(theme.starts, theme.ends, theme.pitches, theme.loudness, strict=True))
    for note in np.flatnonzero((np.diff(line.starts) > 0.25) & (rng.random(len(line) - 1) < 0.3)):
        start, following, pitch = *line.starts[note : note + 2], line.pitches[note]
        middle = start + rng.choice([0.5, 0.75]) * (following - start)
        rows = [(a, min(b, middle) if a == start else b, *rest) for a, b, *rest in rows]
        added = rng.choice([pitch, np.rint(line.pitches[note : note + 2].mean()), pitch + rng.choice([-1, 2])])
        rows.append((middle, following, added, LOUDNESS))
    return Notes.from_rows(rows)


def continued(theme: Notes, other: Notes, before: bool, rng: np.random.Generator) -> Notes:
    """With notes that its statement lacks, at its own pace and height."""
    ours, theirs = theme.top_line(), other.top_line()
    pace = np.median(np.diff(ours.starts)) / np.median(np.diff(theirs.starts)) * rng.lognormal(0, 0.2)
    rise = np.rint(np.median(ours.pitches) - np.median(theirs.pitches)) + rng.integers(-3, 4)
    other = Notes(pace * other.starts, pace * other.ends, other.pitches + rise, other.loudness)
    first, second = (other, theme) if before else (theme, other)
    wait = first.duration - second.starts[0]
    return Notes.joined([first, Notes(second.starts + wait, second.ends + wait, second.pitches, second.loudness)])
