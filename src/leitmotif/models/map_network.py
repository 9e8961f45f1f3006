"""The network of the default model. It reads note maps, so it starts out knowing what notes sound like anywhere.

Past the first step it is the invariant network. For each motif it marks where it sounds, and where a statement starts.
A large one also has a memory of the work, and weighs the two opinions.
"""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from leitmotif.core.note_maps import LAYERS
from leitmotif.models.invariant import CLASSES, KeyFree
from leitmotif.models.work_memory import CONTRAST_STEPS, WorkMemory, contrasts

REGISTERS, POOLING = 3, 2
VIEWS = LAYERS + 1
BACKGROUND_STEPS = 21
WEIGHED_SHARE = 0.375
"""The end of a batch, from which the two opinions are weighed. Many of its excerpts are transposed, so the memory fails
on them as on new music. A key-free network that is not coarse learns from no more, since an excerpt costs it much."""


class MapNetwork(KeyFree):
    marks_starts = True
    fold: Tensor

    def __init__(
        self, bins: int, outputs: int, channels: int = 32, width: int = 96, memory: int = 0, coarse: bool = False
    ) -> None:
        super().__init__()
        self.pitches, self.coarse = bins // LAYERS, coarse
        self.register_buffer("fold", _folding(self.pitches), persistent=False)
        self.build((REGISTERS + 1) * VIEWS, channels, width, 2 * outputs - 1)
        self.memory = WorkMemory(CLASSES * (REGISTERS + 1) * VIEWS, memory) if memory else None
        reach = 2 * KeyFree.reach + CONTRAST_STEPS // 2 if coarse else KeyFree.reach
        self.context = POOLING * (max(reach, WorkMemory.reach if memory else 0) + BACKGROUND_STEPS // 2)
        self.stride = POOLING * (WorkMemory.stride if memory or coarse else 1)
        if self.memory:
            self.head_of_memory = nn.Linear(memory, 2 * outputs - 1)
            self.head_of_memory.weight.data *= 0.1
            self.say = nn.Parameter(torch.tensor([0.35, 0.35, 0.3, 0.0]))

    def forward(self, features: Tensor) -> Tensor:
        return self.opinions(features)[-1]

    def opinions(self, features: Tensor) -> list[Tensor]:
        classes, (batch, frames) = self.classes(features), features.shape[:2]
        if not self.memory:
            return [self.marks(contrasts(classes) if self.coarse else classes, POOLING, self.coarse)[:, :frames]]
        standing_out = contrasts(classes)
        recalled = self.head_of_memory(self.memory(standing_out)).transpose(1, 2)
        recalled = functional.interpolate(recalled, scale_factor=self.stride, mode="linear").transpose(1, 2)[:, :frames]
        last = slice(-math.ceil(WEIGHED_SHARE * batch) if self.training else None, None)
        read = standing_out if self.coarse else classes[:, :, last].contiguous()
        heard = self.marks(read, POOLING, self.coarse)[:, :frames]
        one, other = heard[last].detach().float(), recalled[last].detach().float()
        weighed = self.say[0] * one + self.say[1] * other + self.say[2] * torch.maximum(one, other) + self.say[3]
        return [heard, recalled, weighed]

    def start_from(self, prior_logits: Tensor) -> None:
        super().start_from(prior_logits)
        if self.memory:
            assert isinstance(self.head.bias, Tensor)
            self.head_of_memory.bias.data.copy_(self.head.bias)

    def classes(self, features: Tensor) -> Tensor:
        """From maps that run from 0 to 255 to (12, registers * views, batch, steps)."""
        padded = functional.pad(features.transpose(1, 2) / 255, (0, POOLING - 1))
        levels = functional.avg_pool1d(padded, POOLING)
        sounding = levels[:, : self.pitches]
        fresh = (sounding - functional.avg_pool1d(sounding, BACKGROUND_STEPS, 1, BACKGROUND_STEPS // 2)).relu()
        batch, _, steps = levels.shape
        powers = torch.cat([levels, fresh], 1).square().view(batch, VIEWS, self.pitches, steps).permute(2, 1, 0, 3)
        folded = (self.fold @ powers.flatten(1)).view(CLASSES, -1, batch, steps)
        return (folded.float() + 1e-3).sqrt()


def _folding(pitches: int) -> Tensor:
    """Rows are (pitch class, register): three that overlap, and then all of them together."""
    places = torch.arange(pitches)
    height = ((places - 8) / 44).clamp(0, 1) * (REGISTERS - 1)
    registers = (1 - (height - torch.arange(REGISTERS)[:, None]).abs()).clamp(min=0)
    registers = torch.cat([registers, torch.ones(1, pitches)])
    return ((places % CLASSES == torch.arange(CLASSES)[:, None])[:, None] * registers).flatten(0, 1)
