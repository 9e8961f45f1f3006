"""Each job as one function, which takes files or arrays and writes nothing."""

import inspect
import subprocess
import sys

import numpy as np
import pytest
import soundfile
import soxr

import leitmotif
from leitmotif import Event, LeitmotifError
from leitmotif.core.notes import Notes
from leitmotif.corpus.generated.synth import play_score
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.scores.midi import format_midi
from support import OTHER, RATE, THEME, at, played


def spans(events):
    return [(event.label, round(event.start), round(event.end)) for event in events]


@pytest.fixture(scope="module")
def take(tmp_path_factory):
    return played(tmp_path_factory.mktemp("takes") / "take.wav", [at(4, THEME), at(18, THEME, 3)])


@pytest.fixture
def nothing_written(tmp_path_factory, monkeypatch):
    monkeypatch.chdir(folder := tmp_path_factory.mktemp("empty"))
    monkeypatch.setenv("LEITMOTIF_CACHE", str(folder / "cache"))
    yield
    assert not list(folder.iterdir())


def test_find_takes_a_file_or_samples_of_any_kind(take, nothing_written):
    samples, expected = soundfile.read(take)[0], [("theme", 4, 8), ("theme", 18, 22)]
    stereo = np.tile(soxr.resample(samples, RATE, 48000)[:, None], 2)
    assert spans(leitmotif.find(THEME, take)) == expected
    for audio in (stereo.T, (20000 * stereo).astype(np.int16)):
        assert spans(leitmotif.find(THEME, audio, sample_rate=48000)) == expected
    assert spans(leitmotif.find(samples[4 * RATE : 8 * RATE], samples, sample_rate=RATE))[0] == expected[0]


@pytest.mark.parametrize(
    ("audio", "rate", "cause"),
    [
        (np.zeros(9), None, "sample_rate"),
        (np.zeros((2, 2, 2)), RATE, "array of samples"),
        (np.zeros(0), RATE, "longer"),
    ],
)
def test_bad_arrays_are_refused(audio, rate, cause):
    with pytest.raises(LeitmotifError, match=cause):
        leitmotif.find(THEME, audio, sample_rate=rate)


@pytest.mark.parametrize("model", [None, "ring"])
def test_a_model_detects_the_same_in_samples(corpus, model):
    path, detector = corpus / "audio/P1/work1.flac", leitmotif.load(model)
    samples, rate = soundfile.read(path)
    assert detector.detect(samples, sample_rate=rate, threshold=0.02) == detector.detect(path, threshold=0.02) != []


def test_transfer_takes_samples_and_events(take, nothing_written):
    samples = soundfile.read(take)[0]
    later = np.concatenate([np.zeros(3 * RATE), samples])
    assert spans(leitmotif.transfer(later, samples, [Event("a", 18, 22)], sample_rate=RATE)) == [("a", 21, 25)]
    with pytest.raises(LeitmotifError, match="needs its labels"):
        leitmotif.transfer(take, take)


def test_transfer_from_a_corpus_equals_the_command(cli, corpus, tmp_path):
    audio = corpus / "audio/P3/work2.flac"
    assert cli("transfer", audio, "--reference", corpus, "--performance", "P1", "--out", tmp_path).code == 0
    events = leitmotif.transfer(audio, corpus, performance="P1")
    assert spans(events) == spans(read_events(tmp_path / "work2.csv")) != []


@pytest.mark.parametrize("first", ["import leitmotif.transfer.job", "from leitmotif import transfer"])
def test_transfer_is_a_function_whatever_was_imported_first(first):
    code = f"{first}; import leitmotif; import leitmotif.transfer.job as job; assert callable(leitmotif.transfer)"
    subprocess.run([sys.executable, "-c", code], check=True)
    assert list(inspect.signature(leitmotif.transfer).parameters)[:3] == ["audio", "reference", "labels"]


def test_discover_chooses_a_method_for_its_input(tmp_path, nothing_written, caplog):
    song = Notes.joined(at(start, line) for start, line in ((0, THEME), (5, OTHER), (9, THEME), (14, OTHER)))
    (tmp_path / "song.mid").write_bytes(format_midi(song))
    assert {event.label.split("-")[0] for event in leitmotif.discover(tmp_path / "song.mid")} == {"theme"}
    phrases = leitmotif.discover(np.concatenate(list(play_score(song))), sample_rate=RATE)
    assert [(event.label[-1], round(event.start)) for event in phrases] == [("1", 0), ("2", 5), ("1", 9), ("2", 14)]
    assert not caplog.text


def test_phrases_says_when_the_input_is_no_solo_melody(take, tmp_path, caplog):
    (tmp_path / "chords.mid").write_bytes(format_midi(Notes.joined([at(0, THEME), at(0, THEME, -4)])))
    for path in (take, tmp_path / "chords.mid"):
        leitmotif.discover(path, "phrases")
        assert f"{path.name}: several notes sound at once" in caplog.text


def test_real_singing_is_solo_and_an_orchestra_is_not(real_data, caplog):
    leitmotif.discover(real_data / "singing/vocadito_1.wav")
    assert not caplog.text
    leitmotif.discover(next(real_data.glob("ride/audio/chicago2004/*")))
    assert "follows a solo melody" in caplog.text


def test_help_loads_no_library():
    code = "import sys; from leitmotif.cli.main import main; main([]); sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
