"""A pattern's occurrences in a transcription, by a gap-tolerant alignment of intervals (chapter 3)."""

from dataclasses import dataclass

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.errors import require
from leitmotif.core.kernels import compiled
from leitmotif.core.notes import Notes
from leitmotif.melody.transcribe import tempered

STRETCHED_INTERVALS_ALLOWED = 1
RHYTHM_WEIGHT = 0.5


@dataclass(frozen=True)
class SearchSettings:
    skip: int = 2
    """The search radius in the transcription: 2 may pass over one note."""
    omit: int = 2
    """The same in the pattern."""
    ends: int = 2
    """A match starts within the pattern's first so many notes, and ends within as many last ones."""
    stretch: float = 3.0

    def __post_init__(self) -> None:
        require(all(1 <= value <= 20 for value in (self.skip, self.omit, self.ends)), "radii and ends must be 1 to 20")
        require(self.stretch > 1, "the stretch limit must be above 1")


@dataclass(frozen=True)
class Occurrence:
    start: float
    end: float
    score: float
    """`intervals`, less a part for another rhythm; 1 is exact."""
    pairs: tuple[tuple[int, int], ...]
    """Indices into the transcription and the pattern."""
    intervals: float = 1.0
    """The thesis's score, for each of the pattern's intervals. Many matches reach 1, so it cannot rank them."""


def find_occurrences(pattern: Notes, melody: Notes, settings: SearchSettings) -> list[Occurrence]:
    """Best first, and none overlapping a better one. Both melodies are single lines."""
    require(len(pattern) >= 3, f"the pattern has {len(pattern)} note(s); 3 are needed")
    if len(melody) < 2:
        return []
    totals, successors = _grid(
        tempered(melody.pitches), tempered(pattern.pitches), settings.skip, settings.omit, settings.ends
    )
    rows, columns = np.nonzero(totals[:, : settings.ends] > 0)
    taken, found = np.zeros(len(melody), bool), []
    for place in np.argsort(-totals[rows, columns], kind="stable"):
        pairs = [(int(rows[place]), int(columns[place]))]
        while (following := successors[pairs[-1]])[0]:
            pairs.append((int(following[0]), int(following[1])))
        notes, steps = np.array(pairs).T
        if taken[notes[0] : notes[-1] + 1].any():
            continue
        stretches = _stretches(melody.starts[notes], pattern.starts[steps])
        if (stretches > np.log(settings.stretch)).sum() > STRETCHED_INTERVALS_ALLOWED:
            continue
        taken[notes[0] : notes[-1] + 1] = True
        intervals = float(totals[pairs[0]]) / (len(pattern) - 1)
        score = intervals * float(np.exp(-RHYTHM_WEIGHT * stretches.mean()))
        start, end = float(melody.starts[notes[0]]), float(melody.ends[notes[-1]])
        found.append(Occurrence(start, end, round(score, 6), tuple(pairs), intervals))
    return sorted(found, key=lambda occurrence: -occurrence.score)


def _stretches(heard: Floats, written: Floats) -> Floats:
    """Ratios are taken against the match's own tempo, since a pattern's written tempo is arbitrary."""
    ratios = np.log(np.diff(heard) / np.diff(written))
    return np.asarray(np.abs(ratios - np.median(ratios)))


@compiled
def _grid(melody: Floats, pattern: Floats, skip: int, omit: int, ends: int) -> tuple[Floats, Ints]:
    """The best score from each pair of notes on. A path may stop only in the pattern's last `ends` notes."""
    totals = np.full((len(melody), len(pattern)), -np.inf, np.float32)
    totals[:, max(0, len(pattern) - ends) :] = 0
    successors = np.zeros((len(melody), len(pattern), 2), np.int32)
    for i in range(len(melody) - 2, -1, -1):
        for j in range(len(pattern) - 2, -1, -1):
            for move in range(skip + omit - 1):
                m, k = (i + 1 + move, j + 1) if move < skip else (i + 1, j + 2 + move - skip)
                if m < len(melody) and k < len(pattern):
                    error = abs(melody[m] - melody[i] - pattern[k] + pattern[j])
                    if error <= 1 and totals[m, k] + 1 - 2 * error > totals[i, j]:
                        totals[i, j], successors[i, j, 0], successors[i, j, 1] = totals[m, k] + 1 - 2 * error, m, k
    return totals, successors
