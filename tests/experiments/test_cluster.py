"""What a job on a cluster meets: signals, requeues, other devices, and odd shells."""

import argparse
import json
import os
import shutil
import signal
import subprocess
import time

import pytest
import torch
from lightning_fabric.utilities.rank_zero import rank_zero_only

import leitmotif
from leitmotif.core.detector import FeatureSettings
from leitmotif.experiments import multirun
from leitmotif.experiments.config import compose
from leitmotif.experiments.settings import Settings
from leitmotif.models.registry import build_network
from leitmotif.training import data, devices, fit
from leitmotif.training.checkpoint import KeepBest, read_checkpoint
from leitmotif.training.module import ActivityModule
from leitmotif.training.schedule import Plan
from leitmotif.transforms.augment import Batch
from leitmotif.transforms.online import SoundChanges
from support import TINY, command, run_process

pytestmark = pytest.mark.slow

ONE_THREAD = {"OMP_NUM_THREADS": "1"}
PLANNED = [
    *("model=invariant", "model.filters=2", "model.channels=2", "model.width=6", "excerpts.seconds=2"),
    *("optim.batch_size=4", "excerpts.max_per_epoch=16", "trainer.precision=32-true"),
]


def state(run):
    return read_checkpoint(run / "checkpoint.ckpt")


def terminated_at(step, monkeypatch, *arguments):
    """SIGTERM arrives during that step."""
    training_step = ActivityModule.training_step

    def signalled(module, *rest):
        if module.global_step == step - 1:
            os.kill(os.getpid(), signal.SIGTERM)
        return training_step(module, *rest)

    with monkeypatch.context() as patch, pytest.raises(SystemExit) as ending:
        patch.setattr(ActivityModule, "training_step", signalled)
        leitmotif.train(*arguments)
    assert ending.value.code == 143


@pytest.fixture(scope="module")
def unbroken(corpus, tmp_path_factory):
    return leitmotif.train(corpus, tmp_path_factory.mktemp("run"), [*PLANNED, "trainer.max_epochs=4"]).parent


@pytest.mark.parametrize("workers", [0, 2])
def test_a_run_that_sigterm_ends_twice_equals_an_unbroken_one(unbroken, corpus, tmp_path, monkeypatch, workers):
    settings = [*PLANNED, "trainer.max_epochs=4", f"trainer.workers={workers}"]
    for step in (6, 8):  # within an epoch, and at its end
        terminated_at(step, monkeypatch, corpus, tmp_path, settings)
        assert state(tmp_path)["global_step"] == step and not (tmp_path / "model.onnx").exists()
    leitmotif.train(corpus, tmp_path, settings)
    assert state(tmp_path)["global_step"] == 16
    torch.testing.assert_close(state(tmp_path)["state_dict"], state(unbroken)["state_dict"])


@pytest.mark.parametrize("workers", [0, 2])
def test_a_run_that_is_killed_after_an_epoch_equals_an_unbroken_one(unbroken, corpus, tmp_path, monkeypatch, workers):
    settings, save = [*PLANNED, "trainer.max_epochs=4", f"trainer.workers={workers}"], KeepBest.on_train_epoch_end
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(KeepBest, "on_train_epoch_end", lambda *arguments: (save(*arguments), 1 / 0))
        leitmotif.train(corpus, tmp_path, settings)
    leitmotif.train(corpus, tmp_path, settings)
    torch.testing.assert_close(state(tmp_path)["state_dict"], state(unbroken)["state_dict"])


def test_two_processes_finish_the_share_that_is_left_even_in_an_srun_shell(corpus, tmp_path, monkeypatch):
    settings = [*PLANNED, "optim.min_steps=1", "optim.passes=4"]
    terminated_at(10, monkeypatch, corpus, tmp_path, settings)
    planned = state(tmp_path)["leitmotif"]["plan"]["steps"]
    slurm = {"SLURM_NTASKS": "1", "SLURM_STEP_NUM_TASKS": "1", "SLURM_PROCID": "0", "SLURM_LOCALID": "0"}
    words = ["train", "--data", corpus, "--out", tmp_path, *settings, "trainer.devices=2"]
    result = run_process(*words, env={**os.environ, **ONE_THREAD, **slurm, "SLURM_JOB_NAME": "work"})
    assert result.code == 0, result.err
    assert planned > 12 and state(tmp_path)["global_step"] == pytest.approx(10 + (planned - 10) / 2, abs=1)
    assert json.loads((tmp_path / "run.json").read_text())["hardware"]["processes"] == 2


def test_a_plan_keeps_its_progress_on_other_devices():
    plan = Plan(250).after({"steps": 1000}, 600)
    assert (plan.last_step, plan.progress(600), plan.progress(650)) == (700, 0.6, 0.8)
    assert Plan(1000).after(vars(plan), 700).last_step == 700


@pytest.mark.parametrize(("setting", "whole_group"), [("trainer.devices=2", False), ("trainer.workers=2", True)])
def test_sigterm_from_docker_or_slurm_saves_and_fails(corpus, tmp_path, setting, whole_group):
    words = command("train", "--data", corpus, "--out", tmp_path, *PLANNED, setting)
    options = {"env": {**os.environ, **ONE_THREAD}, "stderr": subprocess.PIPE, "start_new_session": True}
    with subprocess.Popen(words, text=True, **options) as process:
        while process.poll() is None and not (tmp_path / "checkpoint.ckpt").exists():
            time.sleep(0.01)
        (os.killpg if whole_group else os.kill)(process.pid, signal.SIGTERM)
        messages = process.communicate(timeout=120)[1]
    assert process.returncode == 143 and "Traceback" not in messages, messages
    assert "carries on" in messages and state(tmp_path)["global_step"] > 0


def test_a_run_that_patience_has_ended_stays_ended(corpus, tmp_path):
    settings = [*TINY, "trainer.max_epochs=null", "optim.patience=1", "optim.lr=3", "trainer.max_steps=200"]
    steps = [state(leitmotif.train(corpus, tmp_path, settings).parent)["global_step"] for _ in range(2)]
    assert steps[0] == steps[1] < 200


def test_a_requeued_job_keeps_its_progress_and_needs_no_argument_parser(cli, run, corpus, tmp_path, monkeypatch):
    shutil.copytree(run, tmp_path / "seed=1")
    work, add = multirun._Job.__call__, argparse.ArgumentParser.add_argument

    def as_in_python_314(parser, *names, **options):
        assert isinstance(options.get("help", ""), str)
        return add(parser, *names, **options)

    monkeypatch.setattr(argparse.ArgumentParser, "add_argument", as_in_python_314)
    monkeypatch.setattr(multirun._Job, "__call__", lambda job, config: (work(job, config), work(job, config))[0])
    result = cli(
        "train", "-m", "--overwrite", "--data", corpus, "--out", tmp_path, *TINY, "trainer.max_steps=2", "seed=1,2"
    )
    assert result.code == 0 and result.err.count("Carrying on") == 2, result.err


def test_a_notebook_may_use_two_processes(monkeypatch, tmp_path):
    from pytorch_lightning.trainer.connectors import accelerator_connector

    from leitmotif.training.fit import make_trainer

    monkeypatch.setattr(accelerator_connector, "_IS_INTERACTIVE", True)
    settings = Settings.of(compose("train", ["trainer.devices=2", "trainer.deterministic=true"]))
    try:
        trainer = make_trainer(settings.trainer, settings.optim, None, KeepBest(tmp_path / "x", 1, {}))
        assert trainer.world_size == 2 and torch.are_deterministic_algorithms_enabled()
    finally:
        torch.use_deterministic_algorithms(False)


def test_each_rank_has_its_own_gpu_and_counts_only_its_own_cpus(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 4)
    monkeypatch.setattr(os, "cpu_count", lambda: 128)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {0, 1, 2, 3}, raising=False)
    assert [data.automatic_workers(devices) for devices in (1, 2, 4)] == [3, 1, 0]
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "8")
    monkeypatch.setenv("SLURM_LOCALID", "3")
    assert devices.own_device(Settings.of(compose("train")).trainer) == "cuda:3" and data.automatic_workers(4) == 3


def test_a_gpu_that_torch_cannot_use_is_warned_of(monkeypatch, tmp_path, caplog):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(devices, "DEVICE_FILES", tmp_path)
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    for files in (0, 1):
        devices.hardware(Settings.of(compose("train")).trainer)
        assert caplog.text.count("a GPU is present") == files
        (tmp_path / "nvidia0").touch()


@pytest.mark.parametrize(
    "words",
    [
        ["model=judged"],
        ["model=invariant"],
        ["model=lstm", "augment=tempo20"],
        ["model=cnn", "augment=pitch6"],
        ["experiment=instrumentation"],
    ],
    ids=lambda words: words[0],
)
def test_a_step_leaves_no_tensor_on_the_cpu(words):
    settings = Settings.of(compose("train", words))
    network = build_network(settings.config["model"], settings.input.bins, 3).to("meta")
    for layer in network.modules():
        if getattr(layer, "momentum", 0) is None:
            layer.momentum = 0.1  # a running mean over all batches reads its count, which `meta` does not hold
    module = ActivityModule(network, settings.optim, settings.augmentation, 128, settings.input.features, 0)
    frames, outputs = 128 + 2 * settings.augmentation.margin(128), 6 if settings.training.marks_starts else 3
    marks = torch.zeros(2, frames, outputs, dtype=torch.bool, device="meta")
    batch = module.on_after_batch_transfer(
        Batch(torch.zeros(2, frames, settings.input.bins, device="meta"), marks, marks), 0
    )
    optimiser = module.configure_optimizers()
    module.loss(batch).backward()
    optimiser.step()
    assert all(parameter.is_meta for parameter in network.parameters())


def test_changing_the_sound_leaves_no_tensor_on_the_cpu():
    assert SoundChanges(1, 1, 1)(torch.zeros(2, 5000, device="meta"), FeatureSettings().sample_rate).is_meta


def test_the_doctor_reports_each_network_and_fails_on_a_bad_export(cli, monkeypatch):
    from leitmotif.experiments import doctor

    result = cli("doctor")
    assert result.code == 0 and result.out.count("its export differs") == 4 and "FAILED" not in result.out
    export = doctor.to_graph
    monkeypatch.setattr(doctor, "MODELS", {"lstm": []})
    monkeypatch.setattr(
        doctor, "to_graph", lambda _, bins: export(build_network({"name": "lstm"}, bins, len(_.head.bias) - 1), bins)
    )
    result = cli("doctor")
    assert result.code == 1 and "FAILED lstm" in result.out


def trainer_of(tmp_path, *words):
    settings = Settings.of(compose("train", words))
    return fit.make_trainer(settings.trainer, settings.optim, None, KeepBest(tmp_path / "x", 1, {}))


def test_the_parent_of_two_processes_keeps_what_it_needs_to_requeue(monkeypatch, tmp_path):
    monkeypatch.setenv("SLURM_JOB_ID", "77")
    trainer, seen = trainer_of(tmp_path, "trainer.devices=2"), []
    monkeypatch.setattr(trainer, "fit", lambda *_, **__: seen.append(os.environ.get("SLURM_JOB_ID")))
    fit.fit(trainer, None, None, None)
    assert seen == ["77"]


@pytest.mark.parametrize("job", ["interactive", "bash", "work"])
def test_each_task_of_srun_has_its_own_rank_whatever_the_job_is_named(monkeypatch, tmp_path, job):
    slurm = {"NTASKS": 2, "STEP_NUM_TASKS": 2, "NTASKS_PER_NODE": 2, "PROCID": 1, "LOCALID": 1, "NODEID": 0}
    for name, value in {**slurm, "JOB_NAME": job}.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    monkeypatch.setattr(rank_zero_only, "rank", 0)  # the trainer sets it for the whole process
    environment = trainer_of(tmp_path, "trainer.devices=2").strategy.cluster_environment
    assert (environment.global_rank(), environment.world_size()) == (1, 2)


def test_apples_gpu_is_used_only_when_asked_for(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    settings = [Settings.of(compose("train", [f"trainer.accelerator={name}"])).trainer for name in ("auto", "mps")]
    assert list(map(devices.accelerator, settings)) == list(map(devices.training_device, settings)) == ["cpu", "mps"]


def test_on_windows_the_drivers_tool_shows_an_unused_gpu(monkeypatch, caplog):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(devices, "sys", argparse.Namespace(platform="win32"))
    monkeypatch.setattr(devices, "shutil", argparse.Namespace(which=lambda name: name == "nvidia-smi"))
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    devices.hardware(Settings.of(compose("train")).trainer)
    assert "a GPU is present" in caplog.text


def test_a_seed_gives_the_same_weights_on_two_threads(corpus, tmp_path):
    settings, threads = ["model=invariant", "trainer.max_steps=4", "optim.batch_size=8"], torch.get_num_threads()
    torch.set_num_threads(2)
    try:
        one, other = (state(leitmotif.train(corpus, tmp_path / name, settings).parent) for name in "ab")
    finally:
        torch.set_num_threads(threads)
    torch.testing.assert_close(one["state_dict"], other["state_dict"], rtol=0, atol=0)
    assert not torch.are_deterministic_algorithms_enabled()
