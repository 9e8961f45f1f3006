"""Setting up Lightning for the machine at hand, and fitting."""

import ctypes
import logging
import os
import platform
import sys
import warnings
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
import torch
from lightning_fabric.plugins.environments.lightning import LightningEnvironment
from lightning_fabric.utilities.exceptions import MisconfigurationException
from pytorch_lightning.loggers import TensorBoardLogger

from leitmotif.core.errors import LeitmotifError
from leitmotif.training.checkpoint import KeepBest, SafeCheckpointIO
from leitmotif.training.data import ExcerptData
from leitmotif.training.module import ActivityModule
from leitmotif.training.monitor import ActivityPictures, EpochLines
from leitmotif.training.schedule import Annealing
from leitmotif.training.settings import WHOLE, OptimSettings, Stage, TrainerSettings

# Lightning's advice on choices that are made here on purpose.
IRRELEVANT_WARNINGS = (
    ".*does not have many workers.*",
    ".*number of training batches.*",
    ".*sync_dist=True.*",
    ".*LeafSpec.*",
    ".*overridden `on_after_batch_transfer`.*",
    ".*resuming from a checkpoint that ended before the epoch ended.*",
    ".*`srun` command is available.*",
)


def launched_as_ranks() -> bool:
    """Whether torchrun or Slurm started one process for each device, in place of leaving that to us."""
    return "TORCHELASTIC_RUN_ID" in os.environ or int(os.environ.get("SLURM_STEP_NUM_TASKS", 1)) > 1


def launcher_rank() -> int:
    return int(os.environ.get("RANK") or os.environ.get("SLURM_PROCID") or 0) if launched_as_ranks() else 0


def uses_cuda(settings: TrainerSettings) -> bool:
    return settings.accelerator in ("auto", "gpu", "cuda") and torch.cuda.is_available()


def choose_precision(settings: TrainerSettings) -> str:
    if settings.precision != "auto":
        return settings.precision
    if not uses_cuda(settings):
        capabilities: dict[str, Any] = getattr(torch.cpu, "get_capabilities", dict)()  # older torch does not tell
        return "bf16-mixed" if capabilities.get("avx512_bf16") else "32-true"
    return "bf16-mixed" if torch.cuda.is_bf16_supported(including_emulation=False) else "16-mixed"


def reuse_freed_memory() -> None:
    """glibc returns each large tensor to the kernel and faults it in again, which costs a fifth of a CPU step."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_max = -1, -4
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(mmap_max, 0)
        mallopt(trim_threshold, 2**31 - 1)


class _ProcessSetup(pl.Callback):
    """Runs in every training process, since spawned ones inherit no state."""

    def __init__(self, seed: int) -> None:
        self.seed = seed

    def setup(self, trainer: pl.Trainer, module: pl.LightningModule, stage: str) -> None:
        _quieten()
        torch.set_flush_denormal(True)  # vanishing LSTM gradients otherwise slow a CPU severalfold
        if trainer.strategy.root_device.type == "cpu":
            reuse_freed_memory()

    def on_train_epoch_start(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        # Seeded anew each epoch, so that a resumed run draws what an unbroken one would.
        torch.manual_seed(hash((self.seed, trainer.current_epoch, trainer.global_rank)))

    def on_train_start(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        self.on_train_epoch_start(trainer, module)  # Lightning skips that hook on resuming

    def teardown(self, trainer: pl.Trainer, module: pl.LightningModule, stage: str) -> None:
        torch.set_flush_denormal(False)


def make_trainer(
    settings: TrainerSettings, optim: OptimSettings, excerpts: int, keeper: KeepBest, seed: int, stage: Stage = WHOLE
) -> pl.Trainer:
    _quieten()
    interactive = sys.stderr.isatty() or "ipykernel" in sys.modules
    processes = settings.nodes * (max(torch.cuda.device_count(), 1) if settings.devices == -1 else settings.devices)
    planned = optim.planned_steps(excerpts, processes)
    settings = stage.limited(replace(settings, max_steps=settings.max_steps or planned))
    callbacks = [_ProcessSetup(seed), keeper, ActivityPictures()]
    callbacks += [Annealing(optim.lr)] if planned else []
    callbacks += [] if interactive else [EpochLines()]
    plugins: list[Any] = [SafeCheckpointIO()]
    if not launched_as_ranks():
        if settings.nodes > 1:
            raise LeitmotifError("trainer.nodes above 1 needs one process for each device, from srun or torchrun")
        plugins.append(LightningEnvironment())
    precision: Any = choose_precision(settings)
    try:
        return pl.Trainer(
            accelerator=settings.accelerator,
            devices="auto" if settings.devices == -1 else settings.devices,
            num_nodes=settings.nodes,
            # Plain `ddp` would start this program again, which a notebook or a multirun cannot survive.
            strategy="ddp" if launched_as_ranks() else "ddp_spawn" if processes > 1 else "auto",
            precision=precision,
            max_epochs=settings.max_epochs or -1,
            max_steps=settings.max_steps or -1,
            max_time=timedelta(minutes=settings.max_minutes) if settings.max_minutes else None,
            callbacks=callbacks,
            logger=TensorBoardLogger(keeper.path.parent, name="", version=stage.logs, default_hp_metric=False),
            plugins=plugins,
            default_root_dir=keeper.path.parent,
            enable_checkpointing=False,
            enable_model_summary=False,
            enable_progress_bar=interactive,
            use_distributed_sampler=False,
            limit_val_batches=None if stage.validated else 0,
            num_sanity_val_steps=0,
            log_every_n_steps=10,
        )
    except (MisconfigurationException, ValueError, TypeError) as error:
        raise LeitmotifError(f"the trainer settings do not suit this machine: {error}") from error


def fit(trainer: pl.Trainer, module: ActivityModule, data: ExcerptData, resume_from: Path | None) -> None:
    trainer.fit(module, datamodule=data, ckpt_path=resume_from, weights_only=True)


def _quieten() -> None:
    for name in ("pytorch_lightning", "lightning_fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    for pattern in IRRELEVANT_WARNINGS:
        warnings.filterwarnings("ignore", pattern)
