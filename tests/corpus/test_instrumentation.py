import json

import librosa
import numpy as np
import pytest
import torch

import leitmotif
from leitmotif import FeatureSettings
from leitmotif.corpus.generated.build import Recipe, generate_corpus
from leitmotif.features.extract import compute_features
from leitmotif.features.mel import FLOOR, band_edges
from leitmotif.models.registry import build_network
from leitmotif.transforms.augment import scale_and_filter
from support import RATE, tone, write_wav

MEL = FeatureSettings(hop=315, mel_bands=80, estimate_tuning=False)


@pytest.fixture(scope="module")
def songs(tmp_path_factory):
    return generate_corpus(
        tmp_path_factory.mktemp("songs") / "c", Recipe(works=3, performances=4, sections=2, kind="instrumentation")
    )


def test_log_mel_equals_librosas():
    samples = np.random.default_rng(0).normal(0, 0.1, RATE).astype(np.float32)
    options = {
        "n_fft": 1024,
        "hop_length": 315,
        "n_mels": 80,
        "fmin": 27.5,
        "fmax": 8000,
        "htk": True,
        "norm": None,
        "power": 1,
    }
    np.testing.assert_allclose(
        compute_features(samples, MEL),
        np.log1p(librosa.feature.melspectrogram(y=samples, **options).T / FLOOR),
        atol=1e-3,
    )


def test_the_network_classifies_each_patch_of_115_frames_by_itself():
    network, bands = build_network({"name": "patch_cnn"}, 80, 4).eval(), torch.rand(1, 300, 80)
    with torch.no_grad():
        patch = network.standardise(bands[:, 148 - 57 : 148 + 58].transpose(1, 2)).transpose(1, 2)[:, None]
        assert network.layers[:10](patch).shape == (1, 32, 11, 7)
        torch.testing.assert_close(network(bands)[0, 148], network.head(network.layers(patch).flatten()))


def test_scaling_and_filtering_stay_in_their_ranges():
    torch.manual_seed(0)
    moved = scale_and_filter(torch.eye(80)[40].expand(300, 1, -1), 0.2, 0).argmax(dim=2)
    ratios = band_edges(80)[1:-1][moved] / band_edges(80)[41]
    assert (ratios.min(), ratios.max()) == pytest.approx((0.8, 1.2), abs=0.03)
    decibels = (scale_and_filter(torch.full((300, 1, 80), 5.0), 0, 10) - 5) * 20 / np.log(10)
    assert (float(decibels.min()), float(decibels.max())) == pytest.approx((-10, 10), abs=0.4)


def test_instrumentation_needs_only_a_config(cli, songs, tmp_path):
    words = ["train", "--data", songs, "experiment=instrumentation", "model.width=4", "trainer.max_steps=3", "--out"]
    assert "test  artist4/song4-1" in cli(*words, tmp_path / "run").err
    activity = leitmotif.load(tmp_path / "run").analyse(songs / "audio/artist4/song4-1.flac")
    assert activity.labels == ("claps", "picked", "strummed", "vocals")
    assert ((activity.scores > 0) @ [10, 1, 1, 1] == 11).all()
    cli(*words, tmp_path / "x", "postprocess.exclusive=[[vocal,picked]]").refuses("did you mean 'vocals'")
    cli(*words, tmp_path / "x", "augment.pitch=2").refuses("does not suit mel")


def test_the_gmm_baseline_learns_its_training_songs(songs):
    assert leitmotif.evaluate("gmm", songs, ["evaluation.tolerance=1", "part=train"])["matrix_mean"]["f"] > 0.7


def test_mining_shares_clusters_and_keys(cli, tmp_path):
    labels = {"solo": "0\t4\tvocals\n", "song": "0\t3\tvocals\n3\t4\tpicked\n0\t1\tclaps\n", "guitar": "1\t3\tpicked\n"}
    for name, text in labels.items():
        write_wav(tmp_path / f"audio/{name}.wav", sum(tone(pitch, 4) for pitch in (62, 66, 69)) / 3)
        (tmp_path / f"{name}.txt").write_text(text)
    words = ["--clusters", 2, "--picture", tmp_path / "map.png", "--audio", tmp_path / "audio", "--json"]
    rows = json.loads(cli("corpus", "mine", tmp_path, *words).out)["recordings"]
    assert rows["song"]["shares"] == {"claps": 0.25, "picked": 0.25, "vocals": 0.75}
    assert rows["solo"]["cluster"] == rows["song"]["cluster"] != rows["guitar"]["cluster"]
    assert np.linalg.norm(np.subtract(rows["solo"]["position"], rows["guitar"]["position"])) == pytest.approx(
        2**0.5, abs=1e-3
    )
    assert rows["solo"]["tonality"]["vocals"]["key"] == "D major"
    for option, expected in (("--above=vocals=0.9", ["solo"]), ("--below=vocals=0.1", ["guitar"])):
        assert list(json.loads(cli("corpus", "mine", tmp_path, option, "--json").out)["recordings"]) == expected
    assert "Mean" in cli("corpus", "mine", tmp_path).out
