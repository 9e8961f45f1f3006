"""The instrumentation CNN of Kroher's thesis, section 6.4.4, which classifies a patch of 115 frames.

Its dense layers are written as convolutions, so one pass classifies the patch around every ninth frame.
"""

from torch import Tensor, nn
from torch.nn import functional

from leitmotif.core.errors import require
from leitmotif.models.base import ActivityNetwork

PATCH_FRAMES, POOLED_FRAMES = 115, 11


class PatchCnn(ActivityNetwork):
    stride = 9
    context = 63

    def __init__(self, bins: int, outputs: int, width: int = 32) -> None:
        super().__init__()
        pooled_bins = ((bins - 4) // 3 - 4) // 3
        require(pooled_bins > 0, "this network needs 25 bands or more")
        self.standardise = nn.BatchNorm1d(bins, affine=False, momentum=None)  # each band, over all training data
        layers: list[nn.Module] = []
        for inputs, wide in ((1, 2 * width), (width, 4 * width)):
            layers += [nn.Conv2d(inputs, wide, 3), nn.ReLU(), nn.Conv2d(wide, width, 3), nn.ReLU(), nn.MaxPool2d(3)]
        layers += [nn.Conv2d(width, 8 * width, (POOLED_FRAMES, pooled_bins)), nn.ReLU()]
        self.layers = nn.Sequential(*layers, nn.Conv2d(8 * width, 2 * width, 1), nn.ReLU())
        self.head = nn.Linear(2 * width, outputs)

    def forward(self, features: Tensor) -> Tensor:
        before = (PATCH_FRAMES - self.stride) // 2
        bands = functional.pad(self.standardise(features.transpose(1, 2)), (before, PATCH_FRAMES - 1 - before))
        logits = self.head(self.layers(bands.transpose(1, 2)[:, None]).squeeze(3).transpose(1, 2))
        return functional.interpolate(logits.transpose(1, 2), scale_factor=self.stride).transpose(1, 2)[
            :, : features.shape[1]
        ]
