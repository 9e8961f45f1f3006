"""Makes `weigher.json`, for the networks of the search. See recipes/README.md."""

import argparse
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
from scipy.optimize import lsq_linear
from scipy.special import expit

from leitmotif.core.arrays import Floats
from leitmotif.io.files import write_text
from leitmotif.runtime.networks import OnnxNetwork
from leitmotif.search.claims import Claims
from leitmotif.search.cues import Cues, kin_cues, place_cues, query_cues
from leitmotif.search.encoders import EncodedMaps
from leitmotif.search.judging import Judge
from leitmotif.search.kin import Kin, kin_of
from leitmotif.search.pattern import Pattern
from leitmotif.search.quotes import QuoteSearch, with_readings
from leitmotif.search.weighing import BIAS, WEIGHER_FILE, Weigher, Weights, is_credible, regressed, trusts

from material.cases import Case, Hearing, all_sources, shared_seconds
from material.held_out import MOTIF_FOLDS
from material.kept import kept

COUNTS = {"developed": 60, "lone": 14, "chords": 150, "concert": None, "ring examples": 90, "ring notes": None}
SHARES = {"developed": 1, "lone": 1, "chords": 0.3, "concert": 0.7, "ring examples": 1, "ring notes": 1}
"""In the order of the claims, for which each source has a bias of its own."""
ODDS_SHARES = {"developed": 0.5, "lone": 0.4, "chords": 0.1, "concert": 1, "ring examples": 1, "ring notes": 1}
MISS_COSTS = {"developed": 3, "lone": 2, "concert": 3, "ring examples": 1.5, "ring notes": 5}
"""In the last step, against a wrong find. Little that people hear is beyond doubt, and most would go unlisted."""
ROUNDS, RIDGE, NEWTON_STEPS, ROUND_BIAS = 2, 2e-3, 8, 1.0
RAISING = {"free pass", "exact pass", "exact pass, of a few chords", "another pattern", "another pattern, of clips"}
RAISING |= {"alike", "alike and clear", "the same", "towards those alike", "nearby", "between two"}
RAISING |= {"clear ones", "faint among many", "faint beside one"}
LOWERING = {"forms", "off its tempo", "alike and unlikely"}
"""Left free, cues that go together get large weights of opposite signs, which do not carry over to other music."""


@dataclass(frozen=True, eq=False)
class Group:
    """The claims on one theme in one recording."""

    source: str
    name: str
    patterns: list[Pattern]
    claims: Claims
    kin: Kin
    truth: Floats
    weights: Floats


def verdicts(claims: Claims, case: Case) -> tuple[Floats, Floats]:
    """How right each claim is, and its weight. A right one lies in statements, and covers half of one."""
    spans, seconds = np.column_stack([claims.starts, claims.ends]), (claims.ends - claims.starts)[:, None]
    sure, unsure = shared_seconds(spans, case.sure), shared_seconds(spans, case.unsure)
    shared = (sure / (seconds + np.ptp(case.sure, axis=1) - sure)).max(axis=1, initial=0)
    right = np.interp((sure / seconds).sum(axis=1), [0.3, 0.8], [0, 1]) * np.interp(shared, [0.1, 0.6], [0, 1])
    known = (right > 0.2) | ((unsure / seconds).sum(axis=1) < 0.4)
    # Else a figure that runs through a whole movement would outweigh many themes.
    return right, known / np.sqrt(1 + right.sum() / 8)


def grouped(search: QuoteSearch, source: str, hearings: Iterable[Hearing]) -> Iterator[Group]:
    for rows, sought in hearings:
        for case in sought:
            heard, patterns = EncodedMaps.of_rows(rows), with_readings(case.patterns)
            claims = search.claims(patterns, heard)
            if len(claims := claims[is_credible(claims)]):
                light = [replace(pattern, clip=None) for pattern in patterns]
                yield Group(source, case.name, light, claims, kin_of(claims, heard), *verdicts(claims, case))


def logistic(inputs: Floats, truth: Floats, weights: Floats, offsets: Floats, names: Sequence[str]) -> Floats:
    """By Newton's method, within the signs that the named columns must have. Further columns are biases."""
    names = [*names, *[BIAS] * (inputs.shape[1] - len(names))]
    bounds = (
        [0 if name in RAISING else -np.inf for name in names],
        [0 if name in LOWERING else np.inf for name in names],
    )
    ridge, fitted = np.array([1e-5 if name == BIAS else RIDGE for name in names]), np.zeros(len(names))
    for _ in range(NEWTON_STEPS):
        chances = expit(inputs @ fitted + offsets)
        hessian = (inputs.T * (weights * chances * (1 - chances))) @ inputs + np.diag(ridge)
        free = fitted - np.linalg.solve(hessian, inputs.T @ (weights * (chances - truth)) + ridge * fitted)
        root = np.linalg.cholesky(hessian).T
        fitted = lsq_linear(root, root @ free, bounds, "bvls").x
    return fitted


def regression(groups: Sequence[Group], cues: Sequence[Cues], last: bool = False) -> Weights:
    """Each source counts by its share of the right claims, however many wrong ones it has."""
    shares, names = ODDS_SHARES if last else SHARES, list(cues[0])
    kinds = np.concatenate([[list(SHARES).index(group.source)] * len(group.truth) for group in groups])
    columns = ((g.truth, g.weights, trusts(g.claims, g.patterns)) for g in groups)
    truth, weights, offsets = map(np.concatenate, zip(*columns, strict=True))
    right = np.bincount(kinds, truth * weights, len(SHARES))
    parts = np.array([shares.get(kind, 0) for kind in SHARES]) * (right > 0)
    weights *= (parts / right.clip(1e-9))[kinds]
    if last:
        weights *= np.where(truth > 0.3, np.array([MISS_COSTS.get(kind, 1) for kind in SHARES])[kinds], 1)
    biases = np.ones((len(kinds), 1)) if last else np.eye(len(SHARES))[kinds]
    inputs = np.hstack([np.vstack([np.column_stack(list(own.values())) for own in cues]), biases])
    fitted = logistic(inputs, truth, weights, offsets, names)
    bias = fitted[-1] if last else np.average(fitted[len(names) :], weights=parts) + ROUND_BIAS
    return {
        name: round(float(weight), 4)
        for name, weight in zip([*names, BIAS], [*fitted[: len(names)], bias], strict=True)
    }


def fit(groups: Sequence[Group]) -> Weigher:
    def step(cues: Sequence[Cues]) -> tuple[Weights, list[Floats]]:
        weights = regression(groups, cues)
        return weights, [regressed(weights, own) for own in cues]

    place, placed = step([place_cues(group.claims, group.patterns) for group in groups])
    rounds, logits = [], placed
    for _ in range(ROUNDS):
        weights, logits = step([kin_cues(g.kin, *own) for g, *own in zip(groups, placed, logits, strict=True)])
        rounds.append(weights)
    cues = [query_cues(g.claims, g.patterns, g.kin, own) for g, own in zip(groups, logits, strict=True)]
    return Weigher(place, rounds, regression(groups, cues, last=True))


@dataclass(frozen=True)
class OtherJudge(QuoteSearch):
    path: Path = Path()

    @property
    def judge(self) -> Judge:
        return Judge.of(OnnxNetwork(self.path))


def gathered(data: Path, work: Path, unheard: Path, counts: Mapping[str, int | None]) -> Iterator[Group]:
    search = QuoteSearch()
    networks = [search.index_settings(), search.judge.network.digest, search.quote_judge.digest]
    sources = all_sources(data, work, search, np.random.default_rng(1))
    for kind, count in counts.items():
        own = OtherJudge(path=unheard) if kind == "concert" else search
        yield from kept(work, [networks, kind, count], grouped(own, kind, islice(sources[kind], count)))


def save(weigher: Weigher, folder: Path) -> None:
    write_text(folder / WEIGHER_FILE, json.dumps(weigher._asdict(), indent=1) + "\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="see recipes/README.md")
    parser.add_argument("--work", type=Path, required=True, help="the working folder of note_maps.py")
    parser.add_argument("--unheard", type=Path, required=True, help="a theme_judge.onnx from Concert's fold 1")
    parser.add_argument("--motifs", choices=MOTIF_FOLDS, default="all", help="those of the Ring to learn from")
    parser.add_argument("--out", type=Path, required=True, help="a folder")
    args = parser.parse_args()
    found = gathered(args.data, args.work, args.unheard, COUNTS)
    save(fit([group for group in found if group.name in ("", *MOTIF_FOLDS[args.motifs])]), args.out)
