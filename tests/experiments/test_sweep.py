import csv

import numpy as np
import pytest

import leitmotif
from leitmotif import Activity, FeatureSettings, Model
from leitmotif.core.activity import to_events
from leitmotif.evaluation.robustness import Bootstrap, Estimate, verdict
from leitmotif.experiments.config import compose, groups
from leitmotif.experiments.sweep import configured_probes
from leitmotif.transforms.probes import Probe
from support import TINY, tone, write_wav


def test_sweep_writes_a_tidy_table_plots_and_a_verdict(cli, run, corpus, tmp_path):
    words = ["probes=quick", "probes.noise=[10]", "probes.replace=all"]
    result = cli("sweep", run, run / "model.onnx", "--data", corpus, "--out", tmp_path, *words)
    assert result.code == 0 and result.out.count("unchanged.") == 2
    rows = list(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))
    assert len(rows) == 2 * 8 and ("pitch", "-5") in {(row["probe"], row["value"]) for row in rows}
    assert float(rows[0]["f"]) == pytest.approx(leitmotif.evaluate(run, corpus)["matrix_mean"]["f"], abs=1e-4)
    assert [row["f"] for row in rows[:8]] == [row["f"] for row in rows[8:]]
    assert {path.stem for path in tmp_path.glob("*.png")} == {"tempo", "pitch", "frames", "recording", "example"}
    cli("sweep", run, "--data", corpus, "--out", tmp_path, "probes=none").refuses("another sweep")


def test_an_interrupted_sweep_redoes_no_finished_cell(run, corpus, tmp_path, monkeypatch):
    whole = leitmotif.sweep([run], corpus, tmp_path / "whole", ["probes=quick"])
    events, calls = Model.events, []

    def counted(self, activity):
        calls.append(1)
        if len(calls) == 8:
            raise KeyboardInterrupt
        return events(self, activity)

    monkeypatch.setattr(Model, "events", counted)
    with pytest.raises(KeyboardInterrupt):
        leitmotif.sweep([run], corpus, tmp_path / "cut", ["probes=quick"])
    assert leitmotif.sweep([run], corpus, tmp_path / "cut", ["probes=quick"]) == whole
    assert len(calls) == 2 * 6 + 1


class HighA:
    """Knows one absolute pitch, so its fate under each probe is known in advance."""

    labels = ("A",)
    feature_settings = FeatureSettings()

    def activity(self, features):
        return Activity(np.float32(features[:, [69 - 24]] > 0.99), self.labels, self.feature_settings.rate)

    def events(self, activity):
        return to_events(activity, [0.5], 0.5)


def test_any_detector_is_probed_and_labels_follow_the_tempo(tmp_path):
    write_wav(tmp_path / "in/x.wav", np.concatenate([tone(50, 12), tone(69, 4), tone(50, 4)]))
    (tmp_path / "in/x.txt").write_text("12\t16\tA\n")
    settings = ["part=all", "probes=quick", "probes.replace=[all]", "probes.vocoder=[70]", "probes.detune=[-30]"]
    rows = leitmotif.sweep([HighA()], tmp_path / "in", tmp_path / "out", settings)
    for row in rows:
        assert row["f"] == pytest.approx(0 if row["probe"] in ("pitch", "replace") else 1, abs=0.04), row
    assert "hears only the pitch content" in (tmp_path / "out/verdict.txt").read_text()


def test_bootstrap_interval_equals_naive_resampling():
    rng = np.random.default_rng(0)
    counts = rng.integers(1, 100, (9, 3, 2))
    totals = [counts[rng.integers(9, size=9)].sum(axis=(0, 2)) for _ in range(4000)]
    naive = np.percentile([2 * tp / (2 * tp + fp + fn) for tp, fp, fn in totals], [2.5, 97.5])
    estimate = Estimate.of(Bootstrap(9, 4000, 1).f_samples(counts))
    assert (estimate.low, estimate.high) == pytest.approx(naive, abs=0.01)


@pytest.mark.parametrize(
    ("scores", "phrase"),
    [
        ((0.8, 0.78, 0.2), "hears the melody"),
        ((0.8, 0.78, 0.7), "harmony or context"),
        ((0.8, 0.2, 0.2), "only in the keys"),
        ((0.8, 0.2, 0.7), "only the pitch content"),
        ((0.23, 0.22, 0.23), "by chance"),
        ((0.05, 0.05, 0.0), "too little"),
    ],
)
def test_verdicts(scores, phrase):
    probes = (Probe(), Probe("pitch", 1), Probe("shuffle", "all"))
    assert phrase in verdict("x", {probe: np.full(5, f) for probe, f in zip(probes, scores, strict=True)})


@pytest.mark.parametrize("name", groups()["probes"])
def test_every_probe_preset_is_valid(name):
    assert (len(configured_probes(compose("sweep", [f"probes={name}"]))) > 1) == (name != "none")


def test_a_baseline_learns_on_the_split_of_the_models_beside_it(corpus, tmp_path, monkeypatch):
    from leitmotif.experiments import detectors

    model = leitmotif.train(corpus, tmp_path / "run", [*TINY, "split=unseen", "trainer.max_epochs=1"])
    build, splits = detectors.build_baseline, []
    monkeypatch.setattr(detectors, "build_baseline", lambda *given: splits.append(given[2]) or build(*given))
    leitmotif.sweep(["transfer", model], corpus, tmp_path / "sweep", ["probes=none"])
    assert splits == ["unseen"]
