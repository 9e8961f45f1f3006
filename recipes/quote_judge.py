"""Makes `quote_judge.onnx`, for the note maps and the encoders that are bundled. See recipes/README.md."""

import argparse
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.note_maps import RATE
from leitmotif.io.files import write_bytes
from leitmotif.models.quote_judge import QuoteJudge
from leitmotif.search.claims import AT_HOME, FAINTEST_PROPOSAL, PLAIN, VARIED, VERDICTS
from leitmotif.search.encoders import EncodedMaps, EncodedQuery
from leitmotif.search.proposals import propose
from leitmotif.search.quotes import QUOTE_JUDGE_FILE, QuoteSearch, with_readings
from leitmotif.search.steps import CUES as QUERY_CUES
from leitmotif.search.strips import CUES, HELD, LEAD_IN, LEVELS, query_rows, strips_of
from leitmotif.training.export import trace
from leitmotif.training.muon import Muon
from leitmotif.training.schedule import annealed

from material.cases import Case, Hearing, all_sources, shared_seconds
from material.kept import kept

MOST_ROWS, MOST_RIGHT, MOST_OTHERS = 44, 10, 25
WRONG, RIGHT, UNLABELLED = range(3)
"""The last is in the theme's own piece, where it may well be a variant."""
INPUTS = ["levels", "cues", "query"]
BATCH, BATCHES_A_STEP, RIGHT_BOOST, LR, DECAY = 192, 3, 2.0, 0.004, 0.1
COUNTS = {"lone": 1190, "developed": 690, "returning": 6400, "chords": 450, "concert": None}
SHARES = {"lone": 1, "developed": 0.5, "returning": 0.35, "chords": 0.06, "concert": 0.02}


class Examples(NamedTuple):
    """Proposals with equally many rows."""

    levels: Ints
    cues: Floats
    query: Floats
    verdicts: Ints
    weights: Floats
    belonging: Floats
    """(proposals, rows): whether that row lies in the statement."""


def examples(query: EncodedQuery, heard: EncodedMaps, case: Case, rng: np.random.Generator) -> Examples | None:
    """The best proposal of each statement, and a draw of the others in which strong ones are likelier."""
    if len(query.steps) + 2 * LEAD_IN > MOST_ROWS or not len(found := propose(query, heard, FAINTEST_PROPOSAL)):
        return None
    held, whole = found.spans / RATE, found.edges[:, [0, -1]] / RATE
    inside, seconds = shared_seconds(held, case.sure), np.ptp(held, axis=1)[:, None]
    covered = shared_seconds(whole, case.sure) / np.ptp(case.sure, axis=1)
    fits = np.interp(inside / seconds, [0.4, 0.7], [0, 1]) * np.interp(covered, [0.25, 0.65], [0, 1])
    merits = np.where(fits > 0.4, found.logits[:, None] + 3 * fits, -np.inf)
    stated = rng.permutation(np.flatnonzero(np.isfinite(merits).any(axis=0)))[:MOST_RIGHT]
    doubted = shared_seconds(held, case.unsure).sum(axis=1) * (not case.at_home)
    others = inside.sum(axis=1) + doubted < 0.3 * seconds[:, 0]
    chances = others * np.minimum(1, 0.06 * np.exp(1.3 * (found.logits - FAINTEST_PROPOSAL)))
    chances *= min(1, MOST_OTHERS / (chances.sum() + 1e-9))
    drawn = np.flatnonzero(rng.random(len(found)) < chances)
    if not len(chosen := np.concatenate([best := merits.argmax(axis=0)[stated], drawn])):
        return None
    strips, edges = strips_of(query, found[chosen], heard), found.edges[best] / RATE
    moments = np.pad((edges[:, :-1] + 0.3 * np.diff(edges))[:, query.steps.notes], ((0, 0), (LEAD_IN, LEAD_IN)), "edge")
    belonging = (moments > case.sure[stated, :1] - 0.15) & (moments < case.sure[stated, 1:] + 0.05)
    return Examples(
        strips.levels,
        strips.cues.astype(np.float16),
        query_rows(query).astype(np.float16)[None],
        np.repeat([RIGHT, UNLABELLED if case.at_home else WRONG], [len(best), len(drawn)]),
        np.concatenate([fits[best, stated], chances[drawn] ** -0.5], dtype=np.float32),
        np.pad(belonging, ((0, len(drawn)), (0, 0))),
    )


def gathered(search: QuoteSearch, hearings: Iterable[Hearing]) -> Iterator[Examples]:
    rng = np.random.default_rng(0)
    for rows, cases in hearings:
        for case in cases:
            for pattern in with_readings(case.patterns):
                if pattern.is_reading and rng.random() < 0.5:
                    continue
                if own := examples(search.encoders.encoded(pattern), EncodedMaps.of_rows(rows), case, rng):
                    yield own


class Pool(NamedTuple):
    """All examples with equally many rows. `owners` numbers the query of each, and `sources` where it is from."""

    examples: Examples
    owners: Ints
    sources: Ints


def pooled(sources: Sequence[Sequence[Examples]]) -> list[Pool]:
    by_rows = defaultdict(list)
    for number, own in enumerate(sources):
        for drawn in own:
            by_rows[drawn.levels.shape[1]].append((number, drawn))
    pools = []
    for own in by_rows.values():
        numbers, parts = zip(*own, strict=True)
        counts, joined = [len(part.weights) for part in parts], Examples(*map(np.concatenate, zip(*parts, strict=True)))
        pools.append(Pool(joined, np.arange(len(parts)).repeat(counts), np.repeat(numbers, counts)))
    return pools


def batches(pools: Sequence[Pool], rng: np.random.Generator) -> Iterator[list[Tensor]]:
    """Drawn so that each source has its share of the right examples, and those are about a fifth of all."""
    shares = np.array(list(SHARES.values()))
    right = sum(np.bincount(p.sources, p.examples.weights * (p.examples.verdicts == RIGHT), len(shares)) for p in pools)
    worth = [(shares / right.clip(1))[pool.sources] * pool.examples.weights for pool in pools]
    boosts = [np.where(pool.examples.verdicts == RIGHT, RIGHT_BOOST, 1 / pool.examples.weights) for pool in pools]
    sums = [(own * boost).cumsum() for own, boost in zip(worth, boosts, strict=True)]
    totals = np.array([own[-1] for own in sums])
    while True:
        (own, owners, sources), summed = pools[n := rng.choice(len(pools), p=totals / totals.sum())], sums[n]
        drawn = np.searchsorted(summed, summed[-1] * rng.random(BATCH))
        inputs = own.levels[drawn], own.cues[drawn], own.query[owners[drawn]]
        weights = np.where(own.verdicts[drawn] == RIGHT, 1, own.weights[drawn] / 2)
        yield list(map(torch.from_numpy, (*inputs, own.verdicts[drawn], weights, own.belonging[drawn], sources[drawn])))


def loss_of(judge: QuoteJudge, baseline: Tensor, batch: Sequence[Tensor]) -> Tensor:
    """Each source teaches one of the judge's verdicts, and whole movements teach `AT_HOME` as well.

    There each theme is sought in its own movement and in another. What is found more often in the first is a variant.
    So the odds of an unlabelled proposal against a wrong one are a `baseline`, times 1 plus the odds of a variant.
    """
    levels, cues, query, verdicts, weights, belonging, sources = (own.to(baseline.device) for own in batch)
    kind = torch.bfloat16 if has_bf16(baseline.device) else torch.float32
    with torch.autocast(baseline.device.type, torch.bfloat16, enabled=kind == torch.bfloat16):
        logits, rows = (own.float() for own in judge(levels, cues.to(kind), query.to(kind)))
    right, unlabelled = verdicts == RIGHT, verdicts == UNLABELLED
    taught = torch.where(sources == list(SHARES).index("lone"), logits[:, VARIED], logits[:, PLAIN])
    labelled = functional.binary_cross_entropy_with_logits(taught, right.float(), reduction="none")
    at_home = functional.softplus(logits[:, AT_HOME]) + baseline
    contrast = functional.binary_cross_entropy_with_logits(at_home, (verdicts != WRONG).float(), reduction="none")
    extent = functional.binary_cross_entropy_with_logits(rows, belonging.float(), reduction="none")
    losses = labelled * ~unlabelled + contrast * (sources == list(SHARES).index("developed"))
    return (weights * (losses + extent[:, LEAD_IN:-LEAD_IN].mean(1) * right)).mean()


def has_bf16(device: torch.device) -> bool:
    return device.type == "cuda" or torch.cpu._is_avx512_bf16_supported()


def fit(judge: QuoteJudge, sources: Mapping[str, Sequence[Examples]], steps: int) -> None:
    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    baseline = torch.full((), -1.0, device=device, requires_grad=True)
    optimisers = Muon(judge.to(device), LR, weight_decay=DECAY), torch.optim.Adam([baseline], LR)
    pools = pooled([sources.get(kind, ()) for kind in SHARES])
    drawn, began, losses = batches(pools, np.random.default_rng(steps)), time.monotonic(), []
    for step in range(steps):
        for optimiser in optimisers:
            optimiser.zero_grad()
            for group in optimiser.param_groups:
                group["lr"] = LR * annealed(step, step / steps)
        for batch in islice(drawn, BATCHES_A_STEP):
            (loss := loss_of(judge, baseline, batch)).backward()
            losses.append(loss.item())
        nn.utils.clip_grad_norm_(judge.parameters(), 3)
        for optimiser in optimisers:
            optimiser.step()
        if (step + 1) % max(1, steps // 4) == 0:
            print(f"step {step + 1}, {time.monotonic() - began:.0f} s, loss {np.mean(losses[-999:]):.4f}", flush=True)
    judge.cpu().eval()


def save(judge: QuoteJudge, path: Path) -> None:
    example = torch.zeros(2, 9, LEVELS, dtype=torch.uint8), torch.ones(2, 9, CUES), torch.zeros(1, 9, QUERY_CUES)
    axes = {name: {0: "proposals", 1: "rows"} for name in (*INPUTS, "belonging")}
    axes |= {"query": {1: "rows"}, "verdicts": {0: "proposals"}}
    write_bytes(path, trace(judge, example, INPUTS, ["verdicts", "belonging"], axes))


def new_judge() -> QuoteJudge:
    torch.manual_seed(0)
    return QuoteJudge(LEVELS, CUES, QUERY_CUES, HELD, VERDICTS)


def make(data: Path, work: Path, steps: int, out: Path) -> None:
    search, sources = QuoteSearch(), {}
    hearings = all_sources(data, work, search, np.random.default_rng(0))
    for kind, count in COUNTS.items():
        identity = ["strips", search.index_settings(), search.encoders.query.digest, kind, count]
        sources[kind] = kept(work, identity, gathered(search, islice(hearings[kind], count)))
    fit(judge := new_judge(), sources, steps)
    save(judge, out / QUOTE_JUDGE_FILE)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="see recipes/README.md")
    parser.add_argument("--work", type=Path, required=True, help="the working folder of note_maps.py")
    parser.add_argument("--steps", type=int, default=5000)
    parser.add_argument("--out", type=Path, required=True, help="a folder")
    args = parser.parse_args()
    make(args.data, args.work, args.steps, args.out)
