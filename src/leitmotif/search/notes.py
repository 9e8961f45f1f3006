"""The note search: a first pass proposes places for a theme, and a network judges each."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.detector import FeatureSettings
from leitmotif.core.errors import file_error, require
from leitmotif.core.note_maps import LAYERS, PITCHES
from leitmotif.core.notes import Notes
from leitmotif.features.extract import stream_features
from leitmotif.io.audio import Sound, read_audio
from leitmotif.search.candidates import STRETCHES
from leitmotif.search.clip import clip_pattern
from leitmotif.search.judging import LOGIT
from leitmotif.search.maps import FEATURES, RATE, stream_maps
from leitmotif.search.matches import Match
from leitmotif.search.networks import JUDGE_FILE, MAPS_FILE, network
from leitmotif.search.pattern import MIN_NOTES, Pattern, melody_of
from leitmotif.search.query import MAX_QUERY_SECONDS, Form, require_clip_length
from leitmotif.search.scoring import scored

log = logging.getLogger(__name__)

LISTED, NEGLIGIBLE = 0.5, 0.01


@dataclass(frozen=True)
class NoteSearch:
    at_least: int = 10
    """Matches to return, even if their scores are negligible."""
    quick: bool = False
    """Only what stands out in the first pass is judged."""

    @property
    def feature_settings(self) -> FeatureSettings:
        return FEATURES

    @property
    def rate(self) -> float:
        return RATE

    @property
    def layout(self) -> tuple[int, str]:
        return LAYERS * PITCHES, "u1"

    def index_settings(self) -> dict[str, Any]:
        return {"method": "notes", "network": network(MAPS_FILE).digest}

    def identity(self) -> list[Any]:
        return [type(self).__name__, self.index_settings(), network(JUDGE_FILE).digest, self.quick]

    def index_audio(self, samples: Iterable[Floats], threads: int = 1) -> Iterator[Ints]:
        return stream_maps(stream_features(samples, FEATURES), network(MAPS_FILE), threads)

    def index_features(self, features: Floats) -> Ints:
        return np.concatenate(list(stream_maps([features], network(MAPS_FILE))))

    def prepare(self, form: Form, name: str) -> Pattern:
        if isinstance(form, Notes):
            count = len(melody_of(form))
            require(count >= MIN_NOTES, f"the theme '{name}' has {count} note(s); {MIN_NOTES} are needed")
        pattern = Pattern.of_notes(form) if isinstance(form, Notes) else self._hear(form)
        if pattern.frames > pattern.lengths.sum() + 1:
            log.info("'%s' is long, so it is sought by its first %d notes", name, len(pattern))
        return pattern

    def shortest_match(self, pattern: Pattern) -> float:
        return float(pattern.frames * STRETCHES[0] / RATE)

    def search(self, patterns: Sequence[Pattern], index: Ints, threads: int = 1) -> list[list[Match]]:
        """Best first."""
        found = []
        for pattern, rows in zip(
            patterns, scored(patterns, index, network(JUDGE_FILE), threads, self.quick), strict=True
        ):
            scores = 1 / (1 + np.exp(-rows[:, LOGIT]))
            best = np.argsort(-scores, kind="stable")[: max(self.at_least, int((scores >= NEGLIGIBLE).sum()))]
            rows[:, LOGIT] = scores
            found.append(
                [
                    Match(start, end, score, key, tempo, score >= LISTED, pattern)
                    for start, end, score, key, tempo in rows[best].tolist()
                ]
            )
        return found

    def _hear(self, clip: Sound) -> Pattern:
        samples = read_audio(clip, FEATURES.sample_rate, MAX_QUERY_SECONDS + 1)
        require_clip_length(clip, len(np.trim_zeros(samples)) / FEATURES.sample_rate)
        if not (pattern := clip_pattern(np.concatenate(list(self.index_audio([samples]))))):
            raise file_error(clip, f"fewer than {MIN_NOTES} notes are heard in it (--method chroma needs none)")
        return pattern
