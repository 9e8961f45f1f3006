"""The quote search: the note search with a learned first pass, whose matches may hold only a part of the theme."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, ClassVar

import numpy as np

from leitmotif.core.arrays import Ints
from leitmotif.frontend.maps import FrontEnd, front_end
from leitmotif.runtime.networks import OnnxNetwork, network
from leitmotif.search.encoders import STRIDE, EncodedMaps, Encoders, bundled_encoders
from leitmotif.search.evidence import Salience
from leitmotif.search.hypotheses import Hypotheses
from leitmotif.search.judging import Judge
from leitmotif.search.notes import NoteSearch
from leitmotif.search.pattern import Pattern
from leitmotif.search.proposals import cues_of, propose

QUOTE_MAPS_FILE, QUOTE_JUDGE_FILE = "quote_maps.onnx", "quote_judge.onnx"


@dataclass(frozen=True)
class AligningJudge(Judge):
    encoders: Encoders
    least_logit: float
    """Of the proposals that are judged."""
    STRIDE: ClassVar[int] = STRIDE

    def passage(self, maps: Ints) -> EncodedMaps:
        return EncodedMaps.of(Salience.of(maps, self.settings.first_pass), self.encoders.embeddings(maps))

    def _searching(self, maps: Ints, own: range) -> Callable[[Pattern], Hypotheses]:
        return partial(self._quoted, self.passage(maps), own)

    def _quoted(self, passage: EncodedMaps, own: range, pattern: Pattern) -> Hypotheses:
        if len(passage.salience.maps) <= len(pattern):
            return Hypotheses.joined([])
        found = propose(query := self.encoders.encoded(pattern), passage, self.least_logit)
        if not len(found := found[(found.spans[:, 1] > own.start) & (found.spans[:, 1] <= own.stop)]):
            return Hypotheses.joined([])
        logits = self._logits(cues_of(query, found, passage, self.settings.first_pass, self.settings.patches))
        starts, ends = found.spans.T.astype(float)
        # A long theme is sought by its opening, and taken to go on where all of that is held.
        ends += found.held[:, -1] * found.stretches * (pattern.frames - pattern.lengths.sum())
        keys = np.sort(found.keys, axis=1)[:, len(pattern) // 2].astype(float)
        return Hypotheses(starts, ends, logits, keys, 1 / found.stretches)


@cache
def aligning_judge(rescorer: OnnxNetwork, encoders: Encoders) -> AligningJudge:
    plain = Judge.of(rescorer)
    return AligningJudge(rescorer, plain.settings, encoders, plain.stated["least_logit"])


@dataclass(frozen=True)
class QuoteSearch(NoteSearch):
    @property
    def front_end(self) -> FrontEnd:
        return front_end(QUOTE_MAPS_FILE)

    @property
    def judge(self) -> AligningJudge:
        return aligning_judge(network(QUOTE_JUDGE_FILE), bundled_encoders())

    def identity(self) -> list[Any]:
        return [*super().identity(), self.judge.encoders.recording.digest, self.judge.encoders.query.digest]
