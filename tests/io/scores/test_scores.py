import zipfile

import numpy as np
import pytest
from mido import Message, MetaMessage

from leitmotif import LeitmotifError
from leitmotif.io.scores.reading import read_piece
from leitmotif.io.scores.typed import typed_notes
from support import MUSICXML, midi_file


def rows(notes):
    return np.column_stack([notes.starts, notes.ends, notes.pitches]).round(4).tolist()


def test_midi_follows_tempo_in_any_track_and_ignores_drums_and_pedal(tmp_path):
    conductor = [MetaMessage("time_signature", numerator=3), MetaMessage("set_tempo", tempo=1_000_000, time=480)]
    others = [Message("control_change", control=64, value=127), Message("note_on", channel=9, note=40)]
    others.append(Message("note_off", channel=9, note=40, time=100))
    piece = read_piece(midi_file(tmp_path / "x.mid", [(60, 1), (62, 2), (64, 1)], extra_tracks=[others, conductor]))
    assert rows(piece.notes) == [[0, 0.5, 60], [0.5, 2.5, 62], [2.5, 3.5, 64]]
    assert piece.grid.seconds.tolist() == [0, 2.5, 5.5]


@pytest.mark.parametrize(("notes", "channel"), [([], 0), ([(40, 1)], 9)])
def test_midi_with_no_pitched_notes_is_refused(tmp_path, notes, channel):
    with pytest.raises(LeitmotifError, match=r"x\.mid: holds no pitched notes"):
        read_piece(midi_file(tmp_path / "x.mid", notes, channel))


@pytest.mark.parametrize("compressed", [False, True])
def test_musicxml_with_pickup_tie_chord_voices_and_transposition(tmp_path, compressed):
    path = tmp_path / "x.mxl"
    path.write_text(MUSICXML)
    if compressed:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("META-INF/container.xml", '<c><rootfiles><rootfile full-path="s.xml"/></rootfiles></c>')
            archive.writestr("s.xml", MUSICXML)
    piece = read_piece(path)
    assert rows(piece.notes) == [[0, 2, 65], [2, 4, 68], [2, 4, 72], [3, 4, 46]]
    np.testing.assert_allclose([piece.grid.seconds, piece.grid.measures], [[0, 1, 4], [2 / 3, 1, 2]])


def test_typed_notes():
    assert rows(typed_notes("r:2 G4, f#4:0.5 r Bb3:3/2 61")) == [
        [0, 0.5, 67],
        [0.5, 0.75, 66],
        [1.25, 2, 58],
        [2, 2.5, 61],
    ]
    with pytest.raises(LeitmotifError, match="'H4' is neither a file nor a note"):
        typed_notes("C4 H4")
