"""Training and scoring through the command line."""

import json
import os
import subprocess
import time
from pathlib import Path

import numpy as np

from harness import Bench, leitmotif, report

SCORE_BANDS = (0.1, 0.3, 0.5, 0.7, 0.9)


def trained(bench: Bench, name: str, *words: object, fold: int | None = None) -> Path:
    """A finished run in --scratch is not trained again."""
    run, began = bench.scratch / f"runs/{name}-seed{bench.seed}", time.perf_counter()
    output(leitmotif("train", f"seed={bench.seed}", "--out", run, *words, *bench.settings), **networks_of(bench, fold))
    report(f"{run.name}: trained in {(time.perf_counter() - began) / 60:.1f} minutes")
    return run


def networks_of(bench: Bench, fold: int | None) -> dict[str, str]:
    return {} if fold is None else {"LEITMOTIF_NETWORKS": str(bench.folds / str(fold))}


def evaluated(run: Path | str, corpus: Path, *words: str, **variables: str) -> dict:
    return json.loads(output(leitmotif("evaluate", run, "--data", corpus, "--json", *words), **variables))


def output(words: list[object], **variables: str) -> str:
    done = subprocess.run(list(map(str, words)), env={**os.environ, **variables}, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    return done.stdout


def summary(scores: dict) -> str:
    events = scores["events"]["matrix_mean"]["f"]
    return f"{rates(*(scores['matrix_mean'][key] for key in ('tp', 'fp', 'fn')))}; event F {events:.3f}"


def rates(hits: float, false_alarms: float, misses: float) -> str:
    shares = f"P {hits / max(hits + false_alarms, 1):.3f}, R {hits / (hits + misses):.3f}"
    return f"{shares}, F {2 * hits / (2 * hits + false_alarms + misses):.3f}"


def by_score(scores: np.ndarray, right: np.ndarray) -> str:
    bands = [(low, right[np.digitize(scores, SCORE_BANDS) == n]) for n, low in enumerate(SCORE_BANDS, start=1)]
    return "  right, by score: " + ", ".join(f"from {low} {own.sum():.0f} of {len(own)}" for low, own in bands)
