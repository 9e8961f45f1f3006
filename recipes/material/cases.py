"""What the free pass's judge and the weigher learn from: themes, some music, and where it truly states them."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np

from leitmotif.core.arrays import Floats, Ints, runs
from leitmotif.core.events import Event, clipped
from leitmotif.core.note_maps import RATE
from leitmotif.corpus.ring import MOTIF_IDS
from leitmotif.features.extract import stream_file_features
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.scores.catalogues import read_catalogue, ring_catalogue
from leitmotif.io.scores.reading import read_theme
from leitmotif.search.clip import clip_pattern
from leitmotif.search.pattern import Pattern
from leitmotif.search.quotes import QuoteSearch

from material import themes, trials
from material.quotes import EXCERPT_FRAMES, EXCERPT_SECONDS, Batch, Quotes, heard, typed
from material.real import concert_pieces, free_recordings
from material.scenes import RING_KINDS, Scene, scenes_of

Indexer = Callable[[Ints], Ints]

EXAMPLES, WINDOW_SECONDS = (1, 1, 2, 3, 5), (90, 240, 480)
THEMES_A_MOVEMENT, NOWHERE = 6, np.zeros((0, 2))
LONE_SHARES = {"pop": 0.35, "orchestra": 0.22, "ring": 0.08, "piano": 0.1, "real": 0.2, "letters": 0.05}


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    """That of a motif of the Ring, if people labelled it there."""
    patterns: list[Pattern]
    sure: Floats
    unsure: Floats
    """Both are rows of (start, end) in seconds. The second count neither way."""
    at_home: bool = False
    """Whether the music is a typed theme's own piece, in which a program has found only the plain statements."""


Hearing = tuple[Ints, list[Case]]
"""The rows of an index, and what is sought in them."""


def shared_seconds(ours: Floats, theirs: Floats) -> Floats:
    """Both are rows of (start, end). The result is (ours, theirs)."""
    return (np.minimum(ours[:, 1:], theirs[:, 1]) - np.maximum(ours[:, :1], theirs[:, 0])).clip(0)


def _spans(events: Sequence[Event]) -> Floats:
    return np.reshape([(event.start, event.end) for event in events], (-1, 2))


def returning(
    scenes: Sequence[Scene], index: Indexer, rng: np.random.Generator, kinds: dict[str, float] = trials.USUAL_KINDS
) -> Iterator[Hearing]:
    """Lines drawn from the notes, in the music where a program finds them again."""
    parts = [
        part
        for number, own in enumerate(scenes)
        if own.kind not in ("piano", "movement")
        for part in trials.cut(own.maps, own.notes, own.piece, own.timing, str(number) * (own.kind == "real"))
    ]
    rows = cache(lambda part: index(part.maps))
    for trial in trials.trials(parts, kinds, rng):
        itself = trial.pattern.recorded & (np.abs(trial.sure[:, 0] - trial.source) < 0.5)
        case = Case("", [trial.pattern], trial.sure[~itself, :2], trial.unsure[:, :2])
        yield np.concatenate(list(map(rows, trial.scenes))), [case]


def developed(scenes: Sequence[Scene], index: Indexer, rng: np.random.Generator) -> Iterator[Hearing]:
    """Whole movements, with themes of their own and as many from other symphonies."""
    movements, strangers = [scene for scene in scenes if scene.kind == "movement"], deque[tuple[str, Case]](maxlen=200)
    rows = cache(lambda scene: index(scene.maps))
    while True:
        scene = movements[rng.integers(len(movements))]
        symphony = "-".join(scene.piece.split("-")[:2])
        own = list(islice(filter(None, (_theme_of(scene, rng) for _ in range(99))), THEMES_A_MOVEMENT))
        others = [case for source, case in strangers if source != symphony]
        strangers.extend((symphony, Case("", case.patterns, NOWHERE, NOWHERE)) for case in own)
        yield rows(scene), own + [others[n] for n in rng.permutation(len(others))[: len(own)]]


def _theme_of(scene: Scene, rng: np.random.Generator) -> Case | None:
    """A line that comes back, as typed or as clips. Half of them start where people marked a theme."""
    marked = scene.labels and rng.random() < 0.5
    start = scene.labels[rng.integers(len(scene.labels))].start - 0.05 if marked else rng.uniform(0, scene.seconds - 9)
    if len(table := scene.notes_between(start, start + 14)) < 10:
        return None
    if marked:
        line = themes.opening(table, rng)
    else:
        line = themes.draw_line(table, rng, leading=rng.random() < 0.5, phrased=True)
    if not line or len((found := themes.statements(line, scene.notes_between(0, np.inf))).sure) < 2:
        return None
    sure, unsure = found.sure[:, :2], found.unsure[:, :2]
    if clips := rng.random() < 0.25:
        sure, count = rng.permutation(sure), min(rng.choice(EXAMPLES), len(sure) - 1)
        patterns = [heard(scene.clip(first - 0.05, end + 0.05), rng) for first, end in sure[:count]]
        sure, unsure = sure[count:], np.vstack([unsure, sure[:count]])
    else:
        patterns = [typed(themes.with_chords(line, table, rng) if rng.random() < 0.15 else line, rng)]
    return Case("", list(filter(None, patterns)), sure, unsure, at_home=not clips) if any(patterns) else None


def lone(
    scenes: Sequence[Scene],
    index: Indexer,
    rng: np.random.Generator,
    shares: Mapping[str, float] = LONE_SHARES,
    excerpts: int = 12,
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


def ring_examples(scenes: Sequence[Scene], index: Indexer, rng: np.random.Generator) -> Iterator[Hearing]:
    """Minutes of an act on the piano, and motifs as clips from elsewhere or as typed from memory. Most sound there."""
    forms = {motif.label: [form.source for form in motif.forms] for motif in read_catalogue(ring_catalogue())}
    acts, statements = [scene for scene in scenes if scene.kind == "piano"], defaultdict(list)
    for scene in (own for own in scenes if own.kind in RING_KINDS):
        for event in scene.labels:
            statements[event.label] += [(scene, event)] * (event.start >= 0 and event.end < scene.seconds)
    while True:
        act, seconds = acts[rng.integers(len(acts))], rng.choice(WINDOW_SECONDS)
        start, cases = round(rng.uniform(0, act.seconds - seconds) * RATE) / RATE, []
        labels = clipped(act.labels, start, start + seconds)
        for name in [*rng.permutation(sorted({event.label for event in labels}))[:3], rng.choice(list(MOTIF_IDS))]:
            drawn = (statements[name][n] for n in rng.integers(len(statements[name]), size=rng.choice(EXAMPLES)))
            clips = [
                heard(scene.clip(event.start - 0.1, event.end + 0.1), rng)
                for scene, event in drawn
                if scene.piece != act.piece or not -30 < scene.to_piece(event.start) - start < seconds + 30
            ]
            sure, form = (
                _spans([e for e in labels if e.label == name]) - start,
                forms[name][rng.integers(len(forms[name]))],
            )
            for patterns in (clips, [typed(form, rng)]):
                cases += [Case(str(name), list(filter(None, patterns)), sure, NOWHERE)] * any(patterns)
        yield index(act.clip(start, start + seconds)), cases


def ring_notes(scenes: Sequence[Scene], index: Indexer) -> Iterator[Hearing]:
    """The bundled catalogue, in each act on the piano."""
    motifs = [motif for motif in read_catalogue(ring_catalogue()) if motif.label in MOTIF_IDS]
    themes = {m.label: [replace(Pattern.of_notes(form.source), form=form) for form in m.forms] for m in motifs}
    for act in (scene for scene in scenes if scene.kind == "piano"):
        labels = {name: _spans([event for event in act.labels if event.label == name]) for name in themes}
        yield index(act.maps), [Case(name, own, labels[name], NOWHERE) for name, own in themes.items()]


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


def all_sources(data: Path, work: Path, search: QuoteSearch, rng: np.random.Generator) -> dict[str, Iterator[Hearing]]:
    """Without what is held out. Only Concert and the Ring's notes come to an end."""
    front, index = search.front_end, search.index_maps
    scenes = [scene for scene in scenes_of(data, work, front) if not scene.held_out]
    recordings = [path for path in free_recordings(data) if path.stem in concert_pieces(data, "0")]
    maps = {
        p.stem: np.concatenate(list(front.stream_maps(stream_file_features(p, front.spectrum)))) for p in recordings
    }
    return {
        "lone": lone(scenes, index, rng),
        "returning": returning(scenes, index, rng),
        "chords": returning(scenes, index, rng, trials.HARMONIC_KINDS),
        "developed": developed(scenes, index, rng),
        "concert": concert(data, maps, index),
        "ring examples": ring_examples(scenes, index, rng),
        "ring notes": ring_notes(scenes, index),
    }
