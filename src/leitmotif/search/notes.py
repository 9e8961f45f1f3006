"""The note search: a first pass proposes places for a theme, and a network judges each."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.detector import FeatureSettings, frequency
from leitmotif.core.errors import file_error, require
from leitmotif.core.finds import LISTED
from leitmotif.core.note_maps import HEARD_RANGE, LAYERS, PITCHES, RATE
from leitmotif.core.notes import Notes
from leitmotif.features.room import without_room
from leitmotif.features.whistle import high_pitches
from leitmotif.frontend.maps import FrontEnd, front_end
from leitmotif.io.audio.decoding import Sound, read_audio, resample
from leitmotif.search.claims import Claims
from leitmotif.search.clip import clip_pattern, lone_line
from leitmotif.search.judging import Judge, bundled_judge
from leitmotif.search.matches import Match, by_theme
from leitmotif.search.pattern import MIN_NOTES, Pattern, melody_of
from leitmotif.search.query import MAX_QUERY_SECONDS, Form, require_clip_length
from leitmotif.search.scoring import scored

log = logging.getLogger(__name__)

NEGLIGIBLE = 0.01
HIGHEST_CLEAR_PITCH = 95
"""B6. Above it, the note maps take a pure tone for an overtone."""
QUERY_GATE_DB = 26
"""A few sung notes differ less in loudness than a whole performance does."""


@dataclass(frozen=True)
class NoteSearch:
    at_least: int = 10
    """Matches to return, even if their scores are negligible."""

    @property
    def front_end(self) -> FrontEnd:
        return front_end()

    @property
    def judge(self) -> Judge:
        return bundled_judge()

    @property
    def feature_settings(self) -> FeatureSettings:
        return self.front_end.spectrum

    @property
    def rate(self) -> float:
        return RATE

    @property
    def layout(self) -> tuple[int, str]:
        return LAYERS * PITCHES, "u1"

    def index_settings(self) -> dict[str, Any]:
        return self.front_end.identity

    def identity(self) -> list[Any]:
        return [type(self).__name__, self.index_settings(), self.judge.network.digest]

    def index_audio(self, samples: Iterable[Floats], threads: int = 1) -> Iterator[Ints]:
        return self.front_end.hear(samples, threads)

    def index_features(self, features: Floats) -> Ints:
        return self.front_end.maps(features)

    def prepare(self, form: Form, name: str) -> Pattern:
        if isinstance(form, Notes):
            count = len(melody_of(form))
            require(count >= MIN_NOTES, f"the theme '{name}' has {count} note(s); {MIN_NOTES} are needed")
        pattern = Pattern.of_notes(form) if isinstance(form, Notes) else self._hear(form)
        if pattern.frames > pattern.lengths.sum() + 1:
            log.info("'%s' is long, so it is sought by its first %d notes", name, len(pattern))
        return pattern

    def shortest_match(self, pattern: Pattern) -> float:
        return float(pattern.frames * self.judge.settings.first_pass.stretches[0] / RATE)

    def search(self, themes: Sequence[Sequence[Pattern]], index: Ints, threads: int = 1) -> list[list[Match]]:
        """For each theme, of all its forms, best first."""
        patterns = [pattern for theme in themes for pattern in theme]
        found = zip(scored(patterns, index, self.judge, threads), patterns, strict=True)
        return by_theme(themes, (self._listed(Claims.of_exact(own, pattern), [pattern]) for own, pattern in found))

    def _listed(self, found: Claims, patterns: Sequence[Pattern]) -> list[Match]:
        probabilities = expit(found.logits)
        count = max(self.at_least, int((probabilities >= NEGLIGIBLE).sum()))
        best = np.argsort(-probabilities, kind="stable")[:count]
        rows = np.column_stack([found.starts, found.ends, probabilities, found.transpositions, found.tempos])[best]
        held = np.column_stack([found.patterns, found.first_notes, found.end_notes])[best].astype(int)
        return [
            Match(
                start, end, score, key, tempo, score >= LISTED, patterns[number], notes=_part(patterns[number], *notes)
            )
            for (start, end, score, key, tempo), (number, *notes) in zip(rows.tolist(), held.tolist(), strict=True)
        ]

    def _hear(self, clip: Sound) -> Pattern:
        rate = self.feature_settings.sample_rate
        samples = read_audio(clip, rate, MAX_QUERY_SECONDS + 1)
        require_clip_length(clip, len(np.trim_zeros(samples)) / rate)
        octaves = _octaves_too_high(samples, rate)
        # Played slower, a whistle falls within the note maps.
        slowed = np.concatenate(list(resample([without_room(samples, rate, QUERY_GATE_DB)], rate, rate << octaves)))
        if line := lone_line(self._maps(slowed)):
            line = replace(line, starts=line.starts / 2**octaves, ends=line.ends / 2**octaves)
            return Pattern.of_notes(line.transposed(12 * octaves))
        # What is steady in a band's sound may be its music.
        if not (pattern := clip_pattern(self._maps(without_room(samples, rate, subtract=False)))):
            cause = f"fewer than {MIN_NOTES} notes are heard in it, in the range from {HEARD_RANGE}"
            raise file_error(clip, f"{cause} (--method chroma needs none)")
        return pattern

    def _maps(self, samples: Floats) -> Ints:
        return np.concatenate(list(self.front_end.hear([samples])))


def _part(pattern: Pattern, first: int, end: int) -> range | None:
    return range(first, end) if end - first < len(pattern) else None


def _octaves_too_high(samples: Floats, rate: int) -> int:
    limit = frequency(HIGHEST_CLEAR_PITCH)
    hertz = high_pitches(samples, rate, np.arange(0, len(samples) / rate, 1 / RATE), limit)
    notes = hertz[np.convolve(hertz > 0, np.ones(3))[1:-1] == 3]
    return int(np.ceil(np.log2(notes.max() / limit))) if len(notes) else 0
