"""The default search. A free pass seeks parts and variants, an exact one checks them, and a weigher decides."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.threads import in_parallel
from leitmotif.frontend.maps import FrontEnd, front_end
from leitmotif.runtime.networks import OnnxNetwork, network
from leitmotif.search.claims import LEAST_CHECKED, Claims, checked, claims_of
from leitmotif.search.clip import other_readings
from leitmotif.search.encoders import ROW_WIDTH, EncodedMaps, Encoders, bundled_encoders
from leitmotif.search.matches import Match
from leitmotif.search.notes import NoteSearch
from leitmotif.search.pattern import Pattern
from leitmotif.search.weighing import Weigher, bundled_weigher, doubted, statements, weighed

QUOTE_MAPS_FILE, QUOTE_JUDGE_FILE = "quote_maps_8bit.onnx", "quote_judge.onnx"


@dataclass(frozen=True)
class QuoteSearch(NoteSearch):
    quick: bool = False
    """Whether only the likely places are checked and weighed, also where the theme is in use."""

    @property
    def front_end(self) -> FrontEnd:
        return front_end(QUOTE_MAPS_FILE)

    @property
    def encoders(self) -> Encoders:
        return bundled_encoders()

    @property
    def quote_judge(self) -> OnnxNetwork:
        return network(QUOTE_JUDGE_FILE)

    @property
    def weigher(self) -> Weigher:
        return bundled_weigher()

    @property
    def layout(self) -> tuple[int, str]:
        return ROW_WIDTH, "u1"

    def index_settings(self) -> dict[str, Any]:
        return {**super().index_settings(), "encoder": self.encoders.recording.digest}

    def identity(self) -> list[Any]:
        return [*super().identity(), self.quick, self.encoders.query.digest, self.quote_judge.digest, self.weigher]

    def index_audio(self, samples: Iterable[Floats], threads: int = 1) -> Iterator[Ints]:
        return self.encoders.rows(super().index_audio(samples, threads), threads)

    def index_features(self, features: Floats) -> Ints:
        return self.index_maps(super().index_features(features))

    def index_maps(self, maps: Ints) -> Ints:
        return np.concatenate(list(self.encoders.rows([maps])))

    def claims(self, patterns: Sequence[Pattern], heard: EncodedMaps, threads: int = 1) -> Claims:
        """In time order, of one theme whose patterns include their `other_readings`."""

        def of_pattern(pattern: Pattern) -> Claims:
            free = claims_of(self.encoders.encoded(pattern), heard, self.quote_judge)
            return (
                free
                if pattern.is_reading
                else Claims.joined([free, checked(free, pattern, heard, self.judge, self.quick)])
            )

        found = in_parallel(of_pattern, patterns, threads)
        claims = Claims.joined(own.of_pattern(number) for number, own in enumerate(found))
        claims = claims[(claims.ends > claims.starts) & ((claims.logits > LEAST_CHECKED) | (not self.quick))]
        return claims[np.argsort(claims.starts, kind="stable")]

    def search(self, themes: Sequence[Sequence[Pattern]], index: Ints, threads: int = 1) -> list[list[Match]]:
        heard, at_once = EncodedMaps.of_rows(index), max(1, min(threads, len(themes)))

        def matches(forms: Sequence[Pattern]) -> list[Match]:
            claims = self.claims(patterns := with_readings(forms), heard, threads // at_once)
            found = statements(claims, weighed(claims, patterns, heard, self.weigher))
            return self._listed(doubted(found, patterns[0].rejected, heard), patterns)

        return list(in_parallel(matches, themes, at_once))


def with_readings(patterns: Sequence[Pattern]) -> list[Pattern]:
    return [own for pattern in patterns for own in (pattern, *other_readings(pattern))]
