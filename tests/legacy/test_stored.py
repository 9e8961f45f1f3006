"""Files that a release wrote must open in every later one. Never remake them: a new version gets a new folder."""

import json
import shutil

import numpy as np
import pytest

import leitmotif
from leitmotif.corpus.layout import read_corpus
from leitmotif.corpus.splits import choose_split
from leitmotif.discovery.weights import read_weights
from leitmotif.features.cache import FrameCache
from leitmotif.io.scores.reading import read_theme
from support import FORMATS, midi_file, tone, write_wav

SCALE = [60, 62, 64, 67, 65, 64]


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(FORMATS / "v1", tmp_path / "stored")


@pytest.fixture
def scale(tmp_path):
    return write_wav(tmp_path / "scale.wav", np.concatenate([tone(pitch, 0.25) for pitch in SCALE]))


def assert_gives_the_stored_scores(model, scale, stored):
    activity, expected = leitmotif.load(model).analyse(scale), np.load(stored / "scale.npz")
    assert (list(activity.labels), activity.rate) == (expected["labels"].tolist(), expected["rate"])
    assert np.ptp(expected["scores"], axis=0).min() > 0.005
    np.testing.assert_allclose(activity.scores, expected["scores"], atol=1e-3)


def test_a_model_gives_the_scores_that_it_gave(stored, scale):
    assert_gives_the_stored_scores(stored / "run/model.onnx", scale, stored)


def test_a_run_exports_the_same_network(cli, stored, scale, corpus, tmp_path):
    assert cli("export", stored / "run", "--data", corpus, "--out", tmp_path / "again.onnx").code == 0
    assert_gives_the_stored_scores(tmp_path / "again.onnx", scale, stored)


def test_a_run_carries_on_with_the_command_that_began_it(cli, stored, corpus, monkeypatch):
    # The run knows its audio by the bytes, and another processor generates the last bits differently.
    heard = leitmotif.load(stored / "run").card.origin["heard"]
    learned = [passage for part in ("train", "val") for passage in choose_split(read_corpus(corpus)).part(part)]
    files = sorted(passage.recording.audio_file for passage in learned)
    known, digest = dict(zip(files, heard, strict=True)), FrameCache.digest
    monkeypatch.setattr(FrameCache, "digest", lambda cache, audio: known.get(audio, "") + digest(cache, audio))
    words = json.loads((stored / "run/run.json").read_text())["overrides"]
    result = cli("train", "--data", corpus, "--out", stored / "run", *words, "trainer.max_steps=44")
    assert result.code == 0 and "Carrying on" in result.err and "step 44" in result.err


def test_a_model_can_be_fine_tuned(cli, stored, corpus, tmp_path):
    words = ["--init", stored / "run/model.onnx", "--data", corpus, "--out", tmp_path / "tuned", "trainer.max_steps=1"]
    assert cli("train", *words).code == 0
    assert leitmotif.load(tmp_path / "tuned").labels == leitmotif.load(stored / "run").labels


def test_splits(stored, corpus, tmp_path):
    copy = shutil.copytree(corpus, tmp_path / "corpus")
    shutil.copy(stored / "splits.yaml", copy)
    split = choose_split(read_corpus(copy), "stored")
    assert split.part("train")[0].seconds == (0, 10)
    assert [(p.recording.name, p.measures[0]) for p in split.part("test")] == [("P3/work2", 3)]


def test_an_index(cli, stored, scale, tmp_path):
    words = ["find", "C4:0.5 D4:0.5 E4:0.5", scale, "--index", stored / "index", "--out", tmp_path / "found"]
    assert cli(*words, "--method", "chroma").code == 0
    cli(*words, "--method", "thesis").refuses("the index was made with")


def test_a_chroma_index_also_serves_a_clip_by_its_new_default(cli, stored, scale, tmp_path):
    words = ["find", scale, scale, "--index", stored / "index", "--out"]
    assert cli(*words, tmp_path / "notes").code == 0
    assert cli(*words, tmp_path / "chroma", "--method", "chroma").code == 0


def test_an_index_of_the_first_note_search_is_brought_up_to_date(cli, scale, tmp_path):
    stale = tmp_path / "index/features/0123.f16"
    stale.parent.mkdir(parents=True)
    stale.write_bytes(bytes(172))
    record = {"format_version": 1, "settings": {"method": "notes", "network": "4fb4f77f00c9"}}
    (tmp_path / "index/index.json").write_text(json.dumps(record))
    words = ["find", " ".join(f"{pitch}:0.5" for pitch in SCALE), scale, "--index", tmp_path / "index", "--out"]
    first, second = cli(*words, tmp_path / "a"), cli(*words, tmp_path / "b")
    assert (first.code, second.code) == (0, 0)
    assert "indexed again" in first.err and "indexed again" not in second.err
    assert not stale.exists() and len(list(stale.parent.glob("*.f16"))) == 1


def test_a_template_graph(cli, stored, tmp_path):
    tune = midi_file(tmp_path / "new.mid", [(pitch, 1) for pitch in SCALE])
    result = cli("melody", "template", tune, "--add-to", stored / "tune.graph.json", "--out", tmp_path / "later.mid")
    assert "from 4 performances" in result.out
    assert read_theme(tmp_path / "later.mid").pitches.tolist() == SCALE


def test_theme_weights(stored):
    path = stored / "weights.json"
    content = json.loads(path.read_text())
    assert list(read_weights(path)) == list(content["weights"].values())
    path.write_text(json.dumps({**content, "format_version": 2}))
    with pytest.raises(leitmotif.LeitmotifError, match="newer leitmotif"):
        read_weights(path)
