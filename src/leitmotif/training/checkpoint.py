"""A run's one checkpoint: the latest state to resume from, with the best weights inside it.

One file cannot be half updated or lose track of another when the run is moved.
"""

import io
import math
import zipfile
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
import torch
from pytorch_lightning.plugins.io import TorchCheckpointIO

from leitmotif.core.errors import file_error
from leitmotif.io.files import write_bytes

CHECKPOINT_FILE = "checkpoint.ckpt"
FORMAT_VERSION, BUNDLE_VERSION = 1, 2
"""The second holds a default model's bundle with its settings. Other runs need nothing new."""
KEY = "leitmotif"
NO_WEIGHTS = "no epoch has ended soundly: either the run was stopped before one, or training diverged (lower optim.lr)"


def _weights(module: Any) -> dict[str, torch.Tensor]:
    return {name: value.detach().cpu().clone() for name, value in module.network.state_dict().items()}


class KeepBest(pl.Callback):
    """Remembers the weights of the lowest validation loss, stops when patience runs out, and saves each epoch."""

    def __init__(self, path: Path, patience: int, description: dict[str, Any]) -> None:
        self.path, self.patience, self.description = path, patience, description
        self.best: dict[str, Any] = {"loss": math.inf, "epoch": -1, "step": 0, "weights": None}

    def on_train_start(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        if trainer.current_epoch - 1 - self.best["epoch"] >= self.patience:
            trainer.should_stop = True  # patience has ended it before

    def on_train_batch_end(self, trainer: pl.Trainer, *_: Any) -> None:
        if trainer.global_step == trainer.max_steps:
            trainer.should_stop = True  # only then does Lightning validate the last, partial epoch

    def on_validation_end(self, trainer: pl.Trainer, module: Any) -> None:
        loss = float(trainer.callback_metrics["val/loss"])
        if loss < self.best["loss"]:
            weights = _weights(module)
            self.best = {"loss": loss, "epoch": trainer.current_epoch, "step": trainer.global_step, "weights": weights}
        if trainer.current_epoch - self.best["epoch"] >= self.patience or not math.isfinite(loss):
            trainer.should_stop = True

    def on_train_epoch_end(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        trainer.save_checkpoint(self.path, weights_only=False)  # here it means "with the optimiser's state"

    def on_save_checkpoint(self, trainer: pl.Trainer, module: pl.LightningModule, checkpoint: dict[str, Any]) -> None:
        checkpoint[KEY] = {
            "format_version": FORMAT_VERSION,
            "best": self.best,
            "processes": trainer.world_size,
            **self.description,
        }

    def on_load_checkpoint(self, trainer: pl.Trainer, module: pl.LightningModule, checkpoint: dict[str, Any]) -> None:
        self.best = checkpoint[KEY]["best"]


class KeepLatest(KeepBest):
    """For a run whose rate falls to zero, and which need not be validated: its last sound weights are its best."""

    def on_train_start(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        pass

    def on_validation_end(self, trainer: pl.Trainer, module: Any) -> None:
        pass

    def on_train_epoch_end(self, trainer: pl.Trainer, module: Any) -> None:
        weights = _weights(module)
        if all(value.isfinite().all() for value in weights.values()):
            self.best = {"loss": 0.0, "epoch": trainer.current_epoch, "step": trainer.global_step, "weights": weights}
        else:
            trainer.should_stop = True
        super().on_train_epoch_end(trainer, module)


class SafeCheckpointIO(TorchCheckpointIO):
    """Writes atomically, and reports a full disk as an `OSError`."""

    def __init__(self, processes: int) -> None:
        super().__init__()
        self.processes = processes

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        buffer = io.BytesIO()
        torch.save(checkpoint, buffer)
        write_bytes(Path(path), buffer.getvalue())

    def load_checkpoint(self, path: Any, *arguments: Any, **options: Any) -> dict[str, Any]:
        """It was saved from a hook, with an epoch or a batch half counted that Lightning would go through again."""
        if Path(path).name != CHECKPOINT_FILE:  # the weights that spawned processes hand back
            return super().load_checkpoint(path, *arguments, **options)
        checkpoint = read_checkpoint(Path(path))
        loop = checkpoint["loops"]["fit_loop"]
        epochs, batches = loop["epoch_progress"], loop["epoch_loop.batch_progress"]
        midway = epochs["current"]["processed"] < epochs["current"]["started"]
        # On other devices an epoch has other batches, so a fresh one is begun.
        goes_on = midway and checkpoint[KEY].get("processes") == self.processes
        for counts in epochs.values():
            counts.update(dict.fromkeys(counts, counts["processed" if goes_on else "started"]))
        for counts in (batches["total"], batches["current"]):
            counts.update(dict.fromkeys(counts, counts["completed"] * (goes_on or counts is batches["total"])))
        validation = loop["epoch_loop.val_loop.batch_progress"]
        validation["current"] = dict.fromkeys(validation["current"], 0)
        batches["is_last_batch"] = validation["is_last_batch"] = False
        return checkpoint


def read_checkpoint(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise file_error(path, "no checkpoint; a run has one once its first epoch ends")
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip():  # torch does not check the sums that it writes
                raise zipfile.BadZipFile
        checkpoint: dict[str, Any] = torch.load(path, map_location="cpu", weights_only=True)
        version = checkpoint[KEY]["format_version"]
    except Exception as error:  # a damaged file can fail anywhere in the reader
        raise file_error(path, "not a leitmotif checkpoint, or a damaged one") from error
    if version not in (FORMAT_VERSION, BUNDLE_VERSION):
        raise file_error(path, f"the checkpoint has format version {version}; upgrade leitmotif to read it")
    return checkpoint


def finite_run(checkpoint: Path) -> dict[str, Any]:
    """What a checkpoint says of its run, if it has weights to export."""
    stored: dict[str, Any] = read_checkpoint(checkpoint)[KEY]
    if stored["best"]["weights"] is None:
        raise file_error(checkpoint, NO_WEIGHTS)
    return stored
