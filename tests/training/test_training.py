import json
import shutil

import numpy as np
import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import leitmotif
from leitmotif import FeatureSettings, LeitmotifError
from leitmotif.corpus.layout import read_corpus
from leitmotif.corpus.splits import choose_split
from leitmotif.experiments.config import compose, groups
from leitmotif.experiments.runs import with_model
from leitmotif.experiments.settings import Settings
from leitmotif.features.cache import CachedFeatures, FeatureCache
from leitmotif.training import devices
from leitmotif.training.checkpoint import read_checkpoint
from leitmotif.training.excerpts import EpochSampler, Source, TrainingExcerpts, ValidationTiles
from leitmotif.training.settings import ExcerptSettings
from support import TINY, tone, write_wav


@pytest.fixture
def source(tmp_path):
    """Each frame holds its own number, so an excerpt shows where it was cut."""
    np.arange(2000, dtype="<f2").repeat(84).tofile(tmp_path / "frames")
    spans = np.array([(0, 110, 130), (1, 500, 800), (0, 1000, 1040)])
    return Source(CachedFeatures(tmp_path / "frames", 2000, 84), 100, 1900, spans, unsure=np.array([(0, 120, 140)]))


def test_excerpts_hold_their_instance_with_random_context_or_no_motif(source):
    excerpts = TrainingExcerpts([source], 2, ExcerptSettings(10, 1.0, 0, None), frames=100, margin=0, seed=0)
    assert len(excerpts) == 6
    starts = set()
    for draw in range(30):
        early, long, short, free = (excerpts[draw, index] for index in range(4))
        assert early.features[0, 0] >= 100 and early.targets[:, 0].sum() == 20
        assert long.targets[:, 1].all()
        assert short.features[short.targets[:, 0], 0].tolist() == list(range(1000, 1040))
        assert free.known[:, 1].all() and not free.targets.any()
        starts.add(float(short.features[0, 0]))
    assert len(starts) > 10


def test_an_excerpt_never_reads_outside_its_passage(source):
    excerpt = source.excerpt(50, 100, 2)
    assert excerpt.features[:, 0].tolist() == [0] * 50 + list(range(100, 150))
    assert excerpt.known[:, 1].tolist() == [False] * 50 + [True] * 50
    assert excerpt.known[50:, 0].tolist() == [True] * 30 + [False] * 10 + [True] * 10


def test_a_source_ends_where_its_split_does(corpus):
    opened, settings = read_corpus(corpus), FeatureSettings()
    passage = choose_split(opened, "unseen").part("train")[0]
    source = Source.of(passage, opened.labels, FeatureCache(settings))
    assert source.spans.max() <= source.end == round(float(passage.recording.grid.to_seconds(9)) * settings.rate)


@pytest.mark.parametrize("processes", [1, 2, 5, 9])
def test_validation_covers_each_frame_once(source, processes):
    shares = [ValidationTiles([source], 2, 431, rank, processes) for rank in range(processes)]
    frames = [tile.features[tile.known[:, 1], 0] for share in shares for tile in share]
    assert all(shares) and sorted(torch.cat(frames).tolist()) == list(range(100, 1900))


def test_processes_share_an_epoch_and_epochs_differ():
    first, second = (EpochSampler(10, 10, 0, lambda: (0, 0), rank, 2) for rank in range(2))
    assert sorted(index for _, index in [*first, *second]) == list(range(10))
    assert not set(first) & set(EpochSampler(10, 10, 0, lambda: (1, 0), 0, 2))


def test_paper_models_default_to_the_papers_training():
    for model in ("lstm", "cnn"):
        settings = Settings.of(compose("train", [f"model={model}"]))
        assert (settings.optim.lr, settings.optim.batch_size, settings.optim.patience) == (0.002, 32, 30)
        assert (settings.excerpts.seconds, settings.augmentation.margin(431)) == (10, 0)


@pytest.mark.parametrize(
    "word", [f"{group}={option}" for group, options in groups().items() if group != "probes" for option in options]
)
def test_every_config_option_is_valid(word):
    needs_mel = word in ("features=mel", "augment=spectral")
    words = with_model([word, *["experiment=instrumentation"] * needs_mel])
    if word == "model=own":
        with pytest.raises(leitmotif.LeitmotifError, match="model=MODULE:CLASS"):
            Settings.of(compose("train", words))
    else:
        assert Settings.of(compose("train", words)).input.bins > 0


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("optim.lrr=1", "unknown config key 'optim.lrr'; did you mean 'optim.lr'"),
        ("+nonsense=1", "unknown config key 'nonsense'"),
        ("model=lsmt", "did you mean 'lstm'"),
        ("optim.lr=fast", "optim.lr must be of type float"),
        ("optim.batch_size=0", "must be positive"),
        ("model.width=1.5", "model.width must be a whole number"),
        ("seed=1,2", "cannot apply"),
        ("lstm", "not a setting"),
        ("trainer.accelerator=abacus", "do not suit this machine"),
        ("split=mine", "unknown split 'mine'"),
    ],
)
def test_bad_settings_get_one_message_and_leave_no_run(cli, corpus, tmp_path, word, message):
    cli("train", "--data", corpus, "--out", tmp_path / "run", word).refuses(message)
    assert not (tmp_path / "run").exists()


def test_a_missing_label_file_is_named_before_training(cli, tmp_path):
    write_wav(tmp_path / "take1.wav", tone(60, 1))
    cli("train", "--data", tmp_path, "--out", tmp_path / "run").refuses("take1.txt", "label file is missing")


@pytest.mark.parametrize(
    ("bf16", "on_cpu", "on_cuda"), [(True, "bf16-mixed", "bf16-mixed"), (False, "32-true", "16-mixed")]
)
def test_precision_is_mixed_where_the_device_has_it(monkeypatch, bf16, on_cpu, on_cuda):
    settings = Settings.of(compose("train")).trainer
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(torch.cpu, "get_capabilities", lambda: {"avx512_bf16": bf16})
    assert devices.choose_precision(settings) == on_cpu
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "is_bf16_supported", lambda including_emulation: bf16)
    assert devices.choose_precision(settings) == on_cuda


def curves(run):
    return EventAccumulator(str(run / "tensorboard")).Reload()


def weights(run):
    return read_checkpoint(run / "checkpoint.ckpt")["state_dict"]


def test_a_run_records_config_versions_curves_and_pictures(run):
    record = json.loads((run / "run.json").read_text())
    assert (record["config"]["model"]["width"], record["versions"]["torch"]) == (16, torch.__version__)
    assert "width: 16" in (run / "config.yaml").read_text()
    assert len(curves(run).Scalars("val/loss")) == 3
    assert "activity/0" in curves(run).Tags()["images"]


def test_a_moved_and_resumed_run_equals_an_unbroken_one(cli, run, corpus, tmp_path):
    leitmotif.train(corpus, tmp_path / "first", [*TINY, "trainer.max_epochs=1"])
    (tmp_path / "first").rename(tmp_path / "moved")
    assert cli("train", "--out", tmp_path / "moved", "--resume", "trainer.max_epochs=3").code == 0
    torch.testing.assert_close(weights(tmp_path / "moved"), weights(run))


def test_an_earlier_best_survives_a_resume_with_worse_epochs(cli, run, tmp_path):
    moved = shutil.copytree(run, tmp_path / "moved")
    checkpoint = read_checkpoint(moved / "checkpoint.ckpt")
    checkpoint["state_dict"]["network.head.bias"] += 30
    torch.save(checkpoint, moved / "checkpoint.ckpt")
    assert cli("train", "--out", moved, "--resume", "trainer.max_epochs=99", "optim.patience=3").code == 0
    before, after = leitmotif.load(run), leitmotif.load(moved)
    assert read_checkpoint(moved / "checkpoint.ckpt")["epoch"] == before.card.origin["epoch"] + 2
    features = np.random.default_rng(0).random((50, 84))
    np.testing.assert_array_equal(before.activity(features).scores, after.activity(features).scores)


def test_repeating_a_finished_run_changes_no_weight(cli, run, corpus, tmp_path):
    again = shutil.copytree(run, tmp_path / "again")
    assert cli("train", "--data", corpus, "--out", again, *TINY).code == 0
    torch.testing.assert_close(weights(again), weights(run))


def test_another_run_is_not_overwritten_unasked(cli, run, corpus, tmp_path):
    again = shutil.copytree(run, tmp_path / "again")
    cli("train", "--data", corpus, "--out", again, *TINY, "seed=1").refuses("seed was 0", "--overwrite")
    changed = shutil.copytree(corpus, tmp_path / "corpus")
    with (changed / "instances/P1/work1.csv").open("a") as file:
        file.write("Call;1;2\n")
    cli("train", "--data", changed, "--out", again, *TINY).refuses("other audio or labels")
    assert cli("train", "--data", corpus, "--out", again, *TINY, "seed=1", "--overwrite").code == 0
    assert not torch.equal(weights(again)["network.head.weight"], weights(run)["network.head.weight"])


def test_the_time_cap_ends_training_with_a_model(corpus, tmp_path):
    model = leitmotif.train(corpus, tmp_path, [*TINY, "trainer.max_epochs=null", "trainer.max_minutes=0.00001"])
    assert leitmotif.load(model).card.origin["step"] == 1


def test_nnaudio_augmentation_workers_and_bf16_train_together(corpus, tmp_path, monkeypatch):
    monkeypatch.setenv("LEITMOTIF_CACHE", str(tmp_path / "cache"))
    settings = ["model=cnn", "model.width=4", "features.backend=nnaudio", "augment=tempo20", "augment.pitch=2"]
    settings += ["trainer.workers=1", "trainer.precision=bf16-mixed", "trainer.max_steps=2", "split=unseen"]
    model = leitmotif.train(corpus, tmp_path / "run", [*settings, "excerpts.seconds=1", "optim.batch_size=2"])
    assert leitmotif.evaluate(model, corpus)["split"] == "unseen"


def test_a_flat_folder_of_one_recording_trains(cli, corpus, tmp_path):
    shutil.copy(corpus / "audio/P1/work1.flac", tmp_path)
    shutil.copy(corpus / "instances/P1/work1.csv", tmp_path)
    result = cli("train", "--data", tmp_path, "--out", tmp_path / "run", *TINY)
    assert result.code == 0 and "Split 'time' (made" in result.err
    assert leitmotif.evaluate(tmp_path / "run", tmp_path)["axis"] == "seconds"


def test_export_gives_the_runs_model_and_keeps_other_files(cli, run, tmp_path):
    assert cli("export", run, "--out", tmp_path / "m.onnx").code == 0
    assert (tmp_path / "m.onnx").read_bytes() == (run / "model.onnx").read_bytes()
    cli("export", run, "--out", tmp_path / "m.onnx").refuses("--overwrite")
    assert str(run.parent).encode() not in (run / "model.onnx").read_bytes()


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_a_checkpoint_runs_no_code_and_damage_is_named(run, tmp_path):
    torch.save({"leitmotif": Trap(tmp_path / "sprung")}, tmp_path / "trap.ckpt")
    content = bytearray((run / "checkpoint.ckpt").read_bytes())
    content[len(content) // 2 :: 300] = bytes(len(content[len(content) // 2 :: 300]))
    (tmp_path / "damaged.ckpt").write_bytes(content)
    for name in ("trap.ckpt", "damaged.ckpt"):
        with pytest.raises(LeitmotifError, match=f"{name}: not a leitmotif checkpoint"):
            read_checkpoint(tmp_path / name)
    assert not (tmp_path / "sprung").exists()
