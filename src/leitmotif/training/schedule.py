"""A learning rate that warms up, holds, and falls to zero as the run ends."""

import pytorch_lightning as pl
from pytorch_lightning.callbacks import Timer

WARMUP_STEPS = 20
FALLING_SHARE = 0.6


def annealed(step: int, progress: float) -> float:
    return max(0.0, min((step + 1) / WARMUP_STEPS, 1, (1 - progress) / FALLING_SHARE))


class Annealing(pl.Callback):
    """The end is whichever limit comes first, so a run with a time cap is short but finished."""

    def __init__(self, lr: float) -> None:
        self.lr = lr

    def on_train_batch_start(self, trainer: pl.Trainer, module: pl.LightningModule, *_: object) -> None:
        steps = float(trainer.max_steps)
        if trainer.max_epochs and trainer.max_epochs > 0:
            steps = min(steps, trainer.max_epochs * trainer.num_training_batches)
        progress = trainer.global_step / steps
        for timer in trainer.callbacks:  # type: ignore[attr-defined]
            if isinstance(timer, Timer):
                elapsed = timer.time_elapsed()
                share = elapsed / (elapsed + (timer.time_remaining() or 0))
                progress = max(progress, trainer.strategy.broadcast(share))  # processes must agree on the rate
        lr = self.lr * annealed(trainer.global_step, progress)
        for group in trainer.optimizers[0].param_groups:
            group["lr"] = lr
        module.log("train/lr", lr)
