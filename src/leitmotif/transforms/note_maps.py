"""Augmentation of note maps: other players, another balance, and other music at the same time."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn import functional

from leitmotif.core.detector import FeatureSettings
from leitmotif.core.note_maps import LAYERS, LEADING, SOUNDING
from leitmotif.transforms.augment import Augmentation, Batch, amount, wavy

FULL = 255
PATCH_FRAMES, BANDS = 8, 8
LONGEST_HOLE_FRAMES = 40
SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 4, 5, 8, 9, 11))
"""The major, and its relative harmonic minor."""
MINOR_CHANCE = 0.3


@dataclass(frozen=True)
class MapAugmentation(Augmentation):
    def require_suits(self, settings: FeatureSettings) -> None:
        self.require_unset(("scale", "filter_db"), "note maps")

    def __call__(self, batch: Batch, frames: int, settings: FeatureSettings) -> Batch:
        batch = self.in_time(batch, frames)
        maps = (batch.features.float() / FULL).unflatten(2, (LAYERS, -1))
        free = maps[round(self.written * len(maps)) :]  # a batch is in random order
        if self.sequence and len(free):
            free[:] = sequenced(free, self.sequence)
        if self.pitch:
            free[:] = moved(free, torch.randint(-self.pitch, self.pitch + 1, (len(free),), device=maps.device))
        if self.thin:
            maps = maps * (1 - _amount(maps, self.thin, 0.9) * (1 - (1.6 * maps[:, :, LEADING:]).clamp(max=1)))
        if self.timbre:
            maps = rebalanced(rescored(maps, 0.4 * self.timbre), self.timbre)
        if self.mix:
            # Backwards, the other excerpt brings real notes but states no motif.
            maps = torch.maximum(maps, _amount(maps, self.mix, 0.9) * maps.roll(1, 0).flip(1))
        if self.holes:
            middle, reach, draw = torch.rand(3, len(maps), 1, device=maps.device)
            distance = (torch.arange(maps.shape[1], device=maps.device) - middle * maps.shape[1]).abs()
            maps = maps * (distance >= reach * (draw < self.holes) * LONGEST_HOLE_FRAMES / 2)[..., None, None]
        if self.wash:
            chosen = torch.randperm(len(maps), device=maps.device)[: math.ceil(self.wash * len(maps))]
            maps[chosen] = washed(maps[chosen])
        return batch._replace(features=FULL * maps.flatten(2))


def moved(maps: Tensor, semitones: Tensor) -> Tensor:
    """Each excerpt up by its own number of semitones. What leaves the range is lost."""
    pitches = maps.shape[3]
    sources = (torch.arange(pitches, device=maps.device) - semitones[:, None])[:, None, None]
    return maps.gather(3, sources.clamp(0, pitches - 1).expand_as(maps)) * ((sources >= 0) & (sources < pitches))


def sequenced(maps: Tensor, chance: float) -> Tensor:
    """Some excerpts on another step of their own scale: the outline stays, while intervals change by a semitone."""
    size, pitches, device = len(maps), maps.shape[3], maps.device
    places, degrees = torch.arange(pitches, device=device), torch.tensor(SCALES, device=device)
    # Keys by steps: every note of each scale, from below the maps to above them.
    octaves = 12 * torch.arange(-2, pitches // 12 + 2, device=device)[:, None]
    ladders = (degrees[:, None, None] + octaves + places[:12, None, None]).flatten(2).flatten(0, 1)
    power = maps[:, :, SOUNDING].square().sum(1)
    fits = functional.normalize(power, p=1) @ (ladders[:, :, None] == places).any(1).T.to(power.dtype)
    keys = (fits + 0.03 * torch.rand_like(fits) - 0.02 * (torch.arange(24, device=device) >= 12)).argmax(1)
    old, new = ladders[keys], ladders[keys % 12 + 12 * (torch.rand(size, device=device) < MINOR_CHANCE)]
    rungs = (old[:, :, None] <= places).sum(1) - 1
    moves = new.gather(1, rungs + torch.randint(7, (size, 1), device=device)) - old.gather(1, rungs)
    moves = (moves - moves.float().mean(1, keepdim=True).round()) * (torch.rand(size, 1, device=device) < chance)
    landings = ((places + moves)[:, :, None] == places).to(maps.dtype)
    return (maps.flatten(1, 2) @ landings).clamp(max=1).view_as(maps)


def rescored(maps: Tensor, chance: float) -> Tensor:
    """Notes doubled at the octave, and other voices taken for the melody."""
    octaves = 24 * torch.randint(2, (len(maps),), device=maps.device) - 12
    maps = torch.maximum(maps, _amount(maps, chance, 1) * moved(maps, octaves))
    maps[:, :, LEADING] = torch.lerp(maps[:, :, LEADING], maps[:, :, SOUNDING] ** 2, amount(maps[:, :, 0], chance, 0.7))
    return maps


def rebalanced(maps: Tensor, strength: float) -> Tensor:
    """Registers, layers and single notes grow louder or softer, and onsets blur."""
    size, frames, _, pitches = maps.shape
    notes = torch.randn(size, pitches, frames // PATCH_FRAMES + 2, device=maps.device)
    gains = 0.5 * functional.interpolate(notes, frames, mode="linear").transpose(1, 2)
    gains = (gains + 0.5 * wavy(size, BANDS, pitches, maps.device)[:, None]).mul(strength).exp()
    layers = (0.3 * strength * torch.randn(size, 1, LAYERS, 1, device=maps.device)).exp()
    maps = (maps * layers * gains[:, :, None]).clamp(max=1)
    return torch.lerp(maps, (maps.roll(1, 1) + maps.roll(2, 1) + maps.roll(-1, 1)) / 3, _amount(maps, 0.5, 0.8))


def washed(maps: Tensor) -> Tensor:
    """As a full orchestra fills the maps: the harmony is held, doubled and trilled, and single notes stand out less."""
    (size, frames), sounding = maps.shape[:2], maps[:, :, SOUNDING].transpose(1, 2)
    held = functional.avg_pool1d(functional.max_pool1d(sounding, 4, ceil_mode=True), 5, 1, 2)
    held = torch.maximum(held, amount(held, 0.5, 1) * torch.maximum(held.roll(12, 1), held.roll(-12, 1)))
    held = held + amount(held, 0.5, 0.25) * (held.roll(1, 1) + held.roll(-2, 1))
    held = functional.interpolate(amount(held, 1, 0.9) * held, frames, mode="linear")
    sounding = torch.maximum((1 - amount(held, 1, 0.45)) * sounding, held) + amount(held, 0.7, 0.15)
    maps = maps * (1 - 0.6 * torch.rand(size, 1, LAYERS, 1, device=maps.device))
    maps[:, :, SOUNDING] = sounding.transpose(1, 2).clamp(max=1)
    return maps


def _amount(maps: Tensor, chance: float, most: float) -> Tensor:
    return amount(maps, chance, most)[..., None]
