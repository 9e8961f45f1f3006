"""Makes `theme_judge.onnx` for the `note_maps.onnx` in the same folder. recipes/README.md has the commands.

Examples from rendered scores are heard through the first stage of the front end, which knows no piece of Concert, so
all folds share them. Examples from Concert are heard through the folder's own front end.
"""

import argparse
import json
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from itertools import islice
from pathlib import Path

import numpy as np
import onnx
import torch
from torch import Tensor, nn
from torch.nn import functional

from leitmotif.frontend.maps import MAPS_FILE, FrontEnd
from leitmotif.io.files import atomic_file, value_digest, write_bytes
from leitmotif.models.theme_judge import ThemeJudge
from leitmotif.runtime.networks import OnnxNetwork
from leitmotif.search.evidence import FirstPass
from leitmotif.search.judging import JUDGE_FILE, SETTINGS_KEY, Judge, JudgeSettings
from leitmotif.search.patches import LINE_CUES, NOTE_CUES, WHOLE_CUES, PatchSettings
from leitmotif.training.export import trace
from leitmotif.training.muon import Muon
from leitmotif.training.schedule import annealed

from material.calibration import fitted_calibration
from material.real import concert_pieces
from material.trials import HARMONIC_KINDS, USUAL_KINDS, scenes_of, trials

# Chosen, one at a time, for how high true statements rank in the trials of rendered scores and of Concert's fold 0.
FIRST_PASS = FirstPass(
    leading=0.35,
    softness=1.3,
    background=0.45,
    floor=0.15,
    onset=0.46,
    onset_floor=0.3,
    timing=8,
    interval=2.4,
    semitone=1.6,
    tempo=0.08,
    harmony=0.4,
    texture=1,
    least=0.66,
    least_for_clips=0.72,
    background_frames=87,
    spread_frames=9,
    log_stretches=(-1.8, 1.44),
    tempos=10,
    leeway=(0.64, 0.78, 0.9, 1, 1.11, 1.28, 1.56),
    slack_frames=2,
    full_note_frames=5,
    shortest_mean_frames=1.3,
    shortest_held_frames=3,
    last_note_held=0.6,
    peak_frames=2,
    peak_share=0.12,
    rivals=3,
    rival_share=0.4,
    usual_frames=130,
    chance_notes=8,
)
PATCHES = PatchSettings(edge_frames=3, near_semitones=7, octaves=3)
SETTINGS = JudgeSettings(FIRST_PASS, PATCHES, near_miss=-5, other_mode=-1, max_overlap=0.3)
BATCH, GROUPS_A_STEP, LR = 64, 3, 0.004
INPUTS = ["lines", "notes", "whole"]
Group = list[Tensor]
"""The inputs, truth and weights of candidates that have one number of notes."""


def examples(
    takes: Sequence[Path],
    front: FrontEnd,
    count: int,
    work: Path,
    seed: int = 0,
    kinds: dict[str, float] = USUAL_KINDS,
) -> list[Group]:
    stored = work / f"examples-{value_digest([front.identity, len(takes), count, asdict(SETTINGS)])[:12]}-{seed}.pt"
    if not stored.exists():
        scenes = [scene for path in takes for scene in scenes_of(path, front, work / "maps")]
        rng, by_length = np.random.default_rng(seed), defaultdict(list)
        for trial in islice(trials(scenes, kinds, rng), count):
            by_length[len(trial.pattern)].append(trial.examples(SETTINGS, rng))
        columns = (zip(*by_length.pop(length), strict=True) for length in sorted(by_length))
        with atomic_file(stored) as file:
            torch.save([[torch.from_numpy(np.concatenate(column)) for column in group] for group in columns], file)
    return torch.load(stored, weights_only=True)


def fit(judge: nn.Module, groups: list[Group], steps: int) -> None:
    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    optimiser, sizes = Muon(judge.to(device), LR, weight_decay=0.05), torch.tensor([float(len(g[0])) for g in groups])
    began, losses = time.monotonic(), []
    for step in range(steps):
        for settings in optimiser.param_groups:
            settings["lr"] = LR * annealed(step, step / steps)
        optimiser.zero_grad()
        for number in torch.multinomial(sizes, GROUPS_A_STEP, replacement=True).tolist():
            chosen = torch.randint(len(groups[number][0]), (BATCH,))
            *cues, truth, weights = (column[chosen].to(device).float() for column in groups[number])
            with torch.autocast(device.type, torch.bfloat16, enabled=device.type == "cuda"):
                logits = judge(*cues)
            loss = functional.binary_cross_entropy_with_logits(logits.float(), truth, weights)
            loss.backward()
            losses.append(loss.item())
        nn.utils.clip_grad_norm_(judge.parameters(), 2.0)
        optimiser.step()
        if step % 1000 == 999:
            print(
                f"step {step + 1} of {steps}, {time.monotonic() - began:.0f} s, loss {np.mean(losses):.4f}", flush=True
            )
            losses.clear()
    judge.cpu()


def exported(judge: nn.Module, group: Group) -> onnx.ModelProto:
    axes = {"lines": {0: "candidates", 1: "notes"}, "notes": {0: "candidates", 1: "notes"}, "whole": {0: "candidates"}}
    example = tuple(column[:2].float() for column in group[: len(INPUTS)])
    return onnx.load_model_from_string(trace(judge, example, INPUTS, ["logits"], {**axes, "logits": axes["whole"]}))


def save(graph: onnx.ModelProto, path: Path, **settings: object) -> None:
    onnx.helper.set_model_props(graph, {SETTINGS_KEY: json.dumps({"judge": asdict(SETTINGS), **settings})})
    write_bytes(path, graph.SerializeToString())


def make(data: Path, work: Path, fold: str, counts: Sequence[int], steps: int, out: Path) -> None:
    torch.manual_seed(0)
    front, pieces = FrontEnd.of(OnnxNetwork(out / MAPS_FILE)), concert_pieces(data, fold)
    real = [path for path in sorted((work / "takes/real").glob("*.npz")) if path.stem.partition("_")[0] in pieces]
    rendered, start = (
        sorted((work / "takes/orchestra").glob("*.npz")),
        FrontEnd.of(OnnxNetwork(work / "start" / MAPS_FILE)),
    )
    groups = [
        *examples(rendered, start, counts[0], work, seed=0),
        *examples(rendered, start, counts[0], work, seed=1),
        *examples(rendered, start, counts[0] // 4, work, seed=2, kinds=HARMONIC_KINDS),
        *examples(real, front, counts[1], work),
    ]
    judge = ThemeJudge(LINE_CUES, NOTE_CUES, WHOLE_CUES)
    fit(judge, groups, steps)
    graph, draft = exported(judge, groups[0]), work / f"draft-{fold}.onnx"
    save(graph, draft)
    calibration = fitted_calibration(data, pieces, start, Judge.of(OnnxNetwork(draft)))
    save(graph, out / JUDGE_FILE, odds=asdict(calibration))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds concert/ and credits.csv")
    parser.add_argument("--work", type=Path, required=True, help="the working folder of note_maps.py")
    parser.add_argument("--fold", choices=("all", "0", "1"), default="all", help="the pieces of Concert to learn from")
    parser.add_argument(
        "--themes", type=int, nargs=2, default=(20000, 7000), help="in a round of rendered sound, and of real"
    )
    parser.add_argument("--steps", type=int, default=10000)
    parser.add_argument("--out", type=Path, required=True, help="the folder that holds note_maps.onnx")
    args = parser.parse_args()
    make(args.data, args.work, args.fold, args.themes, args.steps, args.out)
