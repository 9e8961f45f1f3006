"""Makes a front end, which turns sound into note maps. recipes/README.md has the commands.

The network first learns from rendered scores and songs, with a teacher on real recordings that have no notes. It then
also learns the aligned notes of Concert, or of one fold of it, which its own onsets correct.
"""

import argparse
import json
import time
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import onnx
import torch
from torch import Tensor, nn
from torch.nn import functional

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.note_maps import LAYERS, LEADING, LOWEST, ONSET, PITCHES, RATE, SOUNDING
from leitmotif.frontend.description import METADATA_KEY, Description, Geometry
from leitmotif.frontend.maps import MAPS_FILE, FrontEnd
from leitmotif.frontend.spectrum import VIEWS
from leitmotif.io.files import write_bytes
from leitmotif.models.note_maps import CONTEXT_FRAMES, NoteMaps
from leitmotif.rendering.rows import LEADS
from leitmotif.training.export import trace
from leitmotif.training.muon import Muon
from leitmotif.training.schedule import annealed

from material.held_out import learned_takes, piece_of
from material.prepare import prepare_takes
from material.real import concert_pieces, realigned
from material.takes import FEATURES, Take

BATCH, CROP_FRAMES, EDGE_FRAMES = 8, 72, 3
OUTPUTS = LAYERS + 2
"""The teacher's two maps have outputs of their own, which are dropped: it shapes the network, not its answers."""
RENDERED_WEIGHTS, ALIGNED_WEIGHTS, TAUGHT_WEIGHTS = (1, 2, 2.5, 0, 0), (1, 2, 0, 0.3, 0.3), (0, 0, 0, 1, 1)
RENDERED_SHARES = {"pop": 0.44, "orchestra": 0.28, "ring": 0.1, "other": 0.02}
TAUGHT_SHARE, ALIGNED_SHARE, LR = 0.04, 0.12, 0.004


@dataclass(frozen=True)
class Source:
    """Features and targets of takes, and how much each output counts in them."""

    examples: list[tuple[Floats, Ints]]
    weights: Sequence[float]
    share: float

    @classmethod
    def of(cls, takes: Sequence[Take], weights: Sequence[float], share: float) -> "Source":
        return cls([(take.features, targets(take)) for take in takes], weights, share)


def targets(take: Take) -> Ints:
    maps = np.zeros((len(take.features) + 4, OUTPUTS, PITCHES), np.uint8)
    for start, end, pitch, _, role in (take.notes * [RATE, RATE, 1, 1, 1]).tolist():
        if LOWEST <= pitch < LOWEST + PITCHES and 0 <= start < len(take.features):
            column, first = maps[:, :, int(pitch) - LOWEST], round(start)
            column[first : max(round(end), first + 2), [SOUNDING, LEADING] if role == LEADS else SOUNDING] = 255
            for frame in range(max(0, first - 1), first + 2):
                column[frame, ONSET] = max(column[frame, ONSET], int(255 * min(1, 1.4 - abs(frame - start))))
    if len(take.teacher):
        maps[: len(take.teacher), LAYERS:] = 255 * take.teacher
    return maps[:-4]


def batch(sources: Sequence[Source], rng: np.random.Generator) -> tuple[Tensor, Tensor, Tensor]:
    rows = []
    shares = np.array([source.share for source in sources])
    for number in rng.choice(len(sources), BATCH, p=shares / shares.sum()):
        source = sources[number]
        features, truth = source.examples[rng.integers(len(source.examples))]
        first, shift = rng.integers(len(features) - CROP_FRAMES), rng.integers(-2, 3)
        features = np.roll(features[first : first + CROP_FRAMES], shift * VIEWS, axis=1).astype(np.float32)
        truth = np.roll(truth[first : first + CROP_FRAMES], shift, axis=2)
        rows.append((_recoloured(features, rng), truth / np.float32(255), np.float32(source.weights)))
    heard, truth, weights = (torch.from_numpy(np.stack(column)) for column in zip(*rows, strict=True))
    return heard, truth, weights[:, None, :, None]


def _recoloured(features: Floats, rng: np.random.Generator) -> Floats:
    semitones = FEATURES.bins // VIEWS
    decibels = np.interp(np.arange(semitones), np.linspace(0, semitones, 12), rng.normal(0, 3, 12))
    gains = 10 ** ((decibels[:, None] + rng.normal(0, 1, (semitones, 1)) + rng.normal(0, 2)) / 20)
    return features * gains.repeat(VIEWS).astype(np.float32)


def fit(network: NoteMaps, sources: Sequence[Source], steps: int, work: Path) -> None:
    """Leaves the network so far in `work`, now and then."""
    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    optimiser, rng = Muon(network.to(device), LR, weight_decay=0.02), np.random.default_rng(0)
    began, losses = time.monotonic(), []
    for step in range(steps):
        for group in optimiser.param_groups:
            group["lr"] = LR * annealed(step, step / steps)
        heard, truth, weights = (tensor.to(device) for tensor in batch(sources, rng))
        with torch.autocast(device.type, torch.bfloat16, enabled=device.type == "cuda"):
            logits = network(heard)
        loss = functional.binary_cross_entropy_with_logits(logits.float(), truth, weights, reduction="none")
        optimiser.zero_grad()
        loss[:, EDGE_FRAMES:-EDGE_FRAMES].mean().backward()
        nn.utils.clip_grad_norm_(network.parameters(), 0.5)
        optimiser.step()
        losses.append(loss.detach().mean((0, 1, 3)))
        if step % 500 == 499:
            means = torch.stack(losses[-500:]).mean(0).cpu().numpy().round(4)
            print(f"step {step + 1} of {steps}, {time.monotonic() - began:.0f} s, losses {means}", flush=True)
            write_bytes(work / MAPS_FILE, exported(deepcopy(network)))
    network.cpu()


class Exported(nn.Module):
    def __init__(self, network: NoteMaps) -> None:
        super().__init__()
        self.network = network

    def forward(self, features: Tensor) -> Tensor:
        return self.network(features)[:, :, :LAYERS].sigmoid()


def exported(network: NoteMaps) -> bytes:
    graph = onnx.load_model_from_string(
        trace(Exported(network), (torch.zeros(1, CROP_FRAMES, FEATURES.bins),), ["features"], ["maps"])
    )
    description = Description(FrontEnd.kind, FEATURES, Geometry(), CONTEXT_FRAMES)
    onnx.helper.set_model_props(graph, {METADATA_KEY: json.dumps(asdict(description))})
    return graph.SerializeToString()


def load_weights(network: NoteMaps, source: Path) -> None:
    stored = {own.name.removeprefix("network."): own for own in onnx.load(source).graph.initializer}
    network.load_state_dict({name: torch.tensor(onnx.numpy_helper.to_array(own)) for name, own in stored.items()})


def heard_onsets(network: NoteMaps, take: Take) -> Floats:
    with torch.no_grad():
        chunks = torch.from_numpy(take.features).float().split(1024)
        return torch.cat([Exported(network)(chunk[None])[0, :, ONSET] for chunk in chunks]).float().numpy()


def make(data: Path, work: Path, fold: str, start: Path | None, first_steps: int, last_steps: int) -> bytes:
    torch.manual_seed(0)
    network = NoteMaps(FEATURES.bins // VIEWS, VIEWS, LOWEST - FEATURES.lowest_pitch, PITCHES, OUTPUTS)
    if start:
        load_weights(network, start)
    sources = [
        Source.of([Take.load(path) for path in learned_takes(data, work, kind)], RENDERED_WEIGHTS, share)
        for kind, share in RENDERED_SHARES.items()
    ]
    real = {path: piece_of(path) in concert_pieces(data, "all") for path in learned_takes(data, work, "real", fold)}
    sources.append(Source.of([Take.load(p) for p, scored in real.items() if not scored], TAUGHT_WEIGHTS, TAUGHT_SHARE))
    fit(network, sources, first_steps, work)
    write_bytes(work / "start" / MAPS_FILE, exported(deepcopy(network)))
    takes = [Take.load(path) for path, scored in real.items() if scored]
    aligned = Source.of(
        [realigned(take, heard_onsets(network, take)) for take in takes], ALIGNED_WEIGHTS, ALIGNED_SHARE
    )
    fit(network, [*sources, aligned], last_steps, work)
    return exported(network)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="see recipes/README.md")
    parser.add_argument("--teacher", type=Path, help="basic-pitch's nmp.onnx; leave it out once the takes are made")
    parser.add_argument("--work", type=Path, required=True, help="keeps the takes, about 3 GB")
    parser.add_argument("--fold", choices=("all", "0", "1"), default="0", help="the pieces of Concert to learn from")
    parser.add_argument("--start", type=Path, help=f"a {MAPS_FILE} to go on from")
    parser.add_argument("--steps", type=int, nargs=2, default=(11000, 14000), help="of the two stages")
    parser.add_argument("--out", type=Path, required=True, help="a file")
    args = parser.parse_args()
    if args.teacher:
        prepare_takes(args.data, args.teacher, args.work)
    write_bytes(args.out, make(args.data, args.work, args.fold, args.start, *args.steps))
