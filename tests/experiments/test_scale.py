import os
import shutil

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import leitmotif
from support import AWKWARD, TINY, run_process

ONE_THREAD = {"OMP_NUM_THREADS": "1"}


def last(run, name):
    return EventAccumulator(str(run / "tensorboard")).Reload().Scalars(name)[-1].value


@pytest.mark.slow
def test_two_processes_count_three_validation_recordings_as_one_does(cli, corpus, tmp_path):
    data = shutil.copytree(corpus, tmp_path / "data")
    (data / "splits.yaml").write_text("odd: {train: {works: [work1]}, val: {works: [work2]}}")
    settings = [*TINY, "trainer.max_epochs=2", "optim.lr=0.3", "trainer.precision=32-true"]
    environment = {**os.environ, **ONE_THREAD, "LEITMOTIF_CACHE": str(tmp_path / "cache")}
    result = run_process(
        "train", "--data", data, "--out", tmp_path / "two", *settings, "trainer.devices=2", env=environment
    )
    assert result.code == 0, result.err
    assert len(list((tmp_path / "cache/features").glob("*.f16"))) == 6
    assert len(list((tmp_path / "two/tensorboard").glob("events*"))) == 1
    assert [path.name for path in (tmp_path / "two").rglob("*.ckpt")] == ["checkpoint.ckpt"]

    counted = validate_in_one_process(data, tmp_path / "two", settings)
    assert counted["val/fn"] > 0
    for name, value in counted.items():
        assert last(tmp_path / "two", name) == pytest.approx(value, rel=1e-5), name


def validate_in_one_process(data, run, words):
    import pytorch_lightning as pl

    from leitmotif.corpus.layout import read_corpus
    from leitmotif.corpus.splits import choose_split
    from leitmotif.experiments.config import compose
    from leitmotif.experiments.settings import Settings
    from leitmotif.training.checkpoint import read_checkpoint
    from leitmotif.training.excerpts import Source
    from leitmotif.training.run import assemble

    settings, split = Settings.of(compose("train", words)), choose_split(read_corpus(data))
    checkpoint = read_checkpoint(run / "checkpoint.ckpt")
    labels = checkpoint["leitmotif"]["labels"]
    train, val = ([Source.of(p, labels, settings.input.cache()) for p in split.part(part)] for part in ("train", "val"))
    module, loaders = assemble(settings, len(labels), train, val)
    module.load_state_dict(checkpoint["state_dict"])
    (metrics,) = pl.Trainer(logger=False, enable_progress_bar=False).validate(module, loaders, verbose=False)
    assert metrics["val/frames"] == sum(source.end - source.first for source in val)
    return metrics


@pytest.mark.parametrize(
    "launcher",
    [["hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "trainer.workers=1"], ["hydra/launcher=submitit_local"]],
)
@pytest.mark.slow
def test_multirun_trains_each_combination(corpus, tmp_path, launcher):
    out = tmp_path / AWKWARD
    words = ["train", "-m", "--data", corpus, "--out", out, *TINY, "trainer.max_steps=2", "seed=1,2", *launcher]
    result = run_process(*words, env={**os.environ, **ONE_THREAD}, cwd=tmp_path)
    assert result.code == 0, result.err
    assert [leitmotif.load(out / f"seed={seed}").card.origin["config"]["seed"] for seed in (1, 2)] == [1, 2]
    assert list(tmp_path.iterdir()) == [out]


def test_a_failing_run_is_named_and_does_not_stop_the_others(cli, corpus, tmp_path):
    result = cli(
        "train", "-m", "--data", corpus, "--out", tmp_path, *TINY, "split=work,performance", "augment=none,pitch2"
    )
    result.refuses("split=work,augment=none: ", "needs three works")
    assert sorted(path.parent.name for path in tmp_path.glob("*/model.onnx")) == [
        "split=performance,augment=none",
        "split=performance,augment=pitch2",
    ]


def test_a_bad_value_stops_a_multirun_before_any_run(cli, corpus, tmp_path):
    cli("train", "-m", "--data", corpus, "--out", tmp_path, "optim.lr=0.1,-1").refuses("optim.lr must be")
    assert not list(tmp_path.iterdir())
