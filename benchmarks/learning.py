"""What the default model learns from few real labels, and from the rendered Sonatas. Each training takes minutes."""

from pathlib import Path

import numpy as np

from leitmotif.core.notes import LOUDNESS, Notes
from leitmotif.corpus.generated.synth import play_score
from leitmotif.evaluation.retrieval import judged
from leitmotif.io.audio.decoding import write_audio
from leitmotif.io.labels.annotations import read_events

from harness import RATE, Bench, leitmotif, report, script
from retrieval import real_music
from runs import evaluated, output, rates, summary, trained

PROBES = ["probes=none", "probes.replace=[start,middle,end]", "probes.shuffle=[all]"]
CHANGES = ["probes.pitch=[-6,1,6]", "probes.tempo=[50,200]"]


def few_labels(bench: Bench) -> None:
    """Concert's last statements. For each fold, only the pieces that its networks have not heard are counted."""
    if not bench.data:
        return report("needs --data")
    corpus, counts = bench.data / "concert", np.zeros(3)
    for fold, pieces in _unheard(corpus):
        scores = evaluated(trained(bench, f"concert-{fold}", "--data", corpus, fold=fold), corpus)["recordings"]
        counts += [sum(scores[f"real/{path.stem}"][key] for path in pieces) for key in ("tp", "fp", "fn")]
    report(rates(*counts))


def rendered_to_real(bench: Bench) -> None:
    """Learns Concert from its notes on the synthesiser, and finds single statements in the real recordings."""
    if not bench.data:
        return report("needs --data")
    corpus, rendered, out = bench.data / "concert", bench.scratch / "rendered", bench.scratch / "rendered-to-real"
    for table in (corpus / "notes").glob("*.csv"):
        if not (path := rendered / f"audio/real/{table.stem}.flac").exists():
            rows = np.loadtxt(table, delimiter=";", skiprows=1)
            write_audio(path, np.concatenate(list(play_score(Notes(*rows.T, np.full(len(rows), LOUDNESS))))), RATE)
    _linked(rendered, {name: corpus / name for name in ("instances", "unsure")})
    verdicts, statements = [], 0
    for fold, pieces in _unheard(corpus):
        run = trained(bench, f"rendered-{fold}", "--data", rendered, "split=all", fold=fold)
        output(leitmotif("detect", *pieces, "--model", run, "--out", out, "--overwrite"))
        for name in (f"{path.stem}.csv" for path in pieces):
            truth, doubts = read_events(corpus / "instances/real" / name), corpus / "unsure" / name
            found = judged(read_events(out / name), truth, read_events(doubts) if doubts.exists() else [])
            verdicts, statements = [*verdicts, *(right for _, right in found)], statements + len(truth)
    report(rates(sum(verdicts), len(verdicts) - sum(verdicts), statements - sum(verdicts)))


def ride_to_ride(bench: Bench) -> None:
    if not bench.data:
        return report("needs --data")
    rides = {}
    for name in ("chicago2004", "edison1921"):
        parts = [f"{kind}/{name}" for kind in ("audio", "instances", "measures")]
        rides[name] = _linked(bench.scratch / name, {part: bench.data / "ride" / part for part in parts})
    for name, other in zip(rides, reversed(rides), strict=True):
        run = trained(bench, name, "--data", rides[name], "split=all")
        report(f"to {other}: {summary(evaluated(run, rides[other]))}")


def sonatas_performance(bench: Bench) -> None:
    if not bench.data:
        return report("needs --data")
    run = trained(bench, "performance", "--data", bench.data / "sonatas")
    report(summary(evaluated(run, bench.data / "sonatas")))


def sonatas_probes(bench: Bench) -> None:
    if not bench.data:
        return report("needs --data")
    data = ["--data", bench.data / "sonatas"]
    run, out = trained(bench, "performance", *data), bench.scratch / "sweep"
    output(leitmotif("sweep", run, *data, "--out", out, "--overwrite", *PROBES, *CHANGES))
    print((out / "sweep.csv").read_text(encoding="utf-8"))


def sonatas_unseen(bench: Bench) -> None:
    if not bench.data:
        return report("needs --data")
    run = trained(bench, "unseen", "--data", bench.data / "sonatas", "split=unseen")
    report(summary(evaluated(run, bench.data / "sonatas")))
    report(f"find: {summary(evaluated('find', bench.data / 'sonatas', 'split=unseen'))}")


def sonatas_themes(bench: Bench) -> None:
    if not bench.data:
        return report("needs --data")
    corpus = bench.data / "sonatas"
    run = trained(bench, "themes", "--themes", corpus / "themes", "--audio", *sorted(corpus.glob("audio/P[1-4]")))
    report(summary(evaluated(run, corpus)))


def judged_speed(bench: Bench) -> None:
    """The models that the benchmarks above have left in --scratch, on an hour of Concert, beside the peer."""
    for run in sorted(bench.scratch.glob(f"runs/*-seed{bench.seed}/model.onnx")) if bench.data else ():
        audio = real_music(bench, 3600)
        words = ["detect", audio, "--model", run, "--out", bench.scratch / "hour", "--overwrite"]
        (ours, peak), (peer, _) = bench.processes(leitmotif(*words), script("peer.py", audio))
        report(f"{run.parent.name}: {ours:.1f} s, {peak:.0f} MB; the peer {peer:.1f} s; ratio {peer / ours:.2f}")


def _unheard(corpus: Path) -> list[tuple[int, list[Path]]]:
    return [(fold, sorted((corpus / "audio/real").iterdir())[1 - fold :: 2]) for fold in (0, 1)]


def _linked(folder: Path, links: dict[str, Path]) -> Path:
    for name, target in links.items():
        if not (folder / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).symlink_to(target.absolute())
    return folder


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
