"""`corpus render`, and its parts."""

import json
import shutil

import numpy as np
import pytest
import soundfile
from scipy.signal import fftconvolve

import leitmotif
from leitmotif.core.errors import LeitmotifError
from leitmotif.core.events import Event, same_statement
from leitmotif.corpus.layout import read_corpus
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.scores.typed import typed_notes
from leitmotif.rendering.ensembles import ENSEMBLES
from leitmotif.rendering.job import RECORD_FILE, Rendering
from leitmotif.rendering.orchestration import player_of
from leitmotif.rendering.rooms import LEAD_SAMPLES, Room
from leitmotif.rendering.soundfonts import soundfonts
from leitmotif.rendering.timing import TimeMap
from support import AWKWARD, FORMATS, OTHER, THEME, midi_file

STORED = FORMATS / "rendered-v1"


@pytest.fixture(scope="module")
def font():
    try:
        return min(soundfonts(), key=lambda path: path.stat().st_size)
    except LeitmotifError:
        pytest.skip("needs FluidSynth and a SoundFont; on Debian, the packages fluidsynth and timgm6mb-soundfont")


@pytest.fixture
def scores(tmp_path):
    """A MIDI file in which the theme comes twice."""
    lines, folder = [typed_notes(text) for text in (OTHER, THEME, OTHER, THEME)], tmp_path / "scores"
    notes = [(int(p), 2 * (e - s)) for n in lines for s, e, p in zip(n.starts, n.ends, n.pitches, strict=True)]
    midi_file(folder / f"{AWKWARD}.mid", notes)
    edges = np.cumsum([line.duration for line in lines]).reshape(2, 2)
    (folder / f"{AWKWARD}.txt").write_text("".join(f"{start}\t{end}\tTheme\n" for start, end in edges))
    return folder


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


@pytest.mark.parametrize("seed", range(5))
def test_a_followed_performance_is_met_at_each_label_and_time_never_runs_back(seed):
    rng = np.random.default_rng(seed)
    ours, theirs = ([Event("a", *row) for row in rng.uniform(0.3, 9, (8, 2)).cumsum().reshape(8, 2)] for _ in range(2))
    timing = TimeMap.following(ours, theirs[::-1], 200, rng)
    np.testing.assert_allclose(*([(e.start, e.end) for e in own] for own in (timing.events(ours), theirs)))
    for own in (timing, TimeMap.free(200, rng)):
        assert (np.diff(own(np.linspace(0, 200, 999))) > 0).all()


@pytest.mark.parametrize("sizes", [[9000], [100, 0, 3000, 70000, 1], [500]])
def test_a_room_sounds_the_same_in_blocks_as_in_one_convolution(sizes):
    rng = np.random.default_rng(0)
    room, blocks = Room.drawn(rng, 1, old=False), [rng.normal(size=size).astype(np.float32) for size in sizes]
    whole = fftconvolve(np.concatenate(blocks), room.response)[LEAD_SAMPLES:][: sum(sizes)]
    np.testing.assert_allclose(np.concatenate(list(room.reverberated(blocks))), whole, atol=1e-4)


def test_parts_are_played_by_what_their_names_say():
    names = ("Violoncello", "English Horn", "Horn in F", "Bass Clarinet", "Bassoon", "Bass Trombone", "Piano", "")
    players = ["cello", "english horn", "horn", "clarinet", "bassoon", "trombone", None, None]
    assert list(map(player_of, names)) == players


@pytest.mark.slow
def test_each_ensemble_plays_the_theme_where_its_labels_say(cli, scores, font, tmp_path):
    out, words = tmp_path / "corpus", ["--ensembles", ",".join(ENSEMBLES), "--performances", len(ENSEMBLES)]
    assert not cli("corpus", "render", scores, "--out", out, "--soundfont", font, *words).code
    assert not cli("corpus", "check", out).code
    recordings = read_corpus(out).recordings
    assert len({recording.instances for recording in recordings}) == len(ENSEMBLES)
    for recording in recordings:
        found = leitmotif.find(THEME, recording.audio_file)
        assert any(same_statement(Event("Theme", e.start, e.end), own) for e in found for own in recording.instances)
        assert np.abs(soundfile.read(recording.audio_file)[0]).max() < 1


@pytest.mark.slow
def test_shards_and_a_resumed_run_give_the_same_corpus(cli, scores, font, tmp_path):
    def render(name, count, *words):
        return cli(
            "corpus", "render", scores, "--out", tmp_path / name, "--soundfont", font, "--performances", count, *words
        )

    render("whole", 3)
    render("shards", 2, "--shard", "1/2")
    assert [path.name for path in (tmp_path / "shards/audio").iterdir()] == ["P2"]
    assert "2 recording(s) rendered, 1 already there" in render("shards", 3, "--jobs", 1).out
    assert contents(tmp_path / "shards") == contents(tmp_path / "whole")
    render("whole", 3, "--seed", 1).refuses(tmp_path / "whole", "another seed")
    (scores / f"{AWKWARD}.txt").write_text("1\t2\tTheme\n")
    render("whole", 3).refuses(tmp_path / "whole", "other scores")
    assert contents(tmp_path / "shards") == contents(tmp_path / "whole")


@pytest.mark.slow
def test_a_score_that_is_labelled_later_joins_the_corpus_and_corrected_labels_stay(cli, scores, font, tmp_path):
    words = ["corpus", "render", scores, "--out", out := tmp_path / "out", "--soundfont", font, "--performances", 1]
    shutil.copy(scores / f"{AWKWARD}.mid", scores / "later.mid")
    assert "for lack of labels: later.mid" in cli(*words).err
    (labels := out / f"instances/P1/{AWKWARD}.csv").write_text(corrected := labels.read_text().replace("Theme", "Call"))
    (out / f"audio/P1/{AWKWARD}.flac").unlink()
    (scores / "later.txt").write_text("1\t2\tTheme\n")
    assert "2 recording(s) rendered" in cli(*words).out and labels.read_text() == corrected
    (scores / "later.txt").write_text("1\t3\tTheme\n")
    cli(*words).refuses(out, "other scores or labels")


@pytest.mark.slow
def test_a_damaged_soundfont_is_named(cli, scores, font, tmp_path):
    (cut := tmp_path / "cut.sf2").write_bytes(font.read_bytes()[:5000])
    cli("corpus", "render", scores, "--out", tmp_path / "out", "--soundfont", cut).refuses(cut, "damaged")
    assert not (tmp_path / "out").exists()


def test_bad_input_is_refused_before_anything_is_written(cli, scores, tmp_path, monkeypatch):
    words, labels = ["corpus", "render", scores, "--out", tmp_path / "out"], scores / f"{AWKWARD}.txt"
    monkeypatch.setattr("leitmotif.rendering.soundfonts.FOLDERS", ())
    cli(*words).refuses("no SoundFont", "fluid-soundfont-gm")
    cli(*words, "--soundfont", labels).refuses(labels, "not a SoundFont")
    cli(*words, "--soundfont", tmp_path / "lost.sf2").refuses("lost.sf2")
    cli(*words, "--ensembles", "orchestre").refuses("orchestre", "orchestra")
    with pytest.raises(LeitmotifError, match="already holds other files"):
        Rendering(scores, scores, 1).begin([])
    labels.write_text("1\t2\tTheme\n500\t502\tTheme\n")
    cli(*words).refuses(labels, "the score ends at", "Theme at 500 s")
    labels.unlink()
    cli(*words).refuses(scores, "labelled scores", f"{AWKWARD}.mid")
    assert not (tmp_path / "out").exists()


def test_a_stored_rendering_takes_further_performances(tmp_path):
    shutil.copytree(STORED / "corpus", out := tmp_path / "corpus")
    Rendering(STORED / "scores", out, 2).begin([])
    assert json.loads((out / RECORD_FILE).read_text())["performances"] == ["P1", "P2"]


@pytest.mark.slow
def test_the_ring_gets_the_conductors_timing_and_the_papers_splits(real_data, font, cli, tmp_path):
    out, words = tmp_path / "ring", ["--soundfont", font, "--shard", "29/66"]
    assert not cli("corpus", "render", real_data / "ring", "--out", out, *words).code
    ours, theirs = (
        sorted((e.label, e.start, e.end) for e in read_events(folder / "P-Le/D-0.csv"))
        for folder in (out / "instances", real_data / "ring/Instances")
    )
    errors = np.abs(np.subtract([row[1:] for row in ours], [row[1:] for row in theirs]))
    assert np.quantile(errors, 0.95) < 0.05
    splits = read_corpus(out).splits
    assert splits["performance"]["test"] == {"performances": ["P-Ka"]} and splits["opera"]["test"] == {"works": ["A"]}
    assert not {"A", *splits["opera"]["val"]["works"]} & {*splits["opera"]["train"]["works"]}
