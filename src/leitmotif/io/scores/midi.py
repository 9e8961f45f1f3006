"""Standard MIDI files.

Tempo changes count in any track. Drums are left out. The sustain pedal is ignored: a note ends
when its key is released, which is closer to what the score says.
"""

import re
import struct
from collections import defaultdict, deque
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from leitmotif.core.errors import file_error
from leitmotif.core.notes import Notes, Piece
from leitmotif.io.scores.bars import TINY, Bar, Changes, timed_piece
from leitmotif.io.scores.midi_events import CLOSE, EXCLUSIVE, HEADER, META, TRACK, Message, read_sequence

NOTE_OFF, NOTE_ON, CONTROL = 0x80, 0x90, 0xB0
TRACK_NAME, TEMPO, TIME_SIGNATURE = 0x03, 0x51, 0x58
ALL_NOTES_OFF = (120, 123)
DRUM_CHANNEL = 9
GS_PARTS = (9, *range(9), *range(10, 16))
GS_RHYTHM, XG = re.compile(rb"\x41.\x42\x12\x40([\x10-\x1f])\x15(.)", re.DOTALL), re.compile(rb"\x43[\x10-\x1f]\x4c")
UNQUANTISED = 0.06
"""Quarters by which a time signature may miss its bar line."""
TICKS, VELOCITY = 480, 80
MAX_QUARTERS, MAX_BARS = 1e6, 250_000

Touch = tuple[int, int | None]
"""A tick, and how hard a key is struck: 0 releases one strike, and None all."""


def parse_midi(content: bytes, path: Path) -> Piece:
    sequence, offset = read_sequence(content, path), 0
    tempos: Changes = []
    metres: Changes = []
    names: list[str] = []
    parts, drums = [], _drum_channels([message for track in sequence.tracks for message in track])
    for track in filter(None, sequence.tracks):
        for tick, status, kind, data in track:
            at = (offset + tick) / sequence.ticks_a_quarter
            if (status, kind) == (META, TEMPO) and len(data) >= 3 and any(data[:3]) and sequence.follows_tempo:
                tempos.append((at, int.from_bytes(data[:3]) / 1e6))
            elif (status, kind) == (META, TIME_SIGNATURE) and len(data) >= 2:
                metres.append((at, 4 * data[0] / 2 ** data[1]))
        for own in _channels(track, drums):
            starts, ends = ((offset + ticks) / sequence.ticks_a_quarter for ticks in (own.starts, own.ends))
            parts.append(replace(own, starts=starts, ends=ends))
        titles = [data for _, status, kind, data in track if (status, kind) == (META, TRACK_NAME)]
        # A file's only track bears the title of the piece.
        name = _legible(titles[0]) if titles and len(sequence.tracks) > 1 else ""
        names += [name] * (len(parts) - len(names))
        offset += track[-1][0] * sequence.in_turn
    end = Notes.joined(parts).duration
    if end > MAX_QUARTERS or len(bars := _bars(metres, end)) > MAX_BARS:
        raise file_error(path, "its notes lie impossibly late; the file is damaged")
    remarks = ["its short first bar is taken as a pickup, so measure 1 is the next"] * (not bars[0].counted)
    if splits := sum(not bar.counted for bar in bars[1:]):
        remarks.append(f"{splits} pair(s) of short bars are taken as one split bar each")
    return replace(timed_piece(parts, bars, tempos), names=tuple(names), remarks=tuple(remarks))


def _legible(title: bytes) -> str:
    try:
        text = title.decode()
    except UnicodeDecodeError:
        text = title.decode("latin-1")
    return "".join(filter(str.isprintable, text)).strip()[:60]


def format_midi(notes: Notes) -> bytes:
    """One channel, at 120 beats a minute."""
    ticks = np.rint(np.stack([notes.starts, notes.ends]).clip(0) * 2 * TICKS).astype(int)
    ticks[1] = np.maximum(ticks[1], ticks[0] + 1)
    pitches = np.rint(notes.pitches).astype(int).clip(0, 127).tolist()
    timed = sorted(
        (tick, status, pitch)
        for status, own in zip((NOTE_ON, NOTE_OFF), ticks.tolist(), strict=True)
        for tick, pitch in zip(own, pitches, strict=True)
    )
    track = bytearray()
    for delta, (_, *message) in zip(np.diff([row[0] for row in timed], prepend=0).tolist(), timed, strict=True):
        track += bytes([*(128 | delta >> shift & 127 for shift in (21, 14, 7) if delta >> shift), delta & 127])
        track += bytes([*message, VELOCITY])
    track += bytes(1) + CLOSE
    return struct.pack(">4sI3H4sI", HEADER, 6, 0, 1, TICKS, TRACK, len(track)) + track


def _drum_channels(messages: list[Message]) -> set[int]:
    """Channel 10, unless Roland's GS, Yamaha's XG or General MIDI 2 say otherwise."""
    exclusives, drums = [data for _, status, _, data in messages if status == EXCLUSIVE], {DRUM_CHANNEL}
    for found in filter(None, map(GS_RHYTHM.match, exclusives)):
        (drums.add if any(found[2]) else drums.discard)(GS_PARTS[found[1][0] & 15])
    kits = (120, 127) if any(map(XG.match, exclusives)) else (120,)
    banks = ((status & 15, data[0]) for _, status, key, data in messages if (status & 0xF0, key) == (CONTROL, 0))
    return drums | {channel for channel, bank in banks if bank in kits}


def _channels(track: list[Message], drums: set[int]) -> list[Notes]:
    """In ticks."""
    touches: dict[int, dict[int, list[Touch]]] = defaultdict(lambda: defaultdict(list))
    for tick, status, key, data in track:
        kind, channel = status & 0xF0, status & 0x0F
        if kind in (NOTE_ON, NOTE_OFF) and channel not in drums:
            touches[channel][key].append((tick, min(data[0], 127) if kind == NOTE_ON else 0))
        elif kind == CONTROL and key in ALL_NOTES_OFF:
            for own in touches[channel].values():
                own.append((tick, None))
    parts = (
        Notes.from_rows(
            (start, end, key, velocity / 127)
            for key, own in keys.items()
            for start, end, velocity in _held(own, track[-1][0])
            if end > start
        )
        for _, keys in sorted(touches.items())
    )
    return [part for part in parts if len(part)]


def _held(touches: list[Touch], last: int) -> list[tuple[int, int, int]]:
    """One key's (start, end, velocity). Strikes are released in their order, if the releases are enough for that."""
    held: deque[tuple[int, int]] = deque()
    rows, unmatched = [], set()
    for tick, velocity in touches:
        if velocity:
            held.append((tick, velocity))
        elif not held and velocity == 0:
            unmatched.add(tick)
        elif held:
            released = [held.popleft() for _ in range(len(held) if velocity is None else 1)]
            rows += [(start, tick, strength) for start, strength in released]
    if not held:
        return rows
    # Else one lost release would lengthen every later note. A note of no length may have its release written first.
    ticks = sorted({last, *(tick for tick, _ in touches)})
    ends = dict(pairwise(ticks))
    return [
        (tick, ends.get(tick, tick), velocity)
        for (tick, velocity), (_, following) in pairwise([*touches, (last, 1)])
        if velocity and not (following and tick in unmatched)
    ]


def _bars(metres: Changes, end: float) -> list[Bar]:
    """A time signature starts a bar. Notation programs write one for a pickup, and for each half of a split bar."""
    changes = [(0.0, 4.0)]
    for at, quarters in sorted((own for own in metres if own[1] >= 0.125 and own[0] < end), key=lambda own: own[0]):
        since, metre = changes[-1]
        line = since + metre * round((at - since) / metre)
        if abs(at - line) < UNQUANTISED and line == since:
            changes.pop()
        changes.append((line if abs(at - line) < UNQUANTISED else at, quarters))
    bars: list[Bar] = []
    for (at, metre), (limit, _) in pairwise(changes):
        whole, rest = divmod(limit - at + TINY, metre)
        bars += [Bar(metre, metre)] * min(int(whole), MAX_BARS + 1 - len(bars))
        bars += [Bar(rest - TINY, metre)] * (rest > 2 * TINY)
    at, metre = changes[-1]
    bars += [Bar(metre, metre)] * max(1, int(np.ceil((end - at) / metre - TINY)))
    if len(bars) > 1 and bars[0].length < bars[1].metre - TINY:
        bars[0] = Bar(bars[0].length, bars[1].metre, counted=False)
    for index in range(1, len(bars) - 2):
        before, first, second, after = bars[index - 1 : index + 3]
        if before.metre == after.metre and abs(first.length + second.length - after.metre) < TINY and first.counted:
            bars[index : index + 2] = Bar(first.length, after.metre), Bar(second.length, after.metre, counted=False)
    return bars
