"""The judge of the theme search: from a candidate's patch of the note maps to the logit that it is a statement."""

import torch
from torch import Tensor, nn
from torch.nn import functional


class ThemeJudge(nn.Module):
    """Reads each note in each octave, then with its neighbours, then each octave's line, then the whole."""

    POOLS = 3

    def __init__(self, line_cues: int, note_cues: int, whole_cues: int, width: int = 48) -> None:
        super().__init__()
        self.line, self.note = nn.Linear(line_cues, width), nn.Linear(note_cues, width)
        self.whole = nn.Linear(whole_cues, width)
        self.own, self.around = nn.Linear(width, width), nn.Linear(3 * width, width)
        self.last = nn.Linear(width, width)
        self.octave = nn.Linear(self.POOLS * width, 2 * width)
        self.verdict = nn.Sequential(nn.Linear(4 * width + whole_cues, 2 * width), nn.ReLU())
        self.head = nn.Linear(2 * width, 1)

    def forward(self, lines: Tensor, notes: Tensor, whole: Tensor) -> Tensor:
        cells = (self.line(2 * lines) + (self.note(notes) + self.whole(whole)[:, None])[:, :, None]).relu()
        strongest = functional.pad(cells.amax(2), (0, 0, 1, 1))
        around = self.around(torch.cat([strongest[:, :-2], strongest[:, 1:-1], strongest[:, 2:]], 2))
        cells = cells + self.last((self.own(cells) + around[:, :, None]).relu())
        octaves = self.octave(torch.cat(self.pooled(cells, notes), 2)).relu()
        logits: Tensor = self.head(self.verdict(torch.cat([octaves.amax(1), octaves.mean(1), whole], 1)))
        return logits[:, 0]

    def pooled(self, cells: Tensor, notes: Tensor) -> list[Tensor]:
        """Evidence adds up over notes, so a sum stands beside the mean; one wrong note shows in the maximum."""
        mean, count = cells.mean(1), torch.ones_like(cells[:, :, :1, :1]).sum(1).clamp(max=24)
        return [mean, mean * count / 10, cells.amax(1)]
