"""How a default model fuses its scores. A new model gets these defaults, and stores them."""

from dataclasses import dataclass

from leitmotif.core.errors import require


@dataclass(frozen=True)
class FusionSettings:
    proposal_statements: tuple[float, float] = (5, 10)
    proposal_activity: tuple[float, float] = (0.05, 0.1)
    """The judge looks where the network's activity passes this, by the number of statements learned."""
    proposal_median_frames: int = 5
    margin_frames: int = 32
    margin_share: float = 0.25
    """It looks so many frames further, and this share of the longest exemplar."""
    least_evidence: float = 0.85
    """Of the first pass. Less than this seldom convinces the judge, and asking takes most of the time."""
    likely_activity: float = 0.3
    """Past this, the network's own span is a hypothesis too."""
    shortest_frames: int = 8
    """Of the parts that a start cuts such a span into."""
    worst_logit: float = -4.0
    dropped_logit: float = -6.0
    """The judge cannot say less than the first, and its matches below the second are dropped."""
    fair_logit: float = -1.0
    fair_bonus: float = 3.0
    """From that logit on, the judge's start and end are preferred to the network's by this much."""
    least_weight: float = 0.2
    most_weight: float = 0.66
    halfway_statements: float = 12
    """The network's weight grows with the statements that it learned from, and is halfway at this many."""
    bias: float = 0.4
    negligible_logit: float = -4.0
    max_overlap: float = 0.3
    support_seconds: float = 30
    support_logit: float = 3.0
    most_support: float = 1.6
    """A motif with many labels tends to come again soon: a statement so near and so sure adds up to this logit."""
    cooccurrence_seconds: int = 90
    cooccurrence_logit: float = 4.0
    cooccurrence_motifs: float = 2
    cooccurrence_penalty: float = 4.0
    """Taken off a logit where that many motifs of another piece are so near and so sure, and none of its own."""

    def __post_init__(self) -> None:
        sizes = self.proposal_median_frames, self.shortest_frames, self.halfway_statements, self.support_logit
        more = self.cooccurrence_seconds, self.cooccurrence_logit, self.cooccurrence_motifs, self.support_seconds
        margins = 0 <= self.margin_frames < 1e4 and 0 <= self.margin_share < 10
        centred = self.proposal_median_frames % 2 == 1
        require(
            all(0 < own < 1e4 for own in (*sizes, *more)) and margins and centred,
            "its fusion settings are out of range",
        )
