"""Makes a front end's copy in 8-bit arithmetic: `x_8bit.onnx` beside `x.onnx`."""

import argparse
import tempfile
from collections.abc import Sequence
from pathlib import Path

import onnx
import onnxruntime
from onnxruntime.quantization import CalibrationDataReader, QuantType, quantize_static

from leitmotif.core.arrays import Floats
from leitmotif.features.extract import compute_features
from leitmotif.io.audio.decoding import read_audio
from leitmotif.io.files import write_bytes

from material.real import concert_pieces, free_recordings
from material.takes import FEATURES

SECONDS, FRAMES, HOP = 90, 64, 400


class Excerpts(CalibrationDataReader):
    def __init__(self, features: Sequence[Floats]) -> None:
        self.left = ({"features": own[None, at : at + FRAMES]} for own in features for at in range(0, len(own), HOP))

    def get_next(self) -> dict[str, Floats] | None:
        return next(self.left, None)


def quantised(source: Path, features: Sequence[Floats]) -> bytes:
    """The first and the last layer keep 32 bits. Weights take 7, since CPUs without VNNI overflow with 8."""
    with tempfile.TemporaryDirectory() as folder:
        folded, result = Path(folder, "folded.onnx"), Path(folder, "result.onnx")
        options = onnxruntime.SessionOptions()
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_ENABLE_BASIC
        options.optimized_model_filepath = str(folded)
        onnxruntime.InferenceSession(source.read_bytes(), options, providers=["CPUExecutionProvider"])
        nodes = list(onnx.load(folded).graph.node)
        kinds = [node.op_type for node in nodes]
        outer = nodes[: kinds.index("Conv") + 1] + nodes[-kinds[::-1].index("MatMul") - 1 :]
        quantize_static(
            folded,
            result,
            Excerpts(features),
            per_channel=True,
            reduce_range=True,
            activation_type=QuantType.QUInt8,
            nodes_to_exclude=[node.name for node in outer],
        )
        graph = onnx.load(result)
    used = [own for own in graph.opset_import if own.domain in {node.domain for node in graph.graph.node}]
    del graph.opset_import[:]
    graph.opset_import.extend(used)
    onnx.helper.set_model_props(graph, {own.key: own.value for own in onnx.load(source).metadata_props})
    return graph.SerializeToString()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds unlabelled/ and credits.csv")
    parser.add_argument("network", type=Path, help="as note_maps.py made it")
    args = parser.parse_args()
    # The ranges come from recordings outside Concert, so that they serve each fold too.
    audio = [path for path in free_recordings(args.data) if path.stem not in concert_pieces(args.data, "all")]
    heard = [compute_features(read_audio(path, FEATURES.sample_rate, SECONDS), FEATURES) for path in audio]
    write_bytes(args.network.with_stem(f"{args.network.stem}_8bit"), quantised(args.network, heard))
