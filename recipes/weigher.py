"""Makes `weigher.onnx`, for the other networks of the search. See recipes/README.md."""

import argparse
import pickle
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from leitmotif.core.arrays import Floats, Ints
from leitmotif.features.extract import stream_file_features
from leitmotif.io.files import atomic_file, value_digest, write_bytes
from leitmotif.models.weigher import Committee, Weigher
from leitmotif.search.claims import Claims
from leitmotif.search.encoders import EncodedMaps
from leitmotif.search.quotes import QuoteSearch, with_readings
from leitmotif.search.weighing import NEIGHBOUR_CUES, OWN_CUES, RIVAL_CUES, WEIGHER_FILE, weigher_cues
from leitmotif.training.export import trace
from leitmotif.training.schedule import annealed

from material import cases
from material.cases import Case, Hearing
from material.held_out import MOTIF_FOLDS
from material.real import concert_pieces, free_recordings
from material.scenes import scenes_of

COUNTS = {"returning": 1350, "lone": 10, "ring clips": 530}
SHARES = {"returning": 1.0, "lone": 0.5, "ring clips": 0.5, "ring notes": 1.0, "concert": 1.2}
MISS_COSTS = {"ring notes": 2.0}
"""Against a wrong find. Few of the Ring's statements are beyond doubt, so at equal costs most would go unlisted."""
INPUTS = ["own", "rival_cues", "neighbour_cues", "rivals", "neighbours"]
GROUP_CLAIMS, CLAIMS_A_STEP, QUICK_SHARE, LR = 300, 900, 0.2, 0.012

Group = list[Floats]
"""The weigher's inputs for some claims, then their truth and weights."""


@dataclass(frozen=True, eq=False)
class Heard:
    case: Case
    claims: Claims
    embeddings: Ints


def searched(search: QuoteSearch, hearings: Iterable[Hearing]) -> Iterator[Heard]:
    for rows, sought in hearings:
        music, themes = EncodedMaps.of_rows(rows), [with_readings(case.patterns) for case in sought]
        embeddings = music.embeddings.copy()
        for case, theme, claims in zip(sought, themes, search.claims(themes, music), strict=True):
            yield Heard(replace(case, patterns=[replace(own, clip=None) for own in theme]), claims, embeddings)


def verdicts(claims: Claims, case: Case) -> tuple[Floats, Floats]:
    """How right each claim is, and whether that is known. A right one lies in statements, and covers half of one."""
    seconds = (claims.ends - claims.starts)[:, None]
    sure, unsure = (
        (np.minimum(claims.ends[:, None], own[:, 1]) - np.maximum(claims.starts[:, None], own[:, 0])).clip(0)
        for own in (case.sure, case.unsure)
    )
    shared = (sure / (seconds + np.ptp(case.sure, axis=1) - sure)).max(axis=1, initial=0)
    right = np.interp((sure / seconds).sum(axis=1), [0.3, 0.8], [0, 1]) * np.interp(shared, [0.1, 0.6], [0, 1])
    return right, (right > 0.2) | ((unsure / seconds).sum(axis=1) < 0.4)


def grouped(heard: Iterable[Heard], rng: np.random.Generator) -> Iterator[Group]:
    for own in heard:
        for first in range(0, len(own.claims), GROUP_CLAIMS):
            claims, quick = own.claims[first : first + GROUP_CLAIMS], rng.random() < QUICK_SHARE
            for part, alone in [(claims, False), (claims[claims.exact == 0], True)][: 1 + quick]:
                if len(part):
                    cues = weigher_cues(part, own.case.patterns, own.embeddings, alone)
                    yield [*(cues[name] for name in INPUTS), *np.array(verdicts(part, own.case), np.float32)]


def _joined(groups: Sequence[Group]) -> list[Tensor]:
    firsts = np.cumsum([0, *(len(group[0]) for group in groups[:-1])])
    moved = ([*g[:3], g[3] + first, g[4] + first, *g[5:]] for g, first in zip(groups, firsts, strict=True))
    return [torch.from_numpy(np.concatenate(column)) for column in zip(*moved, strict=True)]


def fit(sources: Mapping[str, Sequence[Group]], shares: Mapping[str, float], steps: int) -> Weigher:
    """Each source counts by its share of the right claims, however many wrong ones it has."""
    torch.manual_seed(0)
    weigher, rng = Weigher(OWN_CUES, RIVAL_CUES, NEIGHBOUR_CUES), np.random.default_rng(0)
    optimiser = torch.optim.AdamW(weigher.parameters(), LR, weight_decay=0.03)
    sizes = {kind: np.mean([(len(g[0]), g[-2].sum()) for g in own], axis=0) for kind, own in sources.items() if own}
    for step in range(steps):
        drawn = []
        for kind, (claims, right) in sizes.items():
            chosen = rng.integers(len(sources[kind]), size=round(CLAIMS_A_STEP / claims) + 1)
            weight = np.float32(shares[kind] / max(right * len(chosen), 1))
            for *cues, truth, known in (sources[kind][n] for n in chosen):
                drawn.append(
                    [
                        *cues,
                        truth,
                        weight * known * (1 + (MISS_COSTS.get(kind, 1) - 1) * (truth > 0.3)).astype(np.float32),
                    ]
                )
        *inputs, targets, weights = _joined(drawn)
        optimiser.param_groups[0]["lr"] = LR * annealed(step, step / steps)
        optimiser.zero_grad()
        functional.binary_cross_entropy_with_logits(weigher(*inputs), targets, weights, reduction="sum").backward()
        nn.utils.clip_grad_norm_(weigher.parameters(), 1)
        optimiser.step()
    return weigher


def save(weigher: nn.Module, example: Group, path: Path) -> None:
    axes = {name: {0: "claims"} for name in (*INPUTS, "logits")}
    write_bytes(path, trace(weigher, tuple(_joined([example])[: len(INPUTS)]), INPUTS, ["logits"], axes))


def gathered(data: Path, work: Path, counts: Mapping[str, int]) -> dict[str, list[Heard]]:
    """Each source is kept in `work`, since the search takes most of the time."""
    search, rng = QuoteSearch(), np.random.default_rng(0)
    front, index = search.front_end, search.index_maps
    scenes = [scene for scene in scenes_of(data, work, front) if not scene.held_out]
    recordings = [path for path in free_recordings(data) if path.stem in concert_pieces(data, "0")]
    maps = {
        p.stem: np.concatenate(list(front.stream_maps(stream_file_features(p, front.spectrum)))) for p in recordings
    }
    sources = {
        "returning": cases.returning(scenes, index, rng),
        "lone": cases.lone(scenes, index, rng),
        "ring clips": cases.ring_clips(scenes, index, rng),
        "ring notes": cases.ring_notes(scenes, index),
        "concert": cases.concert(data, maps, index),
    }
    networks, heard = [search.index_settings(), search.judge.network.digest, search.quote_judge.network.digest], {}
    for kind, source in sources.items():
        if not (stored := work / f"claims-{value_digest([networks, kind, counts.get(kind)])[:12]}.pickle").exists():
            with atomic_file(stored) as file:
                pickle.dump(list(searched(search, islice(source, counts.get(kind)))), file)
        heard[kind] = pickle.loads(stored.read_bytes())
    return heard


def make(heard: Mapping[str, Sequence[Heard]], folds: Sequence[str], steps: int, out: Path) -> None:
    """A member for each fold, which of the Ring's labels learns only those of its own motifs."""
    rng = np.random.default_rng(0)
    named = {kind: [(h.case.name, group) for h in own for group in grouped([h], rng)] for kind, own in heard.items()}
    members = []
    for motifs in (("", *MOTIF_FOLDS[fold]) for fold in folds):
        members.append(
            fit({kind: [g for name, g in own if name in motifs] for kind, own in named.items()}, SHARES, steps)
        )
    save(
        Committee(members), max((group for _, group in named["returning"]), key=lambda g: len(g[0])), out / WEIGHER_FILE
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="see recipes/README.md")
    parser.add_argument("--work", type=Path, required=True, help="the working folder of note_maps.py")
    parser.add_argument(
        "--folds", nargs="+", choices=MOTIF_FOLDS, default=list(MOTIF_FOLDS), help="of the Ring's motifs"
    )
    parser.add_argument("--steps", type=int, default=3000)
    parser.add_argument("--out", type=Path, required=True, help="a folder")
    args = parser.parse_args()
    make(gathered(args.data, args.work, COUNTS), args.folds, args.steps, args.out)
