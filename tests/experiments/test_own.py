"""What researchers bring: a network, config groups, and data sets; and the CQT in the batch."""

import json
import re
import shutil
import sys
from pathlib import Path

import mirdata.core
import numpy as np
import pytest

import leitmotif
from leitmotif.core.detector import FeatureSettings
from leitmotif.corpus.recordings import Passage, Recording
from leitmotif.corpus.sources import open_corpus
from leitmotif.features.cache import FeatureCache
from leitmotif.features.waveform import WaveformCache
from leitmotif.training.excerpts import Source
from leitmotif.transforms.augment import Batch
from leitmotif.transforms.online import OnlineConstantQ, SoundChanges
from support import ROOT, SARAGA_FILES, TINY, tone, write_wav

BRIEF = ["excerpts.seconds=2", "optim.batch_size=2", "trainer.max_steps=2"]
EXAMPLE = re.search(r"```python\n(.*?)```", (ROOT / "docs/walk-network.md").read_text("utf-8"), re.S)[1]


@pytest.fixture
def mine(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(EXAMPLE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path / "mine.py"
    sys.modules.pop("mine", None)


def test_the_manuals_network_trains_resumes_exports_and_sweeps_without_its_code(cli, mine, corpus):
    assert cli("train", "--data", corpus, "--out", "run", "model=mine:Net", "model.width=5", *BRIEF).code == 0
    assert "Carrying on" in cli("train", "--out", "run", "--resume", "model=mine:Net", "trainer.max_steps=3").err
    assert cli("export", "run", "model=mine:Net", "--out", "again.onnx").code == 0
    card = leitmotif.load("again.onnx").card
    assert (card.context, card.origin["config"]["model"]) == (32, {"name": "mine:Net", "width": 5})
    del sys.modules["mine"]
    mine.write_text("raise SystemExit('imported')")
    assert cli("sweep", "run", "--data", corpus, "--out", "sweep", "probes=none").code == 0
    cli("export", "run", "--out", "x.onnx").refuses("name it again: model=mine:Net")
    cli("train", "--out", "run", "--resume").refuses("name it again")
    cli("train", "--data", corpus, "--out", "tuned", "--init", "again.onnx").refuses("bundled kinds")
    assert "mine" not in sys.modules


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            (
                "return self.layers(",
                "return torch.linalg.eigvals(torch.eye(3) * features.sum()).real[0] * self.layers(",
            ),
            "cannot be exported",
        ),
        (("padding=16),", "padding=0),"), "must give"),
        (("width=64", "size=64"), "cannot build the network mine:Net"),
    ],
    ids=["operation", "shape", "argument"],
)
def test_a_network_that_would_not_export_is_refused_before_the_first_step(cli, mine, corpus, change, cause):
    mine.write_text("import torch\n" + EXAMPLE.replace(*change))
    cli("train", "--data", corpus, "--out", "run", "model=mine:Net", "model.width=5", *BRIEF).refuses(cause)
    assert not Path("run/checkpoint.ckpt").exists()


def test_a_config_folder_of_ones_own(cli, mine, corpus):
    folder = Path("my conf, (new)/experiment")
    folder.mkdir(parents=True)
    text = "# @package _global_\ndefaults:\n  - override /model: own\nmodel: {name: 'mine:Net', width: 3}\nseed: 7\n"
    (folder / "wide.yaml").write_text(text)
    words = ["train", "--data", corpus, "experiment=wide", *BRIEF]
    cli(*words, "--out", "run").refuses("unknown experiment 'wide'")
    assert cli(*words, "--config-dir", folder.parent, "--out", "runs", "-m", "model.width=3,4").code == 0
    config = leitmotif.load("runs/model.width=4").card.origin["config"]
    assert (config["seed"], config["model"]["width"]) == (7, 4)


@pytest.mark.parametrize("level_seconds", [0, 0.5])
def test_the_cqt_in_the_batch_equals_the_cached_one(corpus, level_seconds):
    settings, passage = (
        FeatureSettings(level_seconds=level_seconds),
        Passage(Recording("x", "", corpus / "audio/P2/work1.flac")),
    )
    online, cached = (
        OnlineConstantQ(settings, SoundChanges(1, 1, 1, 30)),
        Source.of(passage, [], FeatureCache(settings)),
    )
    sound = Source.of(passage, [], WaveformCache(settings))
    batch = Batch(*(part[None] for part in sound.excerpt(200 - online.margin, 60 + 2 * online.margin, 1)))
    same, changed = (online(batch, flag).features[0] - cached.excerpt(200, 60, 1).features for flag in (False, True))
    assert sound.end == cached.end and same.abs().mean() < 0.004 < changed.abs().mean() / 2


def test_a_model_trained_on_sound_exports_and_detects(corpus, tmp_path):
    data = shutil.copytree(corpus, tmp_path / "data")
    ranges = "seconds: {P2/work1: [0, 4]}"
    (data / "splits.yaml").write_text(
        f"a: {{train: {{performances: P1}}, val: {{performances: P2, works: work1, {ranges}}}}}"
    )
    model = leitmotif.load(leitmotif.train(data, tmp_path / "run", [*TINY, *BRIEF, "features.backend=online"]))
    scores = model.analyse(corpus / "audio/P3/work1.flac").scores
    assert model.feature_settings == FeatureSettings() and np.ptp(scores) > 0


@pytest.fixture
def saraga(tmp_path, monkeypatch):
    """Three tracks with phrases and sections, and one with neither."""
    tracks = {}
    for number, name in enumerate("abcd"):
        write_wav(tmp_path / f"{name}.wav", np.concatenate([tone(60 + number + step, 2) for step in (0, 4, 7)]))
        (tmp_path / f"{name}-phrases.txt").write_text("0.5\t1\t1.5\tsrg\n3\t1\t2\tpdn\n")
        (tmp_path / f"{name}-sections.txt").write_text("0\t1\t5\tPallavi\n")
        files = {
            "audio-mix": f"{name}.wav",
            **{kind: f"{name}-{kind}.txt" for kind in ("phrases", "sections") if number < 3},
        }
        tracks[name] = {key: [files.get(key), None] for key in SARAGA_FILES.split()}
    (tmp_path / "index.json").write_text(json.dumps({"version": "1", "tracks": tracks}))
    monkeypatch.setattr(mirdata.core.Index, "get_path", lambda self: str(tmp_path / "index.json"))
    return lambda annotation: f"mirdata:saraga_carnatic:{annotation}:{tmp_path}"


def test_a_data_set_of_mirdata_is_a_corpus(cli, saraga, tmp_path):
    assert open_corpus(Path(saraga("sections"))).labels == ("Pallavi",)
    assert open_corpus(Path(saraga(""))).recordings[0].instances == (
        leitmotif.Event("srg", 0.5, 2),
        leitmotif.Event("pdn", 3, 5),
    )
    result = cli("corpus", "stats", saraga("phrases"))
    assert "pdn" in result.out and "3 of 4 tracks" in result.err
    assert cli("train", "--data", saraga("phrases"), "--out", tmp_path / "run", *TINY, *BRIEF).code == 0
    assert cli("export", tmp_path / "run", "--out", tmp_path / "again.onnx").code == 0
    assert set(leitmotif.evaluate(tmp_path / "run", saraga("phrases"))["recordings"]) == {"c"}
    assert leitmotif.sweep([tmp_path / "run"], saraga("phrases"), tmp_path / "sweep", ["probes=none"])
    cli("corpus", "stats", saraga("chords")).refuses("unknown annotation", "phrases, sections")
    cli("corpus", "stats", "mirdata:saraga_karnatic").refuses("did you mean 'saraga_carnatic'")
    cli("corpus", "stats", f"{saraga('phrases')}/empty").refuses("no track has both audio and phrases")
