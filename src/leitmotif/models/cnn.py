"""The dilated convolutional network of Krause et al. (2021), Table 3."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from leitmotif.core.errors import require
from leitmotif.models.base import ActivityNetwork

LEAK = 0.2
# Padding below and above that takes the pitch axis from 84 to 29, 10 and 4 bins, as the table has it.
PITCH_PADDING = ((1, 2), (0, 1), (1, 1))


class Cnn(ActivityNetwork):
    """Layers alternate between `width` and half as many channels. Its 1-D layers are 2-D ones, one bin high."""

    context = 120

    def __init__(self, bins: int, outputs: int, width: int = 128) -> None:
        super().__init__()
        require(width >= 2, "model.width must be at least 2")
        narrow, channels = width // 2, 1
        layers: list[nn.Module] = []
        for dilation, padding in zip((1, 3, 9), PITCH_PADDING, strict=True):
            layers += _convolution(channels, width, (3, 3), dilation, pitch_padding=1)
            layers += _convolution(width, narrow, (3, 3), dilation, pitch_padding=1)
            layers.append(_MaxPool(3, dilation, padding))
            channels, bins = narrow, (bins + sum(padding)) // 3
        layers += _convolution(narrow, narrow, (1, bins), 1)
        layers += _convolution(narrow, width, (3, 1), 27)
        layers += _convolution(width, narrow, (3, 1), 27)
        layers.append(_MaxPool(1, 27, (0, 0)))
        self.layers = nn.Sequential(*layers)
        self.head = nn.Linear(narrow, outputs)

    def forward(self, features: Tensor) -> Tensor:
        channels_last = features.unsqueeze(3).permute(0, 3, 1, 2)
        logits: Tensor = self.head(self.layers(channels_last).squeeze(3).transpose(1, 2))
        return logits


def _convolution(
    inputs: int, outputs: int, kernel: tuple[int, int], dilation: int, pitch_padding: int = 0
) -> list[nn.Module]:
    padding = (dilation * (kernel[0] // 2), pitch_padding)
    convolution = nn.Conv2d(inputs, outputs, kernel, padding=padding, dilation=(dilation, 1), bias=False)
    convolution.weight.data = convolution.weight.data.to(memory_format=torch.channels_last)
    return [convolution, nn.BatchNorm2d(outputs, eps=1e-3), nn.LeakyReLU(LEAK, inplace=True)]


class _MaxPool(nn.Module):
    """Over three frames with stride 1, and over `pitches` bins with that stride."""

    def __init__(self, pitches: int, dilation: int, pitch_padding: tuple[int, int]) -> None:
        super().__init__()
        self.pitches, self.dilation, self.pitch_padding = pitches, dilation, pitch_padding

    def forward(self, maps: Tensor) -> Tensor:
        padded = functional.pad(maps, (*self.pitch_padding, self.dilation, self.dilation), value=-math.inf)
        return functional.max_pool2d(padded, (3, self.pitches), (1, self.pitches), dilation=(self.dilation, 1))
