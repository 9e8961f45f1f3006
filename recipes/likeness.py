"""Makes `likeness.onnx`, by which `transfer` compares sound with sound or with written notes.

Two small networks, one for note maps and one for piano rolls, learn to give the same moment the same vector (a
contrastive loss). `placing.py` then fits the rule that decides whether a place is right.
"""

import argparse
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.note_maps import LAYERS, RATE
from leitmotif.core.notes import Notes
from leitmotif.io.files import write_bytes
from leitmotif.models.likeness import Likeness
from leitmotif.training.export import trace
from leitmotif.training.muon import Muon
from leitmotif.training.schedule import annealed
from leitmotif.transfer.encoder import CHANNELS, HARMONY, LIKENESS_FILE, NOTES, WIDTH
from leitmotif.transfer.rolls import PLANES, REGISTERS, folded, piano_roll

from material.pairs import Pair, held_out, prepare_pairs

BATCH, FRAMES, SCORE_FRAMES = 12, 160, 224
POOLING, RUN_ROWS, RUN_FRAMES = 8, 4, 5
SHARES = {"ring": 0.4, "concert": 0.28, "orchestra": 0.25, "pop": 0.05, "other": 0.02}
BLUR_FRAMES = {"concert": 1.8}
"""How exactly the times of its notes are known; 0.9 for rendered sound."""
SHARPNESS = 12


@dataclass(frozen=True, eq=False)
class Example:
    planes: Ints
    notes: Floats


def examples(work: Path, held: bool) -> dict[str, list[Example]]:
    paths = {kind: sorted((work / "pairs" / kind).glob("*.npz")) for kind in SHARES}
    pairs = {kind: (Pair.load(path) for path in own if held_out(path) == held) for kind, own in paths.items()}
    return {kind: [Example(folded(pair.maps), pair.notes) for pair in own] for kind, own in pairs.items()}


def excerpt(example: Example, rng: np.random.Generator) -> tuple[Floats, Ints, Floats]:
    """Heard planes; written ones at another, wavering tempo; and for each heard frame its place among the written."""
    first = rng.integers(len(example.planes) - FRAMES)
    frames = np.arange(-80, FRAMES + 81, 4)
    sway = np.interp(frames, frames[::8], rng.normal(0, rng.uniform(0, 0.25), len(frames[::8])))
    places = np.cumsum(4 * np.exp(rng.normal(0, 0.17) + sway))
    places -= places[20]
    places *= min(1, (SCORE_FRAMES - 17) / places[-21])
    places += rng.uniform(0, SCORE_FRAMES - 1 - places[-21])
    rows = example.notes * [RATE, RATE, 1] - [first, first, 0]
    rows = rows[(rows[:, 1] > frames[0]) & (rows[:, 0] < frames[-1])]
    rows = _refigured(rows, rng)
    times = _as_in_a_table(np.interp(rows[:, :2], frames, places) / RATE, rng)
    kept = (rng.random(len(rows)) > rng.uniform(-0.1, 0.15)) & (times[:, 1] > 0)
    roll = piano_roll(Notes(*times[kept].T, rows[kept, 2], np.ones(kept.sum())))[:SCORE_FRAMES]
    written = np.pad(folded(roll), ((0, SCORE_FRAMES - len(roll)), (0, 0), (0, 0)))
    heard = _dulled(example.planes[first : first + FRAMES], rng)
    return heard, written, np.interp(np.arange(FRAMES), frames, places)


def _refigured(rows: Floats, rng: np.random.Generator) -> Floats:
    """An arranger keeps the harmony and the main lines, and invents figures that the orchestra does not play.

    Rows are (start, end, pitch), in frames.
    """
    lengths = rows[:, 1] - rows[:, 0]
    if rng.random() < 0.45:  # the fast notes of a register come in another order, and in other octaves
        side = rng.choice([-1, 1], p=(0.3, 0.7))
        fast = np.flatnonzero((lengths < rng.uniform(3, 7)) & (side * (rows[:, 2] - rng.uniform(50, 72)) > 0))
        fast = fast[np.argsort(rows[fast, 0], kind="stable")]
        order = np.argsort(rows[fast, 0] + rng.normal(0, rng.uniform(3, 10), len(fast)))
        rows[fast, 2] = rows[fast[order], 2] + 12 * rng.choice([-1, 0, 0, 1], len(fast))
    if rng.random() < 0.35 and len(rows):  # the harmony is broken into an arpeggio or a tremolo
        step, reach = rng.uniform(2, 5.5), rng.uniform(0, 10)
        starts = np.arange(rows[:, 0].min(), rows[:, 1].max(), step)
        sounds = (rows[:, 0] < starts[:, None] + reach) & (rows[:, 1] > starts[:, None] - reach)
        pitches = rows[(sounds * rng.random(sounds.shape)).argmax(axis=1), 2]
        lowest = rng.integers(40, 80)
        figure = np.column_stack(
            [starts, starts + step, lowest + (pitches - lowest) % 12 + 12 * (rng.random(len(starts)) < 0.3)]
        )
        displaced = (np.abs(rows[:, 2] - lowest - 9) < 10) & (rng.random(len(rows)) < rng.random())
        rows = np.concatenate([rows[~displaced], figure[sounds.any(axis=1)]])
    return rows


def _as_in_a_table(times: Floats, rng: np.random.Generator) -> Floats:
    """Tables round their times, squash the notes of a measure, and give lengths that are not those played."""
    if rng.random() < 0.4:
        knots = np.arange(-4, 16, 0.35)
        times = np.interp(times, knots, np.sort(knots + rng.normal(0, rng.uniform(0, 0.12), len(knots))))
    if rng.random() < 0.3:
        times[:, 1] = times[:, 0] + np.diff(times)[:, 0] * rng.uniform(0.5, 1.3)
    return times.round(1) if rng.random() < 0.4 else times


def _dulled(planes: Ints, rng: np.random.Generator) -> Floats:
    """The front end is less sure of real halls and voices than of what it learned from."""
    gains = np.exp(-np.abs(rng.normal(0, 0.2, (LAYERS, 1))) - np.abs(rng.normal(0, 0.08, (LAYERS, REGISTERS))))
    levels = (planes / np.float32(255)) ** np.float32(rng.lognormal(0, 0.15)) * gains.reshape(-1, 1)
    if rng.random() < 0.4:  # a wide vibrato leaks into the neighbours
        leak = rng.uniform(0, 0.7, (2, 1, 1, 12)) * rng.random((FRAMES // 8, 1, 1)).repeat(8, axis=0)
        levels = np.maximum(levels, np.maximum(*(np.roll(levels * leak[n], 2 * n - 1, axis=2) for n in range(2))))
    if rng.random() < 0.4:  # some notes are not heard, or a semitone off
        shape = FRAMES // 10, 1, 12
        lost = levels * (rng.random(shape) < rng.uniform(0, 0.3)).repeat(10, axis=0)
        astray = np.roll(lost, rng.choice([-1, 1]), axis=2) * rng.random(shape).repeat(10, axis=0)
        levels = np.maximum(levels - lost * rng.uniform(0.4, 0.9), astray)
    if rng.random() < 0.25:  # a reduction has no hand free for a held note or a trill, which may drown the rest
        held = levels[rng.integers(FRAMES), 0].argmax() if rng.random() < 0.6 else rng.integers(12)
        classes = np.roll([1, *rng.permutation([rng.uniform(0, 1), 0]), *[0] * 9], held)
        swell = np.interp(np.arange(FRAMES), [0, FRAMES / 2, FRAMES], rng.uniform(0.4, 1.4, 3)).clip(0, 1)
        registers = np.outer([1, rng.uniform(0, 0.7), rng.uniform(0.3, 1)], [1, 0, *rng.uniform(0.2, 1, REGISTERS - 2)])
        levels = np.maximum(levels * rng.uniform(0.6, 1), swell[:, None, None] * registers.reshape(-1, 1) * classes)
    if rng.random() < 0.3:  # and some are heard that the reference lacks
        levels = np.maximum(levels, np.roll(levels[::-1], rng.integers(1, 12), axis=2) * rng.uniform(0.3, 0.9))
    return levels.astype(np.float32)


def batch(sources: dict[str, list[Example]], rng: np.random.Generator) -> list[Tensor]:
    kinds = [kind for kind, own in sources.items() if own]
    shares, rows = np.array([SHARES[kind] for kind in kinds]), []
    for kind in rng.choice(kinds, BATCH, p=shares / shares.sum()):
        example = sources[kind][rng.integers(len(sources[kind]))]
        if not len(example.notes):  # sound that is no music resembles no notes
            example = Example(example.planes, sources["ring"][rng.integers(len(sources["ring"]))].notes)
        heard, written, places = excerpt(example, rng)
        rows.append((heard, written / np.float32(255), np.float32(places), np.float32(BLUR_FRAMES.get(kind, 0.9))))
    return [torch.from_numpy(np.stack(column)) for column in zip(*rows, strict=True)]


def in_all_keys(vectors: Tensor) -> Tensor:
    """Twelve by the same shape; the first is unchanged."""
    classes = vectors.unflatten(-1, (CHANNELS, 12))
    return torch.stack([classes.roll(key, -1) for key in range(12)]).flatten(-2)


def harmony_loss(heard: Tensor, written: Tensor) -> Tensor:
    """A third of a second, and a run of those, must pick its twin from the other excerpts and the other keys."""
    ours, theirs = (own.unflatten(1, (-1, POOLING)).mean(dim=2) for own in (heard, written))
    ours, theirs = (own * (own.square().sum(dim=2, keepdim=True) + 0.1).rsqrt() for own in (ours, theirs))
    losses = []
    for rows in (1, RUN_ROWS):
        one = ours.reshape(-1, rows * WIDTH)
        logits = one @ in_all_keys(theirs).reshape(-1, rows * WIDTH).T * (SHARPNESS / rows**0.7)
        truth, columns = (torch.arange(size, device=heard.device) for size in logits.shape)
        each = len(one) // BATCH
        # Within an excerpt the same harmony may well come again.
        same = (truth[:, None] // each == columns // each) & (truth[:, None] != columns)
        losses.append(functional.cross_entropy(logits.masked_fill(same, -1e4), truth))
    return torch.stack(losses)


def notes_loss(heard: Tensor, written: Tensor, blur: Tensor) -> Tensor:
    """A frame, and a run of frames, must pick its twin from its neighbours and from moments of other music."""
    strangers = in_all_keys(written[:, ::16]).flatten(0, 2)[BATCH * FRAMES // 16 :: 4]
    near, far = heard @ written.transpose(1, 2), heard @ strangers.T
    count = FRAMES - RUN_FRAMES + 1
    runs = sum(near[:, n : n + count, n : n + count] for n in range(RUN_FRAMES)) / RUN_FRAMES**0.7
    frames = torch.arange(FRAMES, device=heard.device)
    truth = (-0.5 * ((frames - frames[:, None]) / blur[:, None, None]) ** 2).softmax(dim=2)
    single = -(truth * (SHARPNESS * torch.cat([near, far], dim=2)).log_softmax(dim=2)[..., :FRAMES]).sum(dim=2).mean()
    return torch.stack([single, -(truth[:, :count, :count] * (SHARPNESS * runs).log_softmax(dim=2)).sum(dim=2).mean()])


def losses(network: Likeness, tensors: Sequence[Tensor]) -> Tensor:
    heard, written = network(*tensors[:2])
    places, excerpts = tensors[2], torch.arange(BATCH, device=heard.device)[:, None]
    before, late = places.long().clamp(max=SCORE_FRAMES - 2), places.frac()[..., None, None]
    written = torch.lerp(written[excerpts, before], written[excerpts, before + 1], late)
    harmony = harmony_loss(heard[:, :, HARMONY], written[:, :, HARMONY])
    return torch.cat([harmony, notes_loss(heard[:, :, NOTES], written[:, :, NOTES], tensors[3])])


def fit(network: Likeness, work: Path, steps: int, lr: float = 0.004) -> None:
    device, rng = torch.device("cuda" if torch.cuda.is_available() else "cpu"), np.random.default_rng(0)
    learned, optimiser = examples(work, held=False), Muon(network.to(device), lr, weight_decay=0.03)
    checks = {kind: [batch({kind: own}, rng) for _ in range(12)] for kind, own in examples(work, True).items() if own}
    began = time.monotonic()
    for step in range(steps):
        for group in optimiser.param_groups:
            group["lr"] = lr * annealed(step, step / steps)
        optimiser.zero_grad()
        losses(network, [tensor.to(device) for tensor in batch(learned, rng)]).mean().backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1)
        optimiser.step()
        if (step + 1) % (steps // 8) == 0:
            print(f"step {step + 1} of {steps}, {time.monotonic() - began:.0f} s; held out:", end="")
            for kind, batches in checks.items():
                with torch.no_grad():
                    own = torch.stack([losses(network, [t.to(device) for t in tensors]) for tensors in batches])
                print(f" {kind} {own.mean(dim=0).cpu().numpy().round(2)}", end="")
            print(flush=True)


def exported(network: Likeness) -> bytes:
    names = ["heard", "written"], ["heard_vectors", "written_vectors"]
    axes = {name: {1: f"{name}_frames"} for own in names for name in own}
    return trace(network, (torch.zeros(1, FRAMES, PLANES, 12), torch.zeros(1, FRAMES, PLANES, 12)), *names, axes)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds ring/, concert/, orchestra/ and pop/")
    parser.add_argument("--work", type=Path, required=True, help="keeps the pairs, about 1 GB")
    parser.add_argument("--steps", type=int, default=8000)
    parser.add_argument("--out", type=Path, required=True, help="a folder")
    args = parser.parse_args()
    prepare_pairs(args.data, args.work)
    torch.manual_seed(0)
    fit(likeness := Likeness(PLANES, CHANNELS), args.work, args.steps)
    write_bytes(args.out / LIKENESS_FILE, exported(likeness))
