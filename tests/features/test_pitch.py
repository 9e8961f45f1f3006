import json
import sys
import types
from importlib.machinery import ModuleSpec

import mir_eval
import mirdata.core
import numpy as np
import pytest

from leitmotif import LeitmotifError
from leitmotif.core.pitch import PitchTrack, to_midi
from leitmotif.features.pitch import TRACKERS, track_pitch
from leitmotif.io.scores.melodies import read_melody_table
from leitmotif.melody.sources import MelodyReader
from leitmotif.melody.transcribe import fit_steps, segment_notes
from support import RATE, SARAGA_FILES, tone, write_wav

TRACK = "0.0,0\n0.01,220.5\n0.02,221\n0.03,0\n0.04,330\n"


@pytest.mark.parametrize(
    "text",
    [
        TRACK,
        TRACK.replace(",", ", "),
        TRACK.replace(",", "\t"),
        TRACK.replace(",", "   "),
        TRACK.replace(",", ";").replace(".", ","),
        "# made by a tracker\n" + TRACK.replace(",0\n", ",-200\n"),
        TRACK.replace(",0\n", ",NaN\n"),
        "time,frequency,confidence\n" + TRACK.replace("\n", ",0.9\n"),
        "0.01,220.5\n0.02,221\n0.04,330\n",
    ],
)
def test_pitch_files(tmp_path, text):
    (tmp_path / "x").write_text(text)
    track = read_melody_table(tmp_path / "x")
    assert (track.hertz.tolist(), round(track.rate)) == ([0, 220.5, 221, 0, 330], 100)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TRACK + "0.03,1\n", "line 6: time does not rise"),
        (TRACK + "0.05,x\n", "line 6"),
        ("0,1\n10,2\n20,3\n", "in seconds"),
        ("", "two or more"),
    ],
)
def test_bad_pitch_files(tmp_path, text, message):
    (tmp_path / "x").write_text(text)
    with pytest.raises(LeitmotifError, match=message):
        read_melody_table(tmp_path / "x")


@pytest.mark.parametrize(
    "text", ["1,440,0.5\n2,880,1\n", "StartSec;EndSec;Pitch\n1;1.5;69\n2;3;81\n", "1, 69, 0, 0.5, 0\n2, 81, 0, 1, 0\n"]
)
def test_note_files(tmp_path, text):
    (tmp_path / "x").write_text(text)
    notes = read_melody_table(tmp_path / "x")
    assert (notes.starts.tolist(), notes.ends.tolist(), notes.pitches.tolist()) == ([1, 2], [1.5, 3], [69, 81])


def test_vibrato_is_one_note_and_a_step_is_two():
    semitones = np.repeat([0, 2, 1], 600) + 0.35 * np.sin(2 * np.pi * 6 * np.arange(1800) / 1000)
    notes = segment_notes(PitchTrack(220 * 2 ** (semitones[::10] / 12), 100))
    np.testing.assert_allclose([notes.starts, notes.pitches], [[0, 0.6, 1.2], [57, 59, 58]], atol=0.1)


@pytest.mark.parametrize("seed", range(5))
def test_step_fitting_uses_the_fewest_steps(seed):
    values = np.random.default_rng(seed).normal(0, 0.5, 40).cumsum()
    fewest = [0]
    for end in range(1, 41):
        fewest.append(1 + min(fewest[start] for start in range(end) if np.ptp(values[start:end]) <= 1))
    assert len(fit_steps(values, 0.5)) == fewest[-1]


@pytest.mark.parametrize("tracker", TRACKERS)
def test_trackers_follow_a_tune_and_prefer_its_vocal_stem(tmp_path, tracker):
    if tracker == "melodia":
        pytest.importorskip("essentia")
    write_wav(tmp_path / "x.vocals.wav", np.concatenate([tone(64, 0.7), tone(66, 0.7)]))
    track = track_pitch(write_wav(tmp_path / "x.flac", tone(70, 1.4)), tracker)
    assert to_midi(track.hertz[[round(time * track.rate) for time in (0.35, 1.05)]]) == pytest.approx([64, 66], abs=0.3)


def test_raw_pitch_accuracy_on_real_singing(real_data):
    track = track_pitch(real_data / "singing/vocadito_1.wav")
    truth = np.loadtxt(real_data / "singing/vocadito_1_f0.csv", delimiter=",").T
    assert (
        mir_eval.melody.evaluate(*truth, np.arange(len(track.hertz)) / track.rate, track.hertz)["Raw Pitch Accuracy"]
        >= 0.95
    )


def test_separation_passes_the_mixture_to_demucs_and_tracks_its_vocals(tmp_path, monkeypatch):
    """Demucs's weights need a download, so a stand-in with its interface returns a known voice."""
    import torch

    class Separator:
        samplerate, audio_channels = 44100, 2

        def __init__(self, model, shifts=1):
            assert (model, shifts) == ("htdemucs", 0)

        def separate_tensor(self, mixture):
            assert mixture.shape == (2, 44100)
            return mixture, {"vocals": torch.from_numpy(tone(60, 1, 44100)).repeat(2, 1)}

    monkeypatch.setitem(sys.modules, "demucs", types.SimpleNamespace(__spec__=ModuleSpec("demucs", None)))
    monkeypatch.setitem(sys.modules, "demucs.api", types.SimpleNamespace(Separator=Separator))
    track = track_pitch(write_wav(tmp_path / "x.wav", tone(70, 1), RATE), separate=True)
    assert np.median(to_midi(track.hertz)) == pytest.approx(60, abs=0.3)


FRAMES = [(frame / 100, 220.0 if frame < 50 else 440.0) for frame in range(100)]
TREES = {
    "saraga_carnatic": (SARAGA_FILES, {"pitch-vocal": "".join(f"{t}\t{f}\n" for t, f in FRAMES)}),
    "tonas": (
        "audio f0 notes",
        {"f0": "".join(f"{t} 0.5 {f} {f}\n" for t, f in FRAMES), "notes": "0\n0,0.5,57,1\n0.5,0.5,69,1\n"},
    ),
    "cante100": (
        "audio spectrum f0 notes",
        {"f0": "".join(f"{t},{f}\n" for t, f in FRAMES), "notes": "0,0.5,57\n0.5,0.5,69\n"},
    ),
}


@pytest.mark.parametrize("name", TREES)
def test_mirdata_sets_on_miniature_trees(cli, tmp_path, name, monkeypatch):
    keys, files = TREES[name]
    for key, text in files.items():
        (tmp_path / key).write_text(text)
    (tmp_path / "TONAS-Metadata.txt").write_text("one.wav\tDebla\tA title\tA singer\n")
    index = {"version": "1", "tracks": {"one": {key: [key if key in files else None, None] for key in keys.split()}}}
    (tmp_path / "index.json").write_text(json.dumps(index))
    monkeypatch.setattr(mirdata.core.Index, "get_path", lambda self: str(tmp_path / "index.json"))
    (tune,) = MelodyReader(dataset=name).tunes(tmp_path)
    assert tune.notes.pitches.round().tolist() == [57, 69] and tune.contour.hertz[70] == 440
    assert tune.family == ("Debla" if name == "tonas" else None)
    words = ["--dataset", name, "--out", tmp_path / "out", "--no-report"]
    assert cli("discover", "phrases", tmp_path / "one", *words).code == 0
    cli("discover", "phrases", tmp_path / "two", *words).refuses("track 'two'")
