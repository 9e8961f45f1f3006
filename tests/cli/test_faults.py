"""Kills and full disks: nothing half written is taken for whole, and a rerun carries on."""

import os
import resource
import subprocess
import time

import numpy as np
import pytest
import torch

from leitmotif import FeatureSettings
from leitmotif.features.cache import FeatureCache
from leitmotif.training.checkpoint import read_checkpoint
from support import TINY, command, run_process

pytestmark = pytest.mark.slow

SEED = int(os.environ.get("LEITMOTIF_KILL_SEED", 0))


def kill_after(words, ready, most_seconds, rng, **options):
    """Kills at a random moment once `ready()` holds."""
    with subprocess.Popen(command(*words), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options) as process:
        while process.poll() is None and not ready():
            time.sleep(0.002)
        time.sleep(rng.uniform(0, most_seconds))
        process.kill()


def visible(folder):
    return {
        path.relative_to(folder): path.read_bytes()
        for path in folder.rglob("[!.]*.*")
        if ".leitmotif" not in path.parts
    }


def full_disk(limit):
    """Writes past `limit` bytes fail, as they do on a full disk."""
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))}


def test_killed_detection(cli, run, corpus, tmp_path):
    words, rng = (
        ["detect", corpus / "audio", "--model", run, "--format", "csv,npz", "--out"],
        np.random.default_rng(SEED),
    )
    cli(*words, tmp_path / "whole")
    whole = visible(tmp_path / "whole")
    for done in range(3):
        kill_after(
            [*words, tmp_path / "cut"], lambda done=done: len(list(tmp_path.glob("cut/*/*.csv"))) > done, 0.03, rng
        )
        assert visible(tmp_path / "cut").items() <= whole.items()
    assert "already done" in cli(*words, tmp_path / "cut").out
    assert visible(tmp_path / "cut") == whole


def test_killed_caching_and_two_processes_on_one_cache(corpus, tmp_path):
    words, rng = ["corpus", "check", corpus], np.random.default_rng(SEED)
    environment = {**os.environ, "LEITMOTIF_CACHE": str(tmp_path)}
    for _ in range(2):
        kill_after(words, lambda: any(tmp_path.glob("features/.*.partial")), 0.02, rng, env=environment)
    pair = [subprocess.Popen(command(*words), env=environment, stderr=subprocess.PIPE, text=True) for _ in range(2)]
    assert all("damaged" not in process.communicate()[1] and process.returncode == 0 for process in pair)
    assert not list(tmp_path.glob("features/.*.partial"))
    for audio in corpus.glob("audio/*/*"):
        np.testing.assert_array_equal(
            *(FeatureCache(FeatureSettings(), folder).get(audio).open() for folder in (tmp_path, None))
        )


def test_killed_training(cli, run, corpus, tmp_path):
    words = ["train", "--data", corpus, "--out", tmp_path, *TINY]
    kill_after(words, (tmp_path / "checkpoint.ckpt").exists, 0.3, np.random.default_rng(SEED))
    assert "Carrying on" in cli(*words).err
    torch.testing.assert_close(
        *(read_checkpoint(folder / "checkpoint.ckpt")["state_dict"] for folder in (tmp_path, run))
    )


@pytest.mark.parametrize("job", ["detect", "cache", "train"])
def test_a_full_disk_gives_one_message_and_loses_nothing(cli, run, corpus, tmp_path, job, monkeypatch):
    words, name = {
        "detect": (
            ["detect", corpus / "audio/P1/work1.flac", "--model", run, "--format", "npz", "--out", tmp_path],
            "work1.npz",
        ),
        "cache": (["corpus", "check", corpus], ".f16"),
        "train": (["train", "--data", corpus, "--out", tmp_path, *TINY, "model.width=64"], "checkpoint.ckpt"),
    }[job]
    if job == "cache":
        monkeypatch.setenv("LEITMOTIF_CACHE", str(tmp_path))
    result = run_process(*words, **full_disk(300_000 if job == "train" else 5000))
    result.refuses(name, "File too large")
    assert "Traceback" not in result.err and not [*tmp_path.rglob(f"*{name}"), *tmp_path.rglob("*.partial")]
    assert cli(*words).code == 0
