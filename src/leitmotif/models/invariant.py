"""A network that hears a motif alike in every key.

Note detectors are folded onto the twelve pitch classes. Convolutions that wrap round that circle follow intervals
over about three seconds; transposing the music only rotates their output, so pooling over the circle removes the
key. A dilated stack in time then marks where each motif starts and ends.

Tensors keep batch and time last, so that every layer is a few large matrix products.
"""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from leitmotif.models.base import ActivityNetwork
from leitmotif.models.harmonic import HarmonicFilters, level_and_rise

CLASSES = 12
POOLING = 4
COMPRESSION = 10.0
REGISTERS = 3
CIRCLE_DILATIONS = (1, 2, 4, 8)
TIME_DILATIONS = (1, 2, 4, 8, 16)


class KeyFree(ActivityNetwork):
    """All that follows the folding onto pitch classes."""

    reach = sum(CIRCLE_DILATIONS) + sum(TIME_DILATIONS) + 3

    def build(self, inputs: int, channels: int, width: int, outputs: int) -> None:
        self.circle = nn.ModuleList(
            CircleConvolution(channels if index else inputs, channels, dilation)
            for index, dilation in enumerate(CIRCLE_DILATIONS)
        )
        self.patterns = matrix(width, channels)
        self.mix, self.mix_norm = matrix(width, width + channels), nn.BatchNorm1d(width)
        self.time = nn.ModuleList(TimeConvolution(width, dilation) for dilation in TIME_DILATIONS)
        self.head = nn.Linear(width, outputs)
        self.head.weight.data *= 0.1

    def marks(self, maps: Tensor, pooling: int, coarse: bool = False) -> Tensor:
        """(12, inputs, batch, steps) to logits (batch, steps * pooling, outputs).

        If `coarse`, all layers but the first take two steps as one, and an odd number of steps is rounded up.
        """
        for index, layer in enumerate(self.circle):
            maps = maps + layer(maps) if index else layer(maps)
            if coarse and not index:
                maps, pooling = _halved(maps), 2 * pooling
        batch, steps = maps.shape[2:]
        maps = maps.flatten(2)
        pooled = torch.cat([torch.bmm(self.patterns.expand(CLASSES, -1, -1), maps).amax(dim=0), maps.mean(dim=0)])
        hidden = self.mix_norm((self.mix @ pooled)[None]).relu().view(-1, batch, steps)
        for layer in self.time:
            hidden = hidden + layer(hidden)
        logits = self.head(hidden.permute(1, 2, 0)).transpose(1, 2)
        return functional.interpolate(logits, scale_factor=pooling, mode="linear").transpose(1, 2)


class Invariant(KeyFree):
    stride = POOLING
    context = POOLING * KeyFree.reach
    fold: Tensor

    def __init__(self, bins: int, outputs: int, filters: int = 8, channels: int = 32, width: int = 96) -> None:
        super().__init__()
        self.bins = bins
        self.notes, self.notes_norm = HarmonicFilters(bins, filters), nn.BatchNorm1d(filters)
        self.register_buffer("fold", _folding(bins), persistent=False)
        self.build(REGISTERS * filters, channels, width, outputs)

    def forward(self, features: Tensor) -> Tensor:
        spectrum = level_and_rise(features, COMPRESSION, POOLING).transpose(0, 1)
        batch, frames = spectrum.shape[1:]
        notes = (self.notes.matrix() @ spectrum.flatten(1)).view(self.bins, -1, batch * frames)
        maps = (self.fold @ self.notes_norm(notes).relu().flatten(1)).view(CLASSES, -1, batch, frames)
        return self.marks(maps, POOLING)[:, : features.shape[1]]


class CircleConvolution(nn.Module):
    """Over three frames and all twelve pitch classes, wrapping round: (12, channels, batch, frames) in and out.

    In the circle's Fourier basis it falls apart into six independent blocks, at a sixth of the operations.
    """

    basis: Tensor
    rotations: Tensor

    def __init__(self, inputs: int, outputs: int, dilation: int) -> None:
        super().__init__()
        self.inputs, self.outputs, self.dilation = inputs, outputs, dilation
        self.weight = matrix(outputs, 3 * CLASSES * inputs)
        self.norm = nn.BatchNorm1d(outputs)
        basis = _fourier_basis()
        turned = torch.stack([basis @ torch.eye(CLASSES).roll(step, 1) @ basis.T for step in range(CLASSES)])
        blocks = torch.stack([turned[:, row : row + 2, row : row + 2] for row in range(0, CLASSES, 2)])
        self.register_buffer("basis", basis, persistent=False)
        self.register_buffer("rotations", blocks.permute(0, 2, 3, 1).reshape(-1, CLASSES), persistent=False)

    def convolve(self, maps: Tensor) -> Tensor:
        batch, frames = maps.shape[2:]
        by_step = self.weight.view(self.outputs, 3, CLASSES, self.inputs).permute(2, 0, 1, 3).flatten(1)
        blocks = (self.rotations @ by_step).view(6, 2, 2, self.outputs, 3, self.inputs)
        blocks = blocks.permute(0, 1, 3, 4, 2, 5).reshape(6, 2 * self.outputs, -1)
        spectra = _three_frames((self.basis @ maps.flatten(1)).view(6, -1, batch, frames), self.dilation, dim=1)
        return (self.basis.T @ torch.bmm(blocks, spectra.flatten(2)).view(CLASSES, -1)).view(CLASSES, self.outputs, -1)

    def forward(self, maps: Tensor) -> Tensor:
        result: Tensor = self.norm(self.convolve(maps)).relu().view(CLASSES, self.outputs, *maps.shape[2:])
        return result


class TimeConvolution(nn.Module):
    def __init__(self, width: int, dilation: int) -> None:
        super().__init__()
        self.dilation, self.weight, self.norm = dilation, matrix(width, 3 * width), nn.BatchNorm1d(width)

    def forward(self, hidden: Tensor) -> Tensor:
        mixed = self.weight @ _three_frames(hidden, self.dilation, dim=0).flatten(1)
        result: Tensor = self.norm(mixed[None]).relu().view_as(hidden)
        return result


def matrix(rows: int, columns: int) -> nn.Parameter:
    return nn.Parameter(torch.randn(rows, columns) / math.sqrt(columns))


def _halved(maps: Tensor) -> Tensor:
    pairs = functional.avg_pool1d(functional.pad(maps.flatten(0, 1), (0, 1)), 2)
    return pairs.view(*maps.shape[:3], -1)


def _three_frames(maps: Tensor, dilation: int, dim: int) -> Tensor:
    padded = functional.pad(maps, (dilation, dilation))
    return torch.cat([padded[..., : -2 * dilation], maps, padded[..., 2 * dilation :]], dim)


def _fourier_basis() -> Tensor:
    """Orthonormal rows in six pairs, each of which a rotation maps onto itself."""
    angles = 2 * math.pi * torch.arange(CLASSES) / CLASSES
    waves = [wave(cycles * angles) for cycles in range(1, 6) for wave in (torch.cos, torch.sin)]
    return functional.normalize(torch.stack([torch.ones(CLASSES), torch.cos(6 * angles), *waves]), dim=1)


def _folding(bins: int) -> Tensor:
    """Rows are (pitch class, register). Registers overlap, so a transposition moves notes between them gradually."""
    pitches = torch.arange(bins)
    height = ((pitches / bins - 0.215) / 0.525).clamp(0, 1) * (REGISTERS - 1)
    registers = (1 - (height - torch.arange(REGISTERS)[:, None]).abs()).clamp(min=0)
    return ((pitches % CLASSES == torch.arange(CLASSES)[:, None])[:, None] * registers).flatten(0, 1)
