"""Augmentation of a whole batch at once, on the device that holds it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

from leitmotif.core.errors import require


class Batch(NamedTuple):
    features: Tensor
    """Batch, frames, bins."""
    targets: Tensor
    """Batch, frames, motifs."""
    valid: Tensor
    """Batch, frames: 0 where the excerpt reaches past its passage."""


@dataclass(frozen=True)
class Augmentation:
    tempo: float = 0.0
    """Largest change of tempo: 0.2 plays up to 1.2 times as fast or as slow."""
    pitch: int = 0
    """Largest shift in semitones."""

    def __post_init__(self) -> None:
        require(0 <= self.tempo <= 3, "augment.tempo must be from 0 to 3 (0.2 means 20%)")
        require(0 <= self.pitch <= 24, "augment.pitch must be from 0 to 24 semitones")

    def margin(self, frames: int) -> int:
        """Extra frames to load on either side, so that the fastest tempo still fills an excerpt."""
        return math.ceil(frames * self.tempo / 2)

    def __call__(self, batch: Batch, frames: int) -> Batch:
        size, device = len(batch.features), batch.features.device
        if self.tempo:
            batch = change_tempo(batch, (1 + self.tempo) ** (2 * torch.rand(size, device=device) - 1), frames)
        if self.pitch:
            semitones = torch.randint(-self.pitch, self.pitch + 1, (size,), device=device)
            batch = batch._replace(features=shift_pitch(batch.features, semitones))
        return batch


def change_tempo(batch: Batch, tempos: Tensor, frames: int) -> Batch:
    """`frames` frames about each excerpt's middle: features interpolated, labels from the nearest frame."""
    size, length = batch.valid.shape
    steps = torch.arange(frames, device=tempos.device) - (frames - 1) / 2
    positions = ((length - 1) / 2 + tempos[:, None] * steps).clamp(0, length - 1)
    rows = torch.arange(size, device=tempos.device)[:, None]
    before, nearest = positions.long(), positions.round().long()
    after = (before + 1).clamp(max=length - 1)
    features = torch.lerp(batch.features[rows, before], batch.features[rows, after], (positions - before)[..., None])
    return Batch(features, batch.targets[rows, nearest], batch.valid[rows, nearest])


def shift_pitch(features: Tensor, semitones: Tensor) -> Tensor:
    """Each excerpt up by its own number of bins, repeating the edge bin."""
    bins = features.shape[2]
    sources = (torch.arange(bins, device=features.device) - semitones[:, None]).clamp(0, bins - 1)
    return features.gather(2, sources[:, None].expand_as(features))
