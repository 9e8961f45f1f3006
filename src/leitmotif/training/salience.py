"""Trains the bundled salience network on generated music: `python -m leitmotif.training.salience FILE`."""

import sys
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from leitmotif.core.arrays import Floats
from leitmotif.core.notes import Notes
from leitmotif.corpus.generated.improvise import improvise, play
from leitmotif.features.extract import compute_features
from leitmotif.inference.salience import FEATURES, RATE
from leitmotif.io.files import write_bytes
from leitmotif.models.salience import POOLING, Salience
from leitmotif.training.export import trace
from leitmotif.training.muon import Muon
from leitmotif.training.schedule import annealed
from leitmotif.transforms.augment import recolour, relevel

PIECE_SECONDS, PIECE_FRAMES, CROP_FRAMES, EDGE_FRAMES = 6.0, 128, 36, 3
BATCH, LR = 8, 0.012
ONSET_WEIGHT = 2.0
# A note is heard a little after it starts, and a pooled frame lies a quarter of a frame after its index.
ONSET_DELAY_FRAMES = 0.012 * RATE - 0.25


def train_salience(pieces: int = 700, steps: int = 2500, seed: int = 0) -> bytes:
    torch.manual_seed(seed)
    examples = [_example(np.random.default_rng([seed, piece])) for piece in range(pieces)]
    features, targets = (torch.from_numpy(np.array(arrays)) for arrays in zip(*examples, strict=True))
    network = Salience(FEATURES.bins)
    optimiser = Muon(network, LR, weight_decay=0.01)
    weights, middle = torch.tensor([ONSET_WEIGHT, 1.0]), slice(EDGE_FRAMES, -EDGE_FRAMES)
    for step in range(steps):
        for group in optimiser.param_groups:
            group["lr"] = LR * annealed(step, step / steps)
        chosen, first = torch.randint(pieces, (BATCH,)), int(torch.randint(PIECE_FRAMES - CROP_FRAMES, ()))
        heard = features[chosen, POOLING * first : POOLING * (first + CROP_FRAMES)]
        logits = network(relevel(recolour(heard, 1.0), FEATURES.level_reach))
        truth = targets[chosen, first : first + CROP_FRAMES]
        optimiser.zero_grad()
        functional.binary_cross_entropy_with_logits(logits[:, middle], truth[:, middle], weights).backward()
        optimiser.step()
    example: Tensor = features[:1]
    return trace(nn.Sequential(network, nn.Sigmoid()), (example,), ["features"], ["salience"])


def _example(rng: np.random.Generator) -> tuple[Floats, Floats]:
    voices = improvise(rng, PIECE_SECONDS).values()
    features = compute_features(play(voices, PIECE_SECONDS, rng), FEATURES, tuning=0.0)
    notes, frames = Notes.joined(voices), np.arange(PIECE_FRAMES)
    targets = np.zeros((PIECE_FRAMES, FEATURES.bins, 2), np.float32)
    for start, end, pitch in zip(notes.starts * RATE, notes.ends * RATE, notes.pitches, strict=True):
        onsets, sustain = targets[:, int(pitch) - FEATURES.lowest_pitch].T
        np.maximum(onsets, np.clip(1.5 - abs(frames - start - ONSET_DELAY_FRAMES), 0, 1), out=onsets)
        sustain[round(start) : max(round(end), round(start) + 2)] = 1
    return features[: POOLING * PIECE_FRAMES], targets


if __name__ == "__main__":
    write_bytes(Path(sys.argv[1]), train_salience())
