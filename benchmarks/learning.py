"""What the default model learns from few real labels, and from the rendered Sonatas. Each training takes minutes."""

import json
import os
import subprocess
import time
from pathlib import Path

import numpy as np

from leitmotif.core.notes import LOUDNESS, Notes
from leitmotif.corpus.generated.synth import play_score
from leitmotif.evaluation.retrieval import judged
from leitmotif.io.annotations import read_events
from leitmotif.io.audio import write_audio

from harness import RATE, Bench, leitmotif, report
from retrieval import real_music

PROBES = ["probes=none", "probes.replace=[start,middle,end]", "probes.shuffle=[all]"]
CHANGES = ["probes.pitch=[-6,1,6]", "probes.tempo=[50,200]"]


def few_labels(bench: Bench) -> None:
    """Concert's last statements. For each fold, only the pieces that its networks have not heard are counted."""
    if not (bench.data and bench.folds):
        return report("needs --data and --folds")
    corpus, counts = bench.data / "concert", np.zeros(3)
    for fold, pieces in _unheard(corpus):
        run = _trained(bench, f"concert-{fold}", "--data", corpus, fold=fold)
        scores = _evaluated(run, corpus)["recordings"]
        counts += [sum(scores[f"real/{path.stem}"][key] for path in pieces) for key in ("tp", "fp", "fn")]
    report(_rates(*counts))


def rendered_to_real(bench: Bench) -> None:
    """Learns Concert from its notes on the synthesiser, and finds single statements in the real recordings."""
    if not (bench.data and bench.folds):
        return report("needs --data and --folds")
    corpus, rendered, out = bench.data / "concert", bench.scratch / "rendered", bench.scratch / "rendered-to-real"
    for table in (corpus / "notes").glob("*.csv"):
        if not (path := rendered / f"audio/real/{table.stem}.flac").exists():
            rows = np.loadtxt(table, delimiter=";", skiprows=1)
            write_audio(path, np.concatenate(list(play_score(Notes(*rows.T, np.full(len(rows), LOUDNESS))))), RATE)
    _linked(rendered, {name: corpus / name for name in ("instances", "unsure")})
    verdicts, statements = [], 0
    for fold, pieces in _unheard(corpus):
        run = _trained(bench, f"rendered-{fold}", "--data", rendered, "split=all", fold=fold)
        _output(leitmotif("detect", *pieces, "--model", run, "--out", out, "--overwrite"))
        for name in (f"{path.stem}.csv" for path in pieces):
            truth, doubts = read_events(corpus / "instances/real" / name), corpus / "unsure" / name
            found = judged(read_events(out / name), truth, read_events(doubts) if doubts.exists() else [])
            verdicts, statements = [*verdicts, *(right for _, right in found)], statements + len(truth)
    report(_rates(sum(verdicts), len(verdicts) - sum(verdicts), statements - sum(verdicts)))


def ride_to_ride(bench: Bench) -> None:
    if not bench.data:
        return report("needs --data")
    rides = {}
    for name in ("chicago2004", "edison1921"):
        parts = [f"{kind}/{name}" for kind in ("audio", "instances", "measures")]
        rides[name] = _linked(bench.scratch / name, {part: bench.data / "ride" / part for part in parts})
    for name, other in zip(rides, reversed(rides), strict=True):
        run = _trained(bench, name, "--data", rides[name], "split=all")
        report(f"to {other}: {_summary(_evaluated(run, rides[other]))}")


def sonatas_performance(bench: Bench) -> None:
    if not bench.data:
        return report("needs --data")
    run = _trained(bench, "performance", "--data", bench.data / "sonatas")
    report(_summary(_evaluated(run, bench.data / "sonatas")))


def sonatas_probes(bench: Bench) -> None:
    if not bench.data:
        return report("needs --data")
    data = ["--data", bench.data / "sonatas"]
    run, out = _trained(bench, "performance", *data), bench.scratch / "sweep"
    _output(leitmotif("sweep", run, *data, "--out", out, "--overwrite", *PROBES, *CHANGES))
    print((out / "sweep.csv").read_text(encoding="utf-8"))


def sonatas_unseen(bench: Bench) -> None:
    if not bench.data:
        return report("needs --data")
    run = _trained(bench, "unseen", "--data", bench.data / "sonatas", "split=unseen")
    report(_summary(_evaluated(run, bench.data / "sonatas")))


def sonatas_themes(bench: Bench) -> None:
    if not bench.data:
        return report("needs --data")
    corpus = bench.data / "sonatas"
    run = _trained(bench, "themes", "--themes", corpus / "themes", "--audio", *sorted(corpus.glob("audio/P[1-4]")))
    report(_summary(_evaluated(run, corpus)))


def judged_speed(bench: Bench) -> None:
    """The models that the benchmarks above have left in --scratch, on an hour of Concert."""
    for run in sorted(bench.scratch.glob(f"runs/*-seed{bench.seed}/model.onnx")) if bench.data else ():
        words = ["detect", real_music(bench, 3600), "--model", run, "--out", bench.scratch / "hour", "--overwrite"]
        ((seconds, peak),) = bench.processes(leitmotif(*words))
        report(f"{run.parent.name}: {seconds:.1f} s, {peak:.0f} MB")


def _unheard(corpus: Path) -> list[tuple[int, list[Path]]]:
    return [(fold, sorted((corpus / "audio/real").iterdir())[1 - fold :: 2]) for fold in (0, 1)]


def _linked(folder: Path, links: dict[str, Path]) -> Path:
    for name, target in links.items():
        if not (folder / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).symlink_to(target.absolute())
    return folder


def _trained(bench: Bench, name: str, *words: object, fold: int | None = None) -> Path:
    """A finished run in --scratch is not trained again."""
    run, began = bench.scratch / f"runs/{name}-seed{bench.seed}", time.perf_counter()
    networks = {} if fold is None else {"LEITMOTIF_NETWORKS": str(bench.folds / str(fold))}
    _output(leitmotif("train", f"seed={bench.seed}", "--out", run, *words), **networks)
    report(f"{run.name}: trained in {(time.perf_counter() - began) / 60:.1f} minutes")
    return run


def _evaluated(run: Path, corpus: Path) -> dict:
    return json.loads(_output(leitmotif("evaluate", run, "--data", corpus, "--json")))


def _output(words: list[object], **variables: str) -> str:
    done = subprocess.run(list(map(str, words)), env={**os.environ, **variables}, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    return done.stdout


def _summary(scores: dict) -> str:
    events = scores["events"]["matrix_mean"]["f"]
    return f"{_rates(*(scores['matrix_mean'][key] for key in ('tp', 'fp', 'fn')))}; event F {events:.3f}"


def _rates(hits: float, false_alarms: float, misses: float) -> str:
    shares = f"P {hits / max(hits + false_alarms, 1):.3f}, R {hits / (hits + misses):.3f}"
    return f"{shares}, F {2 * hits / (2 * hits + false_alarms + misses):.3f}"


WORKS = (
    few_labels,
    rendered_to_real,
    ride_to_ride,
    sonatas_performance,
    sonatas_probes,
    sonatas_unseen,
    sonatas_themes,
    judged_speed,
)
BENCHMARKS = {work.__name__: work for work in WORKS}
