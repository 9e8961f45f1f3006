"""Damaged files must give a sound result or a `LeitmotifError`, and nothing else."""

import math

import numpy as np
import pytest

from fuzzing import ROUNDS, survivors
from leitmotif import Event, LeitmotifError
from leitmotif.corpus.layout import read_corpus
from leitmotif.corpus.splits import choose_split
from leitmotif.io.audio.decoding import read_audio
from leitmotif.io.labels.annotations import read_events, read_measures
from leitmotif.io.labels.writers import EVENT_FORMATS, Labels
from leitmotif.io.scores.catalogues import read_catalogue
from leitmotif.io.scores.melodies import read_collection, read_melody_table
from leitmotif.io.scores.reading import read_piece
from leitmotif.io.scores.typed import typed_notes
from leitmotif.report.engraving import engraved
from leitmotif.report.staff import mei
from support import FORMATS, MUSICXML, RATE, midi_file, tone, write_wav


@pytest.mark.parametrize("name", EVENT_FORMATS)
def test_label_files(tmp_path, name):
    content = EVENT_FORMATS[name][1](Labels([Event("Ring", 1, 2.5, 0.5), Event("Hörn", 70, 80)], "x.wav", 99)).encode()
    for events in survivors(tmp_path / "x", content, read_events):
        assert all(event.label and 0 <= event.start < event.end < math.inf for event in events)


def test_measure_files(tmp_path):
    for grid in survivors(tmp_path / "x", b"start;measure\n0.5;0.888\n1;1\n3.25;2\n5;2.5\n", read_measures):
        assert (np.diff(grid.seconds) >= 0).all() and (np.diff(grid.measures) > 0).all()


@pytest.mark.parametrize("content", [b"0.0, 0\n0.01, 220.5\n0.02, 221\n0.03, 0\n", b"1,440,0.5\n2,880,1\n3,660,1\n"])
def test_pitch_and_note_files(tmp_path, content):
    assert all(math.isfinite(melody.duration) for melody in survivors(tmp_path / "x", content, read_melody_table))


def test_tune_collections(tmp_path):
    content = b'{"id": "a", "features": {"midipitch": [60, 62], "duration": [0.25, 0.5], "onsettick": [0, 2]}}\n'
    for tunes in survivors(tmp_path / "x.jsonl", content, read_collection):
        assert all(math.isfinite(tune.notes.duration) for tune in tunes)


def test_split_files(tmp_path):
    for name in "abc":
        (tmp_path / f"{name}.wav").touch()

    def split(_):
        corpus = read_corpus(tmp_path)
        if corpus.faults:
            raise LeitmotifError
        return choose_split(corpus)

    content = (
        b"s:\n  train: &t {performances: [a, b], seconds: {a: [0, 5]}}\n  val: *t\n  test:\n    performances: [c]\n"
    )
    for result in survivors(tmp_path / "splits.yaml", content, split):
        assert all(start <= end for part in result.parts.values() for start, end in (p.span(9) for p in part))


@pytest.mark.parametrize("kind", ["midi", "musicxml"])
def test_scores(tmp_path, kind):
    content = (
        midi_file(tmp_path / "x.mid", [(60, 1), (62, 2), (64, 1)]).read_bytes() if kind == "midi" else MUSICXML.encode()
    )
    for piece in survivors(tmp_path / "x", content, read_piece):
        assert (piece.notes.ends > piece.notes.starts).all() and np.isfinite(piece.grid.seconds).all()


def test_typed_notes(tmp_path):
    for notes in survivors(tmp_path / "x", b"C4:1.5 r F#4:1/3 60", lambda path: typed_notes(path.read_text("latin-1"))):
        assert (notes.pitches < 140).all()


@pytest.mark.parametrize("name", ["x.wav", "x.aiff", "x.flac", "x.mp3"])
def test_audio_headers(tmp_path, name):
    content = write_wav(tmp_path / name, tone(60, 0.01 if name != "x.mp3" else 0.1)).read_bytes()
    for samples in survivors(tmp_path / name, content, lambda path: read_audio(path, RATE), ROUNDS // 2):
        assert np.isfinite(samples).all()


def test_catalogues(tmp_path):
    text = (FORMATS / "catalogue-v1/motifs.yaml").read_bytes()
    midi_file(tmp_path / "other.mid", [(60, 1), (62, 1)])
    for motifs in survivors(tmp_path / "x.yaml", text, read_catalogue):
        assert all(
            math.isfinite(form.source.duration) and engraved(mei(form)) for motif in motifs for form in motif.forms
        )
