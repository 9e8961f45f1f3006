"""Standard MIDI files.

Tempo changes count in any track. Channel 10 is drums and is left out. The sustain pedal is ignored: a note ends
when its key is released, which is closer to what the score says.
"""

import io
from collections import defaultdict, deque
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import file_error
from leitmotif.core.measures import MeasureGrid
from leitmotif.core.notes import Notes, Piece

DRUM_CHANNEL = 9
DEFAULT_MICROSECONDS = 500_000
TICKS = 480
MAX_QUARTERS = 1e6

# Rows of (position in quarter notes, value from there on).
Changes = list[tuple[float, float]]


def parse_midi(content: bytes, path: Path) -> Piece:
    import mido

    try:
        midi = mido.MidiFile(file=io.BytesIO(content[content.index(b"MThd") :]), clip=True)
    except Exception as error:  # mido raises many kinds on a damaged file
        raise file_error(path, f"not a readable MIDI file ({str(error) or 'it ends too early'})") from error
    if midi.ticks_per_beat <= 0:
        raise file_error(path, "counts time in SMPTE frames, not in beats; export it with a tempo")
    tempos: Changes = []
    metres: Changes = []
    parts = []
    for track in midi.tracks:
        ticks = accumulate(message.time for message in track)
        timed = [(tick / midi.ticks_per_beat, message) for tick, message in zip(ticks, track, strict=True)]
        tempos += [(at, m.tempo / 1e6) for at, m in timed if m.type == "set_tempo" and m.tempo]
        metres += [(at, 4 * m.numerator / m.denominator) for at, m in timed if m.type == "time_signature"]
        for channel in sorted({m.channel for _, m in timed if m.type == "note_on"} - {DRUM_CHANNEL}):
            parts.append(Notes.from_rows(_notes(timed, channel)))
    written = Notes.joined(parts)
    if written.duration > MAX_QUARTERS:
        raise file_error(path, "its notes lie impossibly late; the file is damaged")
    bar_lines = _bar_lines(metres, written.duration)
    return timed_piece(parts, bar_lines, np.arange(1.0, len(bar_lines) + 1), tempos)


def format_midi(notes: Notes) -> bytes:
    """One channel, at 120 beats a minute."""
    import mido

    ticks = np.rint(np.stack([notes.starts, notes.ends]).clip(0) * 2 * TICKS).astype(int)
    ticks[1] = np.maximum(ticks[1], ticks[0] + 1)
    pitches = np.rint(notes.pitches).astype(int).clip(0, 127).tolist()
    timed = sorted(
        (tick, on, pitch) for on in (0, 1) for tick, pitch in zip(ticks[1 - on].tolist(), pitches, strict=True)
    )
    deltas = np.diff([tick for tick, _, _ in timed], prepend=0).tolist()
    track = mido.MidiTrack(
        mido.Message("note_on" if on else "note_off", note=pitch, velocity=80, time=delta)
        for (_, on, pitch), delta in zip(timed, deltas, strict=True)
    )
    buffer = io.BytesIO()
    mido.MidiFile(type=0, ticks_per_beat=TICKS, tracks=[track]).save(file=buffer)
    return buffer.getvalue()


def timed_piece(parts: list[Notes], bar_lines: Floats, measures: Floats, seconds_per_quarter: Changes) -> Piece:
    """Moves notes and bar lines from quarter notes to seconds."""
    changes = [(0.0, DEFAULT_MICROSECONDS / 1e6), *sorted(seconds_per_quarter, key=lambda change: change[0])]
    places, rates = np.array(changes).T
    elapsed = np.concatenate([[0], np.cumsum(np.diff(places) * rates[:-1])])

    def seconds(quarters: Floats) -> Floats:
        index = np.searchsorted(places, quarters, side="right") - 1
        return np.asarray(elapsed[index] + (quarters - places[index]) * rates[index])

    timed = tuple(
        Notes(seconds(part.starts), seconds(part.ends), part.pitches, part.loudness) for part in parts if len(part)
    )
    return Piece(timed, MeasureGrid(seconds(bar_lines), measures))


def _notes(timed: list[tuple[float, Any]], channel: int) -> list[tuple[float, float, float, float]]:
    """A key that is struck twice is released in the same order; one never released ends with its track."""
    held: dict[int, deque[tuple[float, float]]] = defaultdict(deque)
    rows = []
    for at, message in timed:
        if message.type in ("note_on", "note_off") and message.channel == channel:
            strikes = held[message.note]
            if message.type == "note_on" and message.velocity:
                strikes.append((at, message.velocity / 127))
            elif strikes:
                start, loudness = strikes.popleft()
                rows.append((start, at, float(message.note), loudness))
    rows += [(start, timed[-1][0], key, loudness) for key, strikes in held.items() for start, loudness in strikes]
    return [row for row in rows if row[1] > row[0]]


def _bar_lines(metres: Changes, end: float) -> Floats:
    """A change of metre starts a measure."""
    changes = sorted({0.0: 4.0, **{at: quarters for at, quarters in metres if quarters >= 0.125 and at < end}}.items())
    limits = [at for at, _ in changes[1:]] + [end + changes[-1][1]]
    return np.concatenate(
        [np.arange(at, limit - 1e-9, step) for (at, step), limit in zip(changes, limits, strict=True)]
    )
