"""Theme retrieval by CENS and subsequence DTW, after Lamprecht (2014)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.detector import FeatureSettings
from leitmotif.core.errors import require
from leitmotif.core.notes import Notes
from leitmotif.features import cens
from leitmotif.io.audio.decoding import stream_audio
from leitmotif.search.dtw import matching_function
from leitmotif.search.matches import MAX_OVERLAP, Match, by_theme
from leitmotif.search.query import MAX_QUERY_SECONDS, Form, require_clip_length

# Diagonal, along the recording, along the query: the thesis's W1 to W4.
WEIGHTS = {1: (1, 1, 1), 2: (1, 0.7, 1.4), 3: (1, 0.5, 2), 4: (1, 0.3, 3)}
# A match is listed if it costs at most this share of the median where the recording sounds. Chosen on validation data.
LISTED_SHARE = {"notes": 0.65, "clip": 0.4}
# Against a cost of 1 where all pitch classes sound alike, the best stretch of noise costs 0.57 or more.
NOISE_SHARE = 0.5
UNIFORM, FLAT = np.full(12, 12**-0.5, np.float32), 0.99


@dataclass(frozen=True, eq=False)
class MatchingCurves:
    """The matching function for each transposition: rows by frames."""

    transpositions: list[float]
    costs: Floats
    starts: Ints


@dataclass(frozen=True)
class ChromaSearch:
    bins: int = 12
    smoothing: int = 3
    downsampling: int = 1
    steps: int = 2
    weights: int = 2
    shifts: float = 6
    """Largest transposition in semitones."""
    duration: float | None = None
    """Every query of notes is stretched to this many seconds."""
    at_least: int = 10
    """Matches to return, even if they are too weak to be listed."""

    def __post_init__(self) -> None:
        require(self.bins in (12, 36), "--bins must be 12 or 36")
        require(1 <= self.smoothing <= 201 and 1 <= self.downsampling <= 50, "--cens takes 1 to 201, then 1 to 50")
        require(self.steps in (1, 2) and self.weights in WEIGHTS, "--steps must be 1 or 2, and --weights 1 to 4")
        require(0 <= self.shifts <= 6, "--shifts must be from 0 to 6 semitones")
        require(self.duration is None or 0.5 <= self.duration <= MAX_QUERY_SECONDS, "--duration must be 0.5 to 300 s")

    @property
    def feature_settings(self) -> FeatureSettings:
        return cens.FEATURES

    @property
    def rate(self) -> float:
        return cens.CHROMA_RATE / self.downsampling

    @property
    def layout(self) -> tuple[int, str]:
        return self.bins, "<f2"

    def index_settings(self) -> dict[str, Any]:
        return {"method": "chroma", "bins": self.bins, "cens": f"{self.smoothing},{self.downsampling}"}

    def identity(self) -> list[Any]:
        return [self.index_settings(), asdict(self)]

    def index_audio(self, samples: Iterable[Floats], threads: int = 1) -> Iterator[Floats]:
        yield self._cens(cens.audio_chroma(samples, self.bins))

    def index_features(self, features: Floats) -> Floats:
        """Twelve bins whatever `bins` says, since such features are already tuned."""
        return self._cens(cens.chroma_energy([features])[:, None])

    def prepare(self, form: Form, name: str) -> tuple[Floats, float, str]:
        """The query's frames, its own length in seconds, and its kind."""
        if isinstance(form, Notes):
            return self._cens(cens.note_chroma(form, self.duration or form.duration)), form.duration, "notes"
        chroma = cens.audio_chroma(stream_audio(form, cens.FEATURES.sample_rate), 12)[:, 0]
        sounding = np.flatnonzero(chroma.any(axis=1))
        require_clip_length(form, len(sounding) / cens.CHROMA_RATE)
        chroma = chroma[sounding[0] : sounding[-1] + 1]
        return self._cens(chroma), len(chroma) / cens.CHROMA_RATE, "clip"

    def shortest_match(self, prepared: tuple[Floats, float, str]) -> float:
        return len(prepared[0]) / self.rate / 2

    def curves(self, prepared: tuple[Floats, float, str], index: Floats) -> MatchingCurves:
        """A shift by a third of a semitone is the same query against the neighbouring tuning."""
        tunings = np.asarray(index, dtype=np.float32).reshape(len(index), -1, 12)
        parts = tunings.shape[1]
        # Silence is uniform, and so fairly close to everything; it is made as far as possible instead.
        tunings = tunings * (tunings @ UNIFORM < FLAT)[..., None]
        reach = round(self.shifts * parts) if parts > 1 else int(self.shifts)
        shifts = range(-reach, min(reach + 1, 12 * parts - reach))
        results = [
            matching_function(
                np.roll(prepared[0], round(shift / parts), axis=1),
                tunings[:, (shift + parts // 2) % parts],
                self.steps,
                WEIGHTS[self.weights],
            )
            for shift in shifts
        ]
        costs, starts = (np.stack(rows) for rows in zip(*results, strict=True))
        return MatchingCurves([shift / parts for shift in shifts], costs, starts)

    def search(
        self, themes: Sequence[Sequence[tuple[Floats, float, str]]], index: Floats, threads: int = 1
    ) -> list[list[Match]]:
        return by_theme(themes, (self._matches(form, index) for forms in themes for form in forms))

    def _matches(self, prepared: tuple[Floats, float, str], index: Floats) -> list[Match]:
        """Best first. The score is 1 less the thesis's matching function."""
        curves = self.curves(prepared, index)
        costs = curves.costs.min(axis=0)
        padded = np.pad(costs, 1, constant_values=np.inf)
        minima = np.flatnonzero((costs < padded[:-2]) & (costs <= padded[2:]) & (costs < FLAT))
        if not len(minima):
            return []
        limit = self._limit(prepared, index, costs)
        taken = np.zeros(len(costs), bool)
        matches: list[Match] = []
        for last in minima[np.argsort(costs[minima], kind="stable")].tolist():
            if costs[last] > limit and len(matches) >= self.at_least:
                break
            row = int(curves.costs[:, last].argmin())
            first, end = int(curves.starts[row, last]), last + 1
            if taken[first:end].mean() <= MAX_OVERLAP:
                taken[first:end] = True
                tempo, cost = prepared[1] * self.rate / (end - first), float(costs[last])
                matches.append(
                    Match(
                        first / self.rate, end / self.rate, 1 - cost, curves.transpositions[row], tempo, cost <= limit
                    )
                )
        return matches

    def _limit(self, prepared: tuple[Floats, float, str], index: Floats, costs: Floats) -> float:
        """The highest cost that is listed."""
        query, _, kind = prepared
        sounding = np.isfinite(costs) & (np.asarray(index[:, :12], np.float32) @ UNIFORM < FLAT)
        usual = float(np.median(costs[sounding])) if sounding.any() else 0.0
        in_noise, _ = matching_function(query, np.tile(UNIFORM, (3 * len(query), 1)), self.steps, WEIGHTS[self.weights])
        return min(LISTED_SHARE[kind] * usual, NOISE_SHARE * float(in_noise.min()))

    def _cens(self, chroma: Floats) -> Floats:
        frames = cens.cens(chroma, self.smoothing, self.downsampling)
        return frames.reshape(len(frames), -1)


THESIS = ChromaSearch(bins=36, smoothing=9, downsampling=2, steps=2, weights=2, shifts=2 / 3, duration=10)
