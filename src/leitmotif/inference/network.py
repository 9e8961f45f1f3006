"""An ONNX network run over a stream of frames, in bounded memory and equal to a single pass."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime

from leitmotif.core.arrays import Floats, Stage
from leitmotif.core.errors import file_error
from leitmotif.inference.card import METADATA_KEY, ModelCard

CHUNK_FRAMES = 2048
CHUNK_TO_CONTEXT = 12


class OnnxNetwork:
    """The graph maps `features` (1, frames, bins) to `activity`; any further inputs and outputs are its state."""

    def __init__(self, content: bytes, path: Path, threads: int = 0) -> None:
        self.path = path
        try:
            self.session = open_session(content, threads)
            self.metadata: dict[str, str] = self.session.get_modelmeta().custom_metadata_map
            description = self.metadata[METADATA_KEY]
        except Exception as error:  # ONNX Runtime's errors share no base class
            raise file_error(path, f"the model does not load ({_first_line(error)})") from error
        self.card = ModelCard.from_json(description, path)

    def stage(self, chunk_frames: int | None = None, step: int | None = None) -> Stage[Floats]:
        """From feature frames to scores for the motifs, without the "no motif" output. Digital silence scores 0."""
        card = self.card
        state: list[Floats] | None = None

        def scores(chunk: Floats, first: int, end: int) -> Floats:
            nonlocal state
            activity, state = self._run(chunk, state)
            for group in ([card.labels.index(label) for label in labels] for labels in card.exclusive if labels):
                activity[:, group] *= activity[:, group].argmax(axis=1)[:, None] == np.arange(len(group))
            return activity[first:end, : card.marks] * chunk[first:end].any(axis=1, keepdims=True)

        size = chunk_frames or max(CHUNK_FRAMES, CHUNK_TO_CONTEXT * card.context)
        return Stage(scores, *(frames + -frames % card.stride for frames in (size, card.context, step or size)))

    def _run(self, chunk: Floats, state: list[Floats] | None) -> tuple[Floats, list[Floats]]:
        inputs = self.session.get_inputs()
        try:
            if state is None:
                state = [np.zeros(argument.shape, np.float32) for argument in inputs[1:]]
            values = [np.ascontiguousarray(chunk[None], dtype=np.float32), *state]
            scores, *state = self.session.run(None, dict(zip((i.name for i in inputs), values, strict=True)))
        except Exception as error:
            raise file_error(self.path, f"the model does not run ({_first_line(error)})") from error
        if np.shape(scores) != (1, len(chunk), self.card.marks + 1) or not np.isfinite(scores).all():
            raise file_error(self.path, "the model's output is not a finite score for each frame and label")
        return scores[0], state


def open_session(content: bytes, threads: int) -> Any:
    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 4
    options.intra_op_num_threads = threads or int(os.environ.get("OMP_NUM_THREADS", "").partition(",")[0] or 0)
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    # ONNX lets weights point at other files. No file can lie below the null device, so none is read.
    options.add_session_config_entry("session.model_external_initializers_file_folder_path", os.devnull)
    available = onnxruntime.get_available_providers()
    providers = [name for name in ("CUDAExecutionProvider", "CPUExecutionProvider") if name in available]
    return onnxruntime.InferenceSession(content, options, providers=providers, enable_fallback=0)


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0][:200]
