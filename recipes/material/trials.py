"""The judge's examples: a theme is sought in its own music and in other music, and the notes say what was right."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.note_maps import RATE
from leitmotif.core.notes import Notes
from leitmotif.frontend.maps import FrontEnd
from leitmotif.io.files import atomic_file
from leitmotif.rendering.rows import END, PITCH, START
from leitmotif.search.candidates import Candidates, find_candidates
from leitmotif.search.clip import clip_pattern
from leitmotif.search.evidence import FirstPass, Salience
from leitmotif.search.judging import JudgeSettings
from leitmotif.search.patches import patches
from leitmotif.search.pattern import Pattern

from material import themes
from material.held_out import piece_of
from material.takes import Take

SCENE_FRAMES, PASSAGE_SECONDS = 900, 30
USUAL_KINDS = {"line": 0.57, "chords": 0.15, "clip": 0.28}
HARMONIC_KINDS = {"chords": 0.6, "other chords": 0.4}
"""For themes of a few notes, which only their harmony tells apart: under other chords they are other themes."""
FEW_NOTES = 5
VARIED_SHARE = 0.35
OWN_SCENES, OTHER_SCENES = 3, 4
HARDEST = 3
"""So many of the best wrong candidates are all kept; later ones ever more rarely."""


@dataclass(frozen=True, eq=False)
class Scene:
    """Up to 40 s of a take. Scenes of one passage may share themes; those of other works are taken not to."""

    work: str
    passage: str
    maps: Ints
    notes: Floats


@dataclass(frozen=True, eq=False)
class Trial:
    """Statements are rows of (start, end, key), on the time axis of the scenes laid end to end."""

    pattern: Pattern
    scenes: list[Scene]
    sure: Floats
    unsure: Floats
    source: float
    """Where the theme was drawn."""

    def run(self, settings: FirstPass) -> tuple[Salience, Candidates, Ints, Ints]:
        """Also gives the best candidate for each statement that has one, and the wrong ones, best first."""
        heard = Salience.of(np.concatenate([scene.maps for scene in self.scenes]), settings)
        found = find_candidates(self.pattern, heard, settings)
        order = np.argsort(-found.evidence)
        found = found.select(order)
        off_key = np.abs((np.median(found.keys, axis=1)[:, None] - self.sure[:, 2] + 6) % 12 - 6)
        fitting = (_overlaps(found, self.sure) > 0.6) & (off_key <= 1)
        right = np.unique(np.array([column.argmax() for column in fitting.T if column.any()], int))
        return heard, found, right, np.flatnonzero(_overlaps(found, self.unsure).max(axis=1, initial=0) < 0.45)

    def examples(self, settings: JudgeSettings, rng: np.random.Generator) -> list[Floats]:
        """The judge's three inputs, the truth, and a weight."""
        heard, found, right, wrong = self.run(settings.first_pass)
        right, chances = rng.permutation(right)[:5], np.minimum(1, HARDEST / np.arange(1, len(wrong) + 1))
        drawn = rng.random(len(wrong)) < chances
        chosen = np.concatenate([right, wrong[drawn]])
        # A clip is always found where it was cut, which teaches little.
        itself = self.pattern.recorded & (np.abs(found.edges[right, 0] / RATE - self.source) < 0.5)
        weights = np.concatenate([np.where(itself, 0.15, min(1, 2.5 / max(1, len(right)))), chances[drawn] ** -0.5])
        cues = patches(self.pattern, heard, found.select(chosen), settings.first_pass, settings.patches).values()
        return [column.astype(np.float16) for column in (*cues, np.arange(len(chosen)) < len(right), weights)]


def scenes_of(path: Path, front: FrontEnd, cache: Path) -> Iterator[Scene]:
    take, stored = Take.load(path), cache / front.network.digest / f"{path.stem}.npy"
    if not stored.exists():
        with atomic_file(stored) as file:
            np.save(file, front.maps(take.features))
    return cut(np.load(stored), take.notes, piece_of(path), take.timing, path.stem * bool(len(take.teacher)))


def cut(maps: Ints, table: Floats, piece: str, timing: Floats, real_take: str) -> Iterator[Scene]:
    """A real recording is one passage, and gives the name of its take."""
    work = piece if real_take else "-".join(piece.split("-")[:2])
    passage = real_take or f"{piece} {timing[0, 1] // PASSAGE_SECONDS}"
    table = table.copy()
    table[:, END], table[:, PITCH] = table[:, END].clip(table[:, START] + 0.08), table[:, PITCH].round()
    for frames in np.array_split(np.arange(len(maps)), -(-len(maps) // SCENE_FRAMES)):
        notes = table - np.array([1, 1, 0, 0, 0]) * frames[0] / RATE
        yield Scene(work, passage, maps[frames], notes[(notes[:, START] >= 0) & (notes[:, START] < len(frames) / RATE)])


def trials(scenes: Sequence[Scene], kinds: dict[str, float], rng: np.random.Generator) -> Iterator[Trial]:
    sources, passages = [scene for scene in scenes if len(scene.notes) > 10], defaultdict(list)
    for scene in sources:
        passages[scene.passage].append(scene)
    while True:
        source, kind = sources[rng.integers(len(sources))], str(rng.choice(list(kinds), p=list(kinds.values())))
        if not (line := themes.draw_line(source.notes, rng, kind == "clip")):
            continue
        if kinds is HARMONIC_KINDS:
            line = themes.slow_opening(line, rng.integers(3, FEW_NOTES + 1))
        relatives = [scene for scene in passages[source.passage] if scene is not source]
        own = [source, *(relatives[n] for n in rng.permutation(len(relatives))[: OWN_SCENES - 1])]
        stated = [themes.statements(line, scene.notes) for scene in own]
        # What comes back is more likely a theme than what does not.
        returns = sum(len(found.sure) for found in stated) > 1
        if not len(stated[0].sure) or not (returns or (kind != "clip" and rng.random() < 0.3)):
            continue
        pattern, first_pitch = _query(line, source, kind, rng)
        if pattern:
            starts = np.cumsum([0, *(len(scene.maps) for scene in own[:-1])]) / RATE
            moves = [[start, start, -first_pitch] for start in starts]
            sure = np.concatenate([found.sure + move for found, move in zip(stated, moves, strict=True)])
            unsure = np.concatenate([sure, *(found.unsure + move for found, move in zip(stated, moves, strict=True))])
            if kind == "other chords":
                # Only the place where it was drawn is known to have other chords.
                sure, unsure = sure[:0], unsure[np.abs(unsure[:, 0] - line.starts[0]) > 0.5]
            others = (scenes[n] for n in rng.integers(len(scenes), size=OTHER_SCENES))
            yield Trial(pattern, [*own, *(s for s in others if s.work != source.work)], sure, unsure, line.starts[0])


def _query(line: Notes, source: Scene, kind: str, rng: np.random.Generator) -> tuple[Pattern | None, float]:
    """With the pitch on which a statement in the query's own key begins."""
    if kind == "clip":
        first, end = np.rint(RATE * np.array([line.starts[0], line.ends[-1]]) + rng.normal(0, 1.5, 2)).astype(int)
        maps = source.maps[max(first, 0) : end]
        return clip_pattern(maps) if len(maps) > 10 else None, line.pitches[0]
    theme = line if kind == "line" else themes.with_chords(line, source.notes, rng)
    if kind == "other chords":
        theme = themes.with_other_chords(line, source.notes, rng)
    written = themes.written_down(theme, rng)
    first_pitch = line.pitches[0] + written.pitches[0] - theme.pitches[0]
    while rng.random() < VARIED_SHARE:
        written = themes.varied(written, rng)
    pattern = Pattern.of_notes(written)
    return pattern if len(pattern) > 2 else None, first_pitch


def _overlaps(found: Candidates, spans: Floats) -> Floats:
    """Candidates by spans: the share of their union that both cover."""
    starts, ends = found.edges[:, :1] / RATE, found.edges[:, -1:] / RATE
    shared = np.minimum(ends, spans[:, 1]) - np.maximum(starts, spans[:, 0])
    return np.asarray(shared.clip(0) / (np.maximum(ends, spans[:, 1]) - np.minimum(starts, spans[:, 0])))
