"""Setting up Lightning for the machine at hand, and fitting."""

import ctypes
import logging
import os
import platform
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
import torch
from lightning_fabric.plugins.environments.lightning import LightningEnvironment
from lightning_fabric.plugins.environments.slurm import SLURMEnvironment
from lightning_fabric.utilities.exceptions import MisconfigurationException
from pytorch_lightning.loggers import TensorBoardLogger
from pytorch_lightning.strategies import DDPStrategy
from pytorch_lightning.strategies.launchers.multiprocessing import _MultiProcessingLauncher

from leitmotif.core.errors import LeitmotifError
from leitmotif.training.checkpoint import KeepBest, SafeCheckpointIO
from leitmotif.training.data import ExcerptData
from leitmotif.training.devices import (
    accelerator,
    choose_precision,
    launched_as_ranks,
    launched_by_torchrun,
    process_count,
)
from leitmotif.training.ending import SaveOnSigterm, terminable
from leitmotif.training.module import ActivityModule
from leitmotif.training.monitor import ActivityPictures, EpochLines, TimeCapNotice
from leitmotif.training.schedule import Annealing, Plan
from leitmotif.training.settings import WHOLE, OptimSettings, Phase, TrainerSettings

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


def reuse_freed_memory() -> None:
    """glibc returns each large tensor to the kernel and faults it in again, which costs a fifth of a CPU step."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_max = -1, -4
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(mmap_max, 0)
        mallopt(trim_threshold, 2**31 - 1)


class _ProcessSetup(pl.Callback):
    """Runs in every training process, since spawned ones inherit no state."""

    def setup(self, trainer: pl.Trainer, module: pl.LightningModule, stage: str) -> None:
        _quieten()
        torch.set_flush_denormal(True)  # vanishing LSTM gradients otherwise slow a CPU severalfold
        if trainer.strategy.root_device.type == "cpu":
            reuse_freed_memory()
            # On several threads, the gradient of an indexed tensor is otherwise summed in any order.
            _set_determinism(True, warn_only=True, fill=False)

    def teardown(self, trainer: pl.Trainer, module: pl.LightningModule, stage: str) -> None:
        torch.set_flush_denormal(False)


def _set_determinism(enabled: bool, warn_only: bool, fill: bool) -> None:
    torch.use_deterministic_algorithms(enabled, warn_only=warn_only)
    torch.utils.deterministic.fill_uninitialized_memory = fill  # type: ignore[attr-defined]


@contextmanager
def _determinism_restored() -> Iterator[None]:
    """These switches are the whole process's, which may be a user's program."""
    fill = torch.utils.deterministic.fill_uninitialized_memory  # type: ignore[attr-defined]
    before = torch.are_deterministic_algorithms_enabled(), torch.is_deterministic_algorithms_warn_only_enabled(), fill
    try:
        yield
    finally:
        _set_determinism(*before)


class _Launcher(_MultiProcessingLauncher):
    """In a notebook Lightning would only fork, which fails once CUDA is in use. Nothing here lives in `__main__`."""

    @property
    def is_interactive_compatible(self) -> bool:
        return True

    def _wrapping_function(self, process_idx: int, *arguments: Any, **options: Any) -> None:
        """Runs in each spawned process, none of which is Slurm's task. Their parent is, and needs that to requeue."""
        for key in [key for key in os.environ if key.startswith("SLURM_")]:
            del os.environ[key]
        super()._wrapping_function(process_idx, *arguments, **options)


class _Spawning(DDPStrategy):
    def _configure_launcher(self) -> None:
        self._launcher = _Launcher(self)


def plan_of(settings: TrainerSettings, optim: OptimSettings, excerpts: int, phase: Phase) -> Plan | None:
    """None for a run at a constant rate."""
    planned = optim.planned_steps(excerpts, process_count(settings))
    return Plan(phase.part(settings.max_steps or planned)) if planned else None


def make_trainer(
    settings: TrainerSettings, optim: OptimSettings, plan: Plan | None, keeper: KeepBest, phase: Phase = WHOLE
) -> pl.Trainer:
    _quieten()
    interactive, processes = sys.stderr.isatty() or _in_notebook(), process_count(settings)
    settings = phase.limited(settings)
    callbacks = [_ProcessSetup(), SaveOnSigterm(keeper.path), keeper, ActivityPictures(), TimeCapNotice()]
    callbacks += [Annealing(optim.lr, plan)] if plan else []
    callbacks += [] if interactive else [EpochLines()]
    plugins: list[Any] = [SafeCheckpointIO(processes)]
    if not launched_as_ranks():
        if settings.nodes > 1:
            raise LeitmotifError("trainer.nodes above 1 needs one process for each device, from srun or torchrun")
        plugins.append(LightningEnvironment())
    elif not launched_by_torchrun():
        plugins.append(SLURMEnvironment())  # by itself, Lightning overlooks a job named `interactive` or `bash`
    precision: Any = choose_precision(settings)
    try:
        return pl.Trainer(
            accelerator=accelerator(settings),
            devices="auto" if settings.devices == -1 else settings.devices,
            num_nodes=settings.nodes,
            # Plain `ddp` would start this program again, which a notebook or a multirun cannot survive.
            strategy="ddp" if launched_as_ranks() else _Spawning(start_method="spawn") if processes > 1 else "auto",
            precision=precision,
            max_epochs=settings.max_epochs or -1,
            max_steps=plan.last_step if plan else settings.max_steps or -1,
            gradient_clip_val=optim.clip or None,
            deterministic="warn" if settings.deterministic else None,
            max_time=timedelta(minutes=settings.max_minutes) if settings.max_minutes else None,
            callbacks=callbacks,
            logger=TensorBoardLogger(keeper.path.parent, name="", version=phase.logs, default_hp_metric=False),
            plugins=plugins,
            default_root_dir=keeper.path.parent,
            enable_checkpointing=False,
            enable_model_summary=False,
            enable_progress_bar=interactive,
            use_distributed_sampler=False,
            limit_val_batches=None if phase.validated else 0,
            num_sanity_val_steps=0,
            log_every_n_steps=10,
        )
    except (MisconfigurationException, ValueError, TypeError) as error:
        raise LeitmotifError(f"the trainer settings do not suit this machine: {error}") from error


def fit(trainer: pl.Trainer, module: ActivityModule, data: ExcerptData, resume_from: Path | None) -> None:
    with _determinism_restored(), terminable(spawns=isinstance(trainer.strategy, _Spawning)):
        trainer.fit(module, datamodule=data, ckpt_path=resume_from, weights_only=True)


def _in_notebook() -> bool:
    """Other libraries import IPython too, so it must also be running."""
    return "IPython" in sys.modules and sys.modules["IPython"].get_ipython() is not None


def _quieten() -> None:
    for name in ("pytorch_lightning", "lightning_fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    for pattern in IRRELEVANT_WARNINGS:
        warnings.filterwarnings("ignore", pattern)
