"""Learning from the whole Ring, rendered six times. Each training takes one or two hours on one core."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from pathlib import Path

import leitmotif as library
from leitmotif.core.note_maps import RATE
from leitmotif.corpus.layout import read_corpus
from leitmotif.corpus.recordings import Passage
from leitmotif.corpus.ring import TEST
from leitmotif.corpus.splits import choose_split
from leitmotif.detection.learned import RING_MODEL_FILE
from leitmotif.evaluation.axis import Reference, Resolution
from leitmotif.evaluation.metrics import cell_counts, summarise
from leitmotif.frontend.cache import MapCache
from leitmotif.report.sweep_plots import TABLE_FILE
from leitmotif.runtime.networks import model_file

from harness import Bench, leitmotif, report
from places import by_time, in_words
from runs import evaluated, output, rates, trained

PAPERS = {"lstm": ["model=lstm", "optim=steady"], "cnn": ["model=cnn", "model.width=32", "optim=steady"]}
PASSES = {"performance": {"lstm": 8, "cnn": 4}, "opera": {"lstm": 4, "cnn": 2}}
PROBED_ACTS = ("B-1", "C-1", "D-1")
PROBES = ["probes=none", "probes.tempo=[50,75,150,200]", "probes.pitch=[-1,1,2,5,12]"]
PROBES += ["probes.replace=[middle,all]", "probes.shuffle=[middle,all]"]


def rendered(bench: Bench) -> Path:
    output(leitmotif("corpus", "render", bench.data / "ring", "--out", corpus := bench.scratch / "ring"))
    return corpus


def linked(source: Path, patterns: Sequence[str], target: Path) -> None:
    for path in (path for pattern in patterns for path in source.glob(pattern)):
        (link := target / path.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(path.absolute())


def _tested(model_path: Path, passages: Sequence[Passage]) -> None:
    """On the note maps that training has left in the cache."""
    model = library.load(model_path)
    cache, labels, timed, cells = MapCache(model.bundle.front_end, 2), model.labels, {}, 0
    for passage in passages:
        recording, maps = passage.recording, cache.get(passage.recording.audio_file).open()
        events, reference = (
            model.events(model.statements(maps)),
            Reference.of(passage, len(maps) / RATE, labels, Resolution()),
        )
        timed[recording.performance] = timed.get(recording.performance, 0) + by_time(events, recording.instances)
        cells += cell_counts(reference.active, reference.estimate(events))
    report(f"by time: {in_words(sum(timed.values()))}")
    for performance, counts in timed.items() if len(timed) > 1 else ():
        report(f"  {performance}: {in_words(counts)}")
    by_cells(summarise(cells, labels))


def by_cells(scores: dict) -> None:
    counts = (scores["matrix_mean"][key] for key in ("tp", "fp", "fn"))
    report(f"by the paper's measure: {rates(*counts)}; class mean {scores['class_mean']['f']:.3f}")
    report(", ".join(f"{label} {own['f']:.2f}" for label, own in scores["motifs"].items() if own["f"] is not None))


def cycle_performance(bench: Bench) -> None:
    """The bundled model is this split's run; `recipes/ring_model.py` trains it."""
    if not bench.data:
        return report("needs --data")
    _tested(model_file(RING_MODEL_FILE), choose_split(read_corpus(rendered(bench)), "performance").part("test"))


def cycle_opera(bench: Bench) -> None:
    if not bench.data:
        return report("needs --data")
    run = trained(bench, "cycle-opera", "--data", corpus := rendered(bench), "split=opera")
    _tested(run, choose_split(read_corpus(corpus), "opera").part("test"))


def _papers_run(bench: Bench, name: str, split: str) -> Path:
    words = [f"split={split}", *PAPERS[name], f"optim.passes={PASSES[split][name]}"]
    return trained(bench, f"cycle-{split}/{name}", "--data", rendered(bench), *words)


def cycle_paper(name: str, split: str, bench: Bench) -> None:
    if not bench.data:
        return report("needs --data")
    by_cells(evaluated(_papers_run(bench, name, split), rendered(bench), f"split={split}"))


def probe(models: Sequence[Path], corpus: Path, out: Path, *words: str) -> None:
    print(output(leitmotif("sweep", *models, *words, *PROBES, "--data", corpus, "--out", out)))
    print((out / TABLE_FILE).read_text(encoding="utf-8"))


def cycle_probes(bench: Bench) -> None:
    """On three acts of the test performance. Leaves its table and pictures in --scratch."""
    if not bench.data:
        return report("needs --data")
    probed, out = bench.scratch / "ring-probed", bench.scratch / "cycle-probes"
    folders = [*(f"{kind}/{TEST[0]}" for kind in ("audio", "instances", "measures")), "occurrences"]
    linked(rendered(bench), [f"{folder}/{act}.*" for folder, act in product(folders, PROBED_ACTS)], probed)
    models = [model_file(RING_MODEL_FILE), *(_papers_run(bench, name, "performance") for name in PAPERS)]
    probe(models, probed, out, "split=all", "part=all")


BENCHMARKS = {
    **{work.__name__: work for work in (cycle_performance, cycle_opera, cycle_probes)},
    **{f"cycle_{name}": partial(cycle_paper, name, "performance") for name in PAPERS},
    **{f"cycle_{name}_opera": partial(cycle_paper, name, "opera") for name in PAPERS},
}
