"""A first layer that reads the constant-Q transform the same way at every pitch."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

REACH = 36
"""Semitones up and down: enough for the eighth harmonic."""
OVERTONES, UNDERTONES = (12, 19, 24), (-12, -19)
RISE_FRAMES = 2


def level_and_rise(features: Tensor, compression: float, pooling: int) -> Tensor:
    """(batch, frames, bins) to (batch, 2 * bins, frames / pooling): the compressed level, and how much it rises."""
    level = torch.log(1 + compression * features.transpose(1, 2)) / math.log(1 + compression)
    level = functional.pad(level, (RISE_FRAMES, pooling - 1))
    rise = functional.relu(level[..., RISE_FRAMES:] - level[..., :-RISE_FRAMES])
    return functional.avg_pool1d(torch.cat([level[..., RISE_FRAMES:], 3 * rise], dim=1), pooling)


class HarmonicFilters(nn.Module):
    """A convolution along pitch, offered as one banded matrix, which a CPU multiplies much faster."""

    taps: Tensor

    def __init__(self, bins: int, filters: int) -> None:
        super().__init__()
        # Each starts as a rough note detector: its own bin and overtones, less its neighbours and undertones.
        weight = 0.03 * torch.randn(filters, 2, 2 * REACH + 1)
        for index in range(filters):
            kernel = weight[index, index % 2]
            kernel[REACH] += 1
            kernel[[REACH - 1, REACH + 1]] -= 0.3
            kernel[[REACH + step for step in OVERTONES]] += 0.3 * torch.rand(len(OVERTONES))
            kernel[[REACH + step for step in UNDERTONES]] -= 0.4 * torch.rand(len(UNDERTONES))
        self.weight = nn.Parameter(weight)
        offsets = torch.arange(bins) - torch.arange(bins)[:, None]
        taps = torch.where(offsets.abs() <= REACH, offsets + REACH, 2 * REACH + 1)
        self.register_buffer("taps", taps, persistent=False)

    def matrix(self) -> Tensor:
        """Rows are (bin, filter); columns are those of `level_and_rise`."""
        return functional.pad(self.weight, (0, 1))[:, :, self.taps].permute(2, 0, 1, 3).flatten(2).flatten(0, 1)
