"""`features.backend=online`: sound is changed and transformed in the batch, on the device that holds it."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from leitmotif.core.detector import FeatureSettings
from leitmotif.core.errors import require
from leitmotif.features.cqt import ConstantQ
from leitmotif.features.device_cqt import DeviceConstantQ
from leitmotif.transforms.augment import Batch, amount, relevel

TUNING_STEPS = 20
"""In a semitone: each step has filters of its own."""
LONGEST_ROOM_SECONDS, LOUDEST_NOISE = 2.0, 0.3


@dataclass(frozen=True)
class SoundChanges:
    """`conf/train.yaml` says what each setting means."""

    noise: float = 0.0
    room: float = 0.0
    band: float = 0.0
    detune: float = 0.0

    def __post_init__(self) -> None:
        for name in ("noise", "room", "band"):
            require(0 <= getattr(self, name) <= 1, f"online.{name} must be from 0 to 1")
        require(0 <= self.detune <= 50, "online.detune must be from 0 to 50 cents")

    def __call__(self, sound: Tensor, rate: int) -> Tensor:
        """Batch by samples."""
        size, length = sound.shape
        echoes = round(LONGEST_ROOM_SECONDS * rate)
        points, device = 2 ** math.ceil(math.log2(length + echoes)), sound.device
        seconds, low, high, limited = torch.rand(4, size, 1, device=device)
        time = torch.arange(echoes, device=device) / rate
        tail = torch.randn(size, echoes, device=device) * 10 ** (
            -3 * time / (0.3 + (LONGEST_ROOM_SECONDS - 0.3) * seconds)
        )
        response = 1 + amount(sound, self.room, 1.5)[:, 0] * torch.fft.rfft(functional.normalize(tail, dim=1), points)
        hertz = torch.fft.rfftfreq(points, 1 / rate, device=device).clamp(min=1)
        band = 1 / ((1 + ((60 + 290 * low) / hertz) ** 4) * (1 + (hertz / (2200 + 4000 * high)) ** 6))
        response = response * torch.where(limited < self.band, band, 1)
        changed = torch.fft.irfft(torch.fft.rfft(sound, points) * response, points)[:, :length]
        noise = amount(sound, self.noise, LOUDEST_NOISE)[:, 0] * changed.std(dim=1, keepdim=True)
        return changed + noise * torch.randn_like(changed)  # type: ignore[no-any-return]


@dataclass(frozen=True)
class OnlineConstantQ:
    settings: FeatureSettings
    changes: SoundChanges

    def __post_init__(self) -> None:
        require(not self.settings.mel_bands, "features.backend=online computes the CQT, not mel bands")

    @property
    def margin(self) -> int:
        """Frames at either end of an excerpt that only serve the filters and the levelling."""
        return int(ConstantQ(self.settings, -1).margin) // self.settings.hop + 2 * self.settings.level_reach

    def __call__(self, batch: Batch, changed: bool) -> Batch:
        """From the frames of a `WaveformCache`."""
        sound, tunings = batch.features[..., :-1].flatten(1).float(), batch.features[..., -1].float()
        tunings = tunings.gather(1, tunings.abs().argmax(dim=1, keepdim=True))[:, 0]  # padding has none
        if changed:
            sound = self.changes(sound, self.settings.sample_rate)
            tunings = tunings + self.changes.detune / 100 * (2 * torch.rand_like(tunings) - 1)
        steps, frames = (TUNING_STEPS * tunings).round(), batch.features.shape[1]
        magnitudes = sound.new_zeros(len(sound), frames, self.settings.bins)
        with torch.autocast(sound.device.type, enabled=False):
            for step in steps.unique().tolist():
                layer = _layer(self.settings, step / TUNING_STEPS, str(sound.device))
                padded = functional.pad(sound[steps == step], (layer.kernel_width // 2, layer.kernel_width // 2))
                magnitudes[steps == step] = layer(padded)[..., :frames].transpose(1, 2)
        kept = slice(self.margin, frames - self.margin)
        return Batch(
            relevel(magnitudes, self.settings.level_reach)[:, kept], batch.targets[:, kept], batch.known[:, kept]
        )


@lru_cache(maxsize=3 * TUNING_STEPS)
def _layer(settings: FeatureSettings, tuning: float, device: str) -> Any:
    with torch.inference_mode(False):
        return DeviceConstantQ(settings, tuning, device).layer
