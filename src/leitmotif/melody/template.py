"""A graph of what several performances share, and the template that runs through it (section 4.4)."""

import json
from bisect import bisect
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import file_error, require
from leitmotif.core.notes import LOUDNESS, Notes
from leitmotif.io.text import read_text
from leitmotif.melody.alignment import Line, global_alignment, key_shifts, pitch_histogram, score_grid

FORMAT_VERSION = 1
GAP, TOLL = 1.0, 1 / 3
START, END = -1, -2


def pairing_scores(
    line: Line, pitches: Floats, onsets: Floats, weights: Floats | float, key: Floats
) -> tuple[Floats, int]:
    """Equation 4.9, after moving the line into the key of the histogram `key`; and that move."""
    shift = int(key_shifts(key, line.histogram())[0])
    closeness = weights * (1 - np.abs(line.onsets[:, None] - onsets))
    return np.where(line.pitches[:, None] + shift == pitches, closeness, -1.0), shift


def line_similarity(line: Line, other: Line) -> float:
    scores, _ = pairing_scores(line, other.pitches, other.onsets, 1.0, other.histogram())
    return float(score_grid(scores, GAP, False)[-1, -1]) / ((len(line.pitches) + len(other.pitches)) / 2)


@dataclass
class TemplateGraph:
    """Vertices are numbered as they come; `order` lists them in time, so every edge points forwards in it."""

    pitches: list[float] = field(default_factory=list)
    onsets: list[float] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)
    order: list[int] = field(default_factory=list)
    edges: Counter[tuple[int, int]] = field(default_factory=Counter)
    durations: list[float] = field(default_factory=list)

    @classmethod
    def of(cls, lines: Sequence[Line]) -> "TemplateGraph":
        """The most typical performances come first, since they shape the graph most."""
        typical = np.zeros(len(lines))
        for one, other in combinations(range(len(lines)), 2):
            typical[[one, other]] += line_similarity(lines[one], lines[other])
        graph = cls()
        for index in np.argsort(-typical, kind="stable"):
            graph.add(lines[index])
        return graph

    def add(self, line: Line) -> None:
        matched, shift = {}, 0
        if self.order:
            scores, shift = self._scores(line)
            pairs = global_alignment(scores, GAP)[1]
            matched = {i: self.order[j] for i, j in pairs if line.pitches[i] + shift == self.pitches[self.order[j]]}
        moves = [self.onsets[vertex] - line.onsets[note] for note, vertex in matched.items()]
        onsets = line.onsets + (np.interp(line.onsets, line.onsets[list(matched)], moves) if matched else 0)
        path, place = [], 0
        for note, (pitch, onset) in enumerate(zip((line.pitches + shift).tolist(), onsets.tolist(), strict=True)):
            vertex = matched.get(note, len(self.pitches))
            if note not in matched:
                limit = next((self.order.index(later) for at, later in matched.items() if at > note), len(self.order))
                self.order.insert(bisect(self.order, onset, place, limit, key=self.onsets.__getitem__), vertex)
                self.pitches.append(pitch)
                self.onsets.append(onset)
                self.counts.append(0)
            self.counts[vertex] += 1
            path.append(vertex)
            place = self.order.index(vertex) + 1
        self.edges.update(pairwise([START, *path, END]))
        self.durations.append(float(line.lengths.sum()))

    def heaviest_path(self) -> list[int]:
        """The path whose edges outweigh a third of the performances by most.

        The thesis's mean edge weight would leap over a phrase that most performances have, but vary.
        """
        sources: dict[int, list[int]] = {}
        for source, target in self.edges:
            sources.setdefault(target, []).append(source)
        toll, best = TOLL * len(self.durations), {START: (0.0, START)}
        for vertex in [*self.order, END]:
            best[vertex] = max((best[own][0] + self.edges[own, vertex] - toll, own) for own in sources[vertex])
        path = [END]
        while path[-1] != START:
            path.append(best[path[-1]][1])
        return path[-2:0:-1]

    def stability(self) -> float:
        return sum(self.edges[edge] for edge in pairwise([START, *self.heaviest_path(), END])) / self.edges.total()

    def template(self) -> Notes:
        """At the performances' mean duration."""
        path = self.heaviest_path()
        onsets = np.array([self.onsets[vertex] for vertex in path])
        lengths = np.maximum(np.diff(onsets, append=max(1, onsets[-1] + 1 / len(path))), 0.2 / len(path))
        ends = lengths.cumsum() * np.mean(self.durations) / lengths.sum()
        pitches = np.array([self.pitches[vertex] for vertex in path])
        return Notes(np.append(0, ends[:-1]), ends, pitches, np.full(len(path), LOUDNESS))

    def similarity(self, line: Line) -> float:
        return float(score_grid(self._scores(line)[0], GAP, False)[-1, -1]) / sum(self.counts)

    def to_json(self) -> str:
        edges = [[*edge, weight] for edge, weight in self.edges.items()]
        return json.dumps({"format_version": FORMAT_VERSION, **vars(self), "edges": edges}) + "\n"

    @classmethod
    def read(cls, path: Path) -> "TemplateGraph":
        try:
            fields = json.loads(read_text(path))
            require(fields.pop("format_version") == FORMAT_VERSION, f"{path}: made by a newer leitmotif; upgrade")
            graph = cls(
                **{**fields, "edges": Counter({(one, other): weight for one, other, weight in fields["edges"]})}
            )
            graph.similarity(Line.of(graph.template()))
        except (ValueError, KeyError, TypeError, IndexError, AttributeError, RecursionError) as error:
            raise file_error(path, "not a template graph, or a damaged one") from error
        return graph

    def _scores(self, line: Line) -> tuple[Floats, int]:
        pitches, onsets, counts = np.array([self.pitches, self.onsets, self.counts])[:, self.order]
        return pairing_scores(line, pitches, onsets, counts, pitch_histogram(pitches, counts))


def template_guesses(
    lines: Sequence[Line], families: Sequence[str], queries: Sequence[Line] | None, by_model: bool
) -> list[str]:
    """The best family for each query. With none, for each line, after its own family's graph is rebuilt without it."""

    def build(family: str, without: int | None = None) -> tuple[TemplateGraph, Line] | None:
        members = [line for index, line in enumerate(lines) if families[index] == family and index != without]
        return (graph := TemplateGraph.of(members), Line.of(graph.template())) if members else None

    whole, guesses = {family: build(family) for family in dict.fromkeys(families)}, []
    for index, line in enumerate(lines if queries is None else queries):
        built = {**whole, families[index]: build(families[index], index)} if queries is None else whole
        scores = {
            family: entry[0].similarity(line) if by_model else line_similarity(line, entry[1])
            for family, entry in built.items()
            if entry
        }
        guesses.append(max(scores, key=scores.__getitem__))
    return guesses
