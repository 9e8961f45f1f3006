"""Makes `placing.json`, the weights of the decision whether a place is right. Run `likeness.py` first.

Clips of music that the network has not learned are sought in references that hold them, and in others. Each candidate
place is then known to be right or wrong.
"""

import argparse
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from leitmotif.core.arrays import Bools, Floats
from leitmotif.core.note_maps import RATE
from leitmotif.core.notes import Notes
from leitmotif.core.threads import in_parallel
from leitmotif.corpus.generated.build import Recipe
from leitmotif.io.files import write_text
from leitmotif.rendering.rows import as_notes, as_rows
from leitmotif.search.collection import default_threads
from leitmotif.transfer.align import candidate_readings
from leitmotif.transfer.decision import CUES, TERMS, WEIGHTS_FILE, Candidate, terms
from leitmotif.transfer.embeddings import Embeddings
from leitmotif.transfer.hearing import quick_front_end
from leitmotif.transfer.retrieval import Library

from material import pairs
from material.orchestra import reduced
from material.pairs import Pair, held_out, in_registers, note_table, ring_tables

CLIP_SECONDS, INSERT_SECONDS = (5, 30), (3, 12)
RIGHT_SECONDS, GENERATED_WORKS = 1.0, 24
WRONG_WEIGHT, OTHER_KEY_WEIGHT = 1.3, 0.1
"""Most of Concert's variants are transposed, and few recordings are."""
COPIES, HANDICAP, PART_SECONDS = 20, 0.22, 15
"""A real orchestra fits a real reduction about 0.12 less than these clips do; a concert version has several parts."""


@dataclass(frozen=True, eq=False)
class Music:
    """A recording or a reference, and for each of its frames the second of its piece."""

    piece: str
    embeddings: Embeddings
    seconds: Floats

    def cut(self, first: int, end: int) -> "Music":
        return Music(
            self.piece, replace(self.embeddings, frames=self.embeddings.frames[first:end]), self.seconds[first:end]
        )

    def clip(self, rng: np.random.Generator, limits: tuple[float, float] = CLIP_SECONDS) -> "Music":
        frames = min(len(self.seconds), round(RATE * np.exp(rng.uniform(*np.log(limits)))))
        return self.cut(first := rng.integers(len(self.seconds) - frames + 1), first + frames)


@dataclass(frozen=True)
class Trial:
    clips: Sequence[Music]
    """End to end. Of several, the first is long enough to be sure of, and only the last counts."""
    references: Sequence[Music]
    library: Library | None = None


def heard(path: Path, rng: np.random.Generator) -> Music:
    """Half are masked by other music, since a real orchestra plays much that no reference has."""
    pair = Pair.load(path)
    masking = np.roll(pair.maps[::-1], rng.integers(1, 12), axis=2) * rng.choice([0, rng.uniform(0.5, 1)])
    times, maps = np.arange(len(pair.maps)) / RATE, np.maximum(pair.maps, masking.astype(np.uint8))
    seconds = np.interp(times, *pair.written.T) if len(pair.written) else times
    return Music(path.stem.rpartition("_")[0], Embeddings.of_maps(maps if held_out(path) else pair.maps), seconds)


def written(piece: str, rows: Floats) -> Music:
    embeddings = Embeddings.of_notes(as_notes(rows))
    return Music(piece, embeddings, np.arange(len(embeddings)) / RATE)


def trials(data: Path, work: Path, count: int, rng: np.random.Generator) -> Iterator[Trial]:
    paths = {kind: sorted((work / "pairs" / kind).glob("*.npz")) for kind in ("ring", "concert", "orchestra", "pop")}
    staged, real = ([heard(path, rng) for path in paths[kind] if held_out(path)] for kind in ("ring", "concert"))
    long = [heard(path, rng) for path in paths["concert"] if path.stem.endswith("_0") and not held_out(path)]
    others = [heard(path, rng) for path in paths["orchestra"][::2] + paths["pop"]]
    acts = [written(act, note_table(path)) for act, path in ring_tables(data).items()]
    tables = {name: note_table(data / f"concert/notes/{name}.csv") for name in sorted({own.piece for own in real})}
    scores = acts + [written(name, reduced(in_registers(rows), rng)) for name, rows in tables.items()]
    ring, everything, recorded = (Library([m.embeddings for m in own]) for own in (acts, scores, staged[::2]))

    def one(choices: Sequence[Music]) -> Music:
        return choices[rng.integers(len(choices))]

    yield from (Trial([piece], acts, ring) for piece in long)
    for _ in range(count):
        for pool in (staged, real):
            clip = one(pool).clip(rng)
            (score,) = (score for score in scores if score.piece == clip.piece)
            first, end = (RATE * clip.seconds[[0, -1]] + rng.exponential(20 * RATE, 2) * [-1, 1]).clip(0).astype(int)
            stranger = one([own for own in one([real, others, long]) if own.piece != clip.piece])
            yield Trial([clip], scores, everything)
            yield Trial([clip], [score.cut(first, end)])
            yield Trial([stranger.clip(rng)], [score.cut(first, end)])
            yield Trial([clip], [stranger.clip(rng, (20, 300))])
            for insert in (one([own for own in pool if own.piece == clip.piece]), stranger):
                yield Trial(
                    [
                        one([o for o in pool if o.piece == clip.piece]).clip(rng, (25, 30)),
                        insert.clip(rng, INSERT_SECONDS),
                    ],
                    [score],
                )
        yield Trial([one(one([real, others, long])).clip(rng, (8, 60))], acts, ring)
        for pool in (staged[1::2], staged[1::2], one([real, others])):
            yield Trial([one(pool).clip(rng)], staged[::2], recorded)


def formulaic_trials(count: int, rng: np.random.Generator) -> Iterator[Trial]:
    """Generated works all have the same few chords and figures, and only their tunes tell them apart."""
    takes, scores = [], []
    for work in range(GENERATED_WORKS):
        recipe, name = Recipe(seed=1000 + work), f"generated {work}"
        performances = [recipe.recording(work, number) for number in range(2)]
        maps = [Embeddings.of_maps(pairs.heard(samples, quick_front_end())) for samples, _ in performances]
        grids = [grid for _, grid in performances]
        seconds = [
            grids[0].to_seconds(grid.to_measures(np.arange(len(own)) / RATE))
            for grid, own in zip(grids, maps, strict=True)
        ]
        takes.append([Music(name, *own) for own in zip(maps, seconds, strict=True)])
        notes = as_rows(Notes.joined(recipe.score(work).voices.values()))
        scores.append(written(name, np.column_stack([grids[0].to_seconds(notes[:, :2]), notes[:, 2:]])))
    for number in range(count):
        ours, other, *rest = rng.permutation(GENERATED_WORKS)
        references = [scores[work] if number % 3 == 0 else takes[work][0] for work in (ours, *rest[: rng.integers(4)])]
        for work in (ours, other):
            yield Trial([takes[work][1].clip(rng, (8, 70))], references)
            yield Trial([takes[ours][1].clip(rng, (25, 30)), takes[work][1].clip(rng, (4, 30))], references[:1])


def outcomes(trial: Trial) -> list[tuple[Floats, bool, bool]]:
    """Cues, truth and kind. A place elsewhere in the right piece may be a true repeat, and counts neither way."""
    target = Embeddings(np.concatenate([clip.embeddings.frames for clip in trial.clips]))
    library = trial.library or Library([reference.embeddings for reference in trial.references])
    readings, rows = candidate_readings(target, library, rivals_too=False), []
    clip, start = trial.clips[-1], (len(target) - len(trial.clips[-1].seconds)) / RATE
    for candidate in {tuple(own.cues.round(2)): own for reading in readings for own in reading}.values():
        reference = trial.references[candidate.segments[0].work]
        if candidate.segments[0].target[0] > start - RIGHT_SECONDS:
            right = reference.piece == clip.piece and _is_right(candidate, clip, start, reference)
            if right or not _related(clip.piece, reference.piece):
                rows.append((np.append(candidate.cues, len(trial.clips) > 1), right, candidate.written))
    return rows


def _is_right(candidate: Candidate, clip: Music, start: float, reference: Music) -> bool:
    def at(music: Music, seconds: Floats) -> Floats:
        return np.interp(seconds * RATE, np.arange(len(music.seconds)), music.seconds)

    errors = np.concatenate([at(clip, s.target - start) - at(reference, s.reference) for s in candidate.segments])
    return bool(np.median(np.abs(errors)) < RIGHT_SECONDS)


def _related(one: str, other: str) -> bool:
    """The acts of the Ring quote each other."""
    return one == other or (one[0].isupper() and other[0].isupper())


def fitted(cues: Floats, right: Bools, rng: np.random.Generator) -> dict[str, float]:
    """The last column says `beside`. Right places are entered many times, each made harder as real ones are."""
    harder, column = cues[right].repeat(COPIES, axis=0), CUES.index
    harder[:, [column("notes"), column("harmony")]] -= rng.uniform(0, HANDICAP, (len(harder), 1))
    part = (harder[:, column("seconds")] > PART_SECONDS) & (rng.random(len(harder)) < 0.5)
    harder[part, column("share")] = rng.uniform(0.05, 1, part.sum())
    rows = np.array([terms(row[:-1], bool(row[-1])) for row in (*harder, *cues[~right])])
    truth = np.arange(len(rows)) < len(harder)
    weights = np.full(len(rows), WRONG_WEIGHT)
    weights[truth] = np.where(harder[:, column("other_key")] > 0.5, OTHER_KEY_WEIGHT, 1) / COPIES
    fit = LogisticRegression(C=30, fit_intercept=False, max_iter=5000).fit(rows, truth, weights)
    placed = fit.predict([terms(row[:-1], bool(row[-1])) for row in cues])
    for kind, own in (("right", right), ("wrong", ~right)):
        print(f"{placed[own].sum()} of {own.sum()} {kind} candidates are placed")
    return dict(zip(TERMS, fit.coef_[0].round(3).tolist(), strict=True))


def store(candidates: Path, out: Path) -> None:
    with np.load(candidates) as stored:
        cues, right, of_score = stored["cues"], stored["right"], stored["of_score"]
    kinds = {"written": of_score, "recorded": ~of_score}
    print(weights := {kind: fitted(cues[own], right[own], np.random.default_rng(0)) for kind, own in kinds.items()})
    write_text(out / WEIGHTS_FILE, json.dumps(weights, indent=2) + "\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds ring/ and concert/")
    parser.add_argument("--work", type=Path, required=True, help="that of likeness.py; it keeps the candidates")
    parser.add_argument("--rounds", type=int, default=100, help="each of 20 trials")
    parser.add_argument("--out", type=Path, required=True, help="a folder")
    args = parser.parse_args()
    if not (candidates := args.work / "candidates.npz").exists():
        rng = np.random.default_rng(0)
        planned = chain(trials(args.data, args.work, args.rounds, rng), formulaic_trials(args.rounds, rng))
        with threadpool_limits(1):
            rows = [row for own in tqdm(in_parallel(outcomes, planned, default_threads()), unit="trial") for row in own]
        np.savez(candidates, **dict(zip(("cues", "right", "of_score"), zip(*rows, strict=True), strict=True)))
    store(candidates, args.out)
