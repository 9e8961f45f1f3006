import struct
from itertools import accumulate

import mido
import numpy as np
import pytest
import symusic

from leitmotif.core.notes import Notes
from leitmotif.io.scores.midi import format_midi
from leitmotif.io.scores.reading import read_piece

TUNE = [60, 64, 62, 64, 67, 64, 65, 60]
END = b"\0\xff\x2f\0"
BODY = b"".join(bytes([0, 0x90, pitch, 90, 96, 0x80, pitch, 0]) for pitch in TUNE)
EXPECTED = [[n / 2, (n + 1) / 2, pitch] for n, pitch in enumerate(TUNE)]


def track(body=BODY, length=None, end=END):
    return b"MTrk" + struct.pack(">I", len(body + end) if length is None else length) + body + end


def song(*chunks, count=1, kind=1, division=96):
    return b"MThd" + struct.pack(">I3H", 6, kind, count, division) + b"".join(chunks)


def read(tmp_path, content):
    (tmp_path / "x.mid").write_bytes(content)
    return read_piece(tmp_path / "x.mid")


def rows(notes):
    return np.column_stack([notes.starts, notes.ends, notes.pitches]).round(4).tolist()


ODD = {
    "key of nine flats": song(track(b"\0\xff\x59\2\xf7\7" + BODY)),
    "short and empty meta events": song(track(b"\0\xff\x58\1\4\0\xff\x51\0\0\xff\x54\1\x99\0\xff\0\0" + BODY)),
    "metre of nothing": song(track(b"\0\xff\x58\4\0\xff\0\0" + BODY)),
    "text that looks like a track": song(track(b"\0\xff\3\x09MTrk\0\0\0\1\xfc" + BODY)),
    "system messages": song(track(b"\0\xf0\2\x81\xf7\0\xf7\1\xf8\0\xfe\0\xf2\1\1" + BODY)),
    "controller out of range": song(track(b"\0\xb0\7\xc8" + BODY)),
    "running status across text": song(track(BODY[:4] + b"\0\xff\1\1x\x60\x3c\0" + BODY[8:])),
    "other chunks": song(b"XFIH\0\0\0\2ab", track(b"", end=END), b"XFKM\0\0\0\0", track(), count=2),
    "no end of track": song(track(end=b""), b"XFIH\0\0\0\4\0\x90\1\1"),
    "length of zero": song(track(length=0)),
    "length too short": song(track(length=21)),
    "length too long": song(track(length=9999)),
    "length over the next track": song(track(b"", length=16 + len(BODY)), track(), count=2),
    "too many tracks counted": song(track(), count=7),
    "too few tracks counted": song(track(b""), track(), count=1),
    "padding": song(track(b""), bytes(3), track(), b"\x1a" * 50, count=2),
    "MacBinary": bytes(128) + song(track()),
    "RIFF": b"RIFF\0\0\0\0RMIDdata\0\0\0\0" + song(track()) + b"LIST\0\0\0\0",
    "SMPTE time": song(track(b"\0\xff\x51\3\1\0\0" + BODY), division=0xE808),
    "format 2": song(track(BODY[:32]), track(BODY[32:]), count=2, kind=2),
    "all notes off": song(track(BODY[:-3] + b"\xb0\x7b\0", end=b"\x60\xff\x2f\0")),
    "release before each strike": song(
        track(b"".join(bytes([0, 128, p, 0, 0, 144, p, 9, 96, 128, p, 0]) for p in TUNE))
    ),
    "note of no length": song(track(b"\0\x80\x40\0\0\x90\x40\x50" + BODY)),
}


@pytest.mark.parametrize("content", ODD.values(), ids=ODD)
def test_what_bears_on_no_pitch_or_time_stops_nothing(tmp_path, content, caplog):
    assert rows(read(tmp_path, content).notes) == EXPECTED
    assert not caplog.text


def test_a_lost_release_lengthens_one_note_only(tmp_path):
    notes = rows(read(tmp_path, song(track(BODY[:13] + b"\xb0\7\1" + BODY[16:]))).notes)
    assert notes == [EXPECTED[0], [0.5, 1.5, 64], *EXPECTED[2:]]


def test_repeated_notes_survive_a_lost_release(tmp_path):
    body = b"\0\x90\x3c\x50" + b"\x60\x90\x3c\x50\0\x80\x3c\0" * 3
    assert read(tmp_path, song(track(body, end=b"\x60" + END[1:]))).notes.ends.tolist() == [0.5, 1, 1.5, 2]


@pytest.mark.parametrize("cut", [10, 12])
def test_a_truncated_file_gives_its_notes_and_a_warning(tmp_path, caplog, cut):
    assert rows(read(tmp_path, song(track())[:-cut]).notes) == EXPECTED[:-1]
    assert "track 1 breaks off after 7 quarter notes" in caplog.text


@pytest.mark.parametrize(
    ("metres", "measures", "remark"),
    [
        ([(0, 1), (1, 3)], [2 / 3, 1, 2, 3, 4], "pickup"),
        ([(0, 3), (1, 3)], [2 / 3, 1, 2, 3, 4], "pickup"),
        ([(0, 3), (3, 2), (5, 1), (6, 3)], [1, 2, 2 + 2 / 3, 3, 4], "split bar"),
        ([(0, 3), (3, 2), (5, 3)], [1, 2, 3, 4], None),
    ],
)
def test_pickups_and_split_bars_are_numbered_as_in_print(tmp_path, metres, measures, remark):
    deltas = np.diff([at for at, _ in metres], prepend=0).tolist()
    signs = (
        b"\0\xff\1\0".replace(b"\0", b"\x60", 1) * d + bytes([0, 255, 88, 4, n, 2, 0, 0])
        for d, (_, n) in zip(deltas, metres, strict=True)
    )
    piece = read(tmp_path, song(track(b"".join(signs)), track(), count=2))
    np.testing.assert_allclose(piece.grid.measures, measures, atol=1e-5)
    assert [remark in own for own in piece.remarks] == [True] * bool(remark)


@pytest.mark.parametrize("seed", range(5))
def test_the_same_notes_and_times_as_symusic(tmp_path, seed):
    rng, score = np.random.default_rng(seed), symusic.Score(480)
    for tick in np.sort(rng.choice(20_000, 6, replace=False)).tolist():
        score.tempos.append(symusic.Tempo(tick, mspq=int(rng.integers(2e5, 2e6))))
    for program in range(3):
        score.tracks.append(part := symusic.Track(program=program))
        for start in accumulate(rng.integers(1, 900, 40).tolist()):
            part.notes.append(symusic.Note(start, int(rng.integers(1, 2000)), int(rng.integers(58, 66)), 70))
    theirs = symusic.Score.from_midi(score.dumps_midi()).to("second")
    expected = sorted((note.time, note.end, note.pitch) for part in theirs.tracks for note in part.notes)
    np.testing.assert_allclose(sorted(rows(read(tmp_path, score.dumps_midi()).notes)), expected, atol=2e-4)


def test_mido_reads_what_is_written(tmp_path):
    (tmp_path / "x.mid").write_bytes(
        format_midi(Notes.from_rows([(0, 0.5, 60, 1), (0.5, 1, 60, 1), (300, 301, 72, 1)]))
    )
    messages = [(m.type, m.note, round(m.time, 6)) for m in mido.MidiFile(tmp_path / "x.mid") if not m.is_meta]
    assert messages == [
        *[("note_on", 60, 0), ("note_off", 60, 0.5)] * 2,
        ("note_on", 72, 299),
        ("note_off", 72, 1),
    ]


@pytest.mark.parametrize(
    "switch",
    [b"\0\xf0\x0a\x41\x10\x42\x12\x40\x1a\x15\2\x0f\xf7", b"\0\xf0\3\x43\x10\x4c\0\xba\0\x7f", b"\0\xba\0\x78"],
)
def test_drums_on_another_channel_are_left_out(tmp_path, switch):
    kick = b"\0\x9a\x24\x5a\x30\x8a\x24\0"
    assert rows(read(tmp_path, song(track(), track(switch + kick), count=2)).notes) == EXPECTED
    assert len(read(tmp_path, song(track(), track(kick), count=2)).notes) == len(TUNE) + 1


@pytest.mark.parametrize("ticks", [b"\x82\x7f", b"\x83\0", b"\x83\1"])
def test_a_time_signature_may_miss_its_bar_line_by_a_tick(tmp_path, ticks):
    grid = read(tmp_path, song(track(), track(ticks + b"\xff\x58\4\3\2\x18\x08"), count=2)).grid
    np.testing.assert_allclose([grid.seconds, grid.measures], [[0, 2, 3.5, 5], [1, 2, 3, 4]])
