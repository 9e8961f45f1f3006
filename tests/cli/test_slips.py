"""The slips of a first try are answered with what to do."""

import numpy as np
import pytest

import leitmotif
from leitmotif.core.motifs import spelled
from leitmotif.io.scores.typed import typed_steps
from support import RATE, tone, write_wav


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["G4", "G4", "Eb4:2", "x.wav"], "one pair of quotes"),
        (["x.wav", "G4 G4 Eb4:2"], "the theme comes first"),
        (["x.wav", "theme.mid"], "the theme comes first"),
        (["G4 H3 Es4:2", "x.wav"], "B3 for H"),
        (["G G Eb", "x.wav"], "add its octave"),
        (["G4:0,5 G4 Eb4", "x.wav"], "decimal point"),
        (["G4:1. G4 Eb4", "x.wav"], "dotted quarter"),
        (["G4 | G4 Eb4", "x.wav"], "bar lines"),
        (["Schwert", "x.wav"], "ring --motifs"),
        (["ring", "x.wav", "--motifs", "Schwert,"], "no spaces"),
        (["ring", "x.wav", "--motifs", "zzz"], "Trauer"),
    ],
)
def test_find(cli, tmp_path, monkeypatch, words, advice):
    monkeypatch.chdir(tmp_path)
    write_wav(tmp_path / "x.wav", tone(60, 1))
    cli("find", *words, "--out", "out").refuses(advice)


def test_wrong_types_in_python():
    with pytest.raises(leitmotif.LeitmotifError, match="threshold"):
        leitmotif.find("G4 G4 Eb4", tone(60, 1), sample_rate=RATE, threshold="0.3")
    with pytest.raises(leitmotif.LeitmotifError, match="file or Events"):
        leitmotif.transfer(tone(60, 1), tone(60, 1), [("a", 0, 1)], sample_rate=RATE)


@pytest.mark.parametrize("line", ["E3 F#3 G#3 A3", "F4 G4 Ab4 Bb4", "D4 C#4 D4 Bb3 A3", "Db4 F4 Ab4 Gb4", "B3 D#4 F#4"])
def test_a_line_is_spelled_as_a_musician_would(line):
    assert " ".join(map(str, spelled(step.pitch.number for step in typed_steps(line)))) == line


def test_spelling_keeps_every_pitch():
    for numbers in np.random.default_rng(0).integers(21, 108, (200, 5)).tolist():
        assert [pitch.number for pitch in spelled(numbers)] == numbers
