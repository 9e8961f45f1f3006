"""The papers' methods, and the network that learns from nothing, on the rendered Sonatas and on generated songs."""

from leitmotif.io.files import write_text
from leitmotif.io.text import format_table

from harness import Bench, leitmotif, report
from runs import evaluated, output, summary, trained

NETWORKS = {
    "invariant": ["model=invariant"],
    "lstm": ["model=lstm", "trainer.max_minutes=8"],
    "cnn": ["model=cnn", "model.width=32", "optim.batch_size=8", "trainer.max_minutes=8"],
}


def networks(bench: Bench) -> None:
    if not bench.data:
        return report("needs --data")
    corpus = bench.data / "sonatas"
    for name, words in {**NETWORKS, "invariant-unseen": ["model=invariant", "split=unseen"]}.items():
        report(f"{name}: {summary(evaluated(trained(bench, f'papers/{name}', '--data', corpus, *words), corpus))}")


def steady_lstm(bench: Bench) -> None:
    if not bench.data:
        return report("needs --data")
    corpus, words = bench.data / "sonatas", ["model=lstm", "optim=steady", "trainer.max_steps=1500"]
    report(summary(evaluated(trained(bench, "papers/steady-lstm", "--data", corpus, *words), corpus)))


def networks_sweep(bench: Bench) -> None:
    """Leaves its table and pictures in --scratch."""
    if not bench.data:
        return report("needs --data")
    data, out = ["--data", bench.data / "sonatas"], bench.scratch / "networks-sweep"
    runs = [trained(bench, f"papers/{name}", *data, *words) for name, words in NETWORKS.items()]
    print(output(leitmotif("sweep", *runs, *data, "--out", out, "--overwrite")))


def without_training(bench: Bench) -> None:
    if not bench.data:
        return report("needs --data")
    corpus, expected = bench.data / "sonatas", bench.scratch / "expected.csv"
    for name in ("transfer", "find", "melody-search", "find-chroma", "find-thesis"):
        report(f"{name}: {summary(evaluated(name, corpus))}")
    themes = [path.stem for path in sorted(corpus.glob("themes/*.mid"))]
    write_text(expected, format_table(["Query", "Recording"], [(name, name.partition("-")[0]) for name in themes]))
    for method in ("notes", "chroma", "thesis"):
        words = ["--method", method, "--expected", expected, "--out", bench.scratch / "ranks", "--overwrite"]
        printed = output(leitmotif("find", corpus / "themes", corpus / "audio/P6", *words))
        report(f"{method}: {printed.splitlines()[-1]}")


def instrumentation(bench: Bench) -> None:
    songs, words = bench.scratch / "songs", ["experiment=instrumentation", "trainer.max_minutes=2"]
    output(
        leitmotif("corpus", "generate", "--kind", "instrumentation", "--performances", 10, "--works", 4, "--out", songs)
    )
    for name, detector in (("CNN", trained(bench, "papers/songs", "--data", songs, *words)), ("GMM", "gmm")):
        scores = evaluated(detector, songs, "evaluation.tolerance=1")
        accuracies = ", ".join(f"{label} {own['accuracy']:.2f}" for label, own in scores["motifs"].items())
        report(f"{name}: {accuracies}; {summary(scores)}")


BENCHMARKS = {
    work.__name__: work for work in (networks, steady_lstm, networks_sweep, without_training, instrumentation)
}
