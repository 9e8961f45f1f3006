"""Themes drawn from note tables, where else they are stated, and how a musician might write them down."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.kernels import compiled
from leitmotif.core.notes import LOUDNESS, Notes
from leitmotif.rendering.rows import END, LEADS, PART, PITCH, ROLE, STANDS_OUT, START
from leitmotif.search.pattern import melody_of

NEARLY, TOGETHER, GRID_RATE = 0.65, 0.035, 30
CHORDS = ((0, 4, 7), (0, 3, 7), (0, 3, 6), (0, 4, 7, 10))
CHANGES = {"mode": 0.3, "inversion": 0.2, "interval": 0.17, "note": 0.08, "rhythm": 0.15, "omission": 0.1}
STRETCHES = 2 ** np.linspace(-1.2, 1.2, 15)


@dataclass(frozen=True, eq=False)
class Statements:
    """Rows of (start, end, first pitch). The unsure ones count neither way."""

    sure: Floats
    unsure: Floats


def as_notes(table: Floats) -> Notes:
    return Notes(table[:, START], table[:, END], table[:, PITCH], np.full(len(table), LOUDNESS))


def draw_line(table: Floats, rng: np.random.Generator, leading: bool, phrased: bool = False) -> Notes | None:
    """A few seconds of the melody, or else of the bass or of any part. A `phrased` one lies between long notes."""
    voice = "melody" if leading else rng.choice(["melody", "bass", "part"], p=(0.6, 0.13, 0.27))
    if table[:, PART].any() and voice != "bass":
        chosen = table[:, ROLE] == (LEADS if voice == "melody" else STANDS_OUT)
        if not chosen.any() or (voice == "part" and rng.random() < 0.2):
            chosen = table[:, PART] == rng.choice(table[:, PART])
        table = table[chosen]
    begin, sign = rng.choice(table[:, START]), [1, 1, -1 if voice == "bass" else 1, 1, 1]
    line = melody_of(as_notes(table[(table[:, START] >= begin) & (table[:, START] < begin + 14)] * sign))
    line = Notes(
        line.starts, np.minimum(line.ends, np.append(line.starts[1:], np.inf)), abs(line.pitches), line.loudness
    )
    if rng.random() < 0.25:
        line = line.select(np.diff(line.starts, append=np.inf) >= rng.uniform(0.1, 0.3))
    count = int(np.clip(rng.lognormal(2.08, 0.5), 3, 30))
    line = _phrase(line, count, rng) if phrased and len(line) > 8 else line.select(np.arange(min(count, len(line))))
    if len(line) < 3 or np.diff(line.starts).max() > 3.5 or np.abs(np.diff(line.pitches)).max() > 16:
        return None
    varied = len(set(line.pitches % 12)) > (1 if rng.random() < 0.2 else 2)
    return line if varied and 0.7 < line.duration - line.starts[0] < 14 else None


def opening(table: Floats, rng: np.random.Generator) -> Notes | None:
    """The melody's first phrase."""
    if (table[:, ROLE] == LEADS).sum() < 9 or len(line := melody_of(as_notes(table[table[:, ROLE] == LEADS]))) < 9:
        return None
    line = _phrase(line, round(rng.lognormal(1.9, 0.4)), rng, from_the_start=True)
    return line if len(set(line.pitches % 12)) > 1 and line.duration - line.starts[0] > 0.7 else None


def _phrase(line: Notes, count: int, rng: np.random.Generator, from_the_start: bool = False) -> Notes:
    """Of about `count` notes. A note is likelier to close a phrase, the longer it and the rest after it are."""
    closing = np.log(np.diff(line.starts) + 2 * (line.starts[1:] - line.ends[:-1]).clip(0))
    closing = 2 * closing + rng.gumbel(size=len(closing))
    first = 0 if from_the_start else 1 + closing[: min(8, len(line) - 5)].argmax()
    counts = np.arange(3, len(closing) - first + 1)
    count = counts[(closing[first + 2 :] - 6 * np.log(counts / count) ** 2).argmax()]
    return line.select(np.arange(first, first + count))


def statements(line: Notes, table: Floats) -> Statements:
    """Sure: the notes are there, a few perhaps a semitone off, and make one voice. Unsure: most are, and they might."""
    table = table[np.lexsort((table[:, PITCH], table[:, START]))]
    starts, pitches = np.ascontiguousarray(table[:, START]), table[:, PITCH].astype(np.int64)
    steps, gaps = (line.pitches - line.pitches[0]).astype(np.int64), np.diff(line.starts, append=line.ends[-1])
    rows = _matches(starts, pitches, table[:, PART].astype(np.int64), steps, gaps, STRETCHES)
    exact, present, outer, crowded, one_part = rows[:, 3:].T
    voiced = (one_part > 0.9) | (outer > 0.85) | (crowded < 0.15)
    alike = (exact == 1) | ((exact >= 0.72) & (len(line) > 5))
    sure = rows[alike & (present > 0.9) & voiced & ((crowded < 0.6 * exact**2) | (one_part > 0.9))]
    kept: list[Floats] = []
    for row in (*sure[np.argsort(sure[:, 6] - sure[:, 4] - 3 * sure[:, 3], kind="stable")], *_developed(line, table)):
        if all(min(row[1], other[1]) - max(row[0], other[0]) < 0.7 * (row[1] - row[0]) for other in kept):
            kept.append(row[:3])
    nearly = (present >= 0.75) & (voiced | (crowded < 0.35)) | (exact == 1) & (present > 0.9) & (crowded < 0.6)
    return Statements(np.array(kept).reshape(-1, 3), rows[nearly, :3])


def _developed(line: Notes, table: Floats) -> list[Floats]:
    """Where the melody or the bass has the line's rhythm and outline, with intervals up to a tone off."""
    steps, gaps, rows = np.diff(line.pitches), np.diff(line.starts), []
    melody = table[table[:, ROLE] == LEADS] if table[:, PART].any() else table
    for notes, sign in ((melody, 1), (table, -1)):
        voice = as_notes(notes * [1, 1, sign, 1, 1]).top_line()
        if len(voice) >= len(line) and steps.any():
            starts, pitches = (
                sliding_window_view(column, len(line)) for column in (voice.starts, sign * voice.pitches)
            )
            moves, slower = np.diff(pitches), np.log((np.diff(starts) + 0.03) / (gaps + 0.03))
            stretch = np.median(slower, axis=1)
            alike = (np.sign(moves) == np.sign(steps)) & (np.abs(moves - steps) <= np.where(abs(steps) > 2, 2, 1))
            alike &= np.abs(slower - stretch[:, None]) < 0.25
            ends = starts[:, -1] + np.exp(stretch) * (line.ends[-1] - line.starts[-1])
            firsts = line.pitches[0] + np.median(pitches - line.pitches, axis=1)
            rows += list(np.column_stack([starts[:, 0], ends, firsts])[alike.all(axis=1) & (np.abs(stretch) < 0.4)])
    return rows


def with_chords(line: Notes, table: Floats, rng: np.random.Generator) -> Notes:
    """Under each note, some of the pitch classes that sound with it."""
    rows = list(zip(line.starts, line.ends, line.pitches, line.loudness, strict=True))
    most = rng.integers(1, 4)
    for start, end, pitch, _ in list(rows):
        overlaps = np.minimum(table[:, END], end) - np.maximum(table[:, START], start)
        others = table[overlaps > 0.4 * (end - start), PITCH]
        others = np.where(others < pitch, others, pitch - 12 + (others - pitch) % 12)
        others = others[np.unique(others % 12, return_index=True)[1]]
        rows += [(start, end, other, LOUDNESS) for other in rng.permutation(others)[:most]]
    return Notes.from_rows(rows)


def with_other_chords(line: Notes, table: Floats, rng: np.random.Generator) -> Notes:
    """Under most notes, a chord that holds the note but is otherwise not the one that sounds."""
    rows = []
    for start, end, pitch, _ in zip(line.starts, line.ends, line.pitches, line.loudness, strict=True):
        overlaps = np.minimum(table[:, END], end) - np.maximum(table[:, START], start)
        sounding = table[overlaps > 0.4 * (end - start), PITCH] % 12
        chords = [pitch - (own - np.array(chord)) % 12 for chord in CHORDS for own in chord]
        foreign = np.array([np.isin(chord % 12, sounding, invert=True).sum() for chord in chords]) + rng.random(
            len(chords)
        )
        chord = chords[
            foreign.argmin() if rng.random() < 0.2 else rng.choice(np.flatnonzero(foreign >= min(1, foreign.max())))
        ]
        lower = rng.permutation(chord[chord != pitch])[: rng.integers(2, 4)]
        rows += [(start, end, other, LOUDNESS) for other in (pitch, *(lower - 12 * rng.integers(2, size=len(lower))))]
    return Notes.from_rows(rows)


def slow_opening(line: Notes, count: int) -> Notes:
    """Its first few notes; only long ones, if it has enough of those."""
    long = np.flatnonzero(line.ends - line.starts > 0.3)
    return line.select((long if len(long) >= count else np.arange(len(line)))[:count])


def varied(theme: Notes, rng: np.random.Generator) -> Notes:
    """With one of `CHANGES`, as between a theme's first statement and a later one."""
    times, step = np.unique(theme.starts, return_inverse=True)
    place, change = rng.integers(1, len(times)), rng.choice(list(CHANGES), p=list(CHANGES.values()))
    starts, ends, pitches = theme.starts, theme.ends, theme.pitches
    if change == "mode":
        third, way = rng.choice(pitches), rng.choice([-1, 1])
        pitches = pitches + way * np.isin((pitches - third) % 12, (0, 5, 10)[: rng.integers(1, 4)])
    elif change == "inversion":
        # Each note moves on to the next one of the theme's own chord or scale.
        ladder = np.flatnonzero(np.isin(np.arange(-24, 160) % 12, pitches % 12)) - 24
        moves = ladder[np.searchsorted(ladder, pitches) + rng.choice([-1, 1])] - pitches
        pitches = pitches + (moves - np.rint(np.median(moves))).clip(-1, 1)
    elif change in ("interval", "note"):
        pitches = pitches + rng.choice([-2, -1, -1, 1, 1, 2]) * (step == place if change == "note" else step >= place)
    elif change == "rhythm":
        knots = np.append(times, theme.duration)
        moved = np.cumsum(np.append(0, np.diff(knots) * rng.lognormal(0, 0.28, len(times))))
        starts, ends = np.interp(starts, knots, moved), np.interp(ends, knots, moved)
    changed = Notes(starts, ends, pitches, theme.loudness)
    return changed.select(step != place) if change == "omission" and len(times) > 4 else changed


def written_down(theme: Notes, rng: np.random.Generator) -> Notes:
    """From memory: often in another key, octave and tempo, with no rests, and with any length for the last note."""
    starts, ends = theme.starts - theme.starts[0], theme.ends - theme.starts[0]
    if rng.random() < 0.6:
        times = np.append(np.unique(starts), ends.max())
        ends = times[np.searchsorted(times, starts + 1e-9)]
    ends = np.where(starts < starts[-1], ends, starts + (ends - starts) * rng.lognormal(0, 0.4))
    octaves = rng.choice([-2, -1, 0, 1, 2], p=(0.04, 0.12, 0.65, 0.13, 0.06))
    shift = (rng.random() < 0.75) * rng.integers(-6, 7) + 12 * octaves
    stretch = np.clip(rng.lognormal(0.05, rng.choice([0.2, 0.4, 0.65])), 0.38, 3.3)
    return Notes(stretch * starts, stretch * ends, theme.pitches + shift, theme.loudness)


@compiled
def _matches(starts: Floats, pitches: Ints, parts: Ints, steps: Ints, gaps: Floats, stretches: Floats) -> Floats:
    """Rows of (start, end, pitch), then the shares of notes: exact, present, outermost, crowded, and in one part."""
    count, rows, nearest = len(steps), [], _nearest_starts(starts, pitches)
    times, line, fit, fitted = np.empty(count + 1), steps.copy(), np.empty(count + 1), steps.copy()
    for anchor in range(len(starts)):
        if anchor and starts[anchor] == starts[anchor - 1] and pitches[anchor] == pitches[anchor - 1]:
            continue
        for skipped in range(2):
            best, base = 0.0, pitches[anchor] - steps[skipped]
            for stretch in stretches:
                times[0], times[skipped] = starts[anchor] - stretch * gaps[0], starts[anchor]
                line[0], line[skipped], missed, error = base, pitches[anchor], skipped, 0.0
                for note in range(skipped + 1, count):
                    due, width = times[note - 1] + stretch * gaps[note - 1], 0.02 + 0.25 * stretch * gaps[note - 1]
                    times[note], line[note], cost = due, base + steps[note], 2.0
                    for change in (0, -1, 1):
                        pitch = base + steps[note] + change
                        start = nearest[pitch % 128, min(int(due * GRID_RATE), nearest.shape[1] - 1)]
                        if abs(start - due) <= width and start > times[note - 1] + 0.01:
                            times[note], line[note], cost = start, pitch, abs(change) + abs(start - due) / width / 2
                            break
                    missed, error = missed + (cost >= 1), error + cost
                    if missed > (1 - NEARLY) * count:
                        break
                if missed <= (1 - NEARLY) * count and 2 * (count - skipped) - error > best:
                    times[count] = times[count - 1] + stretch * gaps[count - 1]
                    best, fit[:], fitted[:] = 2 * (count - skipped) - error, times, line
            if best:
                exact = np.mean(fitted == base + steps)
                rows.append((fit[0], fit[-1], float(base), exact, *_described(starts, pitches, parts, fitted, fit)))
    return np.array(rows).reshape(-1, 8) if len(rows) else np.zeros((0, 8))


@compiled
def _nearest_starts(starts: Floats, pitches: Ints) -> Floats:
    """Pitches by steps of time."""
    nearest, latest = np.full((128, int(starts[-1] * GRID_RATE) + 2), -99, np.float32), np.full(128, -99.0)
    for note in range(len(starts)):
        pitch = pitches[note] % 128
        if starts[note] > latest[pitch]:
            nearest[pitch, max(0, int((latest[pitch] + starts[note]) / 2 * GRID_RATE)) :] = starts[note]
            latest[pitch] = starts[note]
    return nearest


@compiled
def _described(starts: Floats, pitches: Ints, parts: Ints, line: Ints, times: Floats) -> tuple[float, ...]:
    count = len(line)
    present = top = bottom = crowded = 0
    own, foreign = np.zeros(parts.max() + 1), np.zeros(parts.max() + 1)
    for note in range(count):
        first, end = np.searchsorted(starts, times[note : note + 2] - TOGETHER)
        there = above = below = near = False
        for other in range(first, end):
            step, together = pitches[other] - line[note], starts[other] < times[note] + TOGETHER
            there |= together and step == 0
            above |= step > 0 and step % 12 != 0
            below |= step < 0 and step % 12 != 0
            near |= (0 < abs(step) <= 5 and (not together or pitches[other] in line)) or (step == 0 and not together)
            own[parts[other]] += together and step == 0
            foreign[parts[other]] += not together
        present, top, bottom, crowded = present + there, top + (not above), bottom + (not below), crowded + near
    one_part = (own - foreign / 2).max() if parts.max() else 0.0
    return present / count, max(top, bottom) / count, crowded / count, one_part / count
