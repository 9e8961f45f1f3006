from pathlib import Path

import numpy as np
import pytest
import torch

from leitmotif import FeatureSettings
from leitmotif.detection.card import ModelCard
from leitmotif.detection.graph import ActivityGraph
from leitmotif.models.registry import build_network
from leitmotif.training.export import to_onnx

SMALL = [
    {"name": "lstm", "width": 24},
    {"name": "cnn", "width": 6},
    {"name": "invariant", "channels": 6, "width": 12},
    {"name": "patch_cnn", "width": 4},
]


def network_of(settings, motifs=3):
    torch.manual_seed(0)
    network = build_network(settings, 84, motifs)
    for _ in range(30):
        network(torch.rand(2, 24, 84))  # real batch-norm statistics, so that every layer matters
    return network.eval()


@pytest.mark.parametrize(("name", "trainable", "keras"), [("lstm", 376_725, 375_445), ("cnn", 438_357, 440_021)])
def test_parameter_counts_are_the_papers(name, trainable, keras):
    network = build_network({"name": name}, 84, 20)
    assert sum(parameter.numel() for parameter in network.parameters()) == trainable
    # Keras also counts batch-norm statistics, and gives an LSTM one bias where torch has two.
    state = network.state_dict()
    assert (
        sum(value.numel() for key, value in state.items() if "bias_hh" not in key and "num_batches" not in key) == keras
    )


def test_cnn_shapes_are_those_of_table_3():
    maps, shapes = torch.rand(1, 1, 31, 84), []
    for layer in build_network({"name": "cnn"}, 84, 20).layers:
        maps = layer(maps)
        if not isinstance(layer, torch.nn.BatchNorm2d | torch.nn.LeakyReLU):
            assert maps.shape[2] == 31
            shapes.append((maps.shape[3], maps.shape[1]))
    planes = [(84, 128), (84, 64), (29, 64), (29, 128), (29, 64), (10, 64), (10, 128), (10, 64), (4, 64)]
    assert shapes == [*planes, (1, 64), (1, 128), (1, 64), (1, 64)]


def frames_that_change(network, frame, length):
    features = torch.rand(1, length, 84, dtype=torch.float64)
    changed = features.clone()
    changed[0, frame] += 1e6
    with torch.no_grad():
        return ((network.double()(features) - network(changed))[0].abs().amax(dim=1) > 0).nonzero()[:, 0]


def test_lstm_is_causal():
    changed = frames_that_change(network_of(SMALL[0]), 50, 100)
    assert changed.min() == 50 and len(changed) > 20


def test_cnn_sees_241_frames():
    changed = frames_that_change(network_of({"name": "cnn", "width": 16}), 150, 301)
    assert changed.tolist() == list(range(30, 271))


@pytest.fixture(scope="module", params=SMALL, ids=lambda settings: settings["name"])
def pair(request):
    network = network_of(request.param)
    card = ModelCard(("a", "b", "c"), (0.5,) * 3, FeatureSettings(), 0.5, network.context, network.stride)
    return network, ActivityGraph(to_onnx(network, card), Path("model.onnx"))


@pytest.mark.parametrize(("frames", "chunk"), [(1, None), (37, None), (10_000, None), (1500, 97), (1034, 512)])
def test_exported_and_chunked_equals_one_pass_in_torch(pair, frames, chunk):
    network, exported = pair
    features = torch.rand(frames, 84, generator=torch.Generator().manual_seed(frames)) ** 3
    with torch.no_grad():
        expected = network(features[None])[0, :, :-1].sigmoid().numpy()
    found = np.concatenate(list(exported.stage(chunk).run(np.array_split(features.numpy(), 7))))
    assert found.shape == (frames, 3)
    np.testing.assert_allclose(found, expected, atol=2e-5)
