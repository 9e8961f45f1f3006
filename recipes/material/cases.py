"""What the weigher learns from: themes, the music that they are sought in, and where they are truly stated."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from leitmotif.core.arrays import Floats, Ints, runs
from leitmotif.core.events import Event
from leitmotif.core.note_maps import RATE
from leitmotif.corpus.ring import MOTIF_IDS
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.scores.catalogues import read_catalogue, ring_catalogue
from leitmotif.io.scores.reading import read_theme
from leitmotif.search.clip import clip_pattern
from leitmotif.search.pattern import Pattern

from material import trials
from material.quotes import EXCERPT_FRAMES, EXCERPT_SECONDS, Batch, Quotes
from material.scenes import RING_KINDS, Scene

Indexer = Callable[[Ints], Ints]

EXAMPLES, WINDOW_FRAMES, OWN_WINDOWS, OTHER_WINDOWS = (1, 1, 2, 3, 5), 800, 3, 4
LONE_SHARES = {"pop": 0.35, "orchestra": 0.22, "ring": 0.08, "piano": 0.1, "real": 0.2, "letters": 0.05}


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    """That of a motif of the Ring, if people labelled it there."""
    patterns: list[Pattern]
    sure: Floats
    unsure: Floats
    """Both are rows of (start, end) in seconds. The second count neither way."""


Hearing = tuple[Ints, list[Case]]
"""The rows of an index, and what is sought in them."""


def _spans(events: Sequence[Event]) -> Floats:
    return np.reshape([(event.start, event.end) for event in events], (-1, 2))


def returning(scenes: Sequence[Scene], index: Indexer, rng: np.random.Generator) -> Iterator[Hearing]:
    """Lines drawn from the notes, in the music where a program finds them again."""
    parts = [
        part
        for number, own in enumerate(scenes)
        if own.kind != "piano"
        for part in trials.cut(own.maps, own.notes, own.piece, own.timing, str(number) * (own.kind == "real"))
    ]
    rows = cache(lambda part: index(part.maps))
    for trial in trials.trials(parts, trials.USUAL_KINDS, rng):
        itself = trial.pattern.recorded & (np.abs(trial.sure[:, 0] - trial.source) < 0.5)
        case = Case("", [trial.pattern], trial.sure[~itself, :2], trial.unsure[:, :2])
        yield np.concatenate(list(map(rows, trial.scenes))), [case]


def lone(
    scenes: Sequence[Scene],
    index: Indexer,
    rng: np.random.Generator,
    shares: Mapping[str, float] = LONE_SHARES,
    excerpts: int = 20,
) -> Iterator[Hearing]:
    """Variants and parts that are stated once, among other music."""
    source, frames = Quotes(scenes, ()), np.arange(EXCERPT_FRAMES)
    while True:
        batch, cases = Batch.drawn(source, shares, excerpts, rng), []
        for number, quote in batch.quotes:
            doubted = np.concatenate([quote.may_sound(e.scene, (e.first + frames) / RATE) for e in batch.excerpts])
            offset = number * EXCERPT_SECONDS - batch.excerpts[number].start
            cases.append(Case("", [quote.pattern], np.add([[quote.start, quote.end]], offset), runs(doubted) / RATE))
        yield index(np.concatenate([excerpt.maps for excerpt in batch.excerpts])), cases


def ring_clips(scenes: Sequence[Scene], index: Indexer, rng: np.random.Generator) -> Iterator[Hearing]:
    """A few statements of a motif as its examples, and windows around others."""
    scenes, statements = [s for s in scenes if s.kind in RING_KINDS and len(s.maps) > WINDOW_FRAMES], defaultdict(list)
    for scene in scenes:
        for event in scene.labels:
            statements[event.label] += [(scene, event)] * (event.start >= 0 and event.end < scene.seconds)
    rows = cache(lambda scene: index(scene.maps))
    while True:
        own = statements[name := str(rng.choice(list(MOTIF_IDS)))]
        examples, places = (
            [own[n] for n in rng.integers(len(own), size=k)] for k in (rng.choice(EXAMPLES), OWN_WINDOWS)
        )
        patterns = [clip_pattern(scene.clip(event.start - 0.1, event.end + 0.1)) for scene, event in examples]
        windows = [(scene, event.start * RATE - rng.uniform(0.2, 0.7) * WINDOW_FRAMES) for scene, event in places]
        windows += [
            (own := scenes[n], rng.integers(len(own.maps))) for n in rng.integers(len(scenes), size=OTHER_WINDOWS)
        ]
        parts, sure = [], [np.zeros((0, 2))]
        for scene, wanted in windows:
            first = int(np.clip(wanted, 0, len(scene.maps) - WINDOW_FRAMES))
            middle = scene.to_piece((first + WINDOW_FRAMES / 2) / RATE)
            if all(s.piece != scene.piece or abs(s.to_piece(e.start) - middle) > 30 for s, e in examples):
                spans = _spans([event for event in scene.labels if event.label == name]) - first / RATE
                sure.append(spans.clip(0, WINDOW_FRAMES / RATE) + len(parts) * WINDOW_FRAMES / RATE)
                parts.append(rows(scene)[first : first + WINDOW_FRAMES])
        if parts and any(patterns):
            spans = np.concatenate(sure)
            yield (
                np.concatenate(parts),
                [Case(name, list(filter(None, patterns)), spans[np.ptp(spans, axis=1) > 0], spans[:0])],
            )


def ring_notes(scenes: Sequence[Scene], index: Indexer) -> Iterator[Hearing]:
    """The bundled catalogue, in each act on the piano."""
    motifs = [motif for motif in read_catalogue(ring_catalogue()) if motif.label in MOTIF_IDS]
    themes = {m.label: [replace(Pattern.of_notes(form.source), form=form) for form in m.forms] for m in motifs}
    for act in (scene for scene in scenes if scene.kind == "piano"):
        labels = {name: _spans([event for event in act.labels if event.label == name]) for name in themes}
        yield index(act.maps), [Case(name, own, labels[name], np.zeros((0, 2))) for name, own in themes.items()]


def concert(data: Path, maps: dict[str, Ints], index: Indexer) -> Iterator[Hearing]:
    """Each theme of these pieces as typed from memory, and as a clip of its first statement."""
    truth = {piece: read_events(data / f"concert/instances/real/{piece}.csv") for piece in maps}
    firsts = {event.label: (piece, event) for piece, events in truth.items() for event in reversed(events)}
    typed = {name: Pattern.of_notes(read_theme(data / f"concert/themes-moved/{name}.mid")) for name in firsts}
    clips = {name: clip_pattern(maps[piece][slice(*event.frames(RATE))]) for name, (piece, event) in firsts.items()}
    for piece, events in truth.items():
        doubts, cases = read_events(path) if (path := data / f"concert/unsure/{piece}.csv").exists() else [], []
        for name in firsts:
            sure = _spans([event for event in events if event.label == name])
            unsure = _spans([event for event in doubts if event.label in (name, "*") and len(sure)])
            cases.append(Case("", [typed[name]], sure, unsure))
            cases += [Case("", [clip], sure[1:], np.vstack([unsure, sure[:1]])) for clip in filter(None, [clips[name]])]
        yield index(maps[piece]), cases
