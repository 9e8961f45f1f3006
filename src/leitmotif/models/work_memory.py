"""A network that learns a work's passages by heart, in their written key. It reads pitch classes as they are."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from leitmotif.models.invariant import TimeConvolution, matrix

DILATIONS = (1, 2, 4, 8, 16, 32, 1)  # the last joins neighbours, which the wide steps leave apart
POOLING = 2
CONTRAST_STEPS, LEAST_POWER = 9, 0.003


class WorkMemory(nn.Module):
    stride = POOLING
    reach = POOLING * (sum(DILATIONS) + 2) + CONTRAST_STEPS // 2
    """In steps of its input."""

    def __init__(self, inputs: int, width: int) -> None:
        super().__init__()
        self.entry, self.entry_norm = matrix(width, POOLING * inputs), nn.BatchNorm1d(width)
        self.time = nn.ModuleList(TimeConvolution(width, dilation) for dilation in DILATIONS)

    def forward(self, classes: Tensor) -> Tensor:
        """From `contrasts` (12, views, batch, steps) to (batch, steps / POOLING rounded up, width)."""
        padded = functional.pad(classes.flatten(0, 1), (0, 1))
        pairs = torch.cat([padded[..., :-1:POOLING], padded[..., 1::POOLING]]).flatten(1)
        hidden: Tensor = self.entry_norm((self.entry @ pairs)[None]).relu().view(len(self.entry), classes.shape[2], -1)
        for layer in self.time:
            hidden = hidden + layer(hidden)
        return hidden.permute(1, 2, 0)


def contrasts(classes: Tensor) -> Tensor:
    """Which pitch classes stand out, however full or faint the sound is."""
    centred = classes - classes.mean(dim=0)
    power = functional.avg_pool1d(centred.square().mean(dim=0), CONTRAST_STEPS, 1, CONTRAST_STEPS // 2)
    return centred * (power + LEAST_POWER).rsqrt()
