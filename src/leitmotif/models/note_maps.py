"""The front end of the theme search: from a spectrum to note maps, with the same weights at every pitch."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

COMPRESSION = 150.0
NEIGHBOURHOOD = 11
PARTIALS = (-19, -12, 0, 12, 19, 24, 28, 31, 34)
"""Semitones from a note to its overtones, and to the notes of which it may be one."""
STEM, ACROSS = 12, 8
CONTEXT_FRAMES = 20
"""No output depends on a frame that is further away."""


class AcrossPitch(nn.Module):
    """A convolution over all pitches in a few channels, as one matrix, which a CPU multiplies much faster."""

    taps: Tensor

    def __init__(self, width: int, pitches: int) -> None:
        super().__init__()
        self.narrow, self.widen = nn.Linear(width, ACROSS), nn.Linear(ACROSS, width)
        self.kernel = nn.Parameter(torch.randn(2 * pitches - 1, ACROSS, ACROSS) / math.sqrt(pitches * ACROSS))
        self.register_buffer("taps", torch.arange(pitches) - torch.arange(pitches)[:, None] + pitches - 1, False)

    def forward(self, maps: Tensor) -> Tensor:
        matrix = self.kernel[self.taps].permute(0, 2, 1, 3).flatten(2).flatten(0, 1)
        mixed = functional.linear(self.narrow(maps.permute(0, 2, 3, 1)).relu().flatten(2), matrix)
        widened: Tensor = self.widen(mixed.unflatten(2, (-1, ACROSS)).relu())
        return maps + widened.permute(0, 3, 1, 2)


class Block(nn.Module):
    """Three taps along time, then three along pitch. The weights are kept as matrices, which Muon needs."""

    def __init__(self, width: int, frames: int, semitones: int) -> None:
        super().__init__()
        self.frames, self.semitones = frames, semitones
        self.time, self.pitch = nn.Linear(3 * width, width), nn.Linear(3 * width, width)

    def forward(self, maps: Tensor) -> Tensor:
        hidden = _convolved(maps, self.time, (3, 1), (self.frames, 1)).relu_()
        return maps + _convolved(hidden, self.pitch, (1, 3), (1, self.semitones))


def _convolved(maps: Tensor, layer: nn.Linear, taps: tuple[int, int], steps: tuple[int, int]) -> Tensor:
    kernel = layer.weight.view(layer.out_features, *taps, -1).permute(0, 3, 1, 2)
    padding = taps[0] // 2 * steps[0], taps[1] // 2 * steps[1]
    return functional.conv2d(maps, kernel, layer.bias, padding=padding, dilation=steps)


class NoteMaps(nn.Module):
    """(batch, frames, semitones * views) to logits (batch, frames, outputs, pitches), from semitone `first` on."""

    blur: Tensor

    def __init__(self, semitones: int, views: int, first: int, pitches: int, outputs: int, width: int = 32) -> None:
        super().__init__()
        self.views, self.first, self.pitches = views, first, pitches
        near = ((torch.arange(semitones) - torch.arange(semitones)[:, None]).abs() <= NEIGHBOURHOOD // 2).float()
        self.register_buffer("blur", near / near.sum(0), False)
        self.stem = nn.Conv2d(views + 1, STEM, 3, padding=1)
        self.partials = nn.Linear(len(PARTIALS) * STEM, width)
        self.body = nn.Sequential(
            Block(width, 1, 1),
            AcrossPitch(width, pitches),
            Block(width, 2, 12),
            Block(width, 4, 2),
            AcrossPitch(width, pitches),
            Block(width, 8, 12),
            Block(width, 1, 1),
        )
        self.head = nn.Linear(width, outputs)
        nn.init.constant_(self.head.bias, -3)

    def forward(self, features: Tensor) -> Tensor:
        level = torch.log(1 + COMPRESSION * features.unflatten(2, (-1, self.views)))
        around = (level.mean(3) @ self.blur).unsqueeze(3)
        stem = self.stem(torch.cat([level - around, around / 2 - 1], 3).permute(0, 3, 1, 2)).relu().permute(0, 2, 3, 1)
        below, above = -PARTIALS[0], PARTIALS[-1]
        padded = functional.pad(stem, (0, 0, below, above))
        stacked = torch.cat([padded.narrow(2, below + self.first + step, self.pitches) for step in PARTIALS], 3)
        maps = self.body(self.partials(stacked).relu().permute(0, 3, 1, 2))
        logits: Tensor = self.head(maps.permute(0, 2, 3, 1).relu())
        return logits.transpose(2, 3)
