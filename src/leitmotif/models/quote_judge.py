"""The judge of a proposal: from the note maps along it, to the logit that it quotes the theme, whole or in part."""

from torch import Tensor

from leitmotif.models.theme_judge import ThemeJudge


class QuoteJudge(ThemeJudge):
    """Pools the notes that the proposal holds, and then all of them."""

    POOLS = 4

    def __init__(self, line_cues: int, note_cues: int, whole_cues: int, held_cue: int) -> None:
        super().__init__(line_cues, note_cues, whole_cues)
        self.held_cue = held_cue

    def pooled(self, cells: Tensor, notes: Tensor) -> list[Tensor]:
        held = notes[:, :, self.held_cue, None, None]
        count = held.sum(1)
        mean, worst = (cells * held).sum(1) / count, (cells - 100 * (1 - held)).amax(1)
        return [mean, mean * count.clamp(max=24) / 10, worst, cells.mean(1)]
