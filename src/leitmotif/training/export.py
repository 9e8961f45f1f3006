"""A torch network as one self-describing ONNX file."""

import io
import warnings

import onnx
import torch
from torch import Tensor, nn

from leitmotif.inference.card import CHECKSUM_KEY, METADATA_KEY, UNSEALED, ModelCard, seal
from leitmotif.models.base import Network

OPSET = 17
EXAMPLE_FRAMES = 64


class _WithSigmoid(nn.Module):
    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network = network

    def forward(self, features: Tensor, *state: Tensor) -> tuple[Tensor, ...]:
        logits, *next_state = self.network.step(features, *state)
        return logits.sigmoid(), *next_state


def to_onnx(network: Network, card: ModelCard) -> bytes:
    state = network.initial_state()
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # The tracing exporter keeps an LSTM's length free, needs no onnxscript, and records no source paths.
        torch.onnx.export(
            _WithSigmoid(network).cpu().eval(),
            (torch.zeros(1, EXAMPLE_FRAMES, card.features.bins), *state),
            buffer,  # type: ignore[arg-type]
            input_names=["features", *(f"state_{index}" for index in range(len(state)))],
            output_names=["activity", *(f"next_state_{index}" for index in range(len(state)))],
            dynamic_axes={"features": {1: "frames"}, "activity": {1: "frames"}},
            opset_version=OPSET,
            dynamo=False,
        )
    graph = onnx.load_model_from_string(buffer.getvalue())
    onnx.helper.set_model_props(graph, {METADATA_KEY: card.to_json(), CHECKSUM_KEY: UNSEALED})
    return seal(graph.SerializeToString())
