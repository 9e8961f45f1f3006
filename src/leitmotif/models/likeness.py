"""The network that makes sound and written notes comparable. Rotating its input's classes rotates its output."""

import torch
from torch import Tensor, nn
from torch.nn import functional

CLASSES = 12
STRIDE = 2
DILATIONS = (1, 2, 4)
BACKGROUND_STEPS = 32
"""Of the past alone, so that following a performance need not wait."""


class ClassConvolution(nn.Module):
    """Over time, and around the circle of pitch classes. It runs as one dense product, which is far faster."""

    def __init__(self, inputs: int, outputs: int, taps: int = 1, dilation: int = 1, gain: float = 1.0) -> None:
        super().__init__()
        self.shape, self.dilation = (outputs, inputs, CLASSES, taps), dilation
        fan_in = inputs * CLASSES * taps
        self.weight = nn.Parameter(torch.randn(outputs, fan_in) * gain / fan_in**0.5)
        self.bias = nn.Parameter(torch.zeros(outputs, 1))

    def forward(self, planes: Tensor) -> Tensor:
        """Batch by (channels, classes) by steps."""
        outputs, inputs, _, taps = self.shape
        classes = torch.arange(CLASSES, device=planes.device)
        intervals = ((classes - classes[:, None]) % CLASSES).flatten()
        dense = self.weight.view(self.shape).index_select(2, intervals).view(outputs, inputs, CLASSES, CLASSES, taps)
        dense = dense.transpose(1, 2).reshape(outputs * CLASSES, inputs * CLASSES, taps)
        bias, padding = self.bias.repeat(1, CLASSES).flatten(), self.dilation * (taps // 2)
        return functional.conv1d(planes, dense, bias, padding=padding, dilation=self.dilation)


class Tower(nn.Module):
    def __init__(self, planes: int, outputs: int, channels: int = 20) -> None:
        super().__init__()
        self.planes, self.outputs = planes, outputs
        self.entry = ClassConvolution(STRIDE * planes, channels, gain=2)
        self.background = ClassConvolution(channels, channels, gain=0.3)
        self.blocks = nn.ModuleList(ClassConvolution(channels, channels, 3, step, gain=0.7) for step in DILATIONS)
        self.head = ClassConvolution(channels, STRIDE * outputs, gain=0.3)

    def forward(self, folded: Tensor) -> Tensor:
        """From batch by frames by planes by classes, from 0 to 1, to the same by outputs. Frames are of even number."""
        batch = folded.shape[0]
        hidden = self.entry(folded.reshape(batch, -1, STRIDE * self.planes * CLASSES).transpose(1, 2))
        sums = functional.pad(hidden.relu(), (BACKGROUND_STEPS, 0)).cumsum(dim=2)
        hidden = hidden + self.background(
            (sums[:, :, BACKGROUND_STEPS:] - sums[:, :, :-BACKGROUND_STEPS]) / BACKGROUND_STEPS
        )
        for block in self.blocks:
            hidden = hidden + block(hidden.relu())
        output: Tensor = self.head(hidden).transpose(1, 2).reshape(batch, -1, self.outputs, CLASSES)
        return output


class Likeness(nn.Module):
    """Each frame gets two vectors, shorter than 1: one for its harmony, and one for its exact notes."""

    def __init__(self, planes: int, channels: int) -> None:
        super().__init__()
        self.channels = channels
        self.heard, self.written = Tower(planes, 2 * channels), Tower(planes, 2 * channels)

    def forward(self, heard: Tensor, written: Tensor) -> tuple[Tensor, Tensor]:
        """Both are batch by frames by 2 by (channels, classes)."""
        return self._bounded(self.heard(heard)), self._bounded(self.written(written))

    def _bounded(self, output: Tensor) -> Tensor:
        vectors = output.reshape(output.shape[0], -1, 2, self.channels * CLASSES)
        return vectors * (1 + vectors.square().sum(dim=3, keepdim=True)).rsqrt()
