"""The first pass: local alignments of a query with a stretch of a recording, and the cues that the judge reads."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from leitmotif.core.arrays import Bools, Floats, Ints
from leitmotif.core.note_maps import PITCHES
from leitmotif.search.candidates import Candidates
from leitmotif.search.encoders import CHANNELS, LINE_CHANNELS, STRIDE, EncodedMaps, EncodedQuery
from leitmotif.search.evidence import FirstPass, Salience
from leitmotif.search.local_alignment import BIAS, Paths, evidence_of
from leitmotif.search.matches import non_max_suppression
from leitmotif.search.patches import PatchSettings, patches
from leitmotif.search.pattern import MIN_NOTES

EVEN_ODDS = 4.0
"""The total at which a path is as likely right as wrong, among a few minutes of other music."""
MORE_NOTE_CUES, MORE_WHOLE_CUES = CHANNELS + LINE_CHANNELS + 3, 5
PEAK_FRAMES, MAX_OVERLAP, STEADYING_FRAMES = 5, 0.7, 8
BLOCK_FRAMES = 2048
"""So that the evidence stays in the processor's cache."""


@dataclass(frozen=True, eq=False)
class Proposals:
    edges: Ints
    """(proposals, notes + 1): the frame of the maps at which each note starts, or would; then the end."""
    keys: Ints
    held: Bools
    """Both (proposals, notes). Keys are semitones from the pattern."""
    logits: Floats
    stretches: Floats

    def __len__(self) -> int:
        return len(self.logits)

    def __getitem__(self, chosen: Bools | Ints | list[int] | slice) -> "Proposals":
        return Proposals(*(column[chosen] for column in vars(self).values()))

    @property
    def notes(self) -> Ints:
        """Rows of the first note that is held, and the one after the last."""
        return np.column_stack([self.held.argmax(axis=1), self.held.shape[1] - self.held[:, ::-1].argmax(axis=1)])

    @property
    def spans(self) -> Ints:
        return np.take_along_axis(self.edges, self.notes, axis=1)


def propose(query: EncodedQuery, passage: EncodedMaps, least_logit: float) -> Proposals:
    """In time order."""
    parts, lattice = [], query.lattice
    for first in range(0, len(passage.classes), BLOCK_FRAMES):
        offset = max(0, first - lattice.longest - PEAK_FRAMES)
        block = slice(offset, first + BLOCK_FRAMES + PEAK_FRAMES)
        voices = np.ascontiguousarray(passage.voices[..., block])
        evidence = evidence_of(query.harmony, query.line, query.steps.rows, passage.classes[block], voices)
        totals = lattice.scan(evidence)
        logits = totals.max(axis=0) - EVEN_ODDS
        ends = np.flatnonzero((logits > least_logit) & (logits == maximum_filter1d(logits, PEAK_FRAMES)))
        ends = ends[(ends + offset >= first) & (ends + offset < first + BLOCK_FRAMES)]
        paths = lattice.trace(evidence, totals[:, ends].argmax(axis=0), ends)
        paths.frames[paths.frames >= 0] += offset
        parts.append([*vars(paths).values(), logits[ends]])
    *columns, logits = (np.concatenate(column) for column in zip(*parts, strict=True))
    found = _by_notes(query, Paths(*columns), logits, passage.salience)
    found = found[found.held.sum(axis=1) >= MIN_NOTES]
    starts, ends = found.spans.T.astype(float)
    return found[non_max_suppression(starts, ends, found.logits, MAX_OVERLAP)]


def _by_notes(query: EncodedQuery, paths: Paths, logits: Floats, salience: Salience) -> Proposals:
    """Notes that a path does not hold go on at its tempo and in its key."""
    firsts, count = query.steps.firsts, len(query.pattern)
    held, order, due = paths.frames[:, firsts] >= 0, np.arange(count + 1), np.append(0, query.pattern.lengths.cumsum())
    first, last = held.argmax(axis=1)[:, None], count - 1 - held[:, ::-1].argmax(axis=1)[:, None]
    nearest, rows = order.clip(first, last), np.arange(len(held))[:, None]
    starts, keys = (
        STRIDE * paths.frames[rows, firsts[nearest]],
        paths.keys[rows, firsts[nearest]] + query.steps.lowest_key,
    )
    classes, final = (query.pattern.pitches[nearest] + keys) % 12, len(salience.maps) - 1
    starts += salience.onset_chroma[classes, (starts + 1).clip(0, final)] > salience.onset_chroma[classes, starts]
    steady = STEADYING_FRAMES * query.lattice.stretches[paths.tempos, None]
    stretches = (starts[:, -1:] - starts[:, :1] + steady) / (due[last] - due[first] + STEADYING_FRAMES)
    edges = np.rint(starts + stretches * (due - due[nearest])).astype(np.int64)
    # Each note needs a frame of its own, inside the maps.
    edges = np.maximum.accumulate(edges - order, axis=1).clip(0).clip(max=final + 1 - count) + order
    return Proposals(edges, keys[:, :-1], held, logits, stretches[:, 0])


def along(query: EncodedQuery, found: Proposals, passage: EncodedMaps) -> tuple[Floats, Floats]:
    """The recording at each step: (proposals, steps, 12, CHANNELS) from its note's class on, and its note's own row."""
    notes, within = query.steps.notes, query.steps.cues[:, 1]
    frames = (found.edges[:, notes] + within * np.diff(found.edges)[:, notes]).astype(np.int64) // STRIDE
    frames = frames.clip(max=len(passage.classes) - 1)
    rows = found.keys[:, notes] - query.steps.lowest_key + query.steps.rows
    voices = passage.voices[rows % PITCHES, :, frames] * (rows % PITCHES == rows)[..., None]
    return passage.classes[frames[..., None], (rows[..., None] + np.arange(12)) % 12], voices


def cues_of(
    query: EncodedQuery, found: Proposals, passage: EncodedMaps, first_pass: FirstPass, settings: PatchSettings
) -> dict[str, Floats]:
    """Those of `patches`, with the evidence of each note and which notes are held."""
    plain, (classes, voices) = np.zeros(len(found)), along(query, found, passage)
    keys = found.keys - np.sort(found.keys, axis=1)[:, len(query.pattern) // 2, None] // 12 * 12
    cues = patches(query.pattern, passage.salience, Candidates(found.edges, keys, plain, plain), first_pass, settings)
    firsts = query.steps.firsts
    evidence = np.dstack([np.einsum("pskc,skc->psc", classes, query.harmony), voices * query.line])
    evidence = np.add.reduceat(evidence, firsts, axis=1)
    total = evidence.sum(axis=2) + np.add.reduceat(query.lattice.costs[:, BIAS], firsts)
    starting = np.diff(found.held, axis=1, prepend=False) & found.held
    notes = np.dstack([np.stack([found.held, starting, total / 2], axis=2), evidence])
    held, logits = found.held.sum(axis=1), np.arcsinh(found.logits / 2)
    whole = [np.log(held) - 2, held / len(query.pattern), found.held[:, 0], found.held[:, -1], total.mean(axis=1)]
    cues["whole"][:, 0] = cues["whole"][:, 1] = 1 + logits
    cues["notes"] = np.dstack([cues["notes"], notes.astype(np.float32)])
    cues["whole"] = np.column_stack([cues["whole"], *whole]).astype(np.float32)
    return cues
