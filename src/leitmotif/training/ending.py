"""SIGTERM, with which Slurm and Docker end a job: the step is finished, the state is saved, and the run fails.

Lightning's own handler exits with 0 and saves nothing, and under DDP it starts a collective from inside the handler.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
from torch.multiprocessing.spawn import ProcessExitedException

from leitmotif.core.errors import TERMINATED, Terminated

WORKER_GRACE_SECONDS = 20


class SaveOnSigterm(pl.Callback):
    def __init__(self, checkpoint: Path) -> None:
        self.checkpoint, self.asked = checkpoint, False

    def on_train_start(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, self._note)  # Lightning puts the earlier handler back

    def on_train_batch_start(self, trainer: pl.Trainer, *_: Any) -> None:
        if trainer.strategy.reduce_boolean_decision(self.asked, all=False):
            trainer.save_checkpoint(self.checkpoint, weights_only=False)
            raise SystemExit(TERMINATED)

    def on_train_end(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        if trainer.strategy.reduce_boolean_decision(self.asked, all=False):
            raise SystemExit(TERMINATED)

    def _note(self, *_: object) -> None:
        self.asked = True


@contextmanager
def terminable(spawns: bool) -> Iterator[None]:
    """Docker signals only the first process, so that passes the signal on to those that it has spawned."""

    def pass_on(*_: object) -> None:
        for child in multiprocessing.active_children():
            child.terminate()

    try:
        with _handled(pass_on if spawns else None):
            yield
    except (SystemExit, ProcessExitedException) as ending:
        code = ending.code if isinstance(ending, SystemExit) else ending.exit_code
        if code not in (None, TERMINATED, -signal.SIGTERM):
            if spawns:
                pass_on()  # submitit leaves like this once it has requeued the job, which they must not outlive
            raise
        raise Terminated from ending


def outlive_sigterm(_: int) -> None:
    """For loader workers, which Slurm signals too: their death would end the run before it has saved."""

    def leave_soon(*_: object) -> None:
        timer = threading.Timer(WORKER_GRACE_SECONDS, os._exit, [0])
        timer.daemon = True
        timer.start()

    signal.signal(signal.SIGTERM, leave_soon)


@contextmanager
def _handled(handler: Callable[..., None] | None) -> Iterator[None]:
    if not handler or threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)
