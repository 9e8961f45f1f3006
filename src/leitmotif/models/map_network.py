"""The network of the default model. It reads note maps, so it starts out knowing what notes sound like anywhere.

Past the first step it is the invariant network. For each motif it marks where it sounds, and where a statement starts.
"""

import torch
from torch import Tensor
from torch.nn import functional

from leitmotif.core.note_maps import LAYERS
from leitmotif.models.invariant import CLASSES, KeyFree

REGISTERS, POOLING = 3, 2
VIEWS = LAYERS + 1
BACKGROUND_STEPS = 21


class MapNetwork(KeyFree):
    stride = POOLING
    context = POOLING * (KeyFree.reach + BACKGROUND_STEPS // 2)
    marks_starts = True
    fold: Tensor

    def __init__(self, bins: int, outputs: int, channels: int = 32, width: int = 96) -> None:
        super().__init__()
        self.pitches = bins // LAYERS
        self.register_buffer("fold", _folding(self.pitches), persistent=False)
        self.build((REGISTERS + 1) * VIEWS, channels, width, 2 * outputs - 1)

    def forward(self, features: Tensor) -> Tensor:
        """Maps run from 0 to 255."""
        padded = functional.pad(features.transpose(1, 2) / 255, (0, POOLING - 1))
        levels = functional.avg_pool1d(padded, POOLING)
        sounding = levels[:, : self.pitches]
        fresh = (sounding - functional.avg_pool1d(sounding, BACKGROUND_STEPS, 1, BACKGROUND_STEPS // 2)).relu()
        batch, _, steps = levels.shape
        powers = torch.cat([levels, fresh], 1).square().view(batch, VIEWS, self.pitches, steps).permute(2, 1, 0, 3)
        folded = (self.fold @ powers.flatten(1)).view(CLASSES, -1, batch, steps)
        return self.marks((folded.float() + 1e-3).sqrt(), POOLING)[:, : features.shape[1]]


def _folding(pitches: int) -> Tensor:
    """Rows are (pitch class, register): three that overlap, and then all of them together."""
    places = torch.arange(pitches)
    height = ((places - 8) / 44).clamp(0, 1) * (REGISTERS - 1)
    registers = (1 - (height - torch.arange(REGISTERS)[:, None]).abs()).clamp(min=0)
    registers = torch.cat([registers, torch.ones(1, pitches)])
    return ((places % CLASSES == torch.arange(CLASSES)[:, None])[:, None] * registers).flatten(0, 1)
