"""The loaders of a training run."""

import sys
from collections.abc import Sequence
from typing import Any

import pytorch_lightning as pl
import torch
from torch.utils.data import DataLoader

from leitmotif.core.threads import usable_cpus
from leitmotif.training.devices import is_slurm_task
from leitmotif.training.ending import outlive_sigterm
from leitmotif.training.excerpts import EpochSampler, Source, TrainingExcerpts, ValidationTiles
from leitmotif.training.settings import ExcerptSettings
from leitmotif.transforms.augment import Batch

MAX_AUTO_WORKERS = 4
START_METHOD = "fork" if sys.platform == "linux" else "spawn"


class ExcerptData(pl.LightningDataModule):
    def __init__(
        self,
        train: TrainingExcerpts,
        val: Sequence[Source],
        settings: ExcerptSettings,
        batch_size: int,
        workers: int | None,
        val_margin: int = 0,
    ) -> None:
        super().__init__()
        self.val_margin = val_margin
        self.train, self.val, self.settings, self.batch_size, self.workers = train, val, settings, batch_size, workers

    def train_dataloader(self) -> DataLoader[Batch]:
        assert self.trainer is not None
        rank, processes = self.trainer.global_rank, self.trainer.world_size
        wanted = max(len(self.train), self.settings.min_per_epoch)
        wanted = min(wanted, self.settings.max_per_epoch or wanted)
        per_epoch = wanted + -wanted % (self.batch_size * processes)
        sampler = EpochSampler(len(self.train), per_epoch, self.train.seed, self._position, rank, processes)
        return DataLoader(self.train, self.batch_size, sampler=sampler, **self._loader_options())

    def val_dataloader(self) -> DataLoader[Batch]:
        assert self.trainer is not None
        rank, processes = self.trainer.global_rank, self.trainer.world_size
        tiles = ValidationTiles(self.val, self.train.motifs, self.train.frames, rank, processes, self.val_margin)
        return DataLoader(tiles, self.batch_size, **self._loader_options())

    def _position(self) -> tuple[int, int]:
        """The epoch, and the excerpts of it that this process has had, if it was resumed midway."""
        assert self.trainer is not None
        batches = self.trainer.fit_loop.epoch_loop.batch_progress.current.completed
        return self.trainer.current_epoch, batches * self.batch_size

    def _loader_options(self) -> dict[str, Any]:
        assert self.trainer is not None
        on_gpu = self.trainer.strategy.root_device.type == "cuda"
        # On a CPU, workers would only take cores from the network.
        automatic = automatic_workers(self.trainer.num_devices) if on_gpu else 0
        workers = automatic if self.workers is None else self.workers
        # With a generator of its own, starting an epoch takes no draw from the one that augmentation uses.
        return {
            "generator": torch.Generator(),
            "num_workers": workers,
            "persistent_workers": workers > 0,
            "pin_memory": on_gpu,
            "worker_init_fn": outlive_sigterm,
            # joblib makes its own way of starting processes the default, and the loader cannot use that.
            "multiprocessing_context": START_METHOD if workers else None,
        }


def automatic_workers(devices: int) -> int:
    """Slurm gives each of its tasks CPUs of its own; processes that we or torchrun start share them."""
    sharing = 1 if is_slurm_task() else devices
    return min(MAX_AUTO_WORKERS, usable_cpus() // sharing - 1) if usable_cpus() > sharing else 0
