"""From note maps to verdicts: the first pass and the judge, section by section."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.threads import in_parallel
from leitmotif.search import evidence
from leitmotif.search.candidates import USUAL_FRAMES, Candidates, Timing, find_candidates
from leitmotif.search.evidence import FirstPass, Heard
from leitmotif.search.maps import RATE
from leitmotif.search.matches import apart
from leitmotif.search.networks import Network
from leitmotif.search.patches import patches, transpositions
from leitmotif.search.pattern import Pattern
from leitmotif.search.variants import other_modes

START, END, LOGIT, TRANSPOSITION, TEMPO = range(5)
SECTION_FRAMES = 8000
JUDGED_AT_ONCE = 64


def verdicts(
    patterns: Sequence[Pattern],
    maps: Ints,
    judge: Network,
    threads: int = 1,
    within: range | None = None,
    quick: bool = False,
    least: float = 0.0,
    floor: float = -np.inf,
) -> list[Floats]:
    """For each pattern, rows of (start, end, logit, transposition, tempo) for the matches that end `within` frames.

    Sections overlap by all that bears on a match, so where they are cut changes nothing. `least` raises the
    evidence that a clip's match needs in order to be judged, and verdicts below `floor` are dropped.
    """
    settings, within = FirstPass(**judge.settings["first_pass"]), within or range(len(maps))
    settings = replace(settings, **judge.settings["quick"]) if quick else settings
    settings = replace(settings, least_for_clips=max(least, settings.least_for_clips))
    after = evidence.REACH + USUAL_FRAMES
    before = after + max((Timing.of(pattern, settings).longest for pattern in patterns), default=0)
    sections = []
    for first in within[::SECTION_FRAMES]:
        offset, end = max(0, first - before), min(first + SECTION_FRAMES, within.stop)
        heard = Heard.of(maps[offset : end + after], settings)
        work = partial(_judged, heard, range(first - offset, end - offset), judge, settings)
        sections.append([rows + np.array([offset, offset, 0, 0, 0]) for rows in in_parallel(work, patterns, threads)])
    found = [thinned([rows[rows[:, LOGIT] > floor] for rows in parts]) for parts in zip(*sections, strict=True)]
    for rows in found:
        rows[:, [START, END]] = rows[:, [START, END]].clip(0, len(maps)) / RATE
    return found


def thinned(parts: Sequence[Floats]) -> Floats:
    """All rows in time order, without those that overlap a better one."""
    rows = np.concatenate(parts)
    return rows[apart(rows[:, START], rows[:, END], rows[:, LOGIT])]


def _judged(heard: Heard, own: range, judge: Network, settings: FirstPass, pattern: Pattern) -> Floats:
    """The candidates whose last frame is among `own`, with times in frames."""
    found = find_candidates(pattern, heard, settings)
    found = found.select(np.flatnonzero((found.edges[:, -1] > own.start) & (found.edges[:, -1] <= own.stop)))
    if not len(found):
        return np.zeros((0, 5))
    logits, shifts = _ask(judge, pattern, heard, found)
    # The first pass bears a few wrong notes, so a near miss is read again as the other mode, along the same path.
    near = np.flatnonzero(logits > judge.settings["near_miss"])
    paths = found.select(near)
    in_one_key = replace(paths, keys=np.sort(paths.keys, axis=1)[:, [len(pattern) // 2] * len(pattern)] % 12)
    for form in other_modes(pattern) if len(near) else ():
        logits[near] = np.maximum(logits[near], _ask(judge, form, heard, in_one_key)[0] + judge.settings["other_mode"])
    starts, stretches = found.edges[:, 0], np.ptp(found.edges, axis=1) / pattern.lengths.sum()
    return np.column_stack([starts, starts + stretches * pattern.frames, logits, shifts, 1 / stretches])


def _ask(judge: Network, pattern: Pattern, heard: Heard, found: Candidates) -> tuple[Floats, Floats]:
    """Logits and transpositions."""
    cues = patches(pattern, heard, found)
    batches = (slice(first, first + JUDGED_AT_ONCE) for first in range(0, len(found), JUDGED_AT_ONCE))
    logits = [judge.run(**{name: cue[batch] for name, cue in cues.items()}) for batch in batches]
    return np.concatenate(logits), transpositions(cues["lines"])
