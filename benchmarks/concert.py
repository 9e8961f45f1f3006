"""`find` on the real recordings of Concert, each searched by networks that have not heard it."""

import os
import subprocess
from collections import defaultdict
from pathlib import Path

import numpy as np

from leitmotif.core.events import Event
from leitmotif.evaluation.retrieval import average_precision, judged
from leitmotif.io.annotations import read_events
from leitmotif.io.audio import read_audio, write_audio

from harness import RATE, Bench, leitmotif, report

WEAK_MATCHES = 20
BANDS = (0.1, 0.3, 0.5, 0.7, 0.9, 1.01)


def concert(bench: Bench) -> None:
    if not (bench.data and bench.folds):
        return report("needs --data and --folds; recipes/README.md makes the folds")
    corpus = bench.data / "concert"
    audio = sorted((corpus / "audio/real").iterdir())
    for name in ("themes-moved", "themes", "clips"):
        queries = _clips(corpus, audio, bench.scratch / "clips") if name == "clips" else corpus / name
        out = bench.scratch / "concert" / name
        for fold in (0, 1):
            words = leitmotif("find", queries, *audio[1 - fold :: 2], "--top", WEAK_MATCHES, "--overwrite")
            networks = {**os.environ, "LEITMOTIF_NETWORKS": str(bench.folds / str(fold))}
            subprocess.run([*words, "--out", out / str(fold)], check=True, env=networks, stdout=subprocess.DEVNULL)
        found = {path.stem: read_events(out / str(1 - n % 2) / f"{path.stem}.csv") for n, path in enumerate(audio)}
        _report(name, corpus, found)


def _first_statements(corpus: Path, piece: str) -> list[Event]:
    return list({event.label: event for event in read_events(corpus / f"instances/real/{piece}.csv")[::-1]}.values())


def _clips(corpus: Path, audio: list[Path], folder: Path) -> Path:
    for path in audio:
        samples = read_audio(path, RATE)
        for event in _first_statements(corpus, path.stem):
            write_audio(folder / f"{event.label}.wav", samples[slice(*event.frames(RATE))], RATE)
    return folder


def _report(name: str, corpus: Path, found: dict[str, list[Event]]) -> None:
    verdicts, statements = defaultdict(list), defaultdict(int)
    for piece, events in found.items():
        queries = _first_statements(corpus, piece) if name == "clips" else []
        truth = [event for event in read_events(corpus / f"instances/real/{piece}.csv") if event not in queries]
        doubts = corpus / f"unsure/{piece}.csv"
        for event, right in judged(events, truth, [*queries, *(read_events(doubts) if doubts.exists() else [])]):
            verdicts[event.label].append((event.score, right))
        for event in truth:
            statements[event.label] += 1
    for part, pieces in (("all", list(found)), ("fold 0", list(found)[::2]), ("fold 1", list(found)[1::2])):
        themes = [theme for theme in statements if theme.rpartition("-")[0] in pieces]
        scores, right = np.array([verdict for theme in themes for verdict in verdicts[theme]]).T
        hits, listed, total = right[scores >= 0.5].sum(), (scores >= 0.5).sum(), sum(map(statements.get, themes))
        mean = np.mean([average_precision(verdicts[theme], statements[theme]) for theme in themes])
        shares = f"P {hits / listed:.3f}, R {hits / total:.3f}, F {2 * hits / (listed + total):.3f}"
        report(f"{name}, {part}: {shares}, MAP {mean:.3f}")
        if part == "all":
            bands = [(low, right[np.digitize(scores, BANDS) == n]) for n, low in enumerate(BANDS[:-1], start=1)]
            report("  right, by score: " + ", ".join(f"from {low} {x.sum():.0f} of {len(x)}" for low, x in bands))


BENCHMARKS = {"concert": concert}
