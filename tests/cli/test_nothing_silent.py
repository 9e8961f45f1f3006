"""What is passed over is named, limits give a message, and noise holds no match."""

import numpy as np
import pytest

from leitmotif import Event, LeitmotifError
from leitmotif.corpus.layout import read_corpus
from leitmotif.corpus.recordings import Passage, Recording
from leitmotif.evaluation.axis import Reference, Resolution
from leitmotif.io.audio.decoding import audio_files
from leitmotif.io.labels.annotations import read_events, read_measures
from leitmotif.io.scores.melodies import read_melody_table
from leitmotif.io.scores.reading import read_themes
from support import RATE, THEME, at, midi_file, played, tone, write_wav

SRT = "1\n00:00:01,000 --> 00:00:02,000\nSubtitle\n"


def folder_of(root, names):
    for name, text in (names if isinstance(names, dict) else dict.fromkeys(names, "")).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


def named(caplog):
    return sorted(
        name
        for message in caplog.messages
        if "passed over" in message
        for name in message.rpartition(": ")[2].split(", ")
    )


def test_a_folder_of_recordings(tmp_path, caplog):
    quiet = ["a.txt", "cover.JPG", "README", "booklet.pdf", ".hidden.xyz", "a.mid"]
    folder_of(tmp_path, ["a.wav", "a.avi", "b.MTS", "disc/track01", "c.wav.part", *quiet])
    assert [path.name for path in audio_files(tmp_path)] == ["a.wav", "b.MTS"]
    assert named(caplog) == ["a.avi", "c.wav.part", "disc/track01"]


def test_a_folder_of_themes(tmp_path, caplog):
    midi_file(folder_of(tmp_path, ["sword.mscz", "hummed.wav", "readme.txt"]) / "horn.KAR", [(60, 1)])
    assert list(read_themes(tmp_path)) == ["horn"]
    assert named(caplog) == ["hummed.wav", "sword.mscz"]


def test_a_flat_corpus(tmp_path, caplog):
    files = {"a.wav": "", "a.txt": "1\t2\tRing\n", "a.srt": SRT, "b.mpg": "", "b.srt": SRT, "c.avi": ""}
    corpus = read_corpus(folder_of(tmp_path, {**files, "a labels.txt": "", "b.xlsx": "", "unsure/z.txt": ""}))
    assert {r.name: r.instances[0].label for r in corpus.recordings} == {"a": "Ring", "b": "Subtitle"}
    assert "b.srt: each of its subtitles" in caplog.text
    assert named(caplog) == ["a labels.txt", "a.srt", "b.xlsx", "c.avi", "unsure/z.txt"] and not corpus.faults


def test_a_corpus_of_performances(tmp_path, caplog):
    names = ["audio/P/a.wav", "audio/P/b.raw", "instances/P/a.csv", "instances/P/b.ods", "unsure/A.csv", "new/c.wav"]
    assert len(read_corpus(folder_of(tmp_path, names)).recordings) == 1
    assert named(caplog) == ["P/b.ods", "P/b.raw", "new/c.wav", "unsure/A.csv"]


def grid_of(tmp_path, rows):
    (tmp_path / "x.csv").write_text("start;measure\n" + "".join(f"{time};{measure}\n" for time, measure in rows))
    return read_measures(tmp_path / "x.csv")


@pytest.mark.parametrize("squeezed", [[], [(9.99, 6)]], ids=["no rows", "rows with no time"])
@pytest.mark.parametrize("skipped", [1, 30])
def test_a_cut_has_no_instances_and_is_not_scored(tmp_path, caplog, squeezed, skipped):
    grid = grid_of(tmp_path, [*((2 * n, n + 1 + skipped * (n > 4)) for n in range(10)), *squeezed])
    assert f"measures 6 up to {6 + skipped} have no time" in caplog.text
    lost, across = Event("lost", 6, 7), Event("across", 5, 7 + skipped)
    assert grid.instances([lost, across]) == [Event("across", 8, 12)]
    reference = Reference.of(Passage(Recording("P", "x", None, (), (lost,), grid)), 20, ["lost"], Resolution())
    assert not reference.active.any() and reference.doubted.sum() == 16 * skipped


@pytest.mark.parametrize(
    "rows",
    [[(2 * n, n + 1) for n in range(12) if n not in (5, 6)], [(0, 1), (60, 9), (120, 17), (125, 27), (185, 35)]],
    ids=["rows left out", "landmarks"],
)
def test_sparse_measure_times_are_no_cut(tmp_path, caplog, rows):
    assert grid_of(tmp_path, rows).played.all() and not caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "Onset (ms),Offset (ms),MIDI note\n500,1000,69\n1000,2000,81\n",
        "note_on,note_off,key,velocity\n0.5,1,69,80\n1,2,81,80\n",
        "time;duration;frequency\n0,5;0,5;440\n1;1;880\n",
        "Pitch\tDuration (s)\tStart (s)\n69\t0.5\t0.5\n81\t1\t1\n",
        "Note,Onset,Duration,Frequency\n1,0.5,0.5,440\n2,1,1,880\n",
        "onset frequency duration\n0.5 440 0.5\n1 880 1\n",
        "onset,pitch,duration\n0.5,440,0.5\n1,880,1\n",
    ],
)
def test_note_tables_are_read_by_their_headings(tmp_path, text):
    notes = read_melody_table(folder_of(tmp_path, {"x.csv": text}) / "x.csv")
    np.testing.assert_allclose([notes.starts, notes.ends, notes.pitches], [[0.5, 1], [1, 2], [69, 81]], atol=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "von,bis,Ton\n0.5,1,69\n1,2,81\n",
        "0.5,1,69\n1,2,81\n",
        "20,21,69,80,1\n21,22,81,80,1\n",
        "time,cents\n0,1200\n0.01,1210\n",
        "time,midi_pitch\n0,60\n0.01,61\n",
    ],
)
def test_melody_tables_that_could_be_misread_are_refused(tmp_path, text):
    with pytest.raises(LeitmotifError, match=r"header"):
        read_melody_table(folder_of(tmp_path, {"x.csv": text}) / "x.csv")


@pytest.mark.parametrize(
    "error", [MemoryError(), RuntimeError("CUDA out of memory"), ImportError("x.so: failed to map segment")], ids=repr
)
def test_a_lack_of_memory_is_a_message(cli, tmp_path, monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr("leitmotif.io.audio.decoding._decode", fail)
    cli("detect", write_wav(tmp_path / "x.wav", tone(60, 1)), "--out", tmp_path).refuses("out of memory")


@pytest.mark.parametrize("method", ["notes", "chroma", "thesis"])
@pytest.mark.parametrize("slope", [0, 0.5, 1], ids=["white", "pink", "brown"])
def test_find_lists_nothing_in_noise_or_silence(cli, tmp_path, method, slope):
    spectrum = np.fft.rfft(np.random.default_rng(1).standard_normal(20 * RATE))
    noise = np.fft.irfft(spectrum / np.fft.rfftfreq(20 * RATE, 1 / RATE).clip(20) ** slope)
    write_wav(tmp_path / "takes/noise.wav", np.concatenate([np.zeros(25 * RATE), 0.02 * noise / noise.std()]))
    write_wav(tmp_path / "takes/silence.wav", np.zeros(20 * RATE))
    played(
        folder_of(tmp_path / "themes", {"short.txt": "C4 D4 G4", "long.txt": THEME}) / "clip.wav",
        [at(0, THEME)],
        seconds=4,
    )
    assert cli("find", tmp_path / "themes", tmp_path / "takes", "--method", method, "--out", tmp_path).code == 0
    assert read_events(tmp_path / "noise.csv") == read_events(tmp_path / "silence.csv") == []
