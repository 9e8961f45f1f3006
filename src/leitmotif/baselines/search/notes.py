"""Theme search note by note: the theme's top line is followed through a map of note onsets.

Chroma sums a melody with its accompaniment. Here pitch keeps its octave, rhythm counts, and whatever sounds below
the melody costs nothing. The weights were chosen on validation data, as docs/results.md says.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from leitmotif.baselines.search import tracking
from leitmotif.baselines.search.query import Match, Query
from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.detector import FeatureSettings
from leitmotif.core.errors import LeitmotifError, require
from leitmotif.core.notes import Notes
from leitmotif.features.extract import stream_features
from leitmotif.inference import salience

MIN_NOTES = 3
STRETCHES = 2 ** np.arange(-1.6, 1.7, 0.4)
SECTION_SECONDS = 720
CANDIDATES_A_SECOND = 1.2
MAX_OVERLAP = 0.3
WEIGHTS = {
    "onset": 2.0,
    "weakest": 0.7,
    "held": 1.5,
    "share": 2.0,
    "share_above": 1.0,
    "crowded": -1.3,
    "covered": -0.5,
    "uneven": -4.5,
    "chroma": 3.5,
    "altered": -0.55,
    "off_tempo": -0.6,
    "off_register": -0.4,
    "same_key": 1.1,
    "length": 1.0,
    "outline": 0.7,
}
# A theme that belongs to the music has a few matches far above the chance ones, and keeps its tempo.
CONTEXT_WEIGHTS = {"own": 0.79, "best": 0.53, "good": 0.79, "chance": -0.87, "other_tempo": -0.64, "bias": -12.3}
GOOD_EVERY_SECONDS, CHANCE_EVERY_SECONDS = 45, 4.5
NO_MATCH = 2.0


@dataclass(frozen=True)
class NoteSearch:
    @property
    def feature_settings(self) -> FeatureSettings:
        return salience.FEATURES

    @property
    def rate(self) -> float:
        return salience.RATE

    @property
    def layout(self) -> tuple[int, str]:
        return 2 * tracking.BINS, "u1"

    def index_settings(self) -> dict[str, Any]:
        return {"method": "notes", "network": salience.network_digest()[:12]}

    def index_audio(self, samples: Iterable[Floats]) -> Iterator[Ints]:
        return salience.stream_salience(stream_features(samples, salience.FEATURES))

    def index_features(self, features: Floats) -> Ints:
        return np.concatenate(list(salience.stream_salience([features])))

    def prepare(self, query: Query) -> Notes:
        if query.notes is None:
            raise LeitmotifError(f"{query.clip}: the note search needs notes; use --method chroma for an audio clip")
        line = query.notes.top_line()
        require(len(line) >= MIN_NOTES, f"the theme '{query.name}' has {len(line)} note(s); {MIN_NOTES} are needed")
        return line

    def shortest_match(self, prepared: Notes) -> float:
        return float(prepared.duration * STRETCHES[0])

    def search(self, prepared: Notes, index: Ints) -> list[Match]:
        """Best first. Long recordings are judged in sections, since a motif may belong to one scene alone."""
        sections = max(1, math.ceil(len(index) / self.rate / SECTION_SECONDS))
        edges = np.linspace(0, len(index), sections + 1).astype(int).tolist()
        lead, tail = tracking.BACKGROUND_FRAMES, math.ceil(1.5 * STRETCHES[-1] * prepared.duration * self.rate)
        found = []
        for first, end in pairwise(edges):
            offset = max(0, first - lead)
            rows = judge(
                candidates(prepared, index[offset : end + lead + tail], first - offset, end - offset), end - first
            )
            rows[:, :2] += offset
            found.append(rows)
        rows = np.concatenate(found)
        starts, ends = np.ascontiguousarray(rows[:, :2].T, dtype=np.int32)
        kept = rows[tracking.apart(starts, ends, np.argsort(-rows[:, 2]), MAX_OVERLAP, max(1, len(rows)))]
        return [
            Match(start / self.rate, end / self.rate, score, shift, 1 / stretch, score >= 0.5)
            for start, end, score, shift, stretch in kept.tolist()
        ]


def candidates(line: Notes, maps: Ints, first: int, end: int) -> dict[str, Floats]:
    """Places where the line might start between two frames, with every cue that `WEIGHTS` names."""
    maps = np.asarray(maps).view()
    maps.flags.writeable = False  # one compiled version then serves arrays and memory maps
    gaps = np.diff(line.starts) * salience.RATE
    lengths = np.minimum((line.ends - line.starts) * salience.RATE, np.append(gaps, np.inf))
    steps = np.rint(line.pitches - line.pitches[0]).astype(np.int64)
    peaks = tracking.onset_peaks(maps)
    anchors = peaks[(peaks[:, 0] >= first) & (peaks[:, 0] < end) & (peaks[:, 2] >= tracking.ANCHOR)]
    tempo_costs = (tracking.OFF_TEMPO_COST * np.log2(STRETCHES) ** 2).astype(np.int64)
    evidence, paths = tracking.follow(maps, anchors, steps, tempo_costs, *tracking.timing_costs(gaps, STRETCHES))
    best = np.argsort(-evidence)[
        : min(int((evidence > 0).sum()), 50 + round(CANDIDATES_A_SECOND * (end - first) / salience.RATE))
    ]
    paths = paths[best]
    cues, ends = tracking.measure(maps, peaks, paths, gaps, lengths, steps)
    frames, pitches = paths[:, 0], paths[:, 1]
    stretch = (frames[:, -1] - frames[:, 0]) / gaps.sum()
    shift = pitches[:, 0] + salience.FEATURES.lowest_pitch - np.rint(line.pitches[0])
    return {
        **dict(zip(tracking.CUES, cues.T, strict=True)),
        "altered": np.sqrt((pitches - pitches[:, :1] != steps).sum(axis=1)),
        "off_tempo": np.log2(stretch) ** 2,
        "off_register": np.abs(shift) / 12,
        "same_key": 1.0 * (shift % 12 == 0),
        "length": np.log((ends - frames[:, 0]) / salience.RATE),
        "outline": np.full(len(paths), np.log(1 + np.count_nonzero(np.diff(steps)))),
        "start": frames[:, 0].astype(float),
        "end": ends.astype(float),
        "shift": shift,
        "stretch": stretch,
    }


def context(cues: dict[str, Floats], frames: int) -> tuple[Ints, dict[str, Floats]]:
    """The candidates that overlap no better one, with what `CONTEXT_WEIGHTS` names."""
    scores = np.sum([weight * cues[name] for name, weight in WEIGHTS.items()], axis=0)
    good, chance = (round(frames / salience.RATE / every) for every in (GOOD_EVERY_SECONDS, CHANCE_EVERY_SECONDS))
    starts, ends = cues["start"].astype(np.int32), cues["end"].astype(np.int32)
    kept = tracking.apart(starts, ends, np.argsort(-scores), MAX_OVERLAP, 2 * chance + 10)
    ranked = np.maximum(np.append(scores[kept], np.full(chance + 4, NO_MATCH)), NO_MATCH)
    stretch = np.log2(cues["stretch"][kept])
    values = {
        "own": scores[kept],
        "best": ranked[: min(good + 1, 3)].mean(),
        "good": ranked[good],
        "chance": ranked[max(chance, 3)],
        "other_tempo": np.abs(stretch - np.median(stretch[:3])) if len(kept) else 0,
        "bias": 1,
    }
    return kept, {name: np.broadcast_to(value, len(kept)) for name, value in values.items()}


def judge(cues: dict[str, Floats], frames: int) -> Floats:
    """Rows of (first frame, end frame, score, transposition, stretch)."""
    kept, values = context(cues, frames)
    logits = np.sum([weight * values[name] for name, weight in CONTEXT_WEIGHTS.items()], axis=0)
    columns = [
        cues["start"][kept],
        cues["end"][kept],
        1 / (1 + np.exp(-logits)),
        cues["shift"][kept],
        cues["stretch"][kept],
    ]
    return np.column_stack(columns)
