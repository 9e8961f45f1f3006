"""The networks that make a theme and a recording comparable: their product is evidence, in nats, for each step."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from leitmotif.models.likeness import CLASSES, STRIDE, ClassConvolution

BACKGROUND_FRAMES = 25
BANDS = ((-12, -6), (-5, -3), (-2, -1), (1, 2), (3, 5), (6, 12))
"""Semitones from a pitch, in which the notes before and after it in its voice may lie."""
COSTS = {"bias": -0.6, "begin": -1.5, "end": -1.5, "timing": 6.0, "tempo": 0.5}
COSTS |= {"tone down": 3.0, "semitone down": 2.0, "semitone up": 2.0, "tone up": 3.0}
"""What a step holds beside its embedding, and where training starts from."""


class RecordingEncoder(nn.Module):
    """Follows lines among the pitches, then folds the octaves and reads the harmony. Transposing rotates its output."""

    above: Tensor
    bands: Tensor
    height: Tensor

    def __init__(self, layers: int, pitches: int, channels: int, width: int = 16) -> None:
        super().__init__()
        self.layers, self.pitches, self.channels = layers, pitches, channels
        steps = torch.arange(pitches)[:, None] - torch.arange(pitches)
        self.register_buffer("above", ((steps > 0) & (steps % CLASSES != 0)).float(), False)
        self.register_buffer("bands", torch.cat([(steps >= a) & (steps <= b) for a, b in BANDS], 1).float(), False)
        self.register_buffer("height", torch.linspace(-1, 1, pitches), False)
        self.stem = PitchConvolution(STRIDE * layers + 6, width, (3, 3), (1, 1), gain=2.5)
        self.steps = PitchConvolution(width, width, (3, 5), (2, 1), gain=0.7)
        self.near = PitchConvolution(2 * len(BANDS), width, (5, 1), (2, 1), gain=0.3)
        self.held = PitchConvolution(width, width, (5, 1), (2, 1), gain=0.7)
        self.entry = ClassConvolution(width, width)
        self.blocks = nn.ModuleList(ClassConvolution(width, width, 3, step, gain=0.5) for step in (1, 4))
        self.own, self.head = nn.Linear(2 * width, 2 * width), nn.Linear(2 * width, channels)
        self.head.weight.data *= 0.3

    def forward(self, maps: Tensor) -> Tensor:
        """From (batch, 2 * frames, layers, pitches), from 0 to 1, to (batch, frames, CLASSES, channels), within ±1."""
        batch = maps.shape[0]
        pairs = maps.reshape(batch, -1, STRIDE, self.layers, self.pitches)
        levels = pairs.amax(2)
        power = levels[:, :, :2].square()
        usual = functional.avg_pool2d(levels[:, None, :, 0], (BACKGROUND_FRAMES, 1), 1, (BACKGROUND_FRAMES // 2, 0))
        cues = [
            pairs.flatten(2, 3),
            (power @ self.above).tanh(),
            (power @ self.above.T).tanh(),
            2 * usual.transpose(1, 2),
        ]
        hidden = torch.cat([*cues, 0.3 * self.height.expand_as(levels[:, :, :1])], 2)
        hidden = self.stem(_channels_last(hidden))
        around = (power @ self.bands).tanh().reshape(batch, -1, 2 * len(BANDS), self.pitches)
        hidden = hidden + self.steps(hidden.relu()) + self.near(_channels_last(around))
        lines = _folded((hidden + self.held(hidden.relu())).permute(0, 2, 3, 1))
        mixed = self.entry(lines.permute(0, 3, 2, 1).flatten(1, 2))
        for block in self.blocks:
            mixed = mixed + block(mixed.relu())
        both = torch.cat([lines, mixed.unflatten(1, (-1, CLASSES)).permute(0, 3, 2, 1)], 3)
        plain = _folded(levels.transpose(2, 3))
        plain = functional.pad(plain - plain.mean(2, keepdim=True), (0, self.channels - self.layers))
        embeddings: Tensor = (plain + self.head(both + self.own(both).relu())).tanh()
        return embeddings


def _channels_last(values: Tensor) -> Tensor:
    """From (batch, frames, channels, pitches) to (batch, channels, frames, pitches), as convolutions read fastest."""
    return values.transpose(2, 3).contiguous().permute(0, 3, 1, 2)


def _folded(values: Tensor) -> Tensor:
    """(batch, frames, pitches, channels), to each class's highest."""
    highest: Tensor = values.unflatten(2, (-1, CLASSES)).max(2).values
    return highest


class PitchConvolution(nn.Module):
    """Over frames and pitches. The weights are kept as a matrix, which Muon needs."""

    def __init__(self, inputs: int, outputs: int, taps: tuple[int, int], steps: tuple[int, int], gain: float) -> None:
        super().__init__()
        self.taps, self.steps, fan_in = taps, steps, inputs * taps[0] * taps[1]
        self.weight = nn.Parameter(torch.randn(outputs, fan_in) * gain / fan_in**0.5)
        self.bias = nn.Parameter(torch.zeros(outputs))

    def forward(self, maps: Tensor) -> Tensor:
        kernel = self.weight.view(len(self.weight), *self.taps, -1).permute(0, 3, 1, 2)
        padding = self.taps[0] // 2 * self.steps[0], self.taps[1] // 2 * self.steps[1]
        return functional.conv2d(maps, kernel, self.bias, padding=padding, dilation=self.steps)


class QueryEncoder(nn.Module):
    """Reads each step from the pitch of its own note, so the key plays no part."""

    def __init__(self, cues: int, layers: int, channels: int, width: int = 128) -> None:
        super().__init__()
        self.entry = nn.Linear(cues, width)
        self.around = nn.ModuleList(nn.Linear(4 * width, width) for _ in range(3))
        self.head, self.head_costs = nn.Linear(width, CLASSES * channels), nn.Linear(width, len(COSTS))
        self.head_direct = nn.Linear(cues, CLASSES * channels, bias=False)
        for layer in (self.head, self.head_costs, self.head_direct):
            layer.weight.data *= 0.1
        self.head.bias.data = functional.pad(torch.ones(layers), (0, CLASSES * channels - layers))
        self.head_costs.bias.data = torch.tensor(list(COSTS.values()))

    def forward(self, cues: Tensor, owners: Tensor) -> tuple[Tensor, Tensor]:
        """From the steps of several queries in a row, and the query of each, to embeddings and `COSTS`."""
        same = (owners[:, None] == owners).float()
        joined = (owners[1:] == owners[:-1]).float()[:, None]
        hidden = self.entry(2 * cues)
        for layer in self.around:
            own = hidden.relu()
            before, after = (
                functional.pad(own[:-1] * joined, (0, 0, 1, 0)),
                functional.pad(own[1:] * joined, (0, 0, 0, 1)),
            )
            hidden = hidden + layer(torch.cat([before, own, after, same @ own / same.sum(1, keepdim=True)], 1))
        costs = self.head_costs(hidden)
        costs = torch.cat([costs[:, :3], functional.softplus(costs[:, 3:])], 1)
        return (self.head(hidden) + self.head_direct(cues)).unflatten(1, (CLASSES, -1)), costs
