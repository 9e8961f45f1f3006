"""Scored places of one theme in one recording."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Self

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
    def joined(cls, parts: Iterable[Self]) -> Self:
        columns = zip([[]] * len(fields(cls)), *(vars(part).values() for part in parts), strict=True)
        return cls(*(np.concatenate(column, dtype=float) for column in columns))

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, chosen: Bools | Ints | list[int] | slice) -> Self:
        return type(self)(*(column[chosen] for column in vars(self).values()))

    def boosted(self, logits: Floats | float) -> Self:
        return replace(self, logits=self.logits + logits)

    def shifted(self, time: Floats | float) -> Self:
        return replace(self, starts=self.starts + time, ends=self.ends + time)

    def suppressed(self, max_overlap: float) -> Self:
        """In time order, without those that overlap a better one."""
        return self[non_max_suppression(self.starts, self.ends, self.logits, max_overlap)]
