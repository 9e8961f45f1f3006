"""The weigher: from the claims on a theme and how they bear on each other, to the logit that each is a statement."""

from collections.abc import Iterable

import torch
from torch import Tensor, nn

ROUNDS = 2


class Weigher(nn.Module):
    """Each claim hears its rivals for the place, and then, in rounds, its neighbours."""

    def __init__(self, own_cues: int, rival_cues: int, neighbour_cues: int, width: int = 32, told: int = 8) -> None:
        super().__init__()
        self.rival = _perceptron(rival_cues + 4, width, told)
        self.neighbour = _perceptron(neighbour_cues + 3, width, told)
        self.place = _perceptron(own_cues + 2 * told, width, 1)
        self.time = _perceptron(2 * told + 3, width, 1)
        self.slope = nn.Parameter(torch.tensor(0.6))

    def forward(
        self, own: Tensor, rival_cues: Tensor, neighbour_cues: Tensor, rivals: Tensor, neighbours: Tensor
    ) -> Tensor:
        """`own` starts with the claim's logit, its pass, and whether that is the only pass. The other cues start with
        whether there is such a claim."""
        judged = _bounded(own[:, 0])
        mine = torch.stack([judged, own[:, 1], own[:, 5]], 1)
        heard = _heard(self.rival, rival_cues, judged[rivals], mine)
        placed: Tensor = self.slope * own[:, 0] + self.place(torch.cat([judged[:, None], own[:, 1:], heard], 1))[:, 0]
        logits, mine = placed, torch.stack([_bounded(placed), own[:, 3], own[:, 6]], 1)
        for _ in range(ROUNDS):
            heard = _heard(self.neighbour, neighbour_cues, _bounded(logits)[neighbours], mine[:, :2])
            logits = placed + self.time(torch.cat([heard, mine], 1))[:, 0]
        return logits


class Committee(nn.Module):
    """The mean of several weighers, which depends less on the luck of one run."""

    def __init__(self, members: Iterable[Weigher]) -> None:
        super().__init__()
        self.members = nn.ModuleList(members)

    def forward(self, *cues: Tensor) -> Tensor:
        return torch.stack([member(*cues) for member in self.members]).mean(0)


def _perceptron(inputs: int, width: int, outputs: int) -> nn.Module:
    return nn.Sequential(nn.Linear(inputs, width), nn.SiLU(), nn.Linear(width, outputs))


def _bounded(logits: Tensor) -> Tensor:
    return 2.5 * (logits / 6).tanh()


def _heard(network: nn.Module, cues: Tensor, theirs: Tensor, mine: Tensor) -> Tensor:
    """From (claims, others, cues) to the greatest and the mean of what the others say."""
    said = network(torch.cat([cues, theirs[..., None], mine[:, None].expand(-1, cues.shape[1], -1)], 2))
    said = nn.functional.softplus(said) * cues[..., :1]
    return torch.cat([said.amax(1), said.mean(1)], 1)
