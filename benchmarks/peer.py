"""The paper's own pipeline: librosa, then the network in eager torch. As a script it runs the LSTM on a file."""

import sys
from pathlib import Path

import librosa
import numpy as np
import torch

from leitmotif.models.base import ActivityNetwork
from leitmotif.models.registry import build_network

CNN_CHUNK_FRAMES = 2048


def features(samples: np.ndarray) -> np.ndarray:
    tuning = librosa.estimate_tuning(y=samples)
    return librosa.util.normalize(np.abs(librosa.cqt(samples, tuning=tuning)), norm=np.inf).T


@torch.inference_mode()
def activity(network: ActivityNetwork, frames: np.ndarray) -> np.ndarray:
    """The CNN goes through overlapping chunks, as in the paper."""
    batch = torch.from_numpy(np.ascontiguousarray(frames))[None]
    size, context = CNN_CHUNK_FRAMES if network.context else len(frames), network.context
    parts = [
        network(batch[:, max(0, first - context) : first + size + context])[0, min(first, context) :][:size]
        for first in range(0, len(frames), size)
    ]
    return torch.cat(parts)[:, :-1].sigmoid().numpy()


def pipeline(network: ActivityNetwork, path: Path) -> np.ndarray:
    return activity(network, features(librosa.load(path)[0]))


if __name__ == "__main__":
    pipeline(build_network({"name": "lstm"}, 84, 20).eval(), Path(sys.argv[1]))
