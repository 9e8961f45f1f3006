"""A torch network as one self-describing ONNX file."""

import copy
import io
import warnings
from collections.abc import Mapping, Sequence

import onnx
import torch
from torch import Tensor, nn

from leitmotif.core.errors import LeitmotifError, require
from leitmotif.detection.card import CHECKSUM_KEY, METADATA_KEY, OUTPUTS_A_MOTIF, UNSEALED, ModelCard, seal
from leitmotif.models.base import ActivityNetwork
from leitmotif.runtime.sessions import open_session

OPSET = 17
EXAMPLE_FRAMES = 64


class _WithSigmoid(nn.Module):
    def __init__(self, network: ActivityNetwork) -> None:
        super().__init__()
        self.network = network

    def forward(self, features: Tensor, *state: Tensor) -> tuple[Tensor, ...]:
        logits, *next_state = self.network.step(features, *state)
        return logits.sigmoid(), *next_state


def to_onnx(network: ActivityNetwork, card: ModelCard, bins: int = 0, extras: Mapping[str, str] | None = None) -> bytes:
    """`bins` is the width of the graph's input, where that is not the features. `extras` join its metadata."""
    graph = onnx.load_model_from_string(to_graph(network, card.features.bins if card.features else bins))
    onnx.helper.set_model_props(graph, {METADATA_KEY: card.to_json(), **(extras or {}), CHECKSUM_KEY: UNSEALED})
    return seal(graph.SerializeToString())


def to_graph(network: ActivityNetwork, bins: int) -> bytes:
    state = network.initial_state()
    names = [f"state_{index}" for index in range(len(state))]
    example = (torch.zeros(1, EXAMPLE_FRAMES, bins), *state)
    return trace(_WithSigmoid(network), example, ["features", *names], ["activity", *(f"next_{n}" for n in names)])


def require_exportable(network: ActivityNetwork, bins: int, outputs: int) -> None:
    """Tried on a copy, and at another length than it was traced with, before any time goes into training."""
    features = torch.zeros(1, EXAMPLE_FRAMES + 3 * network.stride, bins)
    try:
        session = open_session(to_graph(copy.deepcopy(network), bins), 1)
        values = (value.numpy() for value in (features, *network.initial_state()))
        shape = session.run(None, dict(zip((own.name for own in session.get_inputs()), values, strict=True)))[0].shape
    except Exception as error:  # the exporter and the runtime share no base class
        cause = str(error).strip().partition("\n")[0][:300]
        raise LeitmotifError(f"the network cannot be exported to ONNX, so it is not trained: {cause}") from error
    wanted = (*features.shape[:2], outputs)
    require(shape == wanted, f"from {tuple(features.shape)} the exported network must give {wanted}, but gives {shape}")


def trace(
    module: nn.Module,
    example: tuple[Tensor, ...],
    inputs: list[str],
    outputs: list[str],
    free_axes: dict[str, dict[int, str]] | None = None,
) -> bytes:
    """Unless `free_axes` says otherwise, the first input and the first output may have any number of frames."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # The tracing exporter keeps an LSTM's length free, needs no onnxscript, and records no source paths.
        torch.onnx.export(
            module.cpu().eval(),
            example,
            buffer,  # type: ignore[arg-type]
            input_names=inputs,
            output_names=outputs,
            dynamic_axes=free_axes or {inputs[0]: {1: "frames"}, outputs[0]: {1: "output_frames"}},
            opset_version=OPSET,
            do_constant_folding=False,  # weights keep their names for `start_from_model`; the runtime folds them
            dynamo=False,
        )
    return buffer.getvalue()


def start_from_model(network: ActivityNetwork, labels: Sequence[str], content: bytes, card: ModelCard) -> None:
    """Takes an exported model's weights. Outputs for motifs that it does not know keep their fresh ones."""
    graph = onnx.load_model_from_string(content).graph
    stored = {
        tensor.name: torch.tensor(onnx.numpy_helper.to_array(tensor))
        for tensor in graph.initializer
        if tensor.data_location == onnx.TensorProto.DEFAULT
    }
    for node in graph.node:  # the exporter stores equal tensors once
        if node.op_type == "Identity" and node.input[0] in stored:
            stored[node.output[0]] = stored[node.input[0]]
    shared = [label for label in labels if label in card.labels]
    for name, value in network.state_dict().items():
        if not value.is_floating_point():
            continue
        old = stored.get(f"network.{name}")
        is_head = name.startswith(("head.", "head_of_memory."))
        shape = (card.outputs + 1, *value.shape[1:]) if is_head else value.shape
        if old is None or old.shape != shape:
            raise LeitmotifError(f"the model given with --init has no weights '{name}' that fit these model settings")
        if is_head:
            for kind in range(OUTPUTS_A_MOTIF[card.kind]):
                ours, theirs = (
                    [kind * len(own) + own.index(label) for label in shared] for own in (labels, card.labels)
                )
                value[ours] = old[theirs]
        else:
            value.copy_(old)
