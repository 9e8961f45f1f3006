"""The judge of a proposal: from its strip, to whether it quotes the theme, and with which of its notes."""

import torch
from torch import Tensor, nn
from torch.nn import functional

DROPOUT = 0.2


def _thinned(rows: Tensor, training: bool) -> Tensor:
    """Dropout of whole channels, which is far cheaper to draw. Without it the judge learns its examples by heart."""
    return rows * functional.dropout(torch.ones_like(rows[:, :1]), DROPOUT) if training else rows


class Gate(nn.Module):
    """Reads a row with those before and after it, and with the mean of all."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.around, self.whole = nn.Linear(3 * width, 2 * width), nn.Linear(width, 2 * width, bias=False)
        self.out = nn.Linear(width, width)

    def forward(self, rows: Tensor) -> Tensor:
        padded = functional.pad(rows, (0, 0, 1, 1))
        both = self.around(torch.cat([padded[:, :-2], rows, padded[:, 2:]], 2)) + self.whole(rows.mean(1, keepdim=True))
        value, gate = both.chunk(2, 2)
        gated: Tensor = rows + self.out(_thinned(value * gate.relu(), self.training))
        return gated


class QuoteJudge(nn.Module):
    def __init__(self, levels: int, cues: int, query_cues: int, held_cue: int, verdicts: int, width: int = 64) -> None:
        super().__init__()
        self.held_cue = held_cue
        self.levels, self.cues = nn.Linear(levels, 2 * width), nn.Linear(cues, 2 * width, bias=False)
        self.query = nn.Sequential(nn.Linear(query_cues, width // 2), nn.ReLU(), nn.Linear(width // 2, 2 * width))
        self.entry, self.blocks = nn.Linear(2 * width, width), nn.Sequential(Gate(width), Gate(width))
        self.pooled = nn.Linear(4 * width, width)
        self.head, self.head_rows = nn.Linear(width, 1), nn.Linear(width, 1)
        self.head_own = nn.Linear(width, verdicts)
        self.head_own.weight.data *= 0.1

    def forward(self, levels: Tensor, cues: Tensor, query: Tensor) -> tuple[Tensor, Tensor]:
        """From (proposals, rows, a width) to logits (proposals, verdicts), and each row's. One query may serve all."""
        heard = self.levels(_thinned(levels.to(cues.dtype) * (1 / 100) - 0.4, self.training)) + self.cues(cues)
        sought = self.query(_thinned(query, self.training))
        rows = self.blocks(self.entry(_thinned((heard + sought).relu(), self.training)))
        held = cues[..., self.held_cue, None]
        total, count = (rows * held).sum(1), held.sum(1)
        pools = [total / count, total * (count / 10).tanh() / count * 2, rows.amax(1), rows.mean(1)]
        whole = self.pooled(functional.dropout(torch.cat(pools, 1), DROPOUT, self.training)).relu()
        return self.head(whole) + self.head_own(whole), (self.head_rows(rows) + 2 * held)[..., 0]
