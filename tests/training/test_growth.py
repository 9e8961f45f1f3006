"""The default model's larger form, for a large corpus."""

import numpy as np
import pytest
import torch

import leitmotif
from leitmotif.core.events import Event
from leitmotif.corpus.recordings import Passage, Recording
from leitmotif.detection.learned import RING_MODEL_FILE
from leitmotif.experiments.config import compose, flatten
from leitmotif.experiments.growth import grown, is_large
from leitmotif.experiments.inputs import Inputs
from leitmotif.features.cache import CachedFeatures
from leitmotif.models.registry import build_network
from leitmotif.runtime.networks import model_file
from leitmotif.training.checkpoint import read_checkpoint
from leitmotif.training.excerpts import Source, TrainingExcerpts
from leitmotif.training.settings import ExcerptSettings
from leitmotif.transforms.augment import Batch
from leitmotif.transforms.note_maps import MapAugmentation

BRIEF = ["model.channels=4", "model.width=8", "excerpts.seconds=4", "optim.batch_size=4", "trainer.max_steps=4"]


def changed(words, **facts):
    before = dict(flatten(config := compose("train", words)))
    return {key for key, value in flatten(grown(config, words, **facts)) if value != before[key]}


def weights(model):
    return read_checkpoint(model.with_name("checkpoint.ckpt"))["leitmotif"]["best"]["weights"]


@pytest.mark.parametrize(
    ("statements", "apart", "heard", "large"),
    [(2000, 15, None, True), (2000, 5, None, False), (500, 60, None, False), (2000, 15, (0, 20_000), False)],
)
def test_a_large_corpus_has_both_hours_and_labels_to_train_on(statements, apart, heard, large):
    events = tuple(Event("a", apart * n, apart * n + 2) for n in range(statements))
    assert is_large([Passage(Recording("P1", "work", instances=events), seconds=heard)]) == large


def test_only_what_the_user_left_open_grows():
    everything = changed([], large_corpus=True)
    assert {"model.memory", "model.width", "excerpts.seconds", "augment.written"} <= everything
    assert changed(["model.memory=8"]) == everything - {"model.memory"}
    assert changed(["model=judged", "model.width=96"], large_corpus=True) == everything - {"model.width"}
    assert not any(key.startswith("augment") for key in changed(["augment=notes"], large_corpus=True))
    assert not changed([]) | changed(["model.memory=0"], large_corpus=True) | changed(["model=lstm"], large_corpus=True)


def test_a_stored_run_keeps_its_size():
    stored = grown(compose("train"), [], large_corpus=True)
    stored["model"]["width"] = 77
    assert grown(compose("train"), [], stored=stored) == stored
    del stored["model"]["coarse"]
    assert grown(compose("train"), [], stored=stored)["model"]["coarse"] is False


def test_the_bundled_model_of_the_ring_is_fine_tuned_as_the_network_that_it_is():
    path = model_file(RING_MODEL_FILE)
    words = Inputs(init=path).settings([])
    ours, its = grown(compose("train", words), words)["model"], leitmotif.load(path).card.origin["config"]["model"]
    assert ours == {"coarse": False, **its}


def test_a_share_of_the_excerpts_stays_in_the_written_key():
    torch.manual_seed(0)
    batch = Batch(torch.rand(40, 9, 216) * 255, torch.zeros(40, 9, 2, dtype=bool), torch.ones(40, 9, 2, dtype=bool))
    after = MapAugmentation(pitch=24, sequence=1.0, written=0.75)(batch, 9, None).features
    assert torch.isclose(after, batch.features).flatten(1).all(1).tolist() == [True] * 30 + [False] * 10


def test_close_statements_share_an_excerpt():
    spans = np.array([(1, 30, 34), (0, 0, 5), (0, 5, 10), (1, 0, 3), (0, 10, 15), (0, 39, 44)])
    source = Source(None, 0, 99, spans, spans[:0])
    assert source.spaced(10).tolist() == [[1, 30, 34], [0, 0, 5], [0, 10, 15]]
    assert source.spaced(0).tolist() == spans.tolist()


@pytest.mark.parametrize(("balance", "rare"), [(0.0, 0.1), (0.5, 0.25), (1.0, 0.5)])
def test_a_balance_draws_a_rare_motif_more_often(tmp_path, balance, rare):
    np.zeros(1000, "<f2").tofile(tmp_path / "frames")
    spans = np.array([(n == 4, 100 * n + 40, 100 * n + 45) for n in range(10)])
    source = Source(CachedFeatures(tmp_path / "frames", 1000, 1), 0, 1000, spans, spans[:0])
    excerpts = TrainingExcerpts([source], 2, ExcerptSettings(10, 0, 0, None, balance=balance), 20, margin=0, seed=0)
    heard = [bool(excerpts[draw, draw % 10].targets[:, 1].any()) for draw in range(1000)]
    assert np.mean(heard) == pytest.approx(rare, abs=0.04)


@pytest.mark.parametrize(("memory", "coarse"), [(8, False), (8, True), (0, True)])
def test_a_grown_network_gives_the_same_in_chunks_with_its_context(memory, coarse):
    torch.manual_seed(0)
    settings = {"name": "judged", "channels": 4, "width": 8, "memory": memory, "coarse": coarse}
    network = build_network(settings, 216, 2).eval()
    maps, reach = torch.rand(1, 1001, 216) * 255, network.context + -network.context % network.stride
    first = 400 + network.stride
    with torch.no_grad():
        (*parts, whole), chunk = network.opinions(maps), network(maps[:, first - reach : first + 40 + reach])
    torch.testing.assert_close(chunk[:, reach:-reach], whole[:, first : first + 40], atol=1e-6, rtol=0)
    assert whole.shape == (1, 1001, 5) and len(parts) == (2 if memory else 0)
    assert not any(torch.allclose(alone, whole, atol=1e-3) for alone in parts)


@pytest.mark.slow
def test_a_run_grows_by_itself_carries_on_and_is_fine_tuned(cli, corpus, tmp_path, monkeypatch):
    words = ["train", "--data", corpus, "--out", tmp_path / "run", *BRIEF]
    with monkeypatch.context() as patch:
        patch.setattr("leitmotif.experiments.train.is_large", bool)
        patch.setattr("leitmotif.training.fused.LargeTraining.ample_statements", 4)
        assert cli(*words).code == 0
    model = leitmotif.load(path := tmp_path / "run/model.onnx")
    assert model.card.origin["config"]["model"]["memory"] > 0
    kept = {(count >= 4, bool(model.bundle.exemplars[label])) for label, count in model.bundle.statements.items()}
    assert kept == {(True, False), (False, True)}
    assert "Carrying on" in cli(*words).err
    tuned = leitmotif.train(corpus, tmp_path / "tuned", [*BRIEF[2:], "optim.lr=1e-9"], init=path)
    for name in ("memory.entry", "head_of_memory.weight"):
        torch.testing.assert_close(weights(tuned)[name][:-1], weights(path)[name][:-1])
