"""Where the notes of a score state a motif: its intervals in a row, in about its rhythm, in any voice and key.

recipes/stating.py fits the weights that turn a candidate's cues into a score, which lists it from 0.5 on.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.motifs import Motif, MotifForm
from leitmotif.core.notes import Notes
from leitmotif.io.resources import bundled_weights
from leitmotif.search.matches import Match, distinct
from leitmotif.search.pattern import Pattern
from leitmotif.search.relatives import suppress_relatives
from leitmotif.search.settings import TRACING
from leitmotif.search.voices import TOGETHER_SECONDS, NoteIndex

WEIGHTS_FILE = "stating.json"
CUES = (
    "bias",
    "evidence",
    "missing",
    "altered",
    "rhythm",
    "lengths",
    "outer",
    "chords",
    "other_tempo",
    "intruders",
    "variety",
    "trust",
)
FEWEST_NOTES, NEGLIGIBLE = 3, 0.2


@dataclass(frozen=True, eq=False)
class NoteCandidates:
    """Of one form."""

    taken: Ints
    """Candidates by the form's notes: places in the `NoteIndex`, or -1 for a note that is missing."""
    starts: Floats
    ends: Floats
    transpositions: Ints
    tempos: Floats
    cues: Floats
    """Candidates by `CUES`."""


def stated(notes: Notes, motifs: Sequence[Motif], weights: dict[str, float] | None = None) -> dict[str, list[Match]]:
    """Each statement once, with its score. A form that is a clip has no notes to seek."""
    if not len(notes):
        return {}
    score, own = NoteIndex.of_notes(notes), weights or stating_weights()
    found = {m.label: distinct([match for form in m.forms for match in _matches(score, form, own)]) for m in motifs}
    return suppress_relatives(found, {motif.label: motif for motif in motifs})


def stating_weights() -> dict[str, float]:
    return bundled_weights(WEIGHTS_FILE)


def _matches(score: NoteIndex, form: MotifForm, weights: dict[str, float]) -> Iterator[Match]:
    if not isinstance(form.source, Notes) or len(form.source.top_line()) < FEWEST_NOTES:
        return
    own, pattern = candidates(score, form), replace(Pattern.of_notes(form.source), form=form)
    chances = expit(own.cues @ [weights[name] for name in CUES])
    rows = np.column_stack([own.starts, own.ends, chances, own.transpositions, own.tempos])[chances >= NEGLIGIBLE]
    for start, end, chance, transposition, tempo in rows.tolist():
        yield Match(start, end, chance, transposition, tempo, chance >= 0.5, pattern)


def candidates(score: NoteIndex, form: MotifForm) -> NoteCandidates:
    notes = form.source
    assert isinstance(notes, Notes)
    line = notes.top_line()
    evidence, taken = score.trace(line)
    there, starts, pitches, rows = taken >= 0, score.starts[taken], score.pitches[taken], np.arange(len(taken))
    times, count, last = line.starts - line.starts[0], there.sum(axis=1), len(line) - 1 - there[:, ::-1].argmax(axis=1)
    stretches = (starts[rows, last] - starts[:, 0]) / times[last]
    due, held = stretches[:, None] * (line.ends - line.starts), score.ends[taken] - starts
    late = np.abs(starts - starts[:, :1] - stretches[:, None] * times) / (
        due.mean(axis=1)[:, None] + TRACING.jitter_seconds
    )
    lengths = np.abs(np.log((held + 2 * TRACING.jitter_seconds) / (due + 2 * TRACING.jitter_seconds)))
    keys = pitches[:, 0] - round(line.pitches[0])
    cues = [
        np.ones(len(taken)),
        np.sqrt(evidence),
        1 - count / len(line),
        (there & (pitches != np.rint(line.pitches) + keys[:, None])).sum(axis=1) / len(line),
        *((values * there).sum(axis=1) / count for values in (late, lengths, score.outer[taken])),
        _chord_shares(score, notes, line, starts[:, :1] + stretches[:, None] * times, keys),
        np.log2(stretches) ** 2 * bool(form.tempo),
        score.intruded(taken),
        np.full(len(taken), np.log(len(np.unique(line.pitches)))),
        np.full(len(taken), form.trust),
    ]
    ends = starts[rows, last] + np.clip(held, due / 2, 1.5 * due)[rows, last]
    return NoteCandidates(taken, starts[:, 0], ends, keys, 1 / stretches, np.column_stack(cues))


def _chord_shares(score: NoteIndex, notes: Notes, line: Notes, starts: Floats, keys: Ints) -> Floats:
    """How much more than half of the form's harmony sounds, in any octave; 0 if it has none."""
    under = np.searchsorted(line.starts, notes.starts + TOGETHER_SECONDS) - 1
    chords = {*zip(under.tolist(), np.rint(notes.pitches % 12).astype(int).tolist(), strict=True)}
    chords -= {*enumerate(np.rint(line.pitches % 12).astype(int).tolist())}
    if not chords or not len(keys):
        return np.zeros(len(keys))
    places, classes = np.array(sorted(chords)).T
    sought, heard = (classes + keys[:, None]) % 12, np.zeros((len(keys), len(places)), bool)
    for own in range(12):
        played = np.flatnonzero(score.pitches % 12 == own)
        played = played[np.argsort(score.starts[played])]
        held = np.append(-np.inf, np.maximum.accumulate(score.ends[played]))
        last = np.searchsorted(score.starts[played], starts[:, places] + 4 * TRACING.jitter_seconds)
        heard |= (sought == own) & (held[last] > starts[:, places])
    return np.asarray(heard.mean(axis=1) - 0.5)
