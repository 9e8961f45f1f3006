"""Tracing a line of notes through a score that does not say which voice a note belongs to.

Each note that fits counts by how unlikely it is to be there by chance (a log-likelihood ratio), so a line counts for
less inside a tremolo of all its pitches.
"""

from dataclasses import dataclass

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.kernels import compiled
from leitmotif.core.notes import Notes
from leitmotif.search.settings import TRACING, Tracing

KEYS, TOGETHER_SECONDS, SLOT_SECONDS = 128, 0.03, 0.5


@dataclass(frozen=True, eq=False)
class NoteIndex:
    """Notes sorted by pitch, then by time."""

    starts: Floats
    ends: Floats
    pitches: Ints
    densities: Floats
    """Notes a second that chance would put there."""
    outer: Floats
    """1 if a note is the highest or the lowest of those that start with it."""
    slots: Ints
    """Pitches by slots of time: the first note at or after the slot's start. The last slot is past all notes."""

    @classmethod
    def of_notes(cls, notes: Notes) -> "NoteIndex":
        notes = Notes.joined([notes])
        opens = np.diff(notes.starts, prepend=-np.inf) > TOGETHER_SECONDS
        extremes = (own.reduceat(notes.pitches, np.flatnonzero(opens)) for own in (np.maximum, np.minimum))
        outer = np.any([notes.pitches == own[opens.cumsum() - 1] for own in extremes], axis=0)
        pitches, starts = np.rint(notes.pitches).astype(np.int64).clip(0, KEYS - 1), notes.starts.clip(0)
        order, apart = np.lexsort((starts, pitches)), starts.max() + 4 * TRACING.density_seconds
        places = (starts + apart * pitches)[order]
        densities = _rates(places) + _rates(starts)[order] / TRACING.usual_range + 0.1 / TRACING.density_seconds
        edges = SLOT_SECONDS * np.arange(int(starts.max() / SLOT_SECONDS) + 2) + apart * np.arange(KEYS)[:, None]
        slots = np.searchsorted(places, edges - 1e-6).astype(np.int32)
        return cls(starts[order], notes.ends[order], pitches[order], densities, outer[order].astype(float), slots)

    def trace(self, line: Notes) -> tuple[Floats, Ints]:
        """For each candidate its evidence, and for each note of the line a note of the score, or -1."""
        steps = np.rint(line.pitches - line.pitches[0]).astype(np.int64)
        score = self.starts, self.ends, self.pitches, self.densities, self.slots
        rows = np.reshape(
            _trace(*score, line.starts - line.starts[0], line.ends - line.starts, steps, TRACING), (-1, len(line) + 1)
        )
        return rows[:, 0], rows[:, 1:].astype(np.int64)

    def intruded(self, taken: Ints) -> Floats:
        """The share of each candidate's steps in which other notes start within its range, as in no one voice."""
        return _intruded(self.starts, self.pitches, self.slots, taken)


def _rates(times: Floats) -> Floats:
    """Of the other notes."""
    near = np.searchsorted(times, times + TRACING.density_seconds) - np.searchsorted(
        times, times - TRACING.density_seconds
    )
    return np.asarray((near - 1) / (2 * TRACING.density_seconds))


@compiled
def _first_from(starts: Floats, slots: Ints, pitch: int, time: float) -> int:
    place = slots[pitch, min(max(0, int(time / SLOT_SECONDS)), slots.shape[1] - 1)]
    while place < slots[pitch, -1] and starts[place] < time:
        place += 1
    return int(place)


@compiled
def _intruded(starts: Floats, pitches: Ints, slots: Ints, taken: Ints) -> Floats:
    shares = np.zeros(len(taken))
    for row in range(len(taken)):
        own = taken[row][taken[row] >= 0]
        for step in range(len(own) - 1):
            one, other = own[step], own[step + 1]
            low, high = min(pitches[one], pitches[other]) - 2, max(pitches[one], pitches[other]) + 2
            for pitch in range(max(0, low), min(KEYS, high + 1)):
                after = _first_from(starts, slots, pitch, starts[one] + TOGETHER_SECONDS)
                if after < slots[pitch, -1] and starts[after] < starts[other] - TOGETHER_SECONDS:
                    shares[row] += 1 / (len(own) - 1)
                    break
    return shares


@compiled
def _joining(start: float, end: float, due: float, settings: Tracing) -> float:
    error = abs(end - start - due)
    return (
        settings.joined
        if error < TOGETHER_SECONDS + due / 25
        else 0
        if error < 2 * settings.jitter_seconds + 0.55 * due
        else settings.parted
    )


@compiled
def _trace(
    starts: Floats,
    ends: Floats,
    pitches: Ints,
    densities: Floats,
    slots: Ints,
    times: Floats,
    lengths: Floats,
    steps: Ints,
    settings: Tracing,
) -> list[float]:
    """For each note that opens a statement, the best one. Each later note is sought at the tempo so far."""
    rows, count = [0.0][:0], len(times)
    taken, best = np.empty(count, np.int64), np.empty(count, np.int64)
    for first in range(len(starts)):
        most, origin = settings.least_evidence, starts[first]
        for pitch in range(max(0, pitches[first] + steps[1] - 1), min(KEYS, pitches[first] + steps[1] + 2)):
            earliest = origin + max(0.0, times[1] / settings.widest_stretch - 2 * settings.jitter_seconds)
            for second in range(_first_from(starts, slots, pitch, earliest), slots[pitch, -1]):
                wait = starts[second] - origin
                if wait > settings.widest_stretch * times[1] + 2 * settings.jitter_seconds:
                    break
                if second == first:
                    continue
                evidence = settings.altered * abs(pitch - pitches[first] - steps[1]) - np.log(
                    2 * (wait + settings.jitter_seconds) * densities[second]
                )
                evidence += _joining(origin, ends[first], wait * lengths[0] / times[1], settings)
                taken[0], taken[1], before = first, second, 1
                for note in range(2, count):
                    if evidence < settings.hopeless:
                        break
                    # A short opening says little of the tempo, so the written one has a say.
                    since, written = starts[taken[before]], times[note] - times[before]
                    stretch = (since - origin + 2 * settings.jitter_seconds) / (
                        times[before] + 2 * settings.jitter_seconds
                    )
                    wait = stretch * written
                    doubt = settings.jitter_share + settings.jitter_seconds / (since - origin + settings.jitter_seconds)
                    spread, gain, taken[note] = np.hypot(settings.jitter_seconds, doubt * wait), settings.missing, -1
                    due = pitches[first] + steps[note]
                    for other in range(max(0, due - 1), min(KEYS, due + 2)):
                        for near in range(
                            _first_from(starts, slots, other, max(since, since + wait - 4 * spread)), slots[other, -1]
                        ):
                            error = (starts[near] - since - wait) / spread
                            if error > 6:
                                break
                            if other == pitches[taken[before]] and near <= taken[before]:
                                continue
                            likelihood = 0.37 / spread / (1 + error**2 / 3) ** 2  # Student's t, 3 degrees of freedom
                            own = np.log(likelihood / densities[near]) + settings.altered * abs(other - due)
                            own += _joining(
                                since, ends[taken[before]], (starts[near] - since) * lengths[before] / written, settings
                            )
                            if own > gain:
                                gain, taken[note] = own, near
                    evidence, before = evidence + gain, note if taken[note] >= 0 else before
                if evidence > most and starts[taken[before]] > origin:
                    most, best[:] = evidence, taken
        if most > settings.least_evidence:
            rows.append(most)
            for place in best:
                rows.append(float(place))
    return rows
