"""The default search. An exact pass seeks the whole theme, a free one its parts and variants, and a weigher decides."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.threads import in_parallel
from leitmotif.frontend.maps import FrontEnd, front_end
from leitmotif.runtime.networks import OnnxNetwork, network
from leitmotif.search.claims import Claims, free_claims
from leitmotif.search.clip import other_readings
from leitmotif.search.encoders import ROW_WIDTH, EncodedMaps, Encoders, bundled_encoders
from leitmotif.search.judging import Judge, bundled_judge
from leitmotif.search.matches import MAX_OVERLAP, Match
from leitmotif.search.notes import NoteSearch
from leitmotif.search.pattern import Pattern
from leitmotif.search.scoring import scored
from leitmotif.search.weighing import WEIGHER_FILE, credible, doubted, weighed

QUOTE_MAPS_FILE, QUOTE_JUDGE_FILE = "quote_maps.onnx", "quote_judge.onnx"


@dataclass(frozen=True)
class QuoteSearch(NoteSearch):
    quick: bool = False
    """Whether to leave out the exact pass."""

    @property
    def front_end(self) -> FrontEnd:
        return front_end(QUOTE_MAPS_FILE)

    @property
    def encoders(self) -> Encoders:
        return bundled_encoders()

    @property
    def quote_judge(self) -> Judge:
        return bundled_judge(QUOTE_JUDGE_FILE)

    @property
    def weigher(self) -> OnnxNetwork:
        return network(WEIGHER_FILE)

    @property
    def layout(self) -> tuple[int, str]:
        return ROW_WIDTH, "u1"

    def index_settings(self) -> dict[str, Any]:
        return {**super().index_settings(), "encoder": self.encoders.recording.digest}

    def identity(self) -> list[Any]:
        return [
            *super().identity(),
            self.quick,
            self.encoders.query.digest,
            self.quote_judge.network.digest,
            self.weigher.digest,
        ]

    def index_audio(self, samples: Iterable[Floats], threads: int = 1) -> Iterator[Ints]:
        return self.encoders.rows(super().index_audio(samples, threads), threads)

    def index_features(self, features: Floats) -> Ints:
        return self.index_maps(super().index_features(features))

    def index_maps(self, maps: Ints) -> Ints:
        return np.concatenate(list(self.encoders.rows([maps])))

    def claims(self, themes: Sequence[Sequence[Pattern]], heard: EncodedMaps, threads: int = 1) -> list[Claims]:
        """For each theme. Its patterns include their `other_readings`."""
        patterns = [pattern for theme in themes for pattern in theme]
        parts = [
            [own] for own in free_claims(list(map(self.encoders.encoded, patterns)), heard, self.quote_judge, threads)
        ]
        exact = {n: own for n, own in enumerate(patterns) if not (self.quick or own.is_reading)}
        for place, found in zip(exact, scored(list(exact.values()), heard.maps, self.judge, threads), strict=True):
            parts[place].append(Claims.of_exact(found, patterns[place]))
        each = map(Claims.joined, parts)
        return [credible(Claims.joined(next(each).of_pattern(n) for n in range(len(theme)))) for theme in themes]

    def search(self, themes: Sequence[Sequence[Pattern]], index: Ints, threads: int = 1) -> list[list[Match]]:
        heard, themes = EncodedMaps.of_rows(index), list(map(with_readings, themes))

        def matches(own: tuple[Sequence[Pattern], Claims]) -> list[Match]:
            patterns, claims = own
            found = weighed(claims, patterns, heard.embeddings, self.quick, self.weigher).suppressed(MAX_OVERLAP)
            return self._listed(doubted(found, patterns[0].rejected, heard.embeddings), patterns)

        return list(in_parallel(matches, zip(themes, self.claims(themes, heard, threads), strict=True), threads))


def with_readings(patterns: Sequence[Pattern]) -> list[Pattern]:
    return [own for pattern in patterns for own in (pattern, *other_readings(pattern))]
