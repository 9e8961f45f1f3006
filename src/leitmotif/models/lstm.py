"""The recurrent network of Krause et al. (2021), Table 2."""

from contextlib import nullcontext

import torch
from torch import Tensor, nn

from leitmotif.models.base import ActivityNetwork


class Lstm(ActivityNetwork):
    def __init__(self, bins: int, outputs: int, width: int = 128, layers: int = 3) -> None:
        super().__init__()
        self.lstm = nn.LSTM(bins, width, layers, batch_first=True)
        self.norm = nn.BatchNorm1d(width, eps=1e-3)
        self.head = nn.Linear(width, outputs)
        # The paper ran in Keras, so start as Keras does: orthogonal recurrence and an open forget gate.
        for name, parameter in self.lstm.named_parameters():
            if name.startswith("weight_ih"):
                nn.init.xavier_uniform_(parameter)
            elif name.startswith("weight_hh"):
                nn.init.orthogonal_(parameter)
            else:
                nn.init.zeros_(parameter)
                parameter.data[width : 2 * width] = float(name.startswith("bias_ih"))

    def forward(self, features: Tensor) -> Tensor:
        # Even under bf16 autocast, cuDNN's LSTM would run in fp16, and with no loss scaling.
        with torch.autocast("cuda", enabled=False) if features.is_cuda else nullcontext():
            hidden = self.lstm(features.float() if features.is_cuda else features)[0]
        return self._logits(hidden)

    def initial_state(self) -> tuple[Tensor, ...]:
        return tuple(torch.zeros(self.lstm.num_layers, 1, self.lstm.hidden_size) for _ in range(2))

    def step(self, features: Tensor, *state: Tensor) -> tuple[Tensor, ...]:
        hidden, next_state = self.lstm(features, state)
        return self._logits(hidden), *next_state

    def _logits(self, hidden: Tensor) -> Tensor:
        logits: Tensor = self.head(self.norm(hidden.transpose(1, 2)).transpose(1, 2))
        return logits
