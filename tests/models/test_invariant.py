import shutil
from pathlib import Path

import numpy as np
import pytest
import torch

import leitmotif
from leitmotif.experiments.config import compose
from leitmotif.features.cqt import normalise_frames
from leitmotif.io.labels.annotations import read_events
from leitmotif.models.invariant import CircleConvolution
from leitmotif.models.registry import build_network
from leitmotif.search.matches import Match
from leitmotif.training.checkpoint import KeepBest, read_checkpoint
from leitmotif.training.muon import orthogonalised
from leitmotif.training.self_labels import sure_and_unsure
from leitmotif.training.settings import ThemeSettings
from leitmotif.transforms.augment import relevel
from support import TINY, midi_file

pytestmark = pytest.mark.slow

QUICK = [
    "model=invariant",
    "model.channels=8",
    "model.width=16",
    "excerpts.seconds=4",
    "optim.batch_size=4",
    "trainer.max_steps=3",
]


def test_circle_convolution_equals_the_naive_sum():
    torch.manual_seed(0)
    layer, maps = CircleConvolution(3, 5, dilation=2), torch.randn(12, 3, 2, 9)
    padded, weight = torch.nn.functional.pad(maps, (2, 2)), layer.weight.view(5, 3, 12, 3)
    naive = sum(
        torch.einsum("oi,pibt->pobt", weight[:, tap, step], padded.roll(-step, 0)[..., 2 * tap : 2 * tap + 9])
        for tap in range(3)
        for step in range(12)
    )
    torch.testing.assert_close(layer.convolve(maps), naive.flatten(2), atol=1e-5, rtol=0)


def test_transposing_within_one_register_changes_nothing():
    torch.manual_seed(0)
    network = build_network({"name": "invariant"}, 84, 3).eval()
    network.fold = (torch.arange(84) % 12 == torch.arange(12)[:, None]).float().repeat_interleave(3, dim=0)
    features = torch.zeros(1, 80, 84)
    features[..., 37:42] = torch.rand(80, 5)
    with torch.no_grad():
        torch.testing.assert_close(network(features.roll(5, 2)), network(features), atol=1e-4, rtol=0)
        assert (network(features.flip(2)) - network(features)).abs().max() > 1e-2


def test_orthogonalising_keeps_directions_and_evens_their_sizes():
    matrix = torch.randn(40, 12, generator=torch.Generator().manual_seed(0)) * torch.linspace(0.1, 1, 12)
    left, _, right = torch.linalg.svd(matrix, full_matrices=False)
    core = left.T @ orthogonalised(matrix) @ right.T
    torch.testing.assert_close(core, torch.eye(12), atol=0.35, rtol=0)
    torch.testing.assert_close(core, core.diag().diag(), atol=1e-3, rtol=0)


@pytest.mark.parametrize("reach", [0, 7])
def test_levelling_on_the_device_equals_that_of_the_features(reach):
    magnitudes = np.random.default_rng(0).lognormal(size=(60, 84)).astype(np.float32)
    expected = normalise_frames(magnitudes, reach)
    np.testing.assert_allclose(relevel(torch.from_numpy(magnitudes)[None], reach)[0], expected, rtol=1e-5)
    assert expected.max() == pytest.approx(1, abs=1e-5)


def test_the_invariant_model_resumes_exactly_and_anneals(corpus, tmp_path, monkeypatch):
    settings = [*QUICK, "excerpts.max_per_epoch=8", "trainer.max_steps=6"]
    leitmotif.train(corpus, tmp_path / "whole", settings)
    save = KeepBest.on_train_epoch_end
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(KeepBest, "on_train_epoch_end", lambda *arguments: (save(*arguments), 1 / 0))
        leitmotif.train(corpus, tmp_path / "cut", settings)
    leitmotif.train(corpus, tmp_path / "cut", settings)
    whole, cut = (read_checkpoint(tmp_path / name / "checkpoint.ckpt") for name in ("whole", "cut"))
    torch.testing.assert_close(cut["state_dict"], whole["state_dict"])
    assert whole["leitmotif"]["config"]["model"]["name"] == "invariant"
    assert whole["optimizer_states"][0]["param_groups"][1]["lr"] == pytest.approx(0.004 / 6 / 0.6)


def test_the_steady_optimiser_limits_the_gradient_and_takes_kernels_as_matrices(corpus, tmp_path):
    words = [
        "model=cnn",
        "model.width=4",
        "optim=steady",
        "optim.clip=1e-4",
        "optim.batch_size=2",
        "trainer.max_steps=1",
    ]
    leitmotif.train(corpus, tmp_path, [*words, "excerpts.seconds=2"])
    states = read_checkpoint(tmp_path / "checkpoint.ckpt")["optimizer_states"][0]["state"].values()
    assert sum(state["momentum"].ndim == 4 for state in states if "momentum" in state) == 9
    # After one step, either optimiser's average is a tenth of the gradient.
    gradient = torch.cat([10 * state.get("momentum", state.get("exp_avg")).flatten() for state in states])
    assert gradient.norm() == pytest.approx(1e-4, rel=0.01)


@pytest.mark.parametrize("settings", [QUICK, TINY], ids=["invariant", "lstm"])
def test_fine_tuning_keeps_the_weights_and_takes_new_labels(cli, corpus, tmp_path, settings):
    old = leitmotif.train(corpus, tmp_path / "old", settings)
    data = shutil.copytree(corpus, tmp_path / "data", ignore=shutil.ignore_patterns("occurrences"))
    for path in data.glob("instances/*/*.csv"):
        path.write_text(path.read_text().replace("Call", "Zeal"))
    words = ["optim.lr=1e-9", "optim.batch_size=2", "trainer.max_steps=1"]
    assert cli("train", "--data", data, "--out", tmp_path / "new", "--init", old, *words).code == 0
    before, after = (read_checkpoint(tmp_path / name / "checkpoint.ckpt")["leitmotif"] for name in ("old", "new"))
    assert after["labels"] == [*before["labels"][1:], "Zeal"]
    for name, value in before["best"]["weights"].items():
        if name.startswith("head"):
            torch.testing.assert_close(after["best"]["weights"][name][:-2], value[1:-1])
        elif "running" not in name and "num_batches" not in name:
            torch.testing.assert_close(after["best"]["weights"][name], value)
    cli("train", "--data", data, "--out", tmp_path / "x", "--init", old, "model.width=7").refuses("no weights")


def test_training_from_themes_and_unlabelled_audio(cli, corpus, tmp_path):
    midi_file(tmp_path / "themes/Up.mid", [(60, 1), (64, 0.5), (67, 0.5), (72, 1)])
    midi_file(tmp_path / "themes/Stream.mid", [(pitch, 0.5) for pitch in (60, 62, 64, 67, 65, 64, 65, 69)])
    midi_file(tmp_path / "themes/Short.mid", [(60, 1)])
    audio = sorted((corpus / "audio/P1").iterdir())
    words = ["--themes", tmp_path / "themes", "--audio", *audio, "themes.statements=1", "themes.min_statements=1"]
    result = cli("train", "--out", tmp_path / "run", *words, *QUICK[1:])
    assert result.code == 0 and "'Short' has fewer than 3 notes" in result.err and "note search labelled" in result.err
    assert leitmotif.load(tmp_path / "run").labels == ("Stream", "Up")
    planted = result.err.partition("generated tracks: ")[2].splitlines()[0]
    assert {event.label for event in read_events(Path(planted, "0.csv"))} == {"Stream", "Up"}
    assert cli("export", tmp_path / "run", "--out", tmp_path / "again.onnx").code == 0
    cli("train", "--out", tmp_path / "x", "--audio", corpus).refuses("--themes")


@pytest.mark.parametrize(
    ("scores", "sure", "unsure"),
    [
        ([0.01, 0.1, 0.6, 0.99, 0.98], [0.6, 0.99, 0.98], [0.1]),
        ([0.1, 0.6, 0.7, 0.96], [], [0.96]),
        ([], [], []),
    ],
)
def test_matches_become_labels_where_the_theme_is_stated_as_clearly_as_anywhere(scores, sure, unsure):
    recordings = [[Match(n, n + 1, score, 2, 1) for n, score in enumerate(own)] for own in (scores, [0.998] * 2)]
    parts, _ = sure_and_unsure(recordings, ThemeSettings(**compose("train")["themes"]))
    assert [[match.score for match in part] for part in parts] == [sure, unsure]
