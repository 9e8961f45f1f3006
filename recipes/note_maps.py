"""Makes `note_maps.onnx`, the front end of the theme search. recipes/README.md has the commands.

The network first learns from rendered scores, with a teacher on real recordings that have no notes. It then goes on
with the aligned notes of Concert, or of one fold of it.
"""

import argparse
import json
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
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
from leitmotif.training.export import trace
from leitmotif.training.muon import Muon
from leitmotif.training.schedule import annealed

from material.prepare import prepare_takes
from material.real import concert_pieces, realigned
from material.takes import FEATURES, LEADS, Take

BATCH, CROP_FRAMES, EDGE_FRAMES = 8, 72, 3
OUTPUTS = LAYERS + 2
"""The teacher's two maps have outputs of their own, which are dropped: it shapes the network, not its answers."""
RENDERED_WEIGHTS, ALIGNED_WEIGHTS, TAUGHT_WEIGHTS = (1, 2, 1.5, 0, 0), (1, 2, 0, 0.3, 0.3), (0, 0, 0, 1, 1)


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
    for number in rng.choice(len(sources), BATCH, p=[source.share for source in sources]):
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


def fit(network: NoteMaps, sources: Sequence[Source], steps: int, lr: float) -> None:
    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    optimiser, rng = Muon(network.to(device), lr, weight_decay=0.02), np.random.default_rng(0)
    began, losses = time.monotonic(), []
    for step in range(steps):
        for group in optimiser.param_groups:
            group["lr"] = lr * annealed(step, step / steps)
        heard, truth, weights = (tensor.to(device) for tensor in batch(sources, rng))
        with torch.autocast(device.type, torch.bfloat16):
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


def heard_onsets(network: NoteMaps, take: Take) -> Floats:
    with torch.no_grad(), torch.autocast("cpu", torch.bfloat16):
        chunks = torch.from_numpy(take.features).float().split(1024)
        return torch.cat([Exported(network)(chunk[None])[0, :, ONSET] for chunk in chunks]).float().numpy()


def make(data: Path, work: Path, fold: str, first_steps: int, last_steps: int) -> bytes:
    torch.manual_seed(0)
    network = NoteMaps(FEATURES.bins // VIEWS, VIEWS, LOWEST - FEATURES.lowest_pitch, PITCHES, OUTPUTS)
    rendered = Source.of([Take.load(path) for path in sorted((work / "rendered").glob("*.npz"))], RENDERED_WEIGHTS, 0.9)
    real = {path: path.stem.partition("_")[0] for path in sorted((work / "real").glob("*.npz"))}
    concert = concert_pieces(data, "all")
    taught = Source.of([Take.load(path) for path, name in real.items() if name not in concert], TAUGHT_WEIGHTS, 0.1)
    if not (start := work / f"start-{first_steps}.pt").exists():
        fit(network, [rendered, taught], first_steps, 0.006)
        write_bytes(work / "start" / MAPS_FILE, exported(network))
        torch.save(network.state_dict(), start)
    network.load_state_dict(torch.load(start, weights_only=True))
    if last_steps:
        takes = [Take.load(path) for path, name in real.items() if name in concert_pieces(data, fold)]
        aligned = Source.of([realigned(take, heard_onsets(network, take)) for take in takes], ALIGNED_WEIGHTS, 0.4)
        fit(network, [replace(rendered, share=0.55), replace(taught, share=0.05), aligned], last_steps, 0.002)
    return exported(network)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds orchestra/, concert/ and credits.csv")
    parser.add_argument("--teacher", type=Path, help="basic-pitch's nmp.onnx; leave it out once the takes are made")
    parser.add_argument("--work", type=Path, required=True, help="keeps the takes and the first stage, about 3 GB")
    parser.add_argument("--fold", choices=("all", "0", "1"), default="all", help="the pieces of Concert to learn from")
    parser.add_argument("--steps", type=int, nargs=2, default=(14000, 2500), help="of the two stages")
    parser.add_argument("--out", type=Path, required=True, help="a folder")
    args = parser.parse_args()
    if args.teacher:
        prepare_takes(args.data, args.teacher, args.work)
    write_bytes(args.out / MAPS_FILE, make(args.data, args.work, args.fold, *args.steps))
