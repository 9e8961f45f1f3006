"""A small network that marks where notes start and where they sound, at every pitch."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from leitmotif.models.harmonic import HarmonicFilters, level_and_rise

POOLING = 2
COMPRESSION = 20.0
FILTERS = 16
REGISTERS = 4
TAPS = ((-3, -1, 0, 1, 3), (-1, 0, 1))


class Salience(nn.Module):
    """(batch, frames, bins) to logits (batch, frames / 2, bins, 2): onset, then sustain."""

    registers: Tensor

    def __init__(self, bins: int) -> None:
        super().__init__()
        self.notes = HarmonicFilters(bins, FILTERS)
        self.bias = nn.Parameter(torch.zeros(REGISTERS * FILTERS))
        heights = torch.linspace(0, REGISTERS - 1, bins)[:, None]
        self.register_buffer(
            "registers", (1 - (heights - torch.arange(REGISTERS)).abs()).clamp(min=0), persistent=False
        )
        self.layers = nn.ModuleList([nn.Linear(len(TAPS[0]) * FILTERS, 24), nn.Linear(len(TAPS[1]) * 24, 16)])
        self.head = nn.Linear(16, 2)
        nn.init.constant_(self.head.bias, -3)

    def forward(self, features: Tensor) -> Tensor:
        spectrum = level_and_rise(features, COMPRESSION, POOLING).transpose(1, 2)
        bias = (self.registers @ self.bias.view(REGISTERS, FILTERS)).flatten()
        maps = functional.linear(spectrum, self.notes.matrix(), bias).relu()
        maps = maps.view(maps.shape[0], -1, len(self.registers), FILTERS)
        for layer, taps in zip(self.layers, TAPS, strict=True):
            reach = taps[-1]
            padded = functional.pad(maps, (0, 0, 0, 0, reach, reach))
            maps = layer(torch.cat([padded[:, reach + tap : tap - reach or None] for tap in taps], dim=3)).relu()
        logits: Tensor = self.head(maps)
        return logits
