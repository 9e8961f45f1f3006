"""What training and export need to know about a network."""

import torch
from torch import Tensor, nn


class ActivityNetwork(nn.Module):
    """Maps (batch, frames, bins) to logits (batch, frames, outputs)."""

    context = 0
    """Frames on either side that an output depends on."""
    stride = 1
    """The output follows a shift of the input only if it is a multiple of this."""
    marks_starts = False
    """Whether the motifs' outputs are followed by as many for the starts of their statements."""
    head: nn.Module

    def initial_state(self) -> tuple[Tensor, ...]:
        """What a recurrent network carries from chunk to chunk, for a batch of one."""
        return ()

    def step(self, features: Tensor, *state: Tensor) -> tuple[Tensor, ...]:
        """Logits, followed by the next state."""
        return (self(features),)

    def opinions(self, features: Tensor) -> list[Tensor]:
        """The logits of each part that must be right by itself, for the loss.

        In training a part may give them for only the last excerpts of the batch.
        """
        return [self(features)]

    def start_from(self, prior_logits: Tensor) -> None:
        """Begin with each output at its base rate, which spares the steps that would only learn that."""
        assert isinstance(self.head.bias, Tensor)
        if self.marks_starts:
            prior_logits = torch.cat([prior_logits[:-1], prior_logits[:-1] - 2, prior_logits[-1:]])
        self.head.bias.data.copy_(prior_logits)
