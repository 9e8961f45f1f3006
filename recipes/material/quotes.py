"""Excerpts of scenes, and queries that each of them quotes: made-up variants, and what people called the same."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from leitmotif.core.arrays import Bools, Floats, Ints
from leitmotif.core.events import Event
from leitmotif.core.note_maps import LOWEST, PITCHES, RATE
from leitmotif.core.notes import Notes
from leitmotif.io.scores.catalogues import read_catalogue, ring_catalogue
from leitmotif.rendering.rows import END, LEADS, PITCH, ROLE, START
from leitmotif.search.clip import clip_pattern
from leitmotif.search.pattern import MIN_NOTES, Pattern, melody_of

from material.scenes import Scene, by_piece
from material.themes import as_notes, draw_line, with_chords, with_other_chords, written_down
from material.variation import continued, developed

T = TypeVar("T")

EXCERPT_FRAMES, MARGIN_SECONDS, QUERIES_AN_EXCERPT = 256, 0.3, 4
EXCERPT_SECONDS = EXCERPT_FRAMES / RATE
HEAD_NOTES = 6
SAME_PASSAGE_SECONDS = 200
"""The Ring is so long that only music this near to a made-up query is likely to quote it."""
PARTIAL_NOTES, PARTIAL_CLIPS, FOREIGN_ACCOMPANIMENT = 0.25, 0.45, 0.3


@dataclass(frozen=True, eq=False)
class Excerpt:
    scene: Scene
    first: int

    @property
    def start(self) -> float:
        return self.first / RATE

    @property
    def end(self) -> float:
        return self.start + EXCERPT_SECONDS

    @property
    def maps(self) -> Ints:
        return self.scene.maps[self.first : self.first + EXCERPT_FRAMES]


@dataclass(frozen=True, eq=False)
class Quote:
    """A query, and the seconds of a scene that state it."""

    kind: str
    pattern: Pattern
    scene: Scene
    start: float
    end: float
    held: tuple[float, float]
    """The part of the query that is surely stated, as shares of its length."""
    label: str = ""

    def may_sound(self, scene: Scene, seconds: Floats) -> Bools:
        """Where a match is not known to be wrong."""
        if scene.work != self.scene.work or scene.work != "ring":
            return np.full(len(seconds), scene.work == self.scene.work)
        if not self.label:
            near = np.abs(scene.to_piece(seconds) - self.scene.to_piece(self.start)) < SAME_PASSAGE_SECONDS
            return near & (scene.piece == self.scene.piece)
        own = np.array([(e.start - 1, e.end + 1) for e in scene.labels if e.label == self.label]).reshape(-1, 2, 1)
        return ((own[:, 0] < seconds) & (seconds < own[:, 1])).any(axis=0)


class Quotes:
    """Of the Ring's labels it uses only those of `motifs`."""

    def __init__(self, scenes: Sequence[Scene], motifs: Collection[str]) -> None:
        self._pieces = by_piece(list(scenes))
        self._kinds: dict[str, list[Scene]] = defaultdict(list)
        self._statements: dict[tuple[str, str], list[tuple[Scene, Event]]] = defaultdict(list)
        for scene in scenes:
            self._kinds[scene.kind] += [scene] * (len(scene.notes) > 0 or scene.kind == "other")
            for event in scene.labels:
                whole = event.start >= 0 and event.end < scene.seconds and event.duration < EXCERPT_SECONDS - 1
                if whole and (scene.work != "ring" or event.label in motifs):
                    self._statements[scene.work, event.label].append((scene, event))
        self._forms = {motif.label: [f.source for f in motif.forms] for motif in read_catalogue(ring_catalogue())}
        self._lines: list[Notes] = []

    def excerpt(self, kind: str, rng: np.random.Generator) -> Excerpt:
        scene = _any(self._kinds[kind], rng)
        return Excerpt(scene, int(rng.integers(len(scene.maps) - EXCERPT_FRAMES)))

    def labelled(self, in_the_ring: bool, count: int, rng: np.random.Generator) -> tuple[Excerpt, list[Quote]]:
        """An excerpt around a label, and up to `count` queries from other statements of that motif."""
        groups = [own for (work, _), own in self._statements.items() if (work == "ring") == in_the_ring]
        weights = np.array([(len(own) - 1) ** 0.6 for own in groups])
        group = groups[rng.choice(len(groups), p=weights / weights.sum())]
        scene, event = _any(group, rng)
        start = rng.uniform(event.end + MARGIN_SECONDS - EXCERPT_SECONDS, event.start - MARGIN_SECONDS)
        quotes = [self._restated(scene, event, *_any(group, rng), rng) for _ in range(count)]
        first = int(np.clip(start * RATE, 0, len(scene.maps) - EXCERPT_FRAMES))
        return Excerpt(scene, first), list(filter(None, quotes))

    def written(self, excerpt: Excerpt, rng: np.random.Generator) -> Quote | None:
        table = excerpt.scene.notes_between(excerpt.start + MARGIN_SECONDS, excerpt.end - 2 * MARGIN_SECONDS)
        leading, phrased = excerpt.scene.kind == "pop" and rng.random() < 0.7, rng.random() < 0.6
        lines = [line for _ in range(2) if len(table) > 3 and (line := draw_line(table, rng, leading, phrased))]
        if not lines:
            return None
        line = max(lines, key=len) if rng.random() < 0.7 else lines[0]
        chords = rng.choice(3, p=(0.7, 0.22, 0.08))
        theme = (with_chords, with_other_chords)[chords - 1](line, table, rng) if chords else line
        theme = developed(theme, table[:, PITCH], rng)
        self._lines, length, start = [*self._lines[-50:], line], theme.duration - theme.starts[0], 0.0
        if len(line) > 4 and rng.random() < PARTIAL_NOTES:
            for before in ([False], [True], [True, False])[rng.choice(3, p=(0.7, 0.18, 0.12))]:
                theme = continued(theme, _any(self._lines[:-1] or self._lines, rng), before, rng)
                start = theme.duration - theme.starts[0] - length if before else start
        pattern, whole = typed(theme, rng), theme.duration - theme.starts[0]
        return pattern and Quote(
            "written",
            pattern,
            excerpt.scene,
            line.starts[0],
            min(line.duration, excerpt.end),
            (start / whole, (start + length) / whole),
        )

    def recorded(self, excerpt: Excerpt, rng: np.random.Generator) -> Quote | None:
        """A clip of the same passage as others played it."""
        scene, length = excerpt.scene, float(np.clip(rng.lognormal(1.5, 0.45), 1.5, EXCERPT_SECONDS - 1))
        span = rng.uniform(excerpt.start, excerpt.end - length) + np.array([0, length])
        others = (other for other in self._pieces[scene.piece] if other is not scene)
        places = ((other, other.from_piece(scene.to_piece(span))) for other in others)
        twins = [(other, own) for other, own in places if other.timing[0, 0] < own[0] and own[1] < other.seconds]
        if not twins:
            return None
        twin, (start, end) = _any(twins, rng)
        maps, melody = twin.clip(start, end), _melody_mask(twin, start, end)
        if melody.any(axis=2).mean() > 0.6 and rng.random() < FOREIGN_ACCOMPANIMENT:
            maps = np.where(melody, maps, self._foreign(twin.kind, len(maps), rng, without_melody=True))
        cut, frames = 0, len(maps)
        if length < 8 and rng.random() < PARTIAL_CLIPS:
            extra = self._foreign(twin.kind, round(rng.uniform(1.5, 13 - length) * RATE), rng)
            cut = rng.choice([0, len(extra), rng.integers(len(extra))], p=(0.65, 0.15, 0.2))
            maps = np.concatenate([extra[:cut], maps, extra[cut:]])
        pattern = heard(maps, rng)
        return pattern and Quote("recorded", pattern, scene, *span, (cut / len(maps), (cut + frames) / len(maps)))

    def _restated(
        self, scene: Scene, event: Event, other: Scene, model: Event, rng: np.random.Generator
    ) -> Quote | None:
        if other.piece == scene.piece and abs(other.to_piece(model.start) - scene.to_piece(event.start)) < 8:
            return None
        if recorded := rng.random() < 0.33:
            pattern = heard(other.clip(model.start - 0.1, model.end + 0.1), rng)
        elif scene.work == "ring":
            pattern = typed(_any(self._forms[event.label], rng), rng, spread=0.2)
        else:
            table = other.notes_between(model.start - 0.05, model.end - 0.05)
            table = table[table[:, ROLE] == LEADS]
            pattern = typed(melody_of(as_notes(table)), rng) if len(table) >= MIN_NOTES else None
        kind = f"{'motif' if scene.work == 'ring' else 'letter'} {'recorded' if recorded else 'written'}"
        if not pattern:
            return None
        # A long motif may be quoted by its head alone.
        head = pattern.lengths[: max(HEAD_NOTES, len(pattern) // 2)].sum() / pattern.frames
        return Quote(kind, pattern, scene, event.start, event.end, (0, head), event.label)

    def _foreign(self, kind: str, frames: int, rng: np.random.Generator, without_melody: bool = False) -> Ints:
        scene = _any(self._kinds[kind], rng)
        first = rng.integers(len(scene.maps) - frames)
        maps = scene.maps[first : first + frames]
        return maps * ~_melody_mask(scene, first / RATE, (first + frames) / RATE) if without_melody else maps


def _melody_mask(scene: Scene, start: float, end: float) -> Bools:
    """(frames, 1, PITCHES)"""
    mask, notes = np.zeros((len(scene.clip(start, end)), 1, PITCHES), bool), scene.notes_between(start - 3, end)
    notes = notes[(notes[:, ROLE] == LEADS) & (notes[:, END] > start)]
    for first, last, row in np.rint((notes[:, [START, END, PITCH]] - [start, start, LOWEST]) * [RATE, RATE, 1]):
        mask[max(0, int(first) - 1) : int(last) + 1, 0, max(0, int(row) - 1) : max(0, int(row) + 2)] = True
    return mask


def typed(theme: Notes, rng: np.random.Generator, spread: float | None = None) -> Pattern | None:
    if spread:
        stretch = rng.lognormal(0, spread)
        theme = Notes(stretch * theme.starts, stretch * theme.ends, theme.pitches, theme.loudness)
    else:
        theme = written_down(theme, rng)
    return Pattern.of_notes(theme) if len(melody_of(theme)) >= MIN_NOTES else None


def heard(maps: Ints, rng: np.random.Generator) -> Pattern | None:
    pattern = clip_pattern(maps) if len(maps) > 4 else None
    stretch = rng.lognormal(0, rng.choice([0.05, 0.3]))
    return pattern and replace(pattern, lengths=stretch * pattern.lengths, frames=stretch * pattern.frames)


def _any(options: Sequence[T], rng: np.random.Generator) -> T:
    return options[rng.integers(len(options))]


@dataclass(frozen=True)
class Batch:
    excerpts: list[Excerpt]
    quotes: list[tuple[int, Quote]]
    """Each with the number of its excerpt."""

    @classmethod
    def drawn(cls, source: Quotes, shares: Mapping[str, float], count: int, rng: np.random.Generator) -> "Batch":
        excerpts, quotes = [], []
        for kind in rng.choice(list(shares), count, p=np.divide(list(shares.values()), sum(shares.values()))):
            if kind in ("letters", "motifs"):
                excerpt, own = source.labelled(kind == "motifs", QUERIES_AN_EXCERPT - 1, rng)
            else:
                excerpt, own = source.excerpt(kind, rng), []
                own += [
                    source.recorded(excerpt, rng)
                    for _ in range(rng.integers(2) if kind == "real" else 1 + (kind == "pop"))
                ]
            own = list(filter(None, own))
            own += [source.written(excerpt, rng) for _ in range(QUERIES_AN_EXCERPT + 1 - len(own))]
            quotes += [(len(excerpts), quote) for quote in filter(None, own)][:QUERIES_AN_EXCERPT]
            excerpts.append(excerpt)
        return cls(excerpts, quotes)
