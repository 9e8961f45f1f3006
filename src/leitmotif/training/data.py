"""The loaders of a training run."""

import os
from collections.abc import Sequence
from typing import Any

import pytorch_lightning as pl
import torch
from torch.utils.data import DataLoader

from leitmotif.training.excerpts import EpochSampler, Source, TrainingExcerpts, ValidationTiles
from leitmotif.training.settings import ExcerptSettings
from leitmotif.transforms.augment import Batch

MAX_AUTO_WORKERS = 4


class ExcerptData(pl.LightningDataModule):
    def __init__(
        self,
        train: TrainingExcerpts,
        val: Sequence[Source],
        settings: ExcerptSettings,
        batch_size: int,
        workers: int | None,
    ) -> None:
        super().__init__()
        self.train, self.val, self.settings, self.batch_size, self.workers = train, val, settings, batch_size, workers

    def train_dataloader(self) -> DataLoader[Batch]:
        assert self.trainer is not None
        rank, processes = self.trainer.global_rank, self.trainer.world_size
        wanted = max(len(self.train), self.settings.min_per_epoch)
        wanted = min(wanted, self.settings.max_per_epoch or wanted)
        per_epoch = wanted + -wanted % (self.batch_size * processes)
        sampler = EpochSampler(len(self.train), per_epoch, self.train.seed, self._epoch, rank, processes)
        return DataLoader(self.train, self.batch_size, sampler=sampler, **self._loader_options())

    def val_dataloader(self) -> DataLoader[Batch]:
        assert self.trainer is not None
        rank, processes = self.trainer.global_rank, self.trainer.world_size
        tiles = ValidationTiles(self.val, self.train.motifs, self.train.frames, rank, processes)
        return DataLoader(tiles, self.batch_size, **self._loader_options())

    def _epoch(self) -> int:
        assert self.trainer is not None
        return self.trainer.current_epoch

    def _loader_options(self) -> dict[str, Any]:
        assert self.trainer is not None
        on_gpu = self.trainer.strategy.root_device.type == "cuda"
        # On a CPU, workers would only take cores from the network.
        automatic = min(MAX_AUTO_WORKERS, os.cpu_count() or 1) if on_gpu else 0
        workers = automatic if self.workers is None else self.workers
        # With a generator of its own, starting an epoch takes no draw from the one that augmentation uses.
        return {
            "generator": torch.Generator(),
            "num_workers": workers,
            "persistent_workers": workers > 0,
            "pin_memory": on_gpu,
        }
