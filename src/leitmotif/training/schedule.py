"""A learning rate that warms up, holds, and falls to zero as the run ends."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pytorch_lightning as pl
from pytorch_lightning.callbacks import Timer

WARMUP_STEPS = 20
FALLING_SHARE = 0.6


def annealed(step: int, progress: float) -> float:
    return max(0.0, min((step + 1) / WARMUP_STEPS, 1, (1 - progress) / FALLING_SHARE))


@dataclass(frozen=True)
class Plan:
    """A whole run takes `steps` on the present devices, and the share `done` of it lay behind at `first_step`."""

    steps: int
    first_step: int = 0
    done: float = 0.0

    @property
    def last_step(self) -> int:
        return self.first_step + round((1 - self.done) * self.steps)

    def progress(self, step: int) -> float:
        return min(1.0, self.done + (step - self.first_step) / self.steps)

    def after(self, earlier: Mapping[str, Any], step: int) -> "Plan":
        """What is left of an earlier plan at that step."""
        plan = Plan(**earlier)
        return plan if plan.steps == self.steps else Plan(self.steps, step, plan.progress(step))


class Annealing(pl.Callback):
    """The end is whichever limit comes first, so a run with a time cap is short but finished."""

    def __init__(self, lr: float, plan: Plan) -> None:
        self.lr, self.plan = lr, plan

    def on_train_batch_start(self, trainer: pl.Trainer, module: pl.LightningModule, *_: object) -> None:
        progress = self.plan.progress(trainer.global_step)
        if trainer.max_epochs and trainer.max_epochs > 0:
            progress = max(progress, trainer.global_step / (trainer.max_epochs * trainer.num_training_batches))
        for timer in trainer.callbacks:  # type: ignore[attr-defined]
            if isinstance(timer, Timer):
                elapsed = timer.time_elapsed()
                share = elapsed / (elapsed + (timer.time_remaining() or 0))
                progress = max(progress, trainer.strategy.broadcast(share))  # processes must agree on the rate
        lr = self.lr * annealed(trainer.global_step, progress)
        for group in trainer.optimizers[0].param_groups:
            group["lr"] = lr
        module.log("train/lr", lr)
