"""The judge of a proposal: from the note maps along it, to the logit that it quotes the theme, whole or in part."""

import torch
from torch import Tensor, nn
from torch.nn import functional


class QuoteJudge(nn.Module):
    """Reads each note in each octave, then with its neighbours, then each octave's line, then the whole."""

    def __init__(self, line_cues: int, note_cues: int, whole_cues: int, held_cue: int, width: int = 48) -> None:
        super().__init__()
        self.held_cue = held_cue
        self.line, self.note = nn.Linear(line_cues, width), nn.Linear(note_cues, width)
        self.whole = nn.Linear(whole_cues, width)
        self.own, self.around = nn.Linear(width, width), nn.Linear(3 * width, width)
        self.last = nn.Linear(width, width)
        self.octave = nn.Linear(4 * width, 2 * width)
        self.verdict = nn.Sequential(nn.Linear(4 * width + whole_cues, 2 * width), nn.ReLU())
        self.head = nn.Linear(2 * width, 1)

    def forward(self, lines: Tensor, notes: Tensor, whole: Tensor) -> Tensor:
        cells = (self.line(2 * lines) + (self.note(notes) + self.whole(whole)[:, None])[:, :, None]).relu()
        strongest = functional.pad(cells.amax(2), (0, 0, 1, 1))
        around = self.around(torch.cat([strongest[:, :-2], strongest[:, 1:-1], strongest[:, 2:]], 2))
        cells = cells + self.last((self.own(cells) + around[:, :, None]).relu())
        held = notes[:, :, self.held_cue, None, None]
        count = held.sum(1)
        # Evidence adds up over notes, so a sum stands beside the mean; one wrong note shows in the maximum.
        mean, worst = (cells * held).sum(1) / count, (cells - 100 * (1 - held)).amax(1)
        octaves = self.octave(torch.cat([mean, mean * count.clamp(max=24) / 10, worst, cells.mean(1)], 2)).relu()
        logits: Tensor = self.head(self.verdict(torch.cat([octaves.amax(1), octaves.mean(1), whole], 1)))
        return logits[:, 0]
