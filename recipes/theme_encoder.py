"""Makes the encoders of the quote search, for the `quote_maps.onnx` in the same folder. See recipes/README.md.

A query's best alignment within its statement must score above its best ones in other music. The alignments are found
without gradients, and then only their own cells are computed again with them.
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from leitmotif.core.arrays import Floats
from leitmotif.core.note_maps import LAYERS, PITCHES, RATE
from leitmotif.corpus.ring import MOTIF_IDS
from leitmotif.frontend.maps import FrontEnd
from leitmotif.io.files import write_bytes
from leitmotif.models.theme_encoder import QueryEncoder, RecordingEncoder
from leitmotif.runtime.networks import OnnxNetwork
from leitmotif.search import local_alignment as columns
from leitmotif.search.encoders import CHANNELS, QUERY_FILE, RECORDING_FILE, STRIDE
from leitmotif.search.local_alignment import EVEN_ODDS, IMPOSSIBLE, KEYS, Lattice, Paths, in_every_key
from leitmotif.search.quotes import QUOTE_MAPS_FILE
from leitmotif.search.steps import CUES, Steps
from leitmotif.training.export import trace
from leitmotif.training.muon import Muon
from leitmotif.training.schedule import annealed

from material.quotes import EXCERPT_FRAMES, MARGIN_SECONDS, Batch, Quote, Quotes
from material.scenes import scenes_of

EXCERPTS, RIVALS, LR = 14, 3, 0.004
FRAMES = EXCERPT_FRAMES // STRIDE
SHARES = {"pop": 0.22, "orchestra": 0.2, "ring": 0.09, "piano": 0.2, "real": 0.18, "other": 0.01, "letters": 0.06}
CHECKED_SHARES = {"pop": 1, "orchestra": 1, "real": 1, "letters": 1, "motifs": 1.5}
SHORTCUT_COST = 15
DOUBTS = {"written": 0.001, "recorded": 0.001, "letter": 0.01, "motif": 0.003}
"""The share of such statements that cannot be heard at all, and so must teach nothing."""


class Towers(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.recording, self.query = (
            RecordingEncoder(LAYERS, PITCHES, CHANNELS),
            QueryEncoder(CUES, LAYERS, CHANNELS),
        )


def _held_whole(lattice: Lattice, steps: Steps, quote: Quote) -> Lattice:
    """Left free, the path through a faint statement shrinks to one step, from which nothing is learned."""
    starts, spare = (
        (quote.pattern.lengths.cumsum() - quote.pattern.lengths) / quote.pattern.frames,
        len(quote.pattern) // 8,
    )
    first, end = np.searchsorted(starts, np.subtract(quote.held, 0.01))
    costs = lattice.costs.copy()
    costs[(steps.notes > first + spare) | (np.diff(steps.notes, prepend=-1) == 0), columns.BEGIN] -= SHORTCUT_COST
    costs[steps.notes < end - 1 - spare, columns.END] -= SHORTCUT_COST
    return replace(lattice, costs=costs)


def best_paths(batch: Batch, number: int, quote: Quote, steps: Steps, lattice: Lattice, evidence: Floats) -> Paths:
    """In the statement, and then in the `RIVALS` other excerpts that fit best. Overwrites the evidence."""
    seconds = [excerpt.start + np.arange(FRAMES) * STRIDE / RATE for excerpt in batch.excerpts]
    first, end = number * FRAMES + np.searchsorted(seconds[number], [quote.start - MARGIN_SECONDS, quote.end + 0.1])
    inside = np.ascontiguousarray(evidence[..., first:end])
    totals = (whole := _held_whole(lattice, steps, quote)).scan(inside)
    right = whole.trace(inside, *np.unravel_index([totals.argmax()], totals.shape))
    doubted = np.concatenate([quote.may_sound(e.scene, own) for e, own in zip(batch.excerpts, seconds, strict=True)])
    evidence[..., doubted] = IMPOSSIBLE
    # Every other tempo finds nearly as good a rival, in half the time.
    tempos = np.arange(quote.pattern.pitches[0] % 2 * (len(lattice.delays) > 1), len(lattice.delays), 2)
    totals = Lattice(lattice.delays[tempos], lattice.lateness[tempos], lattice.costs, lattice.stretches[tempos]).scan(
        evidence
    )
    best = totals.max(axis=0).reshape(-1, FRAMES)
    rivals = np.argsort(-best.max(axis=1))[:RIVALS]
    ends = rivals * FRAMES + best[rivals].argmax(axis=1)
    wrong = lattice.trace(evidence, tempos[totals[:, ends].argmax(axis=0)], ends)
    right.frames[right.frames >= 0] += first
    return Paths(*(np.concatenate(pair) for pair in zip(vars(right).values(), vars(wrong).values(), strict=True)))


def logits_of(network: Towers, batch: Batch) -> Tensor:
    """(queries, 1 + RIVALS)"""
    device, steps = next(network.parameters()).device, [Steps.of(quote.pattern) for _, quote in batch.quotes]

    def tensor(array: Floats) -> Tensor:
        return torch.from_numpy(array).to(device)

    owners = np.arange(len(steps)).repeat([len(own) for own in steps])
    maps = tensor(np.stack([excerpt.maps for excerpt in batch.excerpts])) / 255
    frames = network.recording(maps).flatten(0, 1)
    queries, costs = network.query(tensor(np.concatenate([own.cues for own in steps])), tensor(owners))
    heard, sought, allowed = (own.detach().cpu().numpy() for own in (frames.flatten(1), queries, costs))
    cells, spent = [], []
    for place, (own, (number, quote)) in enumerate(zip(steps, batch.quotes, strict=True)):
        rows = np.flatnonzero(owners == place)
        lattice = Lattice.of(own.lengths / STRIDE, allowed[rows])
        evidence = (in_every_key(sought[rows], own.classes) @ heard.T).reshape(len(own), KEYS, -1)
        paths = best_paths(batch, number, quote, own, lattice, evidence)
        path, step = np.nonzero(paths.frames >= 0)
        keys = paths.keys[path, step]
        begins, slips = np.diff(path, prepend=-1) > 0, np.diff(keys, prepend=0)
        uses = np.zeros((len(path), costs.shape[1]), np.float32)
        uses[:, columns.BIAS], uses[:, columns.BEGIN], uses[:, columns.END] = 1, begins, np.roll(begins, -1)
        uses[:, columns.TIMING] = -paths.lateness[path, step]
        uses[:, columns.SLIPS :] -= (slips * ~begins)[:, None] == [-2, -1, 1, 2]
        cells.append(
            [(1 + RIVALS) * place + path, rows[step], paths.frames[path, step], keys + own.classes[step], uses]
        )
        spent.append(np.log2(lattice.stretches[paths.tempos]) ** 2 / len(own))
    path, step, frame, turn, uses = (tensor(np.concatenate(column)) for column in zip(*cells, strict=True))
    classes = (turn[:, None] + torch.arange(12, device=device)) % 12
    met = frames.flatten(0, 1).index_select(0, (12 * frame[:, None] + classes).flatten()).view(len(path), 12, -1)
    gains = (queries.index_select(0, step) * met).sum((1, 2)) + (costs.index_select(0, step) * uses).sum(1)
    totals = gains.new_zeros(len(steps) * (1 + RIVALS)).index_add(0, path, gains).view(len(steps), -1)
    tempo = gains.new_zeros(len(steps)).index_add(0, tensor(owners), costs[:, columns.TEMPO])
    return totals - tempo[:, None] * tensor(np.array(spent, np.float32)) - EVEN_ODDS


def loss_of(logits: Tensor, batch: Batch) -> Tensor:
    doubts = logits.new_tensor([DOUBTS[quote.kind.split()[0]] for _, quote in batch.quotes])
    right, wrong = logits[:, 0], logits[:, 1:]
    chances = torch.stack([right.sigmoid(), (right - wrong.logsumexp(1)).sigmoid()])
    return (-(doubts + chances).log().sum(0) + functional.softplus(wrong).sum(1)).mean()


def fit(
    network: Towers, source: Quotes, shares: Mapping[str, float], steps: int, lr: float, checks: Sequence[Batch]
) -> None:
    network.to("cuda" if torch.cuda.is_available() else "cpu")
    optimisers = [Muon(own, lr, weight_decay=0.05) for own in network.children()]
    rng, began = np.random.default_rng(steps), time.monotonic()
    for step in range(steps):
        batch = Batch.drawn(source, shares, EXCERPTS, rng)
        network.zero_grad()
        loss_of(logits_of(network, batch), batch).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 5)
        for optimiser in optimisers:
            for group in optimiser.param_groups:
                group["lr"] = lr * annealed(step, step / steps)
            optimiser.step()
        if (step + 1) % max(1, steps // 6) == 0:
            print(
                f"step {step + 1} of {steps}, {time.monotonic() - began:.0f} s; {checked(network, checks)}", flush=True
            )
    network.cpu()


def checked(network: Towers, checks: Sequence[Batch]) -> str:
    """For each kind of query, the share whose statement comes first."""
    firsts = defaultdict(list)
    with torch.no_grad():
        for batch in checks:
            for (_, quote), best in zip(batch.quotes, logits_of(network, batch).argmax(1).tolist(), strict=True):
                firsts[quote.kind].append(best == 0)
    return ", ".join(f"{kind} {np.mean(own):.2f}" for kind, own in sorted(firsts.items()))


def save(network: Towers, folder: Path) -> None:
    maps, steps = (torch.zeros(1, 64, LAYERS, PITCHES),), (torch.zeros(9, CUES), torch.zeros(9, dtype=torch.int64))
    write_bytes(
        folder / RECORDING_FILE,
        trace(
            network.recording,
            maps,
            ["maps"],
            ["embeddings"],
            {n: {1: f"{n}_frames"} for n in ("maps", "embeddings")},
        ),
    )
    names = ["cues", "owners"], ["embeddings", "costs"]
    write_bytes(
        folder / QUERY_FILE, trace(network.query, steps, *names, {n: {0: "steps"} for own in names for n in own})
    )


def make(data: Path, work: Path, steps: int, out: Path) -> None:
    torch.manual_seed(0)
    scenes, rng = scenes_of(data, work, FrontEnd.of(OnnxNetwork(out / QUOTE_MAPS_FILE))), np.random.default_rng(0)
    unseen = Quotes([s for s in scenes if s.held_out or s.work == "ring"], MOTIF_IDS)
    checks = [Batch.drawn(unseen, CHECKED_SHARES, EXCERPTS, rng) for _ in range(12)]
    fit(network := Towers(), Quotes([s for s in scenes if not s.held_out], ()), SHARES, steps, LR, checks)
    save(network, out)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="see recipes/README.md")
    parser.add_argument("--work", type=Path, required=True, help="the working folder of note_maps.py")
    parser.add_argument("--steps", type=int, default=5400)
    parser.add_argument("--out", type=Path, required=True, help=f"the folder that holds {QUOTE_MAPS_FILE}")
    args = parser.parse_args()
    make(args.data, args.work, args.steps, args.out)
