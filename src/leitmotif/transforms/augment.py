"""Augmentation of a whole batch at once, on the device that holds it."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from leitmotif.core.detector import FeatureSettings
from leitmotif.core.errors import require
from leitmotif.features.mel import band_edges

RUBATO_KNOTS = 12
EQUALISER_BANDS = 6
SLICE_FRAMES = (3, 10)
SEQUENCE_SHARES = {8: 0, 20: 1, 60: 1, 90: 1 / 3}
"""From a handful of statements, sequences teach only to hear a motif everywhere. Many hold sequences of their own."""
ECHO_FRAMES = (2, 5, 9, 14)


class Batch(NamedTuple):
    features: Tensor
    """Batch, frames, bins."""
    targets: Tensor
    """Batch, frames, motifs."""
    known: Tensor
    """Like `targets`: false past the end of a passage, and where nobody knows whether the motif sounds."""


@dataclass(frozen=True)
class Augmentation:
    """`conf/augment/none.yaml` says what each setting means."""

    tempo: float = 0.0
    rubato: float = 0.0
    pitch: int = 0
    timbre: float = 0.0
    mix: float = 0.0
    scramble: float = 0.0
    scale: float = 0.0
    filter_db: float = 0.0
    thin: float = 0.0
    holes: float = 0.0
    sequence: float = 0.0
    written: float = 0.0
    wash: float = 0.0

    def __post_init__(self) -> None:
        require(0 <= self.tempo <= 3, "augment.tempo must be from 0 to 3 (0.2 means 20%)")
        require(0 <= self.pitch <= 24, "augment.pitch must be from 0 to 24 semitones")
        require(0 <= self.timbre <= 2, "augment.timbre must be from 0 to 2")
        for name in ("rubato", "mix", "scramble", "scale", "thin", "holes", "sequence", "written", "wash"):
            require(0 <= getattr(self, name) <= 1, f"augment.{name} must be from 0 to 1")
        require(0 <= self.filter_db <= 40, "augment.filter_db must be from 0 to 40")

    def require_suits(self, settings: FeatureSettings) -> None:
        others = ("pitch", "timbre", "mix") if settings.mel_bands else ("scale", "filter_db")
        features = f"{'mel' if settings.mel_bands else 'CQT'} features"
        self.require_unset((*others, "thin", "holes", "sequence", "written", "wash"), features)

    def require_unset(self, names: tuple[str, ...], features: str) -> None:
        for name in names:
            require(not getattr(self, name), f"augment.{name} does not suit {features}")

    def for_labels(self, statements: float) -> "Augmentation":
        """For a corpus with this many statements of its typical motif."""
        share = float(np.interp(statements, list(SEQUENCE_SHARES), list(SEQUENCE_SHARES.values())))
        return replace(self, sequence=share * self.sequence)

    def margin(self, frames: int) -> int:
        """Extra frames to load on either side, so that the fastest tempo still fills an excerpt."""
        return math.ceil(frames * ((1 + self.tempo) * (1 + self.rubato) - 1) / 2)

    def in_time(self, batch: Batch, frames: int) -> Batch:
        size, device = len(batch.features), batch.features.device
        if self.tempo or self.rubato:
            tempos = (1 + self.tempo) ** (2 * torch.rand(size, 1, device=device) - 1)
            batch = change_tempo(batch, tempos * torch.exp(self.rubato * wavy(size, RUBATO_KNOTS, frames, device)))
        return scramble(batch, self.scramble) if self.scramble else batch

    def __call__(self, batch: Batch, frames: int, settings: FeatureSettings) -> Batch:
        batch = self.in_time(batch, frames)
        features, size, device = batch.features.float(), len(batch.features), batch.features.device
        if self.pitch:
            features = shift_pitch(features, torch.randint(-self.pitch, self.pitch + 1, (size,), device=device))
        if self.mix:
            # Backwards, the other excerpt brings real sound but states no motif.
            features = torch.hypot(features, amount(features, self.mix, 0.7) * features.roll(1, 0).flip(1))
        if self.scale or self.filter_db:
            features = scale_and_filter(features, self.scale, self.filter_db)
        if self.timbre:
            features = recolour(features, self.timbre)
        return batch._replace(features=relevel(features, settings.level_reach) if self.mix or self.timbre else features)


def change_tempo(batch: Batch, tempos: Tensor) -> Batch:
    """`tempos` is batch by output frames. Features are interpolated about the middle; labels take the nearest frame."""
    size, length = batch.features.shape[:2]
    travelled = tempos.cumsum(dim=1) - tempos / 2
    positions = (length - 1) / 2 + travelled - tempos.sum(dim=1, keepdim=True) / 2
    inside = ((positions > -1) & (positions < length))[..., None]
    positions = positions.clamp(0, length - 1)
    rows = torch.arange(size, device=tempos.device)[:, None]
    before, nearest = positions.long(), positions.round().long()
    earlier, later = (batch.features[rows, index].float() for index in (before, (before + 1).clamp(max=length - 1)))
    features = torch.lerp(earlier, later, (positions - before)[..., None])
    return Batch(features * inside, batch.targets[rows, nearest], batch.known[rows, nearest] & inside)


def scramble(batch: Batch, chance: float) -> Batch:
    """In some excerpts the motifs become decoys: the same sound in the same place, but in slices out of order."""
    size, frames = batch.features.shape[:2]
    device = batch.features.device
    rows, time = torch.arange(size, device=device)[:, None], torch.arange(frames, device=device)
    chosen = batch.targets.any(dim=2) & (torch.rand(size, 1, device=device) < chance)
    slices = time // torch.randint(*SLICE_FRAMES, (size, 1), device=device)
    # Sorting by stretch, and then by a draw for each slice, reorders slices only within a stretch of motifs.
    stretch = chosen.diff(dim=1, prepend=chosen[:, :1]).cumsum(dim=1)
    draws = 0.99 * chosen * torch.rand(size, frames, device=device)[rows, slices]
    order = (stretch + draws).argsort(dim=1, stable=True)
    return batch._replace(features=batch.features[rows, order], targets=batch.targets & ~chosen[..., None])


def shift_pitch(features: Tensor, semitones: Tensor) -> Tensor:
    """Each excerpt up by its own number of bins, repeating the edge bin."""
    bins = features.shape[2]
    sources = (torch.arange(bins, device=features.device) - semitones[:, None]).clamp(0, bins - 1)
    return features.gather(2, sources[:, None].expand_as(features))


def recolour(features: Tensor, strength: float) -> Tensor:
    """Other instruments, rooms and microphones: added overtones, an echo, an equaliser and a noise floor."""
    size, frames, bins = features.shape
    power = features.square()
    coloured = power.clone()
    for semitones in (12, 19):
        coloured[..., semitones:].addcmul_(amount(power, 0.3, 0.4 * strength), power[..., :-semitones])
    echo, fall = amount(power, 0.3, 0.5 * strength), 0.85 + 0.15 * torch.rand(size, 1, 1, device=power.device)
    for delay in ECHO_FRAMES:
        coloured[:, delay:].addcmul_(echo * fall**delay, power[:, : max(frames - delay, 0)])
    curve = 0.6 * wavy(size, EQUALISER_BANDS, bins, power.device) + 0.15 * torch.randn(size, bins, device=power.device)
    coloured *= torch.exp(2 * strength * curve)[:, None]
    return coloured.addcmul_(amount(power, 0.3, 0.1 * strength) ** 2, torch.rand_like(power)).sqrt_()


def scale_and_filter(bands: Tensor, scale: float, decibels: float) -> Tensor:
    """For log-mel bands: all frequencies times a random factor, then a bell 5 to 7 semitones wide, up or down."""
    size, _, count = bands.shape
    hertz = torch.tensor(band_edges(count)[1:-1], dtype=bands.dtype, device=bands.device)
    factor, gain, centre, width = torch.rand(4, size, 1, device=bands.device)
    mels = torch.log1p(hertz / 700)
    sources = (torch.log1p(hertz / (1 + scale * (2 * factor - 1)).clamp(min=0.1) / 700) - mels[0]) / (mels[1] - mels[0])
    weights = (
        1 - (sources.clamp(0, count - 1)[:, None] - torch.arange(count, device=bands.device)[:, None]).abs()
    ).clamp(min=0)
    semitones = 12 * torch.log2(hertz / (150 * (8000 / 150) ** centre))
    bell = math.log(10) / 20 * decibels * (2 * gain - 1) * torch.exp(-0.5 * (semitones / (5 + 2 * width)) ** 2)
    return torch.clamp(bands @ weights + bell[:, None] * (bands > 0), min=0)


def relevel(features: Tensor, reach: int) -> Tensor:
    """`leitmotif.features.cqt.normalise_frames` for a batch."""
    level = features.amax(dim=2)[:, None]
    if reach:
        peaks = functional.max_pool1d(level, 2 * reach + 1, 1, reach)
        level = functional.avg_pool1d(functional.pad(peaks, (reach, reach), mode="replicate"), 2 * reach + 1, 1)
    return features / level.transpose(1, 2).clamp(min=1e-6)


def wavy(size: int, knots: int, length: int, device: torch.device) -> Tensor:
    """Random curves that run straight between normally distributed knots."""
    return functional.interpolate(torch.randn(size, 1, knots, device=device), length, mode="linear")[:, 0]


def amount(like: Tensor, chance: float, most: float) -> Tensor:
    """For each excerpt: with the given chance a uniform draw up to `most`, else 0."""
    draws = torch.rand(2, len(like), 1, 1, device=like.device)
    return most * draws[0] * (draws[1] < chance)
