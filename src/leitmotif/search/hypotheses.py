"""Scored places of one theme in one recording."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from leitmotif.core.arrays import Bools, Floats, Ints
from leitmotif.search.matches import non_max_suppression


@dataclass(frozen=True, eq=False)
class Hypotheses:
    """Each array is (hypotheses,)."""

    starts: Floats
    ends: Floats
    """In seconds."""
    logits: Floats
    transpositions: Floats
    """In semitones."""
    tempos: Floats
    """2 is twice as fast as the pattern."""

    @classmethod
    def of_spans(cls, starts: Floats, ends: Floats, logits: Floats) -> "Hypotheses":
        return cls(starts, ends, logits, np.zeros(len(starts)), np.ones(len(starts)))

    @classmethod
    def joined(cls, parts: Iterable["Hypotheses"]) -> "Hypotheses":
        columns = zip([[]] * 5, *(vars(part).values() for part in parts), strict=True)
        return cls(*(np.concatenate(column, dtype=float) for column in columns))

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, chosen: Bools | Ints | list[int] | slice) -> "Hypotheses":
        return Hypotheses(*(column[chosen] for column in vars(self).values()))

    def boosted(self, logits: Floats | float) -> "Hypotheses":
        return replace(self, logits=self.logits + logits)

    def shifted(self, time: float) -> "Hypotheses":
        return replace(self, starts=self.starts + time, ends=self.ends + time)

    def suppressed(self, max_overlap: float) -> "Hypotheses":
        """In time order, without those that overlap a better one."""
        return self[non_max_suppression(self.starts, self.ends, self.logits, max_overlap)]
