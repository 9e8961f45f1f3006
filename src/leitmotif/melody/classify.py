"""Similarity between melodies, and how well it separates their families (chapter 2)."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.errors import require, unknown
from leitmotif.core.kernels import compiled
from leitmotif.core.pitch import PitchTrack, to_midi
from leitmotif.io.scores.melodies import Tune
from leitmotif.melody.alignment import Line, key_shifts, pitch_histogram, score_grid, warping_cost
from leitmotif.melody.transcribe import fit_steps

METHODS = ("aligned", "durations", "notes", "steps", "contour")
"""The first is ours; the others are the thesis's representations, compared by DTW."""
STEP_TOLERANCE = 0.5
GAP, POSITION_WEIGHT, RHYTHM_WEIGHT, KEYS_TRIED = 0.7, 1.0, 0.3, 3


def contour_of(tune: Tune) -> Floats:
    track = tune.contour or PitchTrack.from_notes(tune.notes)
    return to_midi(track.hertz[track.hertz > 0]).astype(float)


def representation(tune: Tune, method: str) -> Floats:
    line = Line.of(tune.notes, tune.name)
    if method == "durations":
        return line.pitches.repeat(np.maximum(1, np.rint(line.lengths / line.lengths.mean())).astype(int))
    if method in ("steps", "contour"):
        return fit_steps(contour_of(tune), STEP_TOLERANCE) if method == "steps" else contour_of(tune)
    return line.pitches


def similarities(queries: Sequence[Tune], known: Sequence[Tune], method: str = METHODS[0]) -> Floats:
    """Queries by known melodies, from 0 to 1: one over one plus their distance."""
    if method not in METHODS:
        raise unknown("method", method, METHODS)

    def prepared(tune: Tune) -> tuple[Floats, Floats]:
        if method != "aligned":
            return (pitches := representation(tune, method)), pitch_histogram(pitches)
        line = Line.of(tune.notes, tune.name)
        return np.stack([line.pitches, line.onsets, np.log2(line.lengths / np.median(line.lengths))]), line.histogram()

    rows, same = list(map(prepared, queries)), queries is known
    columns = rows if same else list(map(prepared, known))
    distances = np.zeros((len(rows), len(columns)))
    for i, (one, fixed) in enumerate(rows):
        for j in range(i + 1 if same else 0, len(columns)):
            other, moved = columns[j]
            if method == "aligned":
                distances[i, j] = _aligned_distance(one, other, key_shifts(fixed, moved, KEYS_TRIED))
            else:
                distances[i, j] = warping_cost(one, other + key_shifts(fixed, moved)[0])
    return 1 / (1 + distances + (distances.T if same else 0))


@compiled
def _aligned_distance(one: Floats, other: Floats, shifts: Ints) -> float:
    """Notes pair well if they have the same pitch, place in the tune and relative length. Gaps take up ornaments."""
    scores, best = np.empty((one.shape[1], other.shape[1])), -np.inf
    for shift in shifts:
        for i in range(one.shape[1]):
            for j in range(other.shape[1]):
                pitch = 1 - 0.75 * min(abs(one[0, i] - other[0, j] - shift), 2)
                scores[i, j] = (
                    pitch
                    - POSITION_WEIGHT * abs(one[1, i] - other[1, j])
                    - RHYTHM_WEIGHT * min(abs(one[2, i] - other[2, j]), 2)
                )
        best = max(best, score_grid(scores, GAP, False)[-1, -1])
    return float(1 - 2 * best / (one.shape[1] + other.shape[1]))


def vote(similarity: Floats, families: Sequence[str], k: int) -> str:
    """The commonest family of the k nearest; a tie goes to the nearer."""
    nearest = np.argsort(-similarity, kind="stable")[:k]
    return Counter(families[int(index)] for index in nearest).most_common(1)[0][0]


def default_k(method: str, count: int) -> int:
    return 1 if method == "aligned" else round(count**0.5)


def leave_one_out(similarity: Floats, families: Sequence[str], k: int) -> list[str]:
    others = np.where(np.eye(len(families), dtype=bool), -np.inf, similarity)
    return [vote(row, families, min(k, len(families) - 1)) for row in others]


def cluster_quality(similarity: Floats, families: Sequence[str]) -> float | None:
    """The mean similarity within families over that between them; None if no family has two melodies."""
    within, between = [], []
    for family in set(families):
        member = np.array(families) == family
        between.append(similarity[member][:, ~member].mean())
        if member.sum() > 1:
            within.append(similarity[member][:, member][~np.eye(member.sum(), dtype=bool)].mean())
    return float(np.mean(within) / np.mean(between)) if within else None


def spectral_ari(similarity: Floats, families: Sequence[str], sharpen: bool) -> float:
    """Spectral clustering into as many groups as there are families, scored by the adjusted Rand index."""
    from sklearn.cluster import SpectralClustering
    from sklearn.metrics import adjusted_rand_score

    if sharpen:  # lets near neighbours outweigh the many distant melodies
        others = similarity[~np.eye(len(similarity), dtype=bool)]
        similarity = np.exp(2 * np.minimum((similarity - others.mean()) / max(others.std(), 1e-9), 4))
    model = SpectralClustering(len(set(families)), affinity="precomputed", random_state=0)
    return float(adjusted_rand_score(families, model.fit_predict(similarity)))


def families_of(tunes: Sequence[Tune]) -> list[str]:
    unlabelled = [tune.name for tune in tunes if tune.family is None]
    require(not unlabelled, f"'{next(iter(unlabelled), '')}' has no family; put each family's melodies in a subfolder")
    families = [str(tune.family) for tune in tunes]
    require(1 < len(set(families)) < len(families), "two families or more are needed, and two melodies in one of them")
    return families


def assess(tunes: Sequence[Tune], similarity: Floats, method: str, k: int) -> dict[str, Any]:
    families = families_of(tunes)
    guesses = leave_one_out(similarity, families, k)
    return {
        "format_version": 1,
        "method": method,
        "k": k,
        "melodies": len(tunes),
        "families": len(set(families)),
        "accuracy": float(np.mean(np.array(guesses) == families)),
        "ari": spectral_ari(similarity, families, sharpen=method == "aligned"),
        "cluster_quality": cluster_quality(similarity, families),
        "compression_ratio": float(np.mean([len(contour_of(t)) / len(representation(t, method)) for t in tunes])),
        "errors": {tune.name: guess for tune, guess in zip(tunes, guesses, strict=True) if guess != tune.family},
    }
