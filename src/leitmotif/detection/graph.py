"""An ONNX network run over a stream of frames, in bounded memory and equal to a single pass."""

from pathlib import Path

import numpy as np

from leitmotif.core.arrays import Floats, StreamStage
from leitmotif.core.errors import file_error
from leitmotif.detection.card import METADATA_KEY, ModelCard
from leitmotif.runtime.sessions import DeviceError, open_session

CHUNK_FRAMES = 2048
CHUNK_TO_CONTEXT = 12


class ActivityGraph:
    """The graph maps `features` (1, frames, bins) to `activity`; any further inputs and outputs are its state."""

    def __init__(self, content: bytes, path: Path, threads: int = 0) -> None:
        self.path = path
        try:
            self.session = open_session(content, threads)
            self.metadata: dict[str, str] = self.session.get_modelmeta().custom_metadata_map
            description = self.metadata[METADATA_KEY]
        except DeviceError:
            raise
        except Exception as error:  # ONNX Runtime's errors share no base class
            raise file_error(path, f"the model does not load ({_first_line(error)})") from error
        self.card = ModelCard.from_json(description, path)

    def stage(self, chunk_frames: int | None = None, step: int | None = None) -> StreamStage[Floats]:
        """From feature frames to scores for the motifs, without the "no motif" output. Digital silence scores 0."""
        card = self.card
        state: list[Floats] | None = None

        def scores(chunk: Floats, first: int, end: int) -> Floats:
            nonlocal state
            activity, state = self._run(chunk, state)
            for group in ([card.labels.index(label) for label in labels] for labels in card.exclusive if labels):
                activity[:, group] *= activity[:, group].argmax(axis=1)[:, None] == np.arange(len(group))
            return activity[first:end, : card.outputs] * chunk[first:end].any(axis=1, keepdims=True)

        size = chunk_frames or max(CHUNK_FRAMES, CHUNK_TO_CONTEXT * card.context)
        return StreamStage(scores, *(frames + -frames % card.stride for frames in (size, card.context, step or size)))

    def _run(self, chunk: Floats, state: list[Floats] | None) -> tuple[Floats, list[Floats]]:
        inputs = self.session.get_inputs()
        try:
            if state is None:
                state = [np.zeros(argument.shape, np.float32) for argument in inputs[1:]]
            values = [np.ascontiguousarray(chunk[None], dtype=np.float32), *state]
            scores, *state = self.session.run(None, dict(zip((i.name for i in inputs), values, strict=True)))
        except Exception as error:
            raise file_error(self.path, f"the model does not run ({_first_line(error)})") from error
        if np.shape(scores) != (1, len(chunk), self.card.outputs + 1) or not np.isfinite(scores).all():
            raise file_error(self.path, "the model's output is not a finite score for each frame and label")
        return scores[0], state


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0][:200]
