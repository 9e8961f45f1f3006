"""The same constant-Q transform by nnAudio, on a torch device."""

import math

import torch
from nnAudio.features import CQT1992v2

from leitmotif.core.arrays import Floats
from leitmotif.core.detector import FeatureSettings, frequency
from leitmotif.features.cqt import QUALITY


class DeviceConstantQ:
    def __init__(self, settings: FeatureSettings, tuning: float, device: str) -> None:
        self.hop, self.device = settings.hop, device
        self.layer = CQT1992v2(
            sr=settings.sample_rate,
            hop_length=settings.hop,
            fmin=frequency(settings.lowest_pitch + tuning),
            n_bins=settings.bins,
            bins_per_octave=12,
            filter_scale=QUALITY * (2 ** (1 / 12) - 1),  # nnAudio defines Q a little differently
            center=False,
            verbose=False,
        ).to(device)
        self.margin = math.ceil(self.layer.kernel_width / 2 / self.hop) * self.hop

    @torch.inference_mode()
    def __call__(self, samples: Floats) -> Floats:
        frames = (len(samples) - 2 * self.margin) // self.hop
        signal = torch.from_numpy(samples[self.margin - self.layer.kernel_width // 2 :]).to(self.device)
        magnitudes: Floats = self.layer(signal)[0, :, :frames].T.cpu().numpy()
        return magnitudes
